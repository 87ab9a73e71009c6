"""A file object for h5py that keeps an HDF5 file readable at every instant.

HDF5 overwrites its indexes and headers in no safe order, so a process killed during a flush can leave them pointing
at nothing. Here new space is written at once, since nothing refers to it yet, while overwrites wait for `commit`,
which makes them in an order in which each refers only to what is already there.
"""

import contextlib
import os
from collections.abc import Sequence
from pathlib import Path

_SUPERBLOCK = 0  # its offset; it records the file's length, which bounds every other address


class OrderedFile:
    """No call from HDF5 ever fails, as HDF5 cannot recover from that: a full disk is raised by the next `commit`."""

    def __init__(self, path: Path, new: bool) -> None:
        self.path = path
        self._raw = path.open("w+b" if new else "r+b", buffering=0)
        self._length = self._committed_length = self._raw.seek(0, os.SEEK_END)
        self._position = 0
        self._held: list[tuple[int, bytes]] = []
        self._failure: OSError | None = None

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (self._length if whence == os.SEEK_END else 0)
        return self._position

    def tell(self) -> int:
        return self._position

    def read(self, size: int) -> bytes:
        start = self._raw.seek(self._position)
        content = bytearray(self._raw.read(size).ljust(size, b"\0"))
        for offset, data in self._held:
            first, last = max(start, offset), min(start + size, offset + len(data))
            if first < last:
                content[first - start : last - start] = data[first - offset : last - offset]
        self._position += size
        return bytes(content)

    def write(self, data: memoryview) -> int:
        is_new_space = self._position >= self._committed_length
        if is_new_space and not self._failure:
            try:
                self._put(self._position, data)
            except OSError as failure:
                self._failure = failure
        if self._failure or not is_new_space:
            self._held.append((self._position, bytes(data)))
        self._position += len(data)
        self._length = max(self._length, self._position)
        return len(data)

    def truncate(self, length: int) -> None:
        self._length = length

    def flush(self) -> None:
        """Nothing is buffered but what waits for `commit`."""

    def commit(self, headers: Sequence[int] = (), shrinking: bool = False) -> None:
        """Overwrite the superblock, then the indexes, then the dataset `headers` at these offsets, in their order.

        A header holds its dataset's length, so frames come into view last. To take frames away, all is reversed.
        """
        if self._failure:
            raise self._failure
        ranks = {_SUPERBLOCK: -1} | {offset: rank for rank, offset in enumerate(headers, start=1)}
        try:
            self._raw.truncate(max(self._length, self._committed_length))
            for offset, data in sorted(self._held, key=lambda held: ranks.get(held[0], 0), reverse=shrinking):
                self._put(offset, data)
            if self._length < self._committed_length:
                self._raw.truncate(self._length)
        except OSError as failure:
            self._failure = failure
            raise
        self._held.clear()
        self._committed_length = self._length

    def sync(self) -> None:
        os.fsync(self._raw.fileno())

    def move(self, path: Path) -> None:
        self._raw.close()  # Windows cannot rename an open file
        self.path = self.path.replace(path)
        self._raw = path.open("r+b", buffering=0)

    def close(self) -> None:
        """What has not been committed is dropped."""
        with contextlib.suppress(OSError):
            self._raw.close()

    def _put(self, offset: int, data: bytes | memoryview) -> None:
        self._raw.seek(offset)
        rest = memoryview(data)
        while rest:
            rest = rest[self._raw.write(rest) :]
