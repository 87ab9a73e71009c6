"""No more frames and points than a picture can show."""

import math

import numpy as np

_CELLS = 600
_BUCKETS = 1500


def spread(last: int, count: int) -> list[int]:
    """Up to `count` indices from 0 to `last`, both included."""
    return np.unique(np.linspace(0, last, count).round().astype(int)).tolist()


def stride(length: int) -> slice:
    """An odd stride, since an even one would hide the sawtooth of an unstable run."""
    return slice(None, None, math.ceil(length / _CELLS) | 1)


def outline(positions: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A curve through the least and the greatest value of each short stretch, so that no spike is lost."""
    if len(values) <= 2 * _BUCKETS:
        return positions, values
    starts = np.linspace(0, len(values), _BUCKETS, endpoint=False).astype(int)
    extremes = np.column_stack([np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)])
    return positions[starts].repeat(2), extremes.ravel()
