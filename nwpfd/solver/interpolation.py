"""Cubic Lagrange interpolation at departure points."""

import functools
import math
import operator
from collections.abc import Sequence

import numpy as np

from nwpfd.solver.geometry import Box

Nodes = list[tuple[np.ndarray, np.ndarray]]  # along one axis: each node's part of the flat index, and its weight


def interpolate(
    source: np.ndarray, own: Box, periodic: Sequence[bool], box: Box, shifts: Sequence[np.ndarray], out: np.ndarray
) -> None:
    """Set `out` to the padded `source` at the cells of `box` plus `shifts`, reading only its `own` cells."""
    axes = []
    for axis, shift in enumerate(shifts):
        cells = np.arange(box[axis].start, box[axis].stop).reshape(-1, *[1] * (len(box) - axis - 1))
        stride = math.prod(source.shape[axis + 1 :])
        axes.append(_nodes(cells - own[axis].start, shift, own[axis], periodic[axis], stride))
    out[...] = _blend(source.reshape(-1), axes, 0)


def _nodes(cells: np.ndarray, shift: np.ndarray, own: range, periodic: bool, stride: int) -> Nodes:
    count = len(own)
    width = 4 if periodic else min(4, count)
    if not periodic:
        shift = np.clip(shift, -cells, count - 1 - cells)
    first = cells + np.floor(shift).astype(np.intp) - 1
    if not periodic:
        first = np.clip(first, 0, count - width)
    position = shift - (first - cells)
    distances = [position - node for node in range(width)]
    nodes = []
    for node in range(width):
        others = [other for other in range(width) if other != node]
        product = functools.reduce(operator.mul, (distances[other] for other in others))
        place = (first + node) % count if periodic else first + node
        nodes.append(((place + own.start) * stride, product / math.prod(node - other for other in others)))
    return nodes


def _blend(values: np.ndarray, axes: Sequence[Nodes], place: np.ndarray | int) -> np.ndarray:
    if not axes:
        return values.take(place)
    return functools.reduce(operator.add, (weight * _blend(values, axes[1:], place + part) for part, weight in axes[0]))
