"""Separation of variables on a rod or a rectangle whose sides are at constant values, insulated or periodic."""

import functools
import math

import numpy as np

from nwpfd.case.solutions.modes import Expansion, Modes, blocks, synthesis
from nwpfd.case.solutions.setting import NoneKnownError, Setting, Solution, end_of

_NEGLIGIBLE = 36  # exp(-36) is below rounding
_MOST_EDGE_MODES = 200_000


class _Separated(Solution):
    """The steady state, as a uniform `base` plus one series for each side that is held at another value."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self.coefficient = setting.shared_coefficient()
        self.modes = [Modes(setting, axis) for axis in setting.axes]
        held = [(k, side, value) for k, along in enumerate(self.modes) for side, value in along.held.items()]
        values = [value for *_, value in held]
        self.base = max(values, key=values.count, default=0.0)
        self.excesses = [(k, side, value - self.base) for k, side, value in held if value != self.base]
        self._latest: tuple[list[bytes], np.ndarray] | None = None

    def departure(self, *coordinates: np.ndarray) -> np.ndarray:
        return self.setting.initial(*coordinates) - self.base

    def squared_wavenumbers(self, count: int) -> np.ndarray:
        return sum(np.ix_(*(along.wavenumbers(np.arange(count)) ** 2 for along in self.modes)), np.zeros(1))

    def steady(self, *lines: np.ndarray) -> np.ndarray:
        grid = [line.tobytes() for line in lines]
        if self._latest is None or self._latest[0] != grid:
            values = np.full([len(line) for line in lines], self.base)
            for k, side, excess in self.excesses:
                values += excess * np.moveaxis(self._from_side(k, side, lines), 0, k)
            self._latest = grid, self.with_held_values(values, lines)
        return self._latest[1]

    def with_held_values(self, values: np.ndarray, lines: tuple[np.ndarray, ...]) -> np.ndarray:
        for k, along in reversed(list(enumerate(self.modes))):
            for side, value in along.held.items():
                np.moveaxis(values, k, 0)[lines[k] == end_of(along.axis, side)] = value
        return values

    def _from_side(self, k: int, side: int, lines: tuple[np.ndarray, ...]) -> np.ndarray:
        """The harmonic function that is 1 on this side and 0 on the other held ones, with axis k first."""
        normal = self.modes[k]
        distance, length = np.abs(lines[k] - end_of(normal.axis, side)), normal.length
        facing_held = 1 - side in normal.held
        if len(lines) == 1 or not self.modes[1 - k].held:
            profile = 1 - facing_held * distance / length
            return profile if len(lines) == 1 else profile[:, None]
        tangent, along = self.modes[1 - k], lines[1 - k]
        count = tangent.count_up_to(_NEGLIGIBLE / distance[distance > 0].min(initial=length))
        total = np.full((len(distance), len(along)), 0.0 if count <= _MOST_EDGE_MODES else np.nan)
        image = -1 if facing_held else 1
        for n in blocks(min(count, _MOST_EDGE_MODES), len(along) + len(distance)):
            decay = tangent.wavenumbers(n)
            near = distance * decay[0] <= _NEGLIGIBLE
            profiles = np.exp(-np.outer(distance[near], decay))
            profiles += image * np.exp(-np.outer(2 * length - distance[near], decay))
            sizes = tangent.of_one(n) / (1 + image * np.exp(-2 * length * decay))
            total[near] += (profiles * sizes) @ tangent.values(n, along)
        return total


class Steady(_Separated):
    """Laplace's equation."""

    def __init__(self, setting: Setting) -> None:
        setting.allow_only(2 * axis.name for axis in setting.axes)
        super().__init__(setting)

    def frame(self, t: float, *lines: np.ndarray) -> np.ndarray:
        return self.steady(*lines)


class Diffusion(_Separated):
    """The heat equation, with a wind along its periodic axes and a term in u if the sides are at zero."""

    def __init__(self, setting: Setting) -> None:
        setting.allow_only(["", *(times * axis.name for axis in setting.axes for times in (1, 2))])
        super().__init__(setting)
        if setting.coefficient("") and (self.base or self.excesses):
            raise NoneKnownError(f"the equation has a term in {setting.field} and a side is not at zero")
        self.start = Expansion(self.departure, self.modes)

    def frame(self, t: float, *lines: np.ndarray) -> np.ndarray:
        if t == 0:
            return self.first_frame(*lines)
        largest = math.sqrt(_NEGLIGIBLE / (self.coefficient * t))
        count = max(along.count_up_to(largest) for along in self.modes)
        known = self.start.up_to(count)
        if known is None or (self.excesses and count > self.start.most):
            return np.full([len(line) for line in lines], np.nan)
        count = count if self.excesses else min(count, len(known))
        sizes = np.pad(known, (0, max(0, count - len(known))))[(slice(count),) * len(lines)]
        sizes = sizes - self._steady_coefficients(count)
        rates = self.setting.coefficient("") - self.coefficient * self.squared_wavenumbers(count)
        moved = [x + self.setting.coefficient(axis.name) * t for axis, x in zip(self.setting.axes, lines, strict=True)]
        return self.with_held_values(
            self.steady(*lines) + synthesis(self.modes, sizes * np.exp(rates * t), moved), lines
        )

    def _steady_coefficients(self, count: int) -> np.ndarray | float:
        """By Green's identity they follow from the sides' values alone."""
        n, total = np.arange(count), 0.0
        for k, side, excess in self.excesses:
            factors = [along.of_one(n) for along in self.modes]
            factors[k] = self.modes[k].inward_slopes(n, side) / self.modes[k].norms(n)
            total += excess * math.prod(np.ix_(*factors)) / self.squared_wavenumbers(count)
        return total


class Membrane(_Separated):
    """The wave equation on two axes. No mode decays, so the series must end."""

    def __init__(self, setting: Setting) -> None:
        setting.allow_only(2 * axis.name for axis in setting.axes)
        super().__init__(setting)
        if self.excesses:
            raise NoneKnownError("the membrane's sides are held at different values")
        self.shape = self._ending(Expansion(self.departure, self.modes))
        self.rate = self._ending(Expansion(functools.partial(setting.initial, rate=True), self.modes))

    def frame(self, t: float, *lines: np.ndarray) -> np.ndarray:
        shape, rate = (
            t * np.sqrt(self.coefficient * self.squared_wavenumbers(len(c))) for c in (self.shape, self.rate)
        )
        released = synthesis(self.modes, self.shape * np.cos(shape), lines)
        return self.base + released + synthesis(self.modes, self.rate * t * np.sinc(rate / np.pi), lines)

    @staticmethod
    def _ending(expansion: Expansion) -> np.ndarray:
        expansion.up_to(256)
        if not expansion.complete:
            raise NoneKnownError("the membrane's Fourier series does not converge to rounding in 256 modes")
        return expansion.coefficients
