"""`nwpfd stability` as a user meets it, and the arrays behind its pictures."""

import json
from pathlib import Path

import numpy as np
import pytest
import yaml
from click.testing import CliRunner
from pytest import approx
from stability_cases import ROD

from nwpfd.cli import cli
from nwpfd.studies.stability import analyse


def stability(*words, code=0):
    done = CliRunner().invoke(cli, ["stability", *words])
    assert done.exit_code == code, done.output
    return done


def answers(*words, code=0):
    return [json.loads(line) for line in stability(*words, "--json", code=code).stdout.splitlines()]


@pytest.mark.parametrize(
    "scheme, expected",
    [
        ("ftcs", [("heat", 1), ("advection", 1)]),
        ("upwind", [("advection", 1)]),
        ("adi", [("heat", 2), ("advection", 2)]),
        ("semi-implicit", [("linear-shallow-water", 1)]),
        ("sor", [("poisson", 2)]),
        ("u[j,n+1] = u[j,n] + r*(u[j+1,n] - 2*u[j,n] + u[j-1,n])", [("heat", 1)]),
        ("u[j,n+1] = u[j,n] - C*(u[j+1,n] - u[j-1,n])", [("advection", 1)]),
        ("u[j,n+1] = 2*u[j,n] - u[j,n-1] + C^2*(u[j+1,n] - 2*u[j,n] + u[j-1,n])", [("wave", 1)]),
        ("u[i,j,n+1] = u[i,j,n] - Cx*(u[i,j,n] - u[i-1,j,n]) - Cy*(u[i,j,n] - u[i,j-1,n])", [("advection", 2)]),
    ],
)
def test_a_scheme_is_reported_on_what_it_fits(scheme, expected):
    assert [(found["equation"], found["dims"]) for found in answers(scheme)] == expected


def test_an_unstable_number_is_exit_3_with_the_report():
    (found,) = answers("ftcs", "--equation", "heat", "-r", "3/5", "--kh", "pi", code=3)
    assert (found["stable"], found["max_gain"], found["modes"][0]["gain"]) == (False, approx(1.4), approx(1.4))


def test_the_note_runs_from_the_scheme_to_the_verdict():
    text = " ".join(stability("ftcs", "--equation", "heat", "-r", "0.6", code=3).stdout.split())
    parts = ["u[j,n+1]", "O(dt, dx^2)", "modified equation", "G =", "r <= 1/2", "2·dx wave grows 1.4-fold"]
    places = [text.index(part) for part in parts]
    assert places == sorted(places)


def test_the_note_says_where_the_group_velocity_reverses_and_where_roots_meet():
    text = " ".join(stability("leapfrog", "--equation", "advection", "-C", "0.5").stdout.split())
    assert "reverses below 4·dx" in text and "two roots meet" not in text
    assert "two roots meet" in stability("leapfrog", "--equation", "advection", "-C", "1").stdout


def test_a_singular_implicit_part_is_named():
    (found,) = answers("u[j+1,n+1] + u[j-1,n+1] + u[j,n+1]/2 = 5/2*(u[j,n] - C*(u[j,n] - u[j-1,n]))")
    assert "singular" in [warning["code"] for warning in found["warnings"]]


def test_a_misspelt_parameter_is_noticed():
    assert "alfa" in stability("ftcs", "--set", "parameters.alfa=2").stderr


def test_a_case_without_a_time_scale_gets_its_note():
    Path("drift.yaml").write_text("{equation: u_t = t, initial: 0, scheme: euler, time: {steps: 1, dt: 1}}")
    assert "Unconditionally stable" in stability("drift.yaml").stdout


def test_a_case_file_takes_overrides_and_numbers():
    Path("rod.yaml").write_text(yaml.safe_dump(ROD))
    assert answers("rod.yaml", "--set", "grid.x.intervals=20", code=3)[0]["max_dt"] == approx(0.00125)
    assert answers("rod.yaml", "-r", "0.25")[0]["dt"] == approx(0.0025)


