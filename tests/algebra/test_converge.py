from pathlib import Path

import numpy as np
import pytest
from algebra.accuracy_support import RING, ROD, answers, axis, invoke, written
from numpy import exp, pi, sin

EXACT_ROD = ROD | {"exact": "auto"}


def study(document, *args, code=0):
    (found,) = answers("converge", written(document), "--levels", 3, *args, code=code)
    return found


def column(found, key):
    return [level[key] for level in found["levels"]]


def test_errors_are_those_of_the_discrete_mode():
    found = study(EXACT_ROD)
    for level, n in zip(found["levels"], (10, 20, 40), strict=True):
        z = 0.1 / n * 2 * n**2 * sin(pi / 2 / n) ** 2
        error = abs(((1 - z) / (1 + z)) ** n - exp(-0.1 * pi**2))
        assert (level["dx"], level["dt"]) == pytest.approx((1 / n, 0.1 / n))
        assert level["error_max"] == pytest.approx(error, rel=1e-7)
        assert level["error_l2"] == pytest.approx(error * np.sqrt(n / 2 / (n + 1)), rel=1e-7)
    assert found["order"] == pytest.approx(2, abs=0.01) and found["predicted_order"] == 2 and not found["notes"]
    assert sorted(path.name for path in Path().iterdir()) == ["case.yaml"]


@pytest.mark.parametrize(
    "time, refine, shrink_dx, shrink_dt",
    [
        ({"steps": 10, "diffusion_number": 0.4}, "both", 2, 4),
        ({"end": 0.05, "dt": "auto"}, "both", 2, 4),
        ({"steps": 10, "diffusion_number": 0.02}, "space", 2, 1),
        ({"steps": 10, "diffusion_number": 0.4}, "time", 1, 2),
    ],
)
def test_what_each_refinement_halves(time, refine, shrink_dx, shrink_dt):
    found = study(ROD | {"scheme": "ftcs", "time": time}, "--refine", refine)
    dx, dt, steps = (np.array(column(found, key)) for key in ("dx", "dt", "steps"))
    assert dx[:-1] / dx[1:] == pytest.approx(shrink_dx) and dt[:-1] / dt[1:] == pytest.approx(shrink_dt)
    assert dt * steps == pytest.approx(dt[0] * steps[0])
    assert found["order"] == pytest.approx(found["predicted_order"], abs=0.1)
    assert column(found, "error_max")[-1] is None


def test_the_value_that_cancels_the_leading_term_raises_the_prediction():
    found = study(EXACT_ROD | {"scheme": "ftcs", "time": {"end": 0.1, "diffusion_number": "1/6"}})
    assert found["predicted_order"] == 4 and found["order"] == pytest.approx(4, abs=0.05)


def test_dufort_frankel_does_not_converge_at_a_fixed_dt_over_dx():
    found = study(EXACT_ROD | {"scheme": "dufort-frankel", "grid": {"x": axis(40)}, "time": {"end": 0.2, "dt": 0.002}})
    assert found["predicted_order"] == 0 and abs(found["order"]) < 0.2 and "does not converge" in found["notes"][0]


def test_an_automatic_step_keeps_dufort_frankel_consistent():
    found = study(EXACT_ROD | {"scheme": "dufort-frankel", "time": {"end": 0.5, "dt": "auto"}})
    assert found["predicted_order"] == 2 and found["order"] == pytest.approx(2, abs=0.1)


def test_a_warning_is_given_once():
    result = invoke("converge", written(EXACT_ROD | {"initial": 1, "time": {"end": 0.5, "dt": 0.05}}), "--levels", 2)
    assert result.stderr.count("change sign at each step") == 1


def test_a_curved_domain():
    square = {"from": -1.1, "to": 1.1, "intervals": 16}
    grid = {"x": square, "y": square, "inside": "x^2 + y^2 < 1"}
    case = {"equation": "poisson", "grid": grid, "source": "-2*sin(x)*cos(y)", "boundary": "sin(x)*cos(y)"}
    for document in (case, case | {"exact": "sin(x)*cos(y)"}):
        found = study(document)
        assert found["order"] == pytest.approx(2, abs=0.25) and column(found, "dt") == [None] * 3


def test_an_equation_without_a_grid():
    case = {"equation": "oscillator", "parameters": {"omega": 2}, "initial": 1, "scheme": "rk4", "exact": "auto"}
    case |= {"time": {"end": 1, "dt": 0.05}}
    found = study(case)
    assert found["order"] == pytest.approx(4, abs=0.15) and column(found, "dx") == [None] * 3
    assert "no grid" in invoke("converge", written(case), "--refine", "space", code=2).stderr


def test_a_steady_state_that_is_not_reached_ends_with_the_run():
    assert column(study(ROD | {"time": {"end": 0.5, "dt": 0.01, "steady": 1e-12}}), "steps") == [50, 100, 200]


def test_a_steady_state_is_compared_when_it_is_reached():
    case = ROD | {"source": "exp(x)", "scheme": "btcs", "time": {"end": 1e6, "dt": 0.5, "steady": 1e-11}}
    found = study(case, "--engine", "numpy")
    assert found["predicted_order"] == 2 and found["order"] == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize(
    "document, args, words",
    [
        (RING | {"exact": "auto", "time": {"end": 0.5, "courant": 1}}, [], "rounding"),
        (RING | {"exact": "auto", "scheme": "lax-wendroff", "initial": "abs(x - 0.5) < 0.2"}, [], "rough"),
        (EXACT_ROD | {"time": {"end": 0.1, "dt": 0.002}}, ["--refine", "time"], "The error of dx"),
        (ROD | {"exact": "exp(-9*t)*sin(pi*x)"}, [], "may not solve this case"),
        (EXACT_ROD | {"grid": {"x": axis(20)}, "time": {"end": 4.4, "dt": 0.1}}, [], "rounding"),
        (RING | {"exact": "auto", "scheme": "lax-friedrichs"}, ["--refine", "time"], "does not converge"),
        (ROD, ["--levels", 2], "takes 3 levels"),
    ],
)
def test_a_spoiled_order_is_explained(document, args, words):
    assert words in " ".join(study(document, *args)["notes"])


def test_an_unstable_level_is_refused_before_any_is_run():
    case = written(ROD | {"scheme": "ftcs", "time": {"end": 1, "dt": 0.002}})
    result = invoke("converge", case, code=3)
    assert "Level 3" in result.stderr and "time.dt=auto" in result.stderr and not result.stdout
    assert answers("converge", case, code=3)[0]["status"] == "refused"
    (forced,) = answers("converge", case, "--force", code=4)
    assert forced["status"] == "diverged" and len(forced["levels"]) == 2


def test_levels_beyond_memory_are_refused():
    plate = ROD | {"grid": {"x": axis(100), "y": axis(100)}, "scheme": "adi"}
    assert "Use --levels" in invoke("converge", written(plate), "--levels", 20, code=2).stderr


def test_the_table_and_the_plot():
    text = invoke("converge", written(EXACT_ROD), "--plot", "order.svg").stdout
    assert "Observed order 2.00, predicted order 2." in text and len(text.splitlines()) == 9
    assert Path("order.svg").stat().st_size


def test_trajectories_in_a_varying_wind_are_of_second_order():
    wind = {"parameters": {"c": "1 + sin(2*pi*x)/2"}, "grid": {"x": axis(40)}, "time": {"end": 0.3, "courant": 2.3}}
    (found,) = answers("converge", written(RING | wind | {"scheme": "semi-lagrangian"}), "--levels", 4)
    assert found["predicted_order"] == 2 and found["order"] == pytest.approx(2, abs=0.1)
