"""Fast solution of a problem that sines, cosines or Fourier modes separate (Hockney, 1965).

Nothing is assumed of where the operator came from. Its stencil is read from its response to spikes, each side's
symmetry from its response to noise, and a separated form is used only if it then reproduces that response everywhere.
"""

from collections.abc import Callable, Sequence

import numpy as np

from nwpfd.solver.linear.matrix import Inverse
from nwpfd.solver.linear.modes import EVEN, EVEN_BETWEEN, ODD, ODD_BETWEEN, TYPES, Mirror, Modes

Operator = Callable[[np.ndarray], np.ndarray]

_ROUNDING = 1e-13
_WIDE = 300  # with rows this long, eliminating down the columns beats a second transform


def separate(
    operator: Operator,
    shape: tuple[int, ...],
    periodic: Sequence[bool],
    reach: Sequence[int],
    floating: bool,
    threads: int,
) -> Inverse | None:
    """None unless the operator, on arrays of this shape, separates and is singular only where it is `floating`."""
    if any(count < 2 * cells + 3 for count, cells in zip(shape, reach, strict=True)):
        return None
    probe = _Probe(operator, shape, periodic, reach, threads)
    if floating or len(shape) != 2 or periodic[0]:
        return probe.diagonal(floating)
    if shape[1] >= _WIDE:
        return probe.tridiagonal() or probe.diagonal(False)
    return probe.diagonal(False) or probe.tridiagonal()


