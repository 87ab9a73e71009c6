"""Each warning fires on its fault, and falls silent once its mend is followed."""

import numpy as np
import pytest
from pytest import approx
from stability_cases import NOISE, RING, ROD, checked, growth, line, problem, warnings

LAYER = ROD | {"equation": "advection-diffusion", "parameters": {"c": 1, "nu": 0.01}, "initial": "x", "boundary": "x"}
STEADY_LAYER = {"equation": "0.01*u_xx - u_x = 0", "grid": line(20), "boundary": "x"}
JUMP = ROD | {"scheme": "crank-nicolson", "grid": line(50), "initial": 1, "time": {"end": 0.5, "dt": 0.01}}
LONG_STEPS = ROD | {"scheme": "dufort-frankel", "time": {"end": 0.5, "dt": 0.1}}
LONG_SPIRAL = LONG_STEPS | {"equation": ["u_t = v + alpha*u_xx", "v_t = -u + alpha*v_xx"]}
LONG_SPIRAL |= {"initial": {"u": "sin(pi*x)", "v": 0}}
SMEARED = RING | {"scheme": "lax-friedrichs", "grid": line(10)}
CLOSED = RING | {"scheme": "rk4", "boundary": 0}
SLOWING = CLOSED | {"scheme": "rk4+cd4", "parameters": {"c": "2 - x"}, "time": {"end": 8, "courant": 1}}
SLOWING |= {"boundary": {"left": 0, "right": "outflow"}}
SQUARE_WAVE = RING | {"scheme": "ssprk3+mc", "initial": "abs(x - 0.5) < 0.2", "time": {"end": 1, "courant": 0.8}}


@pytest.mark.parametrize(
    "code, case, mend",
    [
        ("cell-peclet", LAYER, {"grid": line(50)}),
        ("cell-peclet", LAYER, {"scheme": "upwind"}),
        ("cell-peclet", STEADY_LAYER, {"grid": line(50)}),
        ("cell-peclet", STEADY_LAYER | {"equation": "(u_x/100)_x = x*u_x"}, {"grid": line(50)}),
        ("ringing", JUMP, {"scheme": {"name": "crank-nicolson", "damped_start": 2}}),
        ("ringing", JUMP, {"scheme": "bdf2"}),
        ("ringing", JUMP, {"time": {"end": 0.5, "dt": 0.0004}}),
        ("ringing", JUMP, {"initial": "x*(1 - x)"}),
        ("ringing", JUMP | {"initial": 0, "boundary": "t > 0"}, {"boundary": "1e-3*t", "initial": "sin(pi*x)"}),
        ("inconsistent", LONG_STEPS, {"time": {"end": 0.5, "dt": 0.002}}),
        ("inconsistent", LONG_SPIRAL, {"time": {"end": 0.5, "dt": 0.002}}),
        ("inconsistent", SMEARED, {"time": {"end": 1, "courant": 1}}),
        ("weak-growth", RING | {"scheme": "rk2+up5"}, {"scheme": "rk3+up5"}),
        ("under-resolved", RING | {"scheme": "rk4", "initial": "sin(16*pi*x)"}, {"grid": line(160)}),
        ("under-resolved", RING | {"scheme": "rk4", "initial": "sin(16*pi*x)"}, {"scheme": "rk4+compact6"}),
        ("under-resolved", RING | {"scheme": "ssprk3+mc", "initial": "sin(20*pi*x)"}, {"grid": line(160)}),
        ("sawtooth", CLOSED, {"boundary": {"left": 0, "right": "outflow"}}),
        ("sawtooth", CLOSED | {"parameters": {"c": -1}}, {"boundary": {"left": "outflow", "right": 0}}),
        ("sawtooth", CLOSED | {"boundary": "wall"}, {"scheme": "rk4+up3"}),
        ("boundary-growth", SLOWING, {"scheme": "rk4+up5"}),
        ("boundary-growth", SLOWING | {"grid": line(1000)}, {"parameters": {"c": "1 + x"}}),
        ("not-tvd", SQUARE_WAVE, {"time": {"end": 1, "courant": 0.5}}),
    ],
)
def test_warning_and_its_mend(code, case, mend):
    assert warnings(case) == {code}
    assert warnings(case | mend) == set()


@pytest.mark.parametrize("top, steepest", [("1 + t", 2), ("1 + (t > 0.5)", 11)])
def test_a_moving_side_makes_a_steep_slope_only_if_it_jumps(top, steepest):
    # The flux u_x^2 has the diffusivity 2*u_x, and the side's change of 1 lies over the whole rod or over one cell.
    case = {"equation": "u_t = (u_x^2)_x", "grid": line(10), "initial": "x", "boundary": {"left": 0, "right": top}}
    report = checked(case, scheme="ftcs", time={"end": 1, "dt": 1e-4}).report
    assert report.run.max_dt == approx(0.5 * 0.1**2 / (2 * steepest), rel=0.01)


def test_the_mode_between_the_closures_does_grow():
    assert growth(problem(SLOWING, initial=NOISE), 0.0125, 640) > 100


@pytest.mark.parametrize("scheme", ["upwind", "lax-wendroff", "leapfrog"])
@pytest.mark.parametrize("boundary", ["periodic", {"left": "cos(4.3*pi*t)", "right": "outflow"}])
def test_twenty_points_a_wavelength_are_enough(scheme, boundary):
    wave = "cos(4*pi*x)" if boundary == "periodic" else "cos(3.7*pi*x)"
    assert "under-resolved" not in warnings(RING, scheme=scheme, initial=wave, boundary=boundary)


def test_the_unresolved_share_is_one_of_variance():
    found = checked(RING, scheme="rk4", initial="7 + 2*sin(2*pi*x) + sin(20*pi*x)")
    assert found.report.run.unresolved == approx(1 / 5)


@pytest.mark.parametrize("equation, power", [("advection", 1), ("heat", 2)])
def test_resolving_efficiency_of_centred_differences(equation, power):
    # k'/k is sin(kh)/kh for the first derivative, and the same of kh/2 for the second.
    parameters = {"c" if equation == "advection" else "alpha": 1}
    report = checked(RING, equation=equation, parameters=parameters, scheme="rk4", time=ROD["time"]).report
    for tolerance, share in report.resolving_efficiency.items():
        assert 1 - np.sinc(share / power) == approx(float(tolerance), rel=1e-3)
