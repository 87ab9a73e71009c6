"""`exact: auto` against closed forms, published tables and the equations themselves."""

import pickle

import numpy as np
import pytest
from numpy import cos, exp, pi, sin
from scipy.optimize import brentq
from scipy.special import erfc, ive

from nwpfd.case import load_case
from nwpfd.errors import InputError

X = np.linspace(0, 1, 41)
UNIT = {"from": 0, "to": 1, "intervals": 40}
PLATE = {"x": UNIT, "y": {"from": 0, "to": 2, "intervals": 40}}
Y = 2 * X[:, None]


def solution(equation, initial, boundary, grid=None, end=1, **parameters):
    document = {"equation": equation, "parameters": parameters, "initial": initial, "exact": "auto"}
    document |= {"scheme": "rk4", "time": {"end": end, "dt": end / 10}}
    if boundary is not None:
        document |= {"grid": grid or {"x": UNIT}, "boundary": boundary}
    (data,) = load_case(document).data.values()
    data = pickle.loads(pickle.dumps(data))
    return lambda t, x=X, y=Y: data.at({"t": t, "x": x, "y": y})


def gap(a, b):
    return np.abs(a - b).max()


@pytest.mark.parametrize(
    "boundary, shape, wavenumber, rest",
    [
        ("0", "sin(3*pi*x)", 3 * pi, 0),
        ("u_x = 0", "cos(2*pi*x)", 2 * pi, 0),
        ("wall", "cos(pi*x)", pi, 0),
        ("periodic", "sin(2*pi*x + 1)", 2 * pi, 0),
        ({"left": 0, "right": "u_x = 0"}, "sin(3*pi*x/2)", 1.5 * pi, 0),
        ({"left": "u_x = 0", "right": 2}, "cos(pi*x/2)", pi / 2, 2),
        ("1 + 2*x", "sin(pi*x)", pi, "1 + 2*x"),
    ],
)
def test_one_mode_of_the_rod_decays(boundary, shape, wavenumber, rest):
    found = solution("heat", f"{rest} + {shape}", boundary, alpha=0.3)
    steady, mode = (eval(str(text), {"x": X, "pi": pi, "sin": sin, "cos": cos}) for text in (rest, shape))
    for t in (0, 1e-3, 0.4):
        assert gap(found(t), steady + mode * exp(-0.3 * wavenumber**2 * t)) < 1e-12


def test_a_step_in_a_rod_spreads_as_erfc():
    found = solution("heat", "x < 0.4321", {"left": 1, "right": 0}, alpha=1)
    for t in (1e-5, 1e-3):
        assert gap(found(t), erfc((X - 0.4321) / np.sqrt(4 * t)) / 2) < 1e-11


def test_a_suddenly_heated_end_wins_from_the_first_frame():
    found = solution("heat", "0", {"left": 1, "right": 0}, alpha=1)
    assert list(found(0)[:2]) == [1, 0]
    assert gap(found(0.002), erfc(X / np.sqrt(0.008))) < 1e-12


@pytest.mark.parametrize("h", [1e-8, 0.7, 300])
def test_a_rod_that_exchanges_heat_at_one_end(h):
    k = brentq(lambda k: k * np.tan(k) - h, 0, pi / 2 - 1e-9, xtol=1e-17)
    found = solution("heat", f"3 + cos({k!r}*x)", {"left": "wall", "right": f"u_n + {h}*u = 3*{h}"}, alpha=0.3)
    assert gap(found(0.4), 3 + cos(k * X) * exp(-0.12 * k**2)) < 1e-12


def test_an_exchanging_end_is_at_first_that_of_a_half_line():
    h, t = 5, 2e-3
    found = solution("heat", "0", {"left": f"u_n + {h}*u = {h}", "right": "u_n + 2*u = 0"}, alpha=1)
    z = X / np.sqrt(4 * t)
    assert gap(found(t), erfc(z) - exp(h * X + h**2 * t) * erfc(z + h * np.sqrt(t))) < 1e-12


@pytest.mark.parametrize("grid, others", [(None, {}), (PLATE, {"y": "wall"})])
def test_a_flux_with_no_way_out_keeps_heating(grid, others):
    found = solution("heat", "x^2 + x", {"left": "u_x = 1", "right": "u_x = 3"} | others, grid, alpha=0.3)
    assert gap(found(0.01), X**2 + X + 0.006) < 1e-12


