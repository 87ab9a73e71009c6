"""Systems typed as text, coupled Burgers, and the Ekman layer."""

import numpy as np
import pytest
from pytest import approx
from solving import Solved, axis, gap, order

from nwpfd.errors import InputError


@pytest.mark.parametrize("scheme", ["rk4", "crank-nicolson", "lax-wendroff", "rk3+up2", "crank-nicolson+up2"])
def test_acoustic_pair(scheme):
    def solve(size):
        return Solved(
            equation=["p_t + 4*q_x = 0", "q_t + p_x = 0"], grid={"x": axis(size, 0, "2*pi")}, boundary="periodic",
            exact={"p": "2*cos(x)*cos(2*t)", "q": "sin(x)*sin(2*t)"}, initial="exact", scheme=scheme,
            end=1, steps=size,
        )  # fmt: skip

    assert order(solve, 40, "p") == approx(2, abs=0.15)


def test_turing_pattern_grows_at_the_one_unstable_wavelength():
    # Schnakenberg's model. Linear theory about (1, 0.9) lets only 0.45 < k < 0.74 grow, so mode 3 of this box.
    result = Solved(
        equation=["a_t = a_xx + 0.1 - a + a^2*b", "b_t = 10*b_xx + 0.9 - a^2*b"], grid={"x": axis(60, 0, 16)},
        initial={"a": "1 + 0.01*sin(x^2)", "b": 0.9}, boundary="wall", scheme="bdf2", end=300, steps=300,
    )  # fmt: skip
    pattern = result.last["a"] - result.last["a"].mean()
    amplitudes = [abs(result.integral(pattern * np.cos(m * np.pi * result.points("a") / 16))) for m in range(12)]
    assert np.argmax(amplitudes) == 3 and np.ptp(pattern) > 0.3


@pytest.mark.parametrize("scheme", ["rk3", "crank-nicolson", "adi"])
def test_fletchers_front(scheme):
    front = "1/(4*(1 + exp((4*y - 4*x - t)/(32*nu))))"

    def solve(size):
        return Solved(
            equation="burgers", parameters={"nu": 0.02}, grid={"x": axis(size), "y": axis(size)}, scheme=scheme,
            exact={"u": f"3/4 - {front}", "v": f"3/4 + {front}"}, initial="exact", boundary="exact",
            end=0.2, steps=size,
        )  # fmt: skip

    assert order(solve, 16, "v") == approx(2, abs=0.15)


def test_diagnostic_equation_in_a_users_system():
    def solve(size):
        return Solved(
            equation=["q_t = -p_x", "p_xx - p = q"], grid={"x": axis(size, 0, "2*pi")}, boundary="periodic",
            exact={"q": "sin(x + t/2)", "p": "-sin(x + t/2)/2"}, initial={"q": "sin(x)"},
            scheme="crank-nicolson", end=1, steps=size,
        )  # fmt: skip

    assert order(solve, 20, "p") == approx(2, abs=0.1)


def layer(diffusivity, **keys):
    keys = {"initial": {"u": "ug", "v": 0}, "boundary": {"bottom": 0, "top": {"u": "ug", "v": 0}}} | keys
    parameters = {"f": 1e-4, "K": diffusivity, "ug": 10}
    return Solved(equation="ekman", parameters=parameters, grid={"z": axis(150, 0, 3000)}, **keys)


def test_ekman_spiral():
    result = layer(5, scheme="btcs", end=3e6, steps=60)
    depth = result.points() * (1e-4 / 10) ** 0.5
    assert gap(result.last["u"] + 1j * result.last["v"], 10 * (1 - np.exp(-(1 + 1j) * depth))) < 4e-3


def test_inertial_oscillation():
    result = layer(0, initial={"u": 13, "v": 0}, boundary="wall", scheme="rk4", end=1e4, steps=50)
    assert gap(result.last["u"] + 1j * result.last["v"], 10 + 3 * np.exp(-1j)) < 1e-7


def test_mixing_length_layer_carries_the_transport_that_its_stress_demands():
    result = layer("0.1 + (0.4*z/(1 + 0.4*z/40))^2*sqrt(u_z^2 + v_z^2 + 1e-14)", scheme="btcs", end=4e6, steps=200)
    wind = result.last["u"] + 1j * result.last["v"]
    shear = wind[1] / 20
    stress = (0.1 + (4 / 1.1) ** 2 * abs(shear)) * shear  # at z = 10 m
    assert 1j * 1e-4 * 20 * (wind[1:] - 10).sum() == approx(-stress, rel=1e-3)


def test_a_wall_must_know_which_field_is_the_flow_through_it():
    lake = {
        "equation": ["h_t + m_x = 0", "m_t + (m^2/h + h^2/2)_x = 0"], "grid": {"x": axis(20)}, "scheme": "ssprk3+mc",
        "initial": {"h": "1 + x/10", "m": 0}, "end": 1, "steps": 50,
    }  # fmt: skip
    with pytest.raises(InputError, match="value 0"):
        Solved(boundary="wall", **lake)
    result = Solved(boundary={"all": {"h": "wall", "m": 0}}, **lake)
    assert result.integral(result.last["h"]) == approx(1.05, abs=1e-13)
    assert gap(result.last["h"], result.first["h"][::-1]) < 0.02  # half a period of the seiche


def test_a_flux_named_by_its_own_equation_is_upwinded():
    result = Solved(
        equation=["u_t + F_x = 0", "F = 2*u"], grid={"x": axis(10)}, initial={"u": "x < 0.35"}, boundary="outflow",
        scheme="upwind", end=0.15, steps=3,
    )  # fmt: skip
    assert gap(result.last["F"], 2 * (result.points() < 0.65)) < 1e-14


def test_outflow_end_follows_an_equation_without_time():
    def solve(size):
        return Solved(
            equation="u_x + u = 0", grid={"x": axis(size)}, boundary={"left": 1, "right": "outflow"}, exact="exp(-x)"
        )

    assert order(solve, 20) == approx(2, abs=0.15)


@pytest.mark.parametrize("scheme, flow", [("rk4+cd4", 0), ("leapfrog", 0), ("crank-nicolson", 0.3), ("rk4", -2)])
def test_waves_that_left_through_an_outflow_do_not_return(scheme, flow):
    result = Solved(
        equation=["p_t + U*p_x = -4*q_x", "q_t + U*q_x = -p_x/4"], parameters={"U": flow}, grid={"x": axis(60)},
        initial={"p": "exp(-50*(x - 0.5)^2)", "q": 0}, boundary="outflow", scheme=scheme, end=2, steps=250,
    )  # fmt: skip
    assert gap(result.last["p"], 0) < 0.01


@pytest.mark.parametrize("scheme", ["forward-backward", {"name": "rk4", "stagger": "c"}], ids=str)
def test_waves_leave_a_system_that_is_staggered_in_time_or_space(scheme):
    result = Solved(
        equation=["p_t = -4*u_x", "u_t = -p_x/4"], grid={"x": axis(60)}, boundary="outflow", scheme=scheme,
        initial={"p": "exp(-50*(x - 0.5)^2)", "u": 0}, end=2, steps=250,
    )  # fmt: skip
    assert gap(result.last["p"], 0) < 0.02
