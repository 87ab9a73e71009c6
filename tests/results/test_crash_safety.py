"""A killed process stops between two writes, so the file is examined after every write."""

import contextlib
import errno
import io
from pathlib import Path

import h5py
import numpy as np
import pytest
from made_up_frames import frame, new_writer, plate_layout

from nwpfd.errors import MachineError
from nwpfd.results.ordered_file import OrderedFile
from nwpfd.results.reader import open_run
from nwpfd.results.writer import SolutionWriter

SOLUTION = Path("solution.h5")


def whole_frames(layout):
    """How many frames plain h5py finds, having checked everything that it offers."""
    with h5py.File(io.BytesIO(SOLUTION.read_bytes())) as file:
        times, values, greatest = file["time"][()], file["u"][()], file["u_max"][()]
    assert len(times) <= min(len(values), len(greatest))
    assert np.array_equal(times, np.arange(len(times)))
    assert np.array_equal(greatest, np.arange(len(greatest)) + 0.75)
    assert np.array_equal(values, np.add.outer(np.arange(len(values)), frame(layout, 0)["u"]))
    return len(times)


def after_each_write(monkeypatch, action):
    put = OrderedFile._put

    def put_and_act(self, offset, data):
        put(self, offset, data)
        if SOLUTION.exists():
            action()

    monkeypatch.setattr(OrderedFile, "_put", put_and_act)


def write_frames(writer, layout, numbers):
    for k in numbers:
        writer.add_frame(k, frame(layout, k))
        writer.flush()


@pytest.mark.parametrize("compress, expected", [("false", 1), ("false", 20), ("true", 1)])
def test_every_instant_of_a_growing_file_shows_whole_frames(monkeypatch, compress, expected):
    layout, seen = plate_layout(f"output.compress={compress}", "grid.x.intervals=2", "grid.y.intervals=2"), []
    with contextlib.closing(new_writer(layout, expected)) as writer:
        write_frames(writer, layout, range(62))
        after_each_write(monkeypatch, lambda: seen.append(whole_frames(layout)))
        write_frames(writer, layout, range(62, 68))  # an index node of HDF5 splits at 64 chunks
    assert seen == sorted(seen) and set(seen) == set(range(62, 69))


def test_every_instant_of_dropping_frames_and_going_on_shows_whole_frames(monkeypatch):
    layout, seen = plate_layout(), []
    with contextlib.closing(new_writer(layout, 1)) as writer:
        write_frames(writer, layout, range(70))
    after_each_write(monkeypatch, lambda: seen.append(whole_frames(layout)))
    with contextlib.closing(SolutionWriter(Path(), layout, None, None)) as writer:
        writer.reopen({}, frames=3, samples=0)
        write_frames(writer, layout, range(3, 5))
        writer.finish({"status": "finished"})
    assert set(seen) == {70, 3, 4, 5} and whole_frames(layout) == 5


def test_every_instant_of_frames_that_share_a_flush_shows_whole_frames(monkeypatch):
    monkeypatch.setattr("nwpfd.results.writer._GATHER_BYTES", 0)
    layout, seen = plate_layout(), []
    with contextlib.closing(new_writer(layout, 1)) as writer:
        write_frames(writer, layout, range(60))
        after_each_write(monkeypatch, lambda: seen.append(whole_frames(layout)))
        for k in range(60, 70):
            writer.add_frame(k, frame(layout, k))
        writer.flush()
    assert seen == sorted(seen) and set(seen) == {60, 70}


def test_a_full_disk_is_reported_and_keeps_the_frames_before_it(monkeypatch):
    def no_space(self, offset, data):
        raise OSError(errno.ENOSPC, "No space left on device")

    layout = plate_layout()
    with contextlib.closing(new_writer(layout, 1)) as writer:
        write_frames(writer, layout, range(4))
        monkeypatch.setattr(OrderedFile, "_put", no_space)
        with pytest.raises(MachineError, match=r"solution\.h5: No space left"):
            write_frames(writer, layout, [4])
    assert whole_frames(layout) == 4


def test_a_reader_and_the_writer_do_not_hinder_each_other():
    layout = plate_layout()
    with contextlib.closing(new_writer(layout, 1)) as writer:
        write_frames(writer, layout, range(2))
        with open_run(".") as early:
            write_frames(writer, layout, range(2, 70))  # the indexes move beyond the end that the reader knows
            assert (early.status, early.frame_count) == ("running", 2)
            assert np.array_equal(early.frame("u"), frame(layout, 1)["u"])
            assert list(early.diagnostics("u")["max"]) == [0.75, 1.75]
    assert whole_frames(layout) == 70