@pytest.mark.parametrize(
    "boundary, steady, error",
    [
        ("x^2 - y^2 + 1", "x^2 - y^2 + 1", 1e-11),
        ({"top": "sin(pi*x)", "all": 0}, "sin(pi*x)*sinh(pi*y)/sinh(2*pi)", 1e-12),
        (
            {"top": "u_n + u = (pi + 1)*cos(pi*x)", "bottom": "cos(pi*x)/exp(2*pi)", "x": "wall"},
            "cos(pi*x)*exp(pi*(y - 2))",
            1e-12,
        ),
        ({"left": "u_x = 1", "right": "u_n + 2*u = 3", "y": "x"}, "x", 1e-9),
    ],
)
def test_a_plate_stays_in_the_steady_state_of_its_sides(boundary, steady, error):
    found = solution("heat", steady, boundary, PLATE, alpha=1)
    assert gap(found(0.01), found(0)) < error


def test_a_narrow_pulse_is_not_missed():
    found = solution("heat", "exp(-((x - 0.3137)/0.001)^2)", "0", alpha=1)
    width = 0.001**2 + 4e-3
    assert gap(found(1e-3), 0.001 / np.sqrt(width) * exp(-((X - 0.3137) ** 2) / width)) < 1e-11


def test_a_time_too_short_for_the_series_gives_no_number():
    assert np.isnan(solution("heat", "x < 0.5", "0", alpha=1)(1e-12)).all()


def test_a_hot_box_on_a_plate_is_a_product_of_steps():
    found = solution("heat", "(x < 0.43)*(y < 1.21)", "u_n = 0", PLATE, alpha=1)
    along, across = (erfc(z / np.sqrt(4e-3)) / 2 for z in (X - 0.43, Y - 1.21))
    assert gap(found(1e-3), along * across) < 1e-11


def test_a_plate_with_one_hot_side():
    square = {"x": UNIT, "y": UNIT}
    found = solution("heat", "0", {"all": 0, "top": 4}, square, alpha=1)
    assert found(50, 0.5, 0.5) == pytest.approx(1, abs=1e-12)  # four such plates add up to a uniform 4
    assert gap(found(1e-3, 0.5, X), 4 * erfc((1 - X) / np.sqrt(4e-3))) < 1e-11


def test_laplace_with_an_insulated_side_is_half_of_its_mirror_image():
    def steady(width, right):
        grid = {"x": {"from": 0, "to": width, "intervals": 10}, "y": UNIT}
        case = {"equation": "laplace", "grid": grid, "boundary": {"y": 0, "left": 1, "right": right}, "exact": "auto"}
        return load_case(case).data["exact:u"].at({"x": X / 2, "y": X[:, None]})

    assert steady(1, 1)[20, -1] == pytest.approx(0.5, abs=1e-12)
    assert gap(steady(0.5, "u_x = 0"), steady(1, 1)) < 1e-12


def test_translation_round_a_ring_keeps_a_jump_on_its_grid_point():
    found = solution("advection", "x < 0.3", "periodic", c=-0.7)
    for shift in range(1, 90):
        assert list(found(shift / 28, X[:-1])) == list(np.roll(np.arange(40) < 12, -shift))


def test_translation_brings_in_the_inflow():
    found = solution(
        "advection",
        "sin(x + y)",
        {"left": "sin(y - 0.5*t)", "top": "sin(x + 2 - 0.5*t)", "all": "outflow"},
        PLATE,
        cx=2,
        cy=-1.5,
    )
    assert gap(found(0.3), sin(X + Y - 0.15)) < 1e-14


def test_advection_diffusion_on_a_ring():
    found = solution("advection-diffusion", "cos(4*pi*x)", "periodic", c=1.3, nu=1e-9)
    assert gap(found(0.2), cos(4 * pi * (X - 0.26)) * exp(-16e-9 * pi**2 * 0.2)) < 1e-12


def test_a_drifting_step_between_distant_ends():
    found = solution("advection-diffusion", "x < 0.3", {"left": 1, "right": "outflow"}, end=0.2, c=1, nu=0.002)
    assert gap(found(0.2), erfc((X - 0.5) / np.sqrt(0.0016)) / 2) < 1e-11


