"""The order of a Runge-Kutta method on nonlinear equations, from Butcher's conditions."""

import functools
import math

import numpy as np

from nwpfd.analysis.algebra.series import TOLERANCE
from nwpfd.catalogue.definitions import Tableau

Tree = tuple["Tree", ...]  # a root's branches, sorted


def nonlinear_order(tableau: Tableau, at_most: int) -> int:
    a, b = np.array(tableau.a, float), np.array(tableau.b, float)

    @functools.cache
    def weights(tree: Tree) -> np.ndarray:
        return math.prod((a @ weights(branch) for branch in tree), start=np.ones(len(b)))

    trees: set[Tree] = {()}
    for order in range(at_most):
        if any(abs(b @ weights(tree) - 1 / _density(tree)) > TOLERANCE for tree in trees):
            return order
        trees = {larger for tree in trees for larger in _grown(tree)}
    return at_most


def _grown(tree: Tree) -> list[Tree]:
    """The trees with one more leaf."""
    inner = ((*tree[:k], larger, *tree[k + 1 :]) for k, branch in enumerate(tree) for larger in _grown(branch))
    return [tuple(sorted(branches)) for branches in ((*tree, ()), *inner)]


def _size(tree: Tree) -> int:
    return 1 + sum(map(_size, tree))


def _density(tree: Tree) -> int:
    return _size(tree) * math.prod(map(_density, tree))
