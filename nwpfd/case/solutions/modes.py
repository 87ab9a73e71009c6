"""The eigenfunctions of d²/dx² on one axis, and a formula's coefficients in their products."""

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np

from nwpfd.case.model import Axis
from nwpfd.case.solutions.images import check_points
from nwpfd.case.solutions.panels import cuts, quadrature
from nwpfd.case.solutions.setting import Setting

_BLOCK = 1_000_000  # values computed at a time


class Modes:
    """cos(k*(x - start) - phase), which vanish on a held side and are flat on an insulated one."""

    def __init__(self, setting: Setting, axis: Axis) -> None:
        self.axis, self.length = axis, axis.stop - axis.start
        self.held = {side: value for side in (0, 1) if (value := setting.held(axis, side)) is not None}

    def wavenumbers(self, n: np.ndarray) -> np.ndarray:
        half_waves = n + n % 2 if self.axis.periodic else n + len(self.held) / 2
        return np.pi * half_waves / self.length

    def count_up_to(self, wavenumber: float) -> int:
        return math.ceil(min(wavenumber * self.length / math.pi, 1e9)) + 2

    def values(self, n: np.ndarray, x: np.ndarray) -> np.ndarray:
        """One row per mode."""
        return np.cos(np.outer(self.wavenumbers(n), x - self.axis.start) - self._phases(n)[:, None])

    def norms(self, n: np.ndarray) -> np.ndarray:
        return np.where(self.wavenumbers(n) == 0, self.length, self.length / 2)

    def inward_slopes(self, n: np.ndarray, side: int) -> np.ndarray:
        k = self.wavenumbers(n)
        return (-1) ** side * k * np.sin(self._phases(n) - k * side * self.length)

    def of_one(self, n: np.ndarray) -> np.ndarray:
        """The coefficients of the constant 1."""
        if not self.held:
            return (n == 0) * 1.0
        return sum(self.inward_slopes(n, side) for side in self.held) / self.wavenumbers(n) ** 2 / self.norms(n)

    def _phases(self, n: np.ndarray) -> np.ndarray:
        return np.pi / 2 * (n % 2 if self.axis.periodic else np.full(n.shape, 0 in self.held))


def blocks(count: int, each: int) -> list[np.ndarray]:
    """range(count) in pieces small enough to compute `each` values for every member."""
    return np.array_split(np.arange(count), min(count, 1 + count * each // _BLOCK))


def synthesis(modes: Sequence[Modes], coefficients: np.ndarray, lines: Sequence[np.ndarray]) -> np.ndarray:
    """The series' sum on a grid. Modes too small to count cost nothing."""
    negligible = 1e-15 * np.abs(coefficients).max()
    used = [np.unique(index) for index in np.nonzero(np.abs(coefficients) > negligible)]
    values = coefficients[np.ix_(*used)]
    for along, n, line in zip(modes, used, lines, strict=True):
        parts = [np.tensordot(values, along.values(n, line[part]), (0, 0)) for part in blocks(len(line), len(n))]
        values = np.concatenate(parts, axis=-1)
    return values


class Expansion:
    """A function's coefficients, computed as far as they are asked for."""

    def __init__(self, function: Callable[..., np.ndarray], modes: Sequence[Modes]) -> None:
        self.function, self.modes = function, modes
        self.most = 4096 if len(modes) == 1 else 1024
        self.checks = [check_points(along.axis, *((128, 512) if modes[1:] else ())) for along in modes]
        self.edges = [cuts(functools.partial(self._along, k), line) for k, line in enumerate(self.checks)]
        self._compute(16)

    def up_to(self, count: int) -> np.ndarray | None:
        """At least `count` modes on each axis, or all that there are; None if that is too many."""
        wanted = count if count <= self.most else self.most // 4  # then only a series that ends is of use
        while not self.complete and len(self.coefficients) < wanted:
            self._compute(2 * len(self.coefficients))
        return self.coefficients if self.complete or count <= self.most else None

    def _along(self, axis: int, x: np.ndarray) -> np.ndarray:
        lines = [x if k == axis else line for k, line in enumerate(self.checks)]
        return np.moveaxis(self.function(*np.ix_(*lines)), axis, -1)

    def _compute(self, count: int) -> None:
        n = np.arange(count)
        rules = [
            quadrature(edges, 12 / along.wavenumbers(n)[-1])
            for along, edges in zip(self.modes, self.edges, strict=True)
        ]

        def projector(axis: int, part: np.ndarray | slice) -> np.ndarray:
            along, (nodes, weights) = self.modes[axis], rules[axis]
            return along.values(n, nodes[part]) * weights[part] / along.norms(n)[:, None]

        rows, *columns = (nodes for nodes, _ in rules)
        across = projector(1, slice(None)).T if columns else None
        self.coefficients = np.zeros((count,) * len(rules))
        for part in blocks(len(rows), max([count, *map(len, columns)])):
            values = self.function(*np.ix_(rows[part], *columns))
            self.coefficients += projector(0, part) @ (values if across is None else values @ across)
        lines = [line[:: 1 + len(line) // 8192] for line in self.checks]
        expected = self.function(*np.ix_(*lines))
        misfit = np.abs(synthesis(self.modes, self.coefficients, lines) - expected).max()
        self.complete = bool(misfit <= 1e-12 * np.abs(expected).max())
