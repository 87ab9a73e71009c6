"""What an engine lends to the solvers that both engines share."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from nwpfd.solver.linear.columns import Thomas

InPlace = Callable[[np.ndarray], None]


class BandedFactors(NamedTuple):
    """As SciPy's `dgbtrf` gives them."""

    table: np.ndarray
    lower: int
    upper: int
    pivots: np.ndarray


class Means(NamedTuple):
    """Its threads, and perhaps faster ways to substitute real factors."""

    threads: int = 1
    columns: Callable[[Thomas], InPlace] | None = None
    bands: Callable[[BandedFactors], InPlace] | None = None
