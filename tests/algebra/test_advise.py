import numpy as np
import pytest
from algebra.accuracy_support import answers, invoke
from numpy import cos, pi, sin

UNIT = ["--wavelength", 1, "--speed", 1, "--tolerance", 0.01]


def rk4_cd2_errors(courant, points, periods):
    kh = 2 * pi / points
    z = -1j * courant * sin(kh)
    slope = 1 + z + z**2 / 2 + z**3 / 6
    gain = slope + z**4 / 24
    return np.abs((slope / gain).real * cos(kh) - 1), np.abs(np.abs(gain) ** (periods * points / courant) - 1)


@pytest.mark.parametrize("periods", [1, 300])
def test_the_advice_is_the_cheapest_that_meets_the_demand(periods):
    (found,) = answers("advise", "rk4+cd2", *UNIT, "--end", periods)
    assert max(rk4_cd2_errors(found["dt"] / found["dx"], 1 / found["dx"], periods)) <= 0.01 + 1e-8
    courant, points = np.ix_(np.linspace(0.01, 8**0.5, 600), np.linspace(30, 120, 900))
    costs = np.where(np.maximum(*rk4_cd2_errors(courant, points, periods)) <= 0.01, points**2 / courant, np.inf)
    assert found["cost"] / found["work_per_point"] == pytest.approx(periods * costs.min(), rel=0.005)


def test_an_implicit_scheme_is_limited_by_accuracy_alone():
    """The group velocity is short by (kh^2/2)(1 + C^2/2), so the cost 1/(C kh^2) is least at C^2 = 2."""
    (found,) = answers("advise", "crank-nicolson", *UNIT)
    assert found["courant"] == pytest.approx(2**0.5, rel=0.03)
    assert found["points_per_wavelength"] == pytest.approx(20 * pi, rel=0.02)


def test_units_scale_out():
    (unit,) = answers("advise", "rk3+up5", *UNIT)
    (real,) = answers("advise", "rk3+up5", "--wavelength", "100*km", "--speed", 20, "--tolerance", 0.01)
    assert (real["dx"], real["dt"], real["cost"]) == pytest.approx((1e5 * unit["dx"], 5e3 * unit["dt"], unit["cost"]))


def test_ranking_puts_the_unusable_last():
    ranking = answers("advise", "ftcs", "rk4+cd2", "rk4+cd6", *UNIT)
    assert [each["scheme"] for each in ranking] == ["rk4+cd6", "rk4+cd2", "ftcs"]
    assert ranking[0]["work_per_point"] > ranking[1]["work_per_point"] > ranking[2]["work_per_point"]
    assert ranking[-1]["dx"] is None and "unstable" in ranking[-1]["note"]


def test_advice_that_rests_on_an_exact_shift_says_so():
    assert "exact at C = 1" in invoke("advise", "upwind", *UNIT).stdout
    (found,) = answers("advise", "upwind", *UNIT, "--max-courant", 0.9)
    assert found["points_per_wavelength"] == pytest.approx(2 * pi**2 * 0.1 / -np.log(0.99), rel=0.002)


@pytest.mark.parametrize(
    "args, words",
    [
        (["rk4", "--tolerance", 5], "0.01 is 1%"),
        (["rk4", "--speed", 0], "--speed 0"),
        (["rk4", "--wavelength", "long"], "--wavelength long"),
        (["dufort-frankel"], "does not fit"),
    ],
)
def test_bad_input_is_explained(args, words):
    assert words in invoke("advise", *UNIT, *args, code=2).stderr