class _Probe:
    def __init__(
        self, operator: Operator, shape: tuple[int, ...], periodic: Sequence[bool], reach: Sequence[int], threads: int
    ) -> None:
        self._operator, self._shape, self._periodic, self._threads = operator, shape, periodic, threads
        self._middle: tuple = tuple(count // 2 for count in shape)
        self._stencil = np.flip(self._response_to_spikes(self._middle)[self._around(reach)]).copy()
        self._tolerance = _ROUNDING * np.abs(self._stencil).sum()
        self._noise = np.random.default_rng(0).random(shape)
        self._response = operator(self._noise)

    def diagonal(self, floating: bool) -> Inverse | None:
        """Transforms along every axis. A floating solution leaves out the constant mode."""
        modes = self._modes(range(len(self._shape)), self._stencil)
        if not modes:
            return None
        symbol = modes.symbol(self._stencil)
        vanishing = np.flatnonzero(np.abs(symbol) <= self._tolerance / 100).tolist()
        if vanishing != ([0] if floating else []) or not self._explained(modes, symbol * self._spectrum(modes)):
            return None
        symbol.flat[vanishing] = np.inf
        gains = (1 / symbol).astype(complex if modes.rings else float)

        def solve(right: np.ndarray) -> np.ndarray:
            spectrum = modes.forward(right.reshape(modes.shape))
            spectrum *= gains
            return modes.backward(spectrum).reshape(-1)

        return solve

    def tridiagonal(self) -> Inverse | None:
        """A transform along the rows alone, which leaves the columns free to vary and to end in any way."""
        rows, near = np.arange(self._shape[0]), self._around([0, self._stencil.shape[1] // 2])[1]
        combs = np.array([self._response_to_spikes((rows[k::3], self._middle[1]))[:, near] for k in range(3)])
        stencils = np.array([combs[(rows + shift) % 3, rows, ::-1] for shift in (-1, 0, 1)])
        modes = self._modes([1], stencils[:, self._middle[0]])
        if not modes:
            return None
        before, centre, after = np.array([modes.symbol(stencil) for stencil in stencils])  # of one type
        before[0] = after[-1] = 0
        if not self._dominant(before, centre, after):
            return None
        spectrum = self._spectrum(modes)
        product = centre * spectrum
        product[1:] += before[1:] * spectrum[:-1]
        product[:-1] += after[:-1] * spectrum[1:]
        return _by_columns(modes, before, centre, after) if self._explained(modes, product) else None

    def _dominant(self, before: np.ndarray, centre: np.ndarray, after: np.ndarray) -> bool:
        """Whether elimination needs no pivoting."""
        margin = np.abs(centre) - np.abs(before) - np.abs(after)
        return bool((margin >= -self._tolerance).all() and (margin > self._tolerance).any(axis=0).all())

    def _around(self, reach: Sequence[int]) -> tuple[slice, ...]:
        return tuple(slice(at - cells, at + cells + 1) for at, cells in zip(self._middle, reach, strict=True))

    def _response_to_spikes(self, where: tuple) -> np.ndarray:
        spikes = np.zeros(self._shape)
        spikes[where] = 1
        return self._operator(spikes)

    def _spectrum(self, modes: Modes) -> np.ndarray:
        return modes.forward(self._noise.copy())

    def _explained(self, modes: Modes, product: np.ndarray) -> bool:
        misfit = modes.backward(product)
        misfit -= self._response
        return bool(np.abs(misfit, out=misfit).max() <= self._tolerance)

    def _modes(self, axes: Sequence[int], stencil: np.ndarray) -> Modes | None:
        sides = {}
        for axis in axes:
            if not self._periodic[axis]:
                low, high = self._mirror(stencil, axis, 1), self._mirror(stencil, axis, -1)
                if not (low and high and (low, high) in TYPES):
                    return None
                sides[axis] = low, high
        return Modes(self._shape, [axis for axis in axes if self._periodic[axis]], sides, self._threads)

    def _mirror(self, stencil: np.ndarray, axis: int, inwards: int) -> Mirror | None:
        """The symmetry that explains the response in the middle of a side."""
        around = self._around([width // 2 for width in stencil.shape])
        window = self._noise[(*around[:axis], slice(None), *around[axis + 1 :])]
        stencil, noise = (np.moveaxis(values, axis, 0)[::inwards] for values in (stencil, window))
        response = self._response[(*self._middle[:axis], min(inwards, 0), *self._middle[axis + 1 :])]
        reach = len(stencil) // 2

        def explains(mirror: Mirror) -> bool:
            images = (round(distance - 2 * mirror.gap) for distance in range(reach, 0, -1))
            ghosts = [mirror.sign * noise[image] * (image >= 0) for image in images]
            return bool(abs(np.sum(stencil * np.array([*ghosts, *noise[: reach + 1]])) - response) <= self._tolerance)

        return next(filter(explains, (ODD, EVEN, ODD_BETWEEN, EVEN_BETWEEN)), None)


def _by_columns(modes: Modes, before: np.ndarray, centre: np.ndarray, after: np.ndarray) -> Inverse | None:
    """Thomas's algorithm for all the modes at once. It overwrites the three diagonals with its factors."""
    scale = np.abs(centre)
    for row in range(1, len(centre)):
        centre[row] -= before[row] * after[row - 1] / centre[row - 1]
    if not (np.abs(centre) > _ROUNDING * scale).all():
        return None
    gains = np.reciprocal(centre, out=centre)
    down, up = (np.multiply(side, gains, out=side) for side in (before, after))
    if modes.rings and np.isrealobj(gains):  # real and imaginary parts go through side by side
        gains, down, up = (np.repeat(factors, 2, axis=1) for factors in (gains, down, up))
    weights = [*down[1:], *up[-2::-1]]

    def solve(right: np.ndarray) -> np.ndarray:
        spectrum = np.ascontiguousarray(modes.forward(right.reshape(modes.shape)))
        columns = spectrum.view(gains.dtype)
        columns *= gains
        rows = list(columns)
        rows += rows[-2::-1]
        scratch = np.empty_like(rows[0])
        for previous, row, weight in zip(rows, rows[1:], weights, strict=False):
            np.subtract(row, np.multiply(weight, previous, scratch), row)
        return modes.backward(spectrum).reshape(-1)

    return solve
