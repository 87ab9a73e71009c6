"""Linear and nonlinear shallow water, on Arakawa's grids and with shock-capturing schemes."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq
from solving import Solved, axis, gap, order

GRIDS = [{"name": "rk4", "stagger": grid} for grid in "abc"]
CAPTURING = ["ssprk3+mc", "ssprk3+weno5", "lax-wendroff", "maccormack", "lax-friedrichs", "beam-warming"]


@pytest.mark.parametrize("scheme", [*GRIDS, "semi-implicit"], ids=str)
def test_poincare_wave(scheme):
    phase = "(x + y - 2*t)"  # omega^2 = f^2 + g*H*(k^2 + l^2) = 1 + 3
    exact = {"eta": f"cos{phase}", "u": f"(2*cos{phase} - sin{phase})/3", "v": f"(2*cos{phase} + sin{phase})/3"}

    def solve(size):
        return Solved(
            equation="linear-shallow-water", parameters={"g": 1, "H": 1.5, "f": 1}, boundary="periodic",
            grid={"x": axis(size, 0, "2*pi"), "y": axis(size, 0, "2*pi")}, exact=exact, initial="exact",
            scheme=scheme, end=1, steps=size,
        )  # fmt: skip

    assert order(solve, 16, "u") == approx(2, abs=0.2)


def test_geostrophic_adjustment():
    # Gill (1982), section 7.2: a step leaves a front one Rossby radius wide.
    result = Solved(
        equation="linear-shallow-water", parameters={"g": 1, "H": 1, "f": 1}, grid={"x": axis(201, -10, 10)},
        initial={"eta": "-sign(x)", "u": 0, "v": 0}, exact={"eta": "-sign(x)*(1 - exp(-abs(x)))"},
        boundary="wall", scheme="btcs", end=200, steps=50,
    )  # fmt: skip
    assert result.error("eta") < 2e-3


@pytest.mark.parametrize("equation, rest", [("linear-shallow-water", {"eta": 0}), ("shallow-water", {"h": 1})])
def test_semi_implicit_steps_far_past_the_gravity_wave_limit(equation, rest):
    ((height, level),) = rest.items()
    result = Solved(
        equation=equation, parameters={"g": 1, **({} if level else {"H": 1})}, grid={"x": axis(40)}, boundary="wall",
        initial={height: f"{level} + 0.001*cos(pi*x)", "u": 0}, scheme="semi-implicit", end=40, steps=160,
    )  # fmt: skip
    assert gap(result.last[height], level) < 0.0012  # at C = 10


@pytest.mark.parametrize(
    "scheme",
    [
        "rk3",
        {"name": "rk3", "stagger": "a"},
        "ssprk3+mc",
        "forward-backward",
        "leapfrog",
        {"name": "leapfrog", "stagger": "a"},
    ],
    ids=str,
)
@pytest.mark.parametrize("equation, height", [("linear-shallow-water", "eta"), ("shallow-water", "h")])
def test_gravity_waves_leave_through_an_outflow(scheme, equation, height):
    result = Solved(
        equation=equation, parameters={"g": 1, **({"H": 1} if height == "eta" else {})}, grid={"x": axis(100)},
        initial={height: "1 + 0.01*exp(-100*(x - 0.5)^2)", "u": 0}, boundary="outflow", scheme=scheme,
        end=1, steps=400,
    )  # fmt: skip
    assert gap(result.last[height], 1) < 3e-4


@pytest.mark.parametrize("scheme", ["ssprk3+mc", "ssprk3+weno5", {"name": "upwind", "stagger": "a"}], ids=str)
def test_stokers_dam_break(scheme):
    def mismatch(depth):
        behind_bore = (depth - 1) * np.sqrt((depth + 1) / (2 * depth))
        return 2 * (2 - np.sqrt(depth)) - behind_bore

    plateau = brentq(mismatch, 1, 4)
    speed = 2 * (2 - np.sqrt(plateau)) * plateau / (plateau - 1)
    result = Solved(
        equation="shallow-water", parameters={"g": 1}, grid={"x": axis(301, -3, 3)}, boundary="wall",
        initial={"h": "1 + 3*(x < 0)", "u": 0}, scheme=scheme, end=1, steps=300,
    )  # fmt: skip
    h, x = result.last["h"], result.points("h")
    assert gap(h[(x > 0.3) & (x < 1.4)], plateau) < 0.01
    assert x[h > (plateau + 1) / 2].max() == approx(speed, abs=0.03)


def test_maccormack_is_the_textbook_predictor_and_corrector():
    result = Solved(
        equation="shallow-water", parameters={"g": 1}, grid={"x": axis(40)}, boundary="periodic",
        initial={"h": "1 + (x < 0.5)", "u": "sin(2*pi*x)/4"}, scheme="maccormack", end=0.1, steps=10,
    )  # fmt: skip

    def flux(state):
        return np.array([state[1], state[1] ** 2 / state[0] + state[0] ** 2 / 2])

    state = np.array([result.first["h"], result.first["h"] * result.first["u"]])
    for _ in range(10):
        guess = state - 0.4 * (np.roll(flux(state), -1, axis=1) - flux(state))
        state = (state + guess - 0.4 * (flux(guess) - np.roll(flux(guess), 1, axis=1))) / 2
    assert max(gap(result.last["h"], state[0]), gap(result.last["u"], state[1] / state[0])) < 1e-13


def basin(scheme, surface, dimensions):
    bump = "exp(-20*(x - 0.7)^2)" + "*(1 + y)/2" * (dimensions - 1)
    return Solved(
        equation="shallow-water", parameters={"g": 9.81, "f": 1, "b": f"0.4*{bump} + 0.2*(x < 0.3)"},
        grid=dict(zip("xy"[:dimensions], (axis(16), axis(10)), strict=False)), boundary="wall",
        initial={"h": f"{surface} - b", "u": 0, "v": 0}, scheme=scheme, end=0.1, steps=25,
    )  # fmt: skip


@pytest.mark.parametrize("scheme", [*GRIDS, *CAPTURING, "rk3+up3", "rk3+cd4", "semi-implicit", "btcs"], ids=str)
@pytest.mark.parametrize("dimensions", [1, 2])
def test_lake_stays_at_rest_and_mass_is_kept(scheme, dimensions):
    rest = basin(scheme, "1", dimensions).last
    assert max(gap(rest["u"], 0), gap(rest["v"], 0)) < 1e-13
    result = basin(scheme, "1 + 0.1*x", dimensions)
    assert gap(result.last["u"], 0) > 0.01
    assert result.integral(result.last["h"]) == approx(result.integral(result.first["h"]), abs=1e-13)


@pytest.mark.parametrize("scheme", ["rk3", "lax-wendroff", "maccormack", {"name": "rk3+up2", "stagger": "a"}], ids=str)
def test_nonlinear_flow_over_a_bed_is_second_order(scheme):
    def solve(size):
        return Solved(
            equation="shallow-water", parameters={"g": 2, "f": 1, "b": "0.2*cos(x + y)"}, boundary="periodic",
            grid={"x": axis(size, 0, "2*pi"), "y": axis(size, 0, "2*pi")}, source="manufactured", initial="exact",
            exact={"h": "2 + 0.3*sin(x - t)", "u": "0.5*cos(y + t)", "v": "0.3*sin(x + y)"},
            scheme=scheme, end=0.5, steps=size,
        )  # fmt: skip

    assert order(solve, 24, "u") == approx(2, abs=0.25)


def test_a_depth_that_reaches_zero_is_the_named_cause():
    result = Solved(
        equation="shallow-water", parameters={"g": 1}, grid={"x": axis(40, -1, 1)}, boundary="outflow",
        initial={"h": 0.01, "u": "sign(x)"}, scheme="rk3", end=0.5, steps=50,
    )  # fmt: skip
    assert "depth h reached zero" in result.problem.failure(result.last)
    assert result.problem.failure(result.first) is None


def test_maccormack_is_second_order_at_a_wall():
    def solve(size):
        return Solved(
            equation="linear-shallow-water", parameters={"g": 1, "H": 1}, grid={"x": axis(size)}, boundary="wall",
            exact={"eta": "cos(pi*x)*cos(pi*t)", "u": "sin(pi*x)*sin(pi*t)"}, initial="exact", scheme="maccormack",
            end=0.3, steps=size // 2,
        )  # fmt: skip

    assert min(order(solve, 20, field) for field in ("eta", "u")) > 1.8


def test_maccormack_keeps_its_limit_and_its_mass_in_a_box():
    result = Solved(
        equation="shallow-water", parameters={"g": 1}, grid={"x": axis(30), "y": axis(30)}, boundary="wall",
        initial={"h": "1 + 0.05*exp(-50*((x - 0.4)^2 + (y - 0.5)^2))", "u": 0, "v": 0}, scheme="maccormack",
        end=1500 * 0.44 / 30, steps=1500,
    )  # fmt: skip
    assert gap(result.last["h"], 1) < 0.05
    assert result.integral(result.last["h"]) == approx(result.integral(result.first["h"]), rel=1e-12)


def test_forward_backward_keeps_its_limit_with_an_outflow():
    result = Solved(
        equation="linear-shallow-water", parameters={"g": 1, "H": 1}, grid={"x": axis(50)}, boundary="outflow",
        initial={"eta": "exp(-100*(x - 0.5)^2)", "u": 0}, scheme="forward-backward", end=3.96, steps=200,
    )  # fmt: skip
    assert gap(result.last["eta"], 0) < 1e-3


@pytest.mark.parametrize("scheme", [{"name": "rk4+cd4", "stagger": "a"}, "ssprk3+weno5", "lax-wendroff"], ids=str)
def test_kelvin_wave_leans_on_its_wall(scheme):
    def solve(size):
        return Solved(
            equation="linear-shallow-water", parameters={"g": 1, "H": 1, "f": 1}, initial="exact", scheme=scheme,
            grid={"x": axis(size, 0, "2*pi"), "y": axis(size // 2, 0, 2)}, boundary={"x": "periodic", "y": "wall"},
            exact={"eta": "exp(-y)*cos(x - t)", "u": "exp(-y)*cos(x - t)", "v": 0}, end=1, steps=size,
        )  # fmt: skip

    assert order(solve, 24) > 1.8


@pytest.mark.parametrize("scheme", ["rk4+cd4", "ssprk3+mc", {"name": "ssprk3+mc", "mu4": -1e-9}], ids=str)
def test_geostrophic_current_stays_between_walls(scheme):
    def solve(size):
        result = Solved(
            equation="shallow-water", parameters={"g": 1, "f": 1, "b": "x/10"}, grid={"x": axis(size)}, boundary="wall",
            exact={"h": "1 + sin(x)/5 - b", "u": 0, "v": "cos(x)/5"}, initial="exact", scheme=scheme,
            end=1, steps=3 * size,
        )  # fmt: skip
        assert result.integral(result.last["h"]) == approx(result.integral(result.first["h"]), abs=1e-13)
        return result

    assert order(solve, 24, "h") > 1.7
