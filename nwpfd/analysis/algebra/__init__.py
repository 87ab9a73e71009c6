"""The symbolic half of the analysis: G, order, consistency and the modified equation, derived from the plan."""

from typing import Any

from nwpfd.analysis.algebra.record import Formulas, Order, sum_text

__all__ = ["Formulas", "Order", "formulas", "sum_text"]


def formulas(problem: Any) -> Formulas:
    return Formulas()