@pytest.mark.parametrize("c", [0.1, -0.3])
def test_advection_and_diffusion_between_two_values(c):
    parameters = {"c": c, "nu": 0.01, "layer": "exp(c*(x - (c > 0))/(2*nu))"}
    found = solution("advection-diffusion", "layer^2 + layer*sin(pi*x)", "layer^2", **parameters)
    layer = exp(50 * c * (X - (c > 0)))
    for t in (1e-3, 2, 30, 1e4):
        assert gap(found(t), layer**2 + layer * sin(pi * X) * exp(-(25 * c**2 + 0.01 * pi**2) * t)) < 1e-12


def test_a_step_between_two_values_at_a_high_peclet_number():
    found = solution("advection-diffusion", "x < 0.3", {"left": 1, "right": 0}, c=1, nu=1e-5)
    assert gap(found(0.201), erfc((X - 0.501) / np.sqrt(8.04e-6)) / 2) < 1e-11
    assert gap(found(0.9), X < 1) < 1e-11


def test_a_side_that_is_barely_felt_gets_a_notice():
    case = {
        "equation": "u_t + u_x = 0.02*u_xx",
        "grid": {"x": UNIT | {"from": -1}},
        "initial": "x < 0",
        "exact": "auto",
    }
    case |= {"boundary": {"left": "outflow", "right": 0}, "scheme": "rk4", "time": {"end": 0.36, "dt": 0.01}}
    (notice,) = load_case(case).notices
    assert f"about {erfc(0.64 / np.sqrt(0.08 * 0.36)) / 2:.0e}" in notice


def test_a_front_fed_from_upstream_solves_the_equation():
    found = solution("advection-diffusion", "0", {"left": 2, "right": "outflow"}, end=0.1, c=1, nu=0.02)
    x, h = X[1:12], 1e-4
    u_t, u_x = (found(0.05 + h, x) - found(0.05 - h, x)) / (2 * h), (found(0.05, x + h) - found(0.05, x - h)) / (2 * h)
    u_xx = (found(0.05, x + h) - 2 * found(0.05, x) + found(0.05, x - h)) / h**2
    assert gap(u_t + u_x, 0.02 * u_xx) < 1e-4 < np.abs(u_t).max() and found(0.05)[0] == pytest.approx(2)


@pytest.mark.parametrize("nu, t", [(1, 0.1), (0.1, 0.4), (0.05, 3)])
def test_cole_hopf_against_the_bessel_series(nu, t):
    n = np.arange(1, 80)[:, None]
    sizes = 2 * ive(n, 1 / (2 * pi * nu)) * exp(-((n * pi) ** 2) * nu * t)
    series = (
        2
        * pi
        * nu
        * (n * sizes * sin(n * pi * X)).sum(0)
        / (ive(0, 1 / (2 * pi * nu)) + (sizes * cos(n * pi * X)).sum(0))
    )
    found = solution("burgers", "sin(pi*x)", "0", nu=nu)
    assert gap(found(t), series) < 1e-12
    assert gap(found(t, np.linspace(0, 1, 4001))[::100], series) < 1e-11


def test_cole_hopf_holds_where_the_series_fails():
    """The steepest slope of Basdevant et al. (1986)."""
    grid = {"x": {"from": -1, "to": 1, "intervals": 40}}
    found = solution("u_t + u*u_x = nu*u_xx", "-sin(pi*x)", "0", grid, nu="0.01/pi")
    assert found(1.6037 / pi, 1e-6) / 1e-6 == pytest.approx(-152.00516, abs=1e-4)


def test_cole_hopf_from_a_step():
    nu, t = 0.004, 0.3
    found = solution("burgers", "x < 0.4", {"left": 1, "right": 0}, end=t, nu=nu)
    z, spread = X - 0.4, np.sqrt(4 * nu * t)
    assert gap(found(t), 1 / (1 + exp((z - t / 2) / (2 * nu)) * erfc(-z / spread) / erfc((z - t) / spread))) < 1e-11


