"""Fast solution of a problem that sines, cosines or Fourier modes separate (Hockney, 1965).

Nothing is assumed of where the operator came from. Its stencil is read from its response to a spike, each side's
symmetry from its response to noise, and the diagonal form is used only if it then reproduces that response everywhere.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

Operator = Callable[[np.ndarray], np.ndarray]

_ROUNDING = 1e-13


class Mirror(NamedTuple):
    """Beyond a side the unknowns repeat, times `sign`, about a line that lies `gap` cells past the last."""

    sign: int
    gap: float


_ODD, _EVEN, _ODD_BETWEEN, _EVEN_BETWEEN = Mirror(-1, 1), Mirror(1, 0), Mirror(-1, 0.5), Mirror(1, 0.5)
_TYPES = {  # of SciPy's transforms, which are cosine where the first side is even and sine where it is odd
    (_ODD, _ODD): 1,
    (_EVEN, _EVEN): 1,
    (_ODD_BETWEEN, _ODD_BETWEEN): 2,
    (_EVEN_BETWEEN, _EVEN_BETWEEN): 2,
    (_ODD, _EVEN): 3,
    (_EVEN, _ODD): 3,
    (_ODD_BETWEEN, _EVEN_BETWEEN): 4,
    (_EVEN_BETWEEN, _ODD_BETWEEN): 4,
}


class Modes:
    """The modes of a grid whose axes are each periodic, or else listed in `sides`."""

    def __init__(self, shape: tuple[int, ...], sides: dict[int, tuple[Mirror, Mirror]], threads: int) -> None:
        self.shape, self.sides, self.threads = shape, sides, threads
        self.rings = [axis for axis in range(len(shape)) if axis not in sides]

    def forward(self, values: np.ndarray) -> np.ndarray:
        """This and `backward` may overwrite their argument."""
        from scipy import fft

        for axis, sides in self.sides.items():
            transform = fft.dct if sides[0].sign > 0 else fft.dst
            values = transform(values, _TYPES[sides], axis=axis, overwrite_x=True, workers=self.threads)
        return fft.rfftn(values, axes=self.rings, workers=self.threads) if self.rings else values

    def backward(self, values: np.ndarray) -> np.ndarray:
        from scipy import fft

        for axis in self.rings[:-1]:  # irfftn would do these in a temporary array
            values = fft.ifft(values, axis=axis, overwrite_x=True, workers=self.threads)
        for axis in self.rings[-1:]:
            values = fft.irfft(values, self.shape[axis], axis=axis, workers=self.threads)
        for axis, sides in self.sides.items():
            transform = fft.idct if sides[0].sign > 0 else fft.idst
            values = transform(values, _TYPES[sides], axis=axis, overwrite_x=True, workers=self.threads)
        return values

    def angles(self, axis: int) -> np.ndarray:
        """The phase that each mode gains from one cell to the next."""
        count = self.shape[axis]
        if axis in self.rings:
            return 2 * np.pi * (np.fft.rfftfreq if axis == self.rings[-1] else np.fft.fftfreq)(count)
        low, high = self.sides[axis]
        return np.pi * (np.arange(count) + (2 - low.sign - high.sign) / 4) / (count - 1 + low.gap + high.gap)

    def symbol(self, stencil: np.ndarray) -> np.ndarray:
        """The eigenvalue of each mode, summed as departures from the longest wave's so that small ones stay exact."""
        symbol = stencil
        for axis, width in enumerate(stencil.shape):
            phases = np.outer(np.arange(width) - width // 2, self.angles(axis))
            departures = -2 * np.sin(phases / 2) ** 2
            if axis in self.rings and not np.array_equal(stencil, np.flip(stencil, axis)):
                departures = departures + 1j * np.sin(phases)
            symbol = np.tensordot(symbol, departures, (0, 0)) + symbol.sum(axis=0)[..., None]
        return symbol


class Separated:
    """The inverse of a separable operator. If `floating`, it leaves out the constant mode."""

    def __init__(self, modes: Modes, symbol: np.ndarray, floating: bool) -> None:
        self._modes = modes
        with np.errstate(divide="ignore", invalid="ignore"):
            self._gains = 1 / symbol
        if floating:
            self._gains.flat[0] = 0

    def __call__(self, right: np.ndarray) -> np.ndarray:
        spectrum = self._modes.forward(right.reshape(self._modes.shape))
        spectrum *= self._gains
        return self._modes.backward(spectrum).reshape(-1)


def separate(
    operator: Operator,
    shape: tuple[int, ...],
    periodic: Sequence[bool],
    reach: Sequence[int],
    floating: bool,
    threads: int,
) -> Separated | None:
    """None unless the operator, on arrays of this shape, separates and is singular only where it is `floating`."""
    if any(count < 4 * cells + 3 for count, cells in zip(shape, reach, strict=True)):
        return None
    middle = tuple(count // 2 for count in shape)
    spike = np.zeros(shape)
    spike[middle] = 1
    around = tuple(slice(centre - cells, centre + cells + 1) for centre, cells in zip(middle, reach, strict=True))
    stencil = np.flip(operator(spike)[around]).copy()
    tolerance = _ROUNDING * np.abs(stencil).sum()
    noise = np.random.default_rng(0).random(out=spike)
    response = operator(noise)

    sides = {}
    for axis in np.flatnonzero(np.logical_not(periodic)).tolist():
        window = (*around[:axis], slice(None), *around[axis + 1 :])
        line = response[(*middle[:axis], slice(None), *middle[axis + 1 :])]
        views = np.moveaxis(stencil, axis, 0), np.moveaxis(noise[window], axis, 0), line
        low, high = _mirror(*views, tolerance), _mirror(*(view[::-1] for view in views), tolerance)
        if not (low and high and (low, high) in _TYPES):
            return None
        sides[axis] = low, high

    modes = Modes(shape, sides, threads)
    symbol = modes.symbol(stencil)
    if not np.abs(modes.backward(symbol * modes.forward(noise)) - response).max() <= tolerance:
        return None
    vanishing = np.flatnonzero(np.abs(symbol) <= tolerance / 100).tolist()
    return Separated(modes, symbol, floating) if vanishing == ([0] if floating else []) else None


def _mirror(stencil: np.ndarray, noise: np.ndarray, response: np.ndarray, tolerance: float) -> Mirror | None:
    """The symmetry at the start of the first axis that explains the response in the first cell."""
    reach = len(stencil) // 2

    def explains(mirror: Mirror) -> bool:
        images = (round(distance - 2 * mirror.gap) for distance in range(reach, 0, -1))
        ghosts = [mirror.sign * noise[image] * (image >= 0) for image in images]
        return bool(abs(np.sum(stencil * np.array([*ghosts, *noise[: reach + 1]])) - response[0]) <= tolerance)

    return next(filter(explains, (_ODD, _EVEN, _ODD_BETWEEN, _EVEN_BETWEEN)), None)
