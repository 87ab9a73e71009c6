"""Formulas at many fixed points, to find the signs that they take."""

from collections.abc import Sequence

import numpy as np
import sympy as sp

from nwpfd.errors import InputError
from nwpfd.formula.evaluate import evaluate
from nwpfd.formula.from_sympy import from_sympy

_SAMPLES = 3000


def sampled(formulas: Sequence[sp.Expr], decades: int) -> np.ndarray:
    """One row per point at which all the formulas are finite. Positive symbols stay positive."""
    generator = np.random.default_rng(0)
    symbols = sorted(set().union(*(formula.free_symbols for formula in formulas)), key=str)
    values = {}
    for symbol in symbols:
        sizes = 10 ** (decades * generator.uniform(-1, 1, _SAMPLES) ** 3)
        points = sizes if symbol.is_positive else sizes * generator.choice([-1, 1], _SAMPLES)
        if len(symbols) == 1:
            points = np.append(points, [x for x in _between_roots(formulas, symbol) if x > 0 or not symbol.is_positive])
        values[symbol.name] = points
    table = np.column_stack(np.broadcast_arrays(*(evaluate(from_sympy(formula), values) for formula in formulas)))
    finite = table[np.isfinite(table).all(axis=1)]
    if not len(finite):
        raise InputError("the coefficients of the highest derivatives are nowhere real and finite.")
    return finite


def _between_roots(formulas: Sequence[sp.Expr], symbol: sp.Symbol) -> np.ndarray:
    """A point in each interval between the polynomials' roots, however narrow or distant it is."""
    polynomials = (formula.as_poly(symbol) for formula in formulas)
    roots = np.unique([root.real for p in polynomials if p for root in np.roots([float(c) for c in p.all_coeffs()])])
    return np.concatenate([(roots[1:] + roots[:-1]) / 2, roots[:1] - 1, roots[-1:] + 1])