def test_cole_hopf_on_a_ring_drifts_with_the_mean():
    still, moving = (solution("burgers", f"{mean} + sin(2*pi*x)", "periodic", nu=0.02) for mean in (0, 3))
    assert gap(moving(0.7), 3 + still(0.7, (X - 2.1) % 1)) < 1e-11


@pytest.mark.parametrize(
    "boundary, shape, k",
    [
        ("0", sin, pi),
        ("u_x = 0", cos, pi),
        ("periodic", cos, 2 * pi),
        ({"left": 0, "right": "u_x = 0"}, sin, pi / 2),
        ({"right": 0, "left": "u_x = 0"}, cos, pi / 2),
    ],
)
def test_standing_waves_on_a_string(boundary, shape, k):
    mode = f"{shape.__name__}({k!r}*x)"
    found = solution("wave", {"u": mode, "u_t": f"2*{mode}"}, boundary, c=1.5)
    for t in (0.2, 1.1, 7.3):
        assert gap(found(t), shape(k * X) * (cos(1.5 * k * t) + 2 * sin(1.5 * k * t) / (1.5 * k))) < 1e-12


def test_a_pulse_reflects_and_then_leaves():
    pulse = "exp(-400*(x - 0.5)^2)"
    found = solution("wave", {"u": pulse, "u_t": f"-800*(x - 0.5)*{pulse}"}, {"left": 0, "right": "outflow"}, c=1)
    assert gap(found(1), -exp(-400 * (X - 0.5) ** 2)) < 1e-12 and gap(found(2.5), 0) < 1e-12


def test_a_membrane():
    found = solution("wave", {"u": "sin(pi*x)*sin(pi*y)", "u_t": "sin(pi*x)*sin(pi*y/2)"}, "0", PLATE, c=1)
    slow = pi * np.sqrt(1.25)
    assert gap(found(1), sin(pi * X) * (sin(pi * Y) * cos(pi * 2**0.5) + sin(pi * Y / 2) * sin(slow) / slow)) < 1e-12


@pytest.mark.parametrize(
    "equation, expected",
    [
        ("u_tt + 4*u = 0", cos(2.6) + sin(2.6)),
        ("u_tt + 2*u_t + u = 0", 4.9 * exp(-1.3)),
        ("u_tt = u", 1.5 * exp(1.3) - exp(-1.3) / 2),
    ],
)
def test_oscillators(equation, expected):
    assert solution(equation, {"u": 1, "u_t": 2}, None)(1.3) == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize(
    "equation, initial, boundary, grid, reason",
    [
        ("u_t = u_xx + x", "0", "0", None, "depends on x"),
        ("u_t = u_xx + 1", "0", "0", None, "source"),
        ("u_t = (u*u_x)_x", "1", "0", None, "none of"),
        ("u_t = u_xx + u^2", "1", "0", None, "none of"),
        ("u_t = u_xx", "0", "sin(t)", None, "changes with time"),
        ("u_t = u_xx", "0", "u_n - u = 0", None, "exchange"),
        ("u_tt = u_xx", "0", "u_n + u = 0", None, "constant value"),
        ("u_t = u_xx + u_yy", "0", {"left": "u_n = y", "all": 0}, PLATE, "never ends"),
        ("u_t + u_x = u_xx + u_yy", "0", {"x": "periodic", "y": "sin(2*pi*x)"}, PLATE, "wind blows along"),
        ("u_t = u_xx + u", "0", "1", None, "not at zero"),
        ("u_t + u*u_x = 0", "sin(pi*x)", "0", None, "viscosity"),
        ("u_t + u*u_x = u_xx", "x", "x", None, "feels"),
        ("u_t + u_x = 0.01*u_xx", "x < 0.3", {"left": 1, "right": "u_x = 0"}, None, "feels the side x = "),
        ("u_t = u_xx + u_yy", "x^2 + y^2 < 0.5", "0", PLATE, "along a curve"),
        ("u_t = u_xx + 2*u_yy", "1", "0", PLATE, "one positive coefficient"),
        ("u_tt = u_xx + u_yy", "1", "0", PLATE, "does not converge"),
    ],
)
def test_what_has_no_known_solution_is_refused(equation, initial, boundary, grid, reason):
    with pytest.raises(InputError, match=f"no known solution applies.*{reason}"):
        solution(equation, initial, boundary, grid)
