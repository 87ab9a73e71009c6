"""The oscillator and the wave equation."""

import numpy as np
import pytest
from pytest import approx
from solving import Solved, axis, gap, order

from nwpfd.errors import InputError


def pendulum(scheme, steps=100):
    return Solved(
        equation="oscillator", parameters={"omega": 2}, initial={"u": 1}, scheme=scheme, end=0.05 * steps, steps=steps
    )


@pytest.mark.parametrize("scheme, factor", [("euler", 1.01), ("backward-euler", 1 / 1.01), ("crank-nicolson", 1)])
def test_oscillator_energy(scheme, factor):
    state = pendulum(scheme).simulation.prognostic()
    assert state["u"] ** 2 + state["u_t"] ** 2 / 4 == approx(factor**100, rel=1e-12)


def test_filter_removes_leapfrogs_computational_mode():
    def damped(scheme):
        return Solved(
            equation="u_tt + 0.5*u_t + u = 0", initial={"u": 1}, scheme=scheme, end=80, steps=800
        ).last["u"]  # fmt: skip

    # Friction makes the computational mode grow as exp(t/4), while the true solution decays as fast.
    assert abs(damped("leapfrog")) > 10
    assert abs(damped({"name": "leapfrog", "asselin": 0.1})) < 1e-7


def test_string_is_exact_at_courant_one():
    result = Solved(
        equation="wave", parameters={"c": 2}, grid={"x": axis(20)}, initial="sin(3*pi*x)", boundary=0,
        exact="sin(3*pi*x)*cos(6*pi*t)", scheme="ctcs", end=0.325, steps=13,
    )  # fmt: skip
    assert result.error() < 1e-13


@pytest.mark.parametrize("scheme", ["ctcs", "rk4", "crank-nicolson", "leapfrog"])
def test_damped_membrane_is_second_order(scheme):
    def solve(size):
        return Solved(
            equation="u_tt + u_t = (1 + x)*laplace(u)", grid={"x": axis(size), "y": axis(size)}, initial="exact",
            exact="sin(2*x - t)*cos(y)", source="manufactured", boundary={"bottom": "u_n = 0", "all": "exact"},
            scheme=scheme, end=0.5, steps=4 * size,
        )  # fmt: skip

    assert order(solve, 16) == approx(2, abs=0.2)


@pytest.mark.parametrize(
    "scheme, steps, left", [("ctcs", 100, 1e-12), ("ctcs", 200, 5e-3), ("rk4+cd4", 200, 2e-2), ("leapfrog", 400, 1e-2)]
)
def test_pulse_leaves_a_string(scheme, steps, left):
    result = Solved(
        equation="wave", parameters={"c": 1}, grid={"x": axis(100)}, initial="exp(-200*(x - 0.5)^2)",
        boundary="outflow", scheme=scheme, end=1, steps=steps,
    )  # fmt: skip
    assert gap(result.last["u"], 0) < left


def test_pulse_leaves_a_membrane():
    def spread(side):
        result = Solved(
            equation="wave", parameters={"c": 1}, grid={"x": axis(50), "y": axis(50)}, boundary=side, scheme="ctcs",
            initial="exp(-100*((x - 0.5)^2 + (y - 0.5)^2))", end=1.5, steps=120,
        )  # fmt: skip
        return np.std(result.last["u"])

    assert spread("outflow") < spread("wall") / 10


@pytest.mark.parametrize("scheme", ["crank-nicolson", "ctcs", {"name": "ctcs", "damped_start": 2}], ids=str)
@pytest.mark.parametrize("right", ["exact", "u_x + t*u = 2*cos(t + 2) + t*sin(t + 2)"])
def test_viscous_string_with_ends_that_move(scheme, right):
    def solve(size):
        return Solved(
            equation="u_tt = u_xx + u_xxt/50", grid={"x": axis(size)}, exact="sin(2*x + t)", initial="exact",
            source="manufactured", boundary={"left": "exact", "right": right}, scheme=scheme, end=0.5, steps=size,
        )  # fmt: skip

    assert order(solve, 20) == approx(2, abs=0.15)


def test_second_difference_in_time_refuses_the_filter():
    with pytest.raises(InputError, match="leapfrog"):
        pendulum({"name": "ctcs", "asselin": 0.1})
