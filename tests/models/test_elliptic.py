"""Poisson's equation, and curved domains."""

import numpy as np
import pytest
from pytest import approx
from solving import Solved, axis, order

from nwpfd.errors import SolveError

BESSEL_ROOT = 2.404825557695773


def disc(size, inside="x^2 + y^2 < 1"):
    return {"x": axis(size, -1, 1), "y": axis(size, -1, 1), "inside": inside}


@pytest.mark.parametrize("scheme", ["direct", "sor"])
@pytest.mark.parametrize("left", ["exact", "u_x = sin(2*y)", "u_n + 2*u = sin(2*y)"])
def test_poisson_is_second_order(scheme, left):
    def solve(size):
        return Solved(
            equation="poisson", grid={"x": axis(size), "y": axis(size)}, exact="exp(x)*sin(2*y)",
            source="manufactured", boundary={"left": left, "all": "exact"}, scheme=scheme,
        )  # fmt: skip

    assert order(solve, 12) == approx(2, abs=0.1)


@pytest.mark.parametrize("inside", ["x^2 + y^2 < 1", "x^2 + y^2 <= 1", "0.11 < x^2 + y^2 < 0.9", "x^2 + y^2 > 0.3"])
def test_quadratics_are_exact_over_the_true_distance_to_a_curve(inside):
    result = Solved(equation="poisson", grid=disc(20, inside), source=6, exact="x^2 + 2*y^2 + x*y", boundary="exact")
    assert result.error() < 1e-9
    assert np.isnan(result.last["u"][~result.problem.mask]).all()


def test_annulus_with_a_solution_that_is_singular_in_its_hole():
    def solve(size):
        return Solved(
            equation="laplace", grid=disc(size, "0.1 < x^2 + y^2 < 0.9"), exact="log(x^2 + y^2)", boundary="exact"
        )

    assert order(solve, 40) == approx(2, abs=0.25)


def test_a_curve_may_meet_an_insulated_side():
    grid = {"x": axis(13), "y": axis(13), "inside": "x^2 + y^2 < 0.8"}
    sides = {"all": "u_n = 0", "curve": "x^2 + y^2"}
    assert Solved(equation="poisson", grid=grid, source=4, exact="x^2 + y^2", boundary=sides).error() < 1e-10


@pytest.mark.parametrize(
    "equation, scheme, factor",
    [("u_t = laplace(u)", "crank-nicolson", "exp(-k^2*t)"), ("u_t = laplace(u)", "adi", "exp(-k^2*t)"),
     ("u_tt = laplace(u)", "crank-nicolson", "cos(k*t)")],
)  # fmt: skip
def test_bessel_mode_of_a_disc(equation, scheme, factor):
    def solve(size):
        return Solved(
            equation=equation, parameters={"k": BESSEL_ROOT}, grid=disc(size), boundary=0, initial="exact",
            exact=f"{factor}*j0(k*sqrt(x^2 + y^2))", scheme=scheme, end=0.3, steps=2 * size,
        )  # fmt: skip

    assert order(solve, 24) == approx(2, abs=0.35)


def test_moving_value_on_a_curve():
    result = Solved(
        equation="heat", parameters={"alpha": 1}, grid=disc(11), exact="4*t + x^2 + y^2 + x", initial="exact",
        boundary="exact", scheme="crank-nicolson", end=0.5, steps=5,
    )  # fmt: skip
    assert result.error() < 1e-11


@pytest.mark.parametrize(
    "equation, exact",
    [
        ("(u*u_x)_x + (u*u_y)_y = 0", "sqrt(1 + x*y)"),
        ("(1 + u_y^2)*u_xx - 2*u_x*u_y*u_xy + (1 + u_x^2)*u_yy = 0", "5 + log(cos(y)/cos(x))"),  # Scherk's surface
        ("laplace(log(u)) = 0", "exp(x^2 - y^2)"),
    ],
)
@pytest.mark.parametrize("scheme", ["direct", "sor"])
def test_nonlinear_problem_that_newton_cannot_start_from_zero(equation, exact, scheme):
    grid = {"x": axis(16), "y": axis(16, 0, 0.7)}
    assert Solved(equation=equation, grid=grid, exact=exact, boundary="exact", scheme=scheme).error() < 1e-4


def test_relaxation_does_not_take_an_infinite_residual_for_convergence():
    with pytest.raises(SolveError):
        Solved(equation="u_xx = log(u)", grid={"x": axis(8)}, boundary=0, scheme="jacobi")


@pytest.mark.parametrize(
    "equation, boundary, exact",
    [
        ("(u*u_x)_x = -1", 0, "sqrt(x*(1 - x))"),  # Dupuit's water table
        ("-(u^2)_xx = 2", 0, "sqrt(x*(1 - x))"),
        ("u_xx - u^3 = -8", "u_x = 0", "2"),
    ],
)
def test_newton_starts_where_the_jacobian_vanishes_at_zero(equation, boundary, exact):
    assert Solved(equation=equation, grid={"x": axis(20)}, boundary=boundary, exact=exact).error() < 1e-9
