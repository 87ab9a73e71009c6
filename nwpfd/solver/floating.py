"""Solutions that are fixed only up to a constant."""

import numpy as np

from nwpfd.solver.geometry import Geometry, index


def remove_mean(array: np.ndarray, name: str, geometry: Geometry) -> None:
    """Make the trapezoid mean of a closed, padded array zero."""
    mean = own = array[index(geometry.own(name))]
    for periodic, face in zip(geometry.program.periodic, geometry.program.arrays[name].place, strict=True):
        total, count = mean.sum(axis=0), len(mean)
        mean = total / count if periodic or face else (total - (mean[0] + mean[-1]) / 2) / (count - 1)
    if abs(mean) > np.finfo(float).eps * np.abs(own[0]).max():  # transforms leave none
        array -= mean


def quadrature_error(right: np.ndarray, periodic: tuple[bool, ...]) -> float:
    """A generous bound on how far the grid's mean of a right-hand side can be from its true mean.

    The trapezoid rule errs by 1/12 of the mean second difference where the source is smooth, and by 1/4 at a jump.
    The end cells of a bounded axis hold the boundary's flux too, which is no roughness.
    """
    bound = 0.0
    for axis, ring in enumerate(periodic):
        lines = np.moveaxis(right, axis, 0)
        if ring:
            lines = np.concatenate([lines[-1:], lines, lines[:1]])
        elif len(lines) >= 5:
            lines = lines[1:-1]
        roughness = np.abs(np.diff(lines, 2, axis=0)).mean() if len(lines) > 2 else 0.0
        bound += roughness / 2 + np.abs(right).mean() / right.shape[axis] ** 2
    return float(bound)
