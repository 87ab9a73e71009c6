"""The barotropic vorticity equation."""

import numpy as np
import pytest
from pytest import approx
from solving import Solved, axis, gap, order

from nwpfd.errors import InputError

CHANNEL = {"x": "periodic", "y": "wall"}


@pytest.mark.parametrize("boundary, height, wind", [("periodic", "2*pi", 0), (CHANNEL, "pi", 0.25)])
def test_rossby_wave_moves_at_the_wind_less_beta_over_k_squared(boundary, height, wind):
    def solve(size):
        return Solved(
            equation="barotropic-vorticity", parameters={"beta": 1, "U": wind}, boundary=boundary, scheme="rk3",
            grid={"x": axis(size, 0, "2*pi"), "y": axis(size, 0, height)}, initial="exact",
            exact={"psi": "0.3*sin(x - (U - beta/2)*t)*sin(y) - U*y"}, end=2, steps=size,
        )  # fmt: skip

    assert order(solve, 32, "psi") == approx(2, abs=0.1)


@pytest.mark.parametrize("boundary", ["periodic", CHANNEL])
def test_arakawas_jacobian_keeps_energy_and_enstrophy(boundary):
    midpoint = {"time": {"a": [["1/2"]], "b": [1]}, "tolerance": 1e-13}  # keeps quadratic invariants exactly
    result = Solved(
        equation="barotropic-vorticity", parameters={"beta": 0}, boundary=boundary, scheme=midpoint,
        grid={"x": axis(12, 0, "2*pi"), "y": axis(12, 0, "2*pi")},
        initial={"zeta": "sin(x)*sin(y) + cos(2*x + 1)*sin(3*y) + sin(2*y)"}, end=4, steps=8,
    )  # fmt: skip
    first, last = result.first, result.last
    assert gap(first["zeta"], last["zeta"]) > 0.3
    assert np.sum(last["psi"] * last["zeta"]) == approx(np.sum(first["psi"] * first["zeta"]), rel=1e-10)
    if boundary == "periodic":
        assert np.sum(last["zeta"] ** 2) == approx(np.sum(first["zeta"] ** 2), rel=1e-10)


def test_the_same_model_typed_as_a_system():
    keys = {
        "parameters": {"beta": 1}, "grid": {"x": axis(12, 0, "2*pi"), "y": axis(12, 0, "2*pi")}, "scheme": "rk3",
        "boundary": "periodic", "end": 1, "steps": 10,
    }  # fmt: skip
    start = "sin(x)*sin(y) + cos(2*x)"
    typed = Solved(equation=["q_t + J(p, q) + beta*p_x = 0", "p_xx + p_yy = q"], initial={"q": start}, **keys)
    named = Solved(equation="barotropic-vorticity", initial={"zeta": start}, **keys)
    assert gap(typed.last["p"], named.last["psi"]) < 1e-13


def test_a_mean_wind_is_refused_across_periodic_sides():
    with pytest.raises(InputError, match=r"initial.psi.*boundary.y: wall"):
        Solved(
            equation="barotropic-vorticity", parameters={"beta": 1}, grid={"x": axis(32), "y": axis(32)},
            initial={"psi": "sin(2*pi*x)*sin(2*pi*y)/10 - y"}, boundary="periodic", scheme="rk3", end=1,
        ).problem.check(1.0)  # fmt: skip
