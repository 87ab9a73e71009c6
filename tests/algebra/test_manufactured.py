from pathlib import Path

import numpy as np
import pytest
from algebra.accuracy_support import ROD, axis
from numpy import cos, exp, sin
from scipy.special import j0

from nwpfd.case import load_case
from nwpfd.errors import InputError
from nwpfd.formula.evaluate import evaluate

X, Y, T = np.linspace(0, 1, 7), 0.4, 0.3
MADE = ROD | {"source": "manufactured", "initial": "exact", "boundary": "exact", "parameters": {}}


def sources(**changes):
    case = load_case(MADE | changes)
    return [evaluate(equation.source, {"x": X, "y": Y, "t": T, "k": 2.5}) for equation in case.equations]


def test_a_diffusivity_that_depends_on_the_solution_and_its_slope():
    (found,) = sources(parameters={"alpha": "k*u + u_x^2", "k": 2.5}, exact="exp(x - t)")
    u = exp(X - T)
    assert found == pytest.approx(-u - 5 * u**2 - 3 * u**3)


def test_a_system_with_a_jacobian():
    equations = ["a_t + J(b, a) = 0", "laplace(b) = a"]
    exact = {"a": "t*x*y", "b": "sin(x) + y^2"}
    first, second = sources(equation=equations, exact=exact, grid={"x": axis(8), "y": axis(8)})
    assert first == pytest.approx(X * Y + T * X * cos(X) - 2 * T * Y**2)
    assert second == pytest.approx(2 - sin(X) - T * X * Y)


def test_bessel_functions_and_branches():
    (found,) = sources(equation="u_t = x*u_xx + u_x", exact="j0(x)")
    assert found == pytest.approx(X * j0(X))
    (found,) = sources(equation="u_t = u_xx", exact="max(0, x - 0.4)^3 + abs(x - 2)^2")
    assert found == pytest.approx(-6 * np.maximum(0, X - 0.4) - 2)


def test_the_initial_rate_comes_from_the_exact_solution():
    case = load_case(MADE | {"equation": "u_tt = u_xx", "exact": "sin(x - 3*t)"})
    assert evaluate(case.initial["u_t"], {"x": X, "t": 0}) == pytest.approx(-3 * cos(X))


def test_measured_data_cannot_be_differentiated():
    Path("k.csv").write_text("x,k\n0,1\n1,2\n")
    with pytest.raises(InputError, match="derivative of k, which is measured data"):
        sources(equation="u_t = (k*u_x)_x", data={"k": {"file": "k.csv", "column": "k", "x": "x"}}, exact="x^2")
