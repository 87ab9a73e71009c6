"""The compiled substitution down the columns of a spectrum, for the shared transform solvers.

Memory bounds it, so it reads little but the spectrum. With constant coefficients the factors of all but the longest
waves settle within a few rows of a side, and their spike dies away; for the others, the middle row's factors serve.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from nwpfd.solver.compiled import native
from nwpfd.solver.compiled.schedule import Call, Pass, Scheduler
from nwpfd.solver.compiled.storage import address
from nwpfd.solver.compiled.team import Script, Team
from nwpfd.solver.linear.columns import Thomas

if TYPE_CHECKING:
    from nwpfd.solver.compiled.intrinsics import fma

_EPSILON = np.finfo(float).eps
_SHARED_CELLS = 2**20  # below this, half rows cost a thread more than it saves
_ROWS = 4  # where the sizes of single rows begin


class ColumnSubstitution:
    def __init__(self, team: Team, factors: Thomas) -> None:
        self._team, self._factors = team, factors
        (height, width), spike = factors.diagonal.shape, factors.spike
        middle, count = height // 2, height - (spike is not None)
        unsettled = [_widths(np.abs(each - each[middle]) > _EPSILON * np.abs(each[middle])) for each in factors[:3]]
        spiked = np.empty(0) if spike is None else _widths(np.abs(spike) > _EPSILON / 16)
        head = [width, count, middle, spike is not None]
        self._sizes = np.array([*head, *np.max(unsettled, axis=0)[:count], *spiked], dtype=np.int64)
        call = Call(native.address(_substitute), 0, address(self._sizes))
        threads = team.threads if height * width >= _SHARED_CELLS else 1
        self._script = Script(Scheduler((height, width), threads).once([Pass([call], lines=range(width))]))
        arrays = (*factors[:3], factors.diagonal if spike is None else spike)
        self._table = np.array([0, *map(address, arrays)], dtype=np.int64)

    def __call__(self, x: np.ndarray) -> None:
        assert x.shape == self._factors.diagonal.shape and x.flags.c_contiguous
        self._table[0] = address(x)
        self._team.run(self._script, address(self._table))


def _widths(marked: np.ndarray) -> np.ndarray:
    """In each row, how many columns there are up to the last that is marked."""
    return np.where(marked.any(axis=1), marked.shape[1] - marked[:, ::-1].argmax(axis=1), 0)


def _substitute(arrays: Any, sizes: Any, lo: int, hi: int) -> None:
    x, lower, diagonal, upper, spike = arrays[0], arrays[1], arrays[2], arrays[3], arrays[4]
    s, count, middle, cyclic = sizes[0], sizes[1], sizes[2], sizes[3]
    for i in range(lo, hi):
        x[i] *= diagonal[i]
    for j in range(1, count):
        row, split = j * s, min(max(lo, sizes[_ROWS + j]), hi)
        for part in range(2):
            entry = middle * s if part else row
            for i in range(split if part else lo, hi if part else split):
                x[row + i] = fma(-lower[entry + i], x[row - s + i], x[row + i] * diagonal[entry + i])
    for j in range(count - 2, -1, -1):
        row, split = j * s, min(max(lo, sizes[_ROWS + j]), hi)
        for part in range(2):
            entry = middle * s if part else row
            for i in range(split if part else lo, hi if part else split):
                x[row + i] = fma(-upper[entry + i], x[row + s + i], x[row + i])
    if cyclic:
        last = count * s
        for i in range(lo, hi):
            k = last + i
            pivot = diagonal[k] - lower[k] * spike[k - s] - upper[k] * spike[i]
            x[k] = (x[k] - lower[k] * x[k - s] - upper[k] * x[i]) / pivot
        for j in range(count):
            for i in range(lo, min(hi, sizes[_ROWS + count + j])):
                x[j * s + i] = fma(-spike[j * s + i], x[last + i], x[j * s + i])