def test_a_scheme_file_may_state_its_equation_as_text():
    Path("airy.yaml").write_text("equation: u_t + b*u_xxx = 0\ntime: leapfrog\n")
    (found,) = answers("airy.yaml")
    # The five-point third difference reaches 3*sqrt(3)/2 where the exact one reaches pi^3.
    assert (found["limit_of"], found["limit"]) == ("omega_dt", approx(np.pi**3 / 6.75**0.5))


@pytest.mark.parametrize(
    "words, mend",
    [
        ("ftcs --equation heet", "heat"),
        ("ftcs --equation heat -C 0.5", "Give r with -r"),
        ("ftcs --equation advection-diffusion -C 0.5", "add -r"),
        ("upwind -C -1", "parameters.c=-1"),
        ("missing.yaml", "missing.yaml"),
        ("upwind -C fast", "Give a number"),
        ("upwind --kh 1", "Give C with -C"),
        ("upwind -C 0.5 --kh 4", "kh <= pi"),
        ("upwind --equation heat", "These do"),
        ("ftcs --equation ekman --dims 2", "Leave --dims out"),
    ],
)
def test_bad_input_gets_its_mend(words, mend):
    assert mend in stability(*words.split(), code=2).stderr


def test_the_arrays_of_rk4_with_centred_differences():
    found = analyse("rk4", "advection", courant=2, symbolic=False)[0].spectrum()

    def gain(z):
        return np.abs(1 + z + z**2 / 2 + z**3 / 6 + z**4 / 24)

    real, imaginary, region = found.region
    assert found.gain == approx(gain(1j * np.outer(found.numbers, np.sin(found.kh))))
    assert found.wavenumber == approx(np.sin(found.kh), abs=1e-6)
    assert region == approx(gain(real + 1j * imaginary[:, None]))
    assert np.abs(found.eigenvalues).max() == approx(2, rel=1e-3)
    assert ((found.group_velocity[0] < 0) == (found.kh > np.pi / 2))[np.abs(found.kh - np.pi / 2) > 0.01].all()


def test_waves_run_with_the_wind_on_a_plane():
    (report,) = analyse("upwind", "advection", 2, courant=0.6, overrides=["parameters.cy=-1"], kh=1, symbolic=False)
    assert report.modes[0].gain == approx(abs(1 - 1.2 * (1 - np.exp(-1j))))


def test_the_dispersion_relation_on_the_c_grid():
    (report,) = analyse("rk4", "linear-shallow-water", courant=0.01, overrides=["parameters.f=0.5"], symbolic=False)
    found = report.spectrum()
    assert found.exact_frequency == approx(0.01 * np.hypot(0.5, found.kh))
    assert found.frequency == approx(0.01 * np.hypot(0.5 * np.cos(found.kh / 2), 2 * np.sin(found.kh / 2)))


def test_a_typed_scheme_may_call_its_field_anything():
    done = stability("T[j,n+1] = T[j,n] + r*(T[j+1,n] - 2*T[j,n] + T[j-1,n])", "--json")
    assert json.loads(done.stdout)["limit"] == 0.5


def test_a_typed_scheme_in_omega_is_for_the_oscillator():
    done = stability("u[n+1] = 2*u[n] - u[n-1] - omega^2*dt^2*u[n]", "--json")
    assert json.loads(done.stdout)["limit"] == 2


def test_a_typed_scheme_that_cannot_be_solved_mentions_no_case():
    message = stability("u[j+1,n+1] - u[j-1,n+1] = C*u[j,n]", code=2).stderr
    assert "singular" in message and "case" not in message


def test_a_scheme_file_is_not_mistaken_for_its_namesake(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.yaml").write_text("equation: advection\nspace: cd2\ntime: rk4\n")
    Path("mine").write_text("equation: advection\ntime: leapfrog\n")
    assert json.loads(stability("mine.yaml", "--json").stdout)["limit"] == approx(8**0.5)


def test_long_formulas_break_between_their_terms():
    lines = stability("upwind").stdout.splitlines()
    formulas = [line for line in lines if line.startswith(" " * 6)]
    assert any(line.startswith(" " * 10 + "+ ") for line in formulas)
    assert all(line.count("(") == line.count(")") for line in formulas)
