"""Rebuild a damaged solution.h5 as it was at the checkpoint.

A power cut takes what was written last, while the frames that a checkpoint counts had reached the disk before it.
"""

import io
import math
import os
from pathlib import Path
from typing import Any

import h5py

from nwpfd.results import names
from nwpfd.results.checkpoint import Checkpoint
from nwpfd.results.files import drafted
from nwpfd.results.folder import new_backup

_ENDLESS = 2**40
_BATCH_POINTS = 2**20
_LINKS = {"CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST"}  # the attributes that tie datasets to their scales


class FramesLost(Exception):
    """Not all that the checkpoint counts can be read."""


def salvage(folder: Path, saved: Checkpoint) -> Path:
    """Gives the folder to which the damaged file has moved."""
    path = folder / names.SOLUTION
    with drafted(path) as draft:
        try:
            with _Remains(path) as remains, h5py.File(remains, "r", rdcc_nbytes=0) as old, h5py.File(draft, "w") as new:
                if old.attrs["run_id"] != saved.run_id:
                    raise FramesLost
                _copy(old, new, {names.TIME: saved.frames, names.PROBE_TIME: saved.samples})
        except (KeyError, OSError, RuntimeError, TypeError, ValueError) as failure:
            raise FramesLost from failure
        backup = new_backup(folder)
        path.rename(backup / names.SOLUTION)
    return backup


def _copy(old: h5py.File, new: h5py.File, lengths: dict[str, int]) -> None:
    new.attrs.update(old.attrs, status="running")
    scales = {name: [scale.name[1:] for axis in old[name].dims for scale in axis.values()] for name in old}
    for name, source in old.items():
        length = lengths.get(scales[name][0] if scales[name] else name, len(source))
        copy = new.create_dataset_like(name, source, shape=(length, *source.shape[1:]), maxshape=_growth(source))
        copy.attrs.update({key: source.attrs[key] for key in source.attrs.keys() - _LINKS})
        if source.is_scale:
            copy.make_scale(name)
        batch = 1 + _BATCH_POINTS // math.prod(source.shape[1:])
        for start in range(0, length, batch):
            rows = slice(start, min(start + batch, length))
            copy[rows] = source[rows]
    for name in new:
        for axis, scale in zip(new[name].dims, scales[name], strict=False):
            axis.attach_scale(new[scale])


def _growth(dataset: h5py.Dataset) -> tuple[int | None, ...] | None:
    return dataset.maxshape if dataset.chunks else None


class _Remains(io.FileIO):
    """HDF5 opens no file that is shorter than it should be. This one has no end, and fails where it has lost data."""

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        return super().seek(offset + _ENDLESS * (whence == os.SEEK_END), whence)

    def readinto(self, buffer: Any) -> int:
        if (super().readinto(buffer) or 0) < len(buffer):
            raise OSError("the file ends too soon")
        return len(buffer)
