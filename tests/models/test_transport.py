"""Limiters, WENO, semi-Lagrangian transport and MPDATA."""

import numpy as np
import pytest
from pytest import approx
from solving import Solved, axis, gap, order

LIMITERS = ["minmod", "van-leer", "mc", "superbee"]


@pytest.mark.parametrize("space", LIMITERS)
@pytest.mark.parametrize("equation", ["u_t - u_x = 0", "u_t + (u^2/2)_x = 0", "u_t + sin(7*x)*u_x = 0"])
@pytest.mark.parametrize("boundary", ["periodic", {"left": 0.8, "right": "outflow"}], ids=str)
def test_limiters_make_no_new_extremes(space, equation, boundary):
    result = Solved(
        equation=equation, grid={"x": axis(50)}, initial="sign(sin(40*x^2))", boundary=boundary,
        scheme=f"ssprk3+{space}", end=0.2, steps=25,
    )  # fmt: skip
    assert gap(result.last["u"], 0) <= 1 + 1e-14


@pytest.mark.parametrize("space", LIMITERS)
def test_limiters_are_second_order_away_from_extremes(space):
    def solve(size):
        return Solved(
            equation="advection", parameters={"c": 1}, grid={"x": axis(size)}, exact="exp(x - t)", initial="exact",
            boundary={"left": "exact", "right": "outflow"}, scheme=f"ssprk3+{space}", end=0.5, steps=2 * size,
        )  # fmt: skip

    assert order(solve, 40) == approx(2, abs=0.15)


@pytest.mark.parametrize("space", [*LIMITERS, "weno5"])
@pytest.mark.parametrize("scale", [1, 1e-4])
def test_shock_is_sharp_and_in_its_place_whatever_the_units(space, scale):
    result = Solved(
        equation="burgers", parameters={"nu": 0}, grid={"x": axis(100)}, initial=f"{scale}*(x < 0.205)",
        boundary={"left": scale, "right": "outflow"}, scheme=f"ssprk3+{space}", end=1 / scale, steps=250,
    )  # fmt: skip
    u, x = result.last["u"] / scale, result.points()
    assert gap(u[abs(x - 0.705) > 0.04], x[abs(x - 0.705) > 0.04] < 0.705) < 5e-3


@pytest.mark.parametrize("scheme, steps", [("semi-lagrangian", 0.125), ("mpdata", 1)])
@pytest.mark.parametrize("equation", ["u_t + (1 + sin(x + t)/2)*u_x = 0", "u_t + ((1 + sin(x + t)/2)*u)_x = 0"])
def test_second_order_in_a_wind_that_varies(scheme, steps, equation):
    def solve(size, scheme, steps):
        grid = {"x": axis(size, 0, "2*pi")}
        keys = {"grid": grid, "initial": "2 + cos(x)", "boundary": "periodic", "scheme": scheme}
        return Solved(equation=equation, end=2, steps=int(steps), **keys).last["u"]

    reference = solve(160, "rk4+cd6", 160)
    errors = [gap(solve(size, scheme, size * steps), reference[:: 160 // size]) for size in (80, 160)]
    assert np.log2(errors[0] / errors[1]) == approx(2, abs=0.3)


@pytest.mark.parametrize("equation", ["u_t + u_x - u_y/2 = -u", "u_t + u*u_x + u_y/2 = 0.01*u_xx"])
def test_semi_lagrangian_takes_long_steps_from_an_inflow(equation):
    def solve(size):
        return Solved(
            equation=equation, grid={"x": axis(size), "y": axis(size)}, exact="2 + sin(x + y - 2*t)",
            source="manufactured", initial="exact", boundary="exact", scheme="semi-lagrangian",
            end=0.5, steps=size // 5,
        )  # fmt: skip

    assert order(solve, 40) > 1.7


def cone(scheme, steps):
    return Solved(
        equation="advection", parameters={"cx": "-y", "cy": "x"}, grid={"x": axis(60, -1, 1), "y": axis(60, -1, 1)},
        initial="max(0, 1 - sqrt((x - 0.5)^2 + y^2)/0.35)", boundary="outflow", scheme=scheme,
        end=np.pi / 2, steps=steps,
    )  # fmt: skip


@pytest.mark.parametrize("scheme, steps, within", [("semi-lagrangian", 10, 0.07), ("mpdata", 120, 0.2)])
def test_cone_turns_a_quarter_circle(scheme, steps, within):
    result = cone(scheme, steps)
    assert gap(result.last["u"], result.first["u"].T) < within < gap(cone("upwind", 120).last["u"], result.first["u"].T)


def test_mpdata_keeps_a_field_positive_and_its_mass():
    result = cone("mpdata", 120)
    assert result.last["u"].min() >= 0
    assert result.last["u"].sum() == approx(result.first["u"].sum(), rel=1e-3)


def test_semi_lagrangian_takes_in_air_through_a_side_that_gives_the_gradient():
    def solve(size):
        return Solved(
            equation="u_t + u_x = 0", grid={"x": axis(size)}, exact="exp(x - t)", initial="exact", end=0.5,
            boundary={"left": "u_n + 3*u = 2*exp(-t)", "right": "outflow"}, scheme="semi-lagrangian", steps=size // 4,
        )  # fmt: skip

    assert order(solve, 32) == approx(2, abs=0.15)
