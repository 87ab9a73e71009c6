"""export, list and new."""

import io
import json
from pathlib import Path

import numpy as np
import pandas
import pytest
from click.shell_completion import ShellComplete
from numpy import cos, pi
from pytest import approx
from views.viewing import command, solved

import nwpfd
from nwpfd.cli import cli


def exported(*words):
    return pandas.read_csv(io.StringIO(command("export", *words).stdout), dtype=str).map(float)


def listed(what):
    return {entry["name"]: entry for entry in map(json.loads, command("list", what, "--json").stdout.splitlines())}


def test_rows_pair_each_value_with_its_place_and_lose_no_digit():
    table = exported(solved("plate", "run", "grid.y.step=1/2", "output.frames=2"))
    first = table[table.time == 0]
    assert list(table) == ["time", "x", "y", "u"] and len(table) == 2 * 9 * 5
    assert list(first.u) == approx(list(cos(pi * first.x / 2) * cos(pi * first.y / 2)), abs=1e-15)
    with nwpfd.open_run("run") as run:
        assert np.array_equal(table.u, run.frames("u").ravel())


def test_staggered_fields_keep_their_own_points():
    table = exported(solved("lake-at-rest", "run", "time.end=0.02"), "--time", 0)
    assert list(table.dropna(subset="u").x) == approx(np.arange(100) / 10 + 0.05)
    assert list(table.dropna(subset="h").x) == approx(np.arange(101) / 10)


def test_points_outside_a_curved_domain_are_left_out():
    table = exported(solved("cylinder-flow"))
    assert list(table) == ["x", "y", "u"] and np.hypot(table.x, table.y).min() == approx(1, abs=0.01)


def test_diagnostics_and_probes():
    solved("insulated-rod", "run", "time.end=0.01", "output.probes={end: {x: 0}}")
    assert list(exported("run", "--table", "diagnostics").u_integral) == approx([1, 1])
    probes = exported("run", "--table", "probes")
    assert list(probes.u_end) == approx(list(1 + np.exp(-(pi**2) * probes.time)), abs=1e-3) and len(probes) == 6


def test_a_failed_export_keeps_the_earlier_file():
    Path("u.csv").write_text("earlier")
    command("export", solved("oscillator"), "--field", "v", "-o", "u.csv", code=2)
    assert Path("u.csv").read_text() == "earlier" and sorted(map(str, Path().iterdir())) == ["run", "u.csv"]


def test_schemes_are_listed_with_their_textbook_orders_and_limits():
    schemes = listed("schemes")
    heat, advection = schemes["ftcs"]["stability"]
    assert (heat["limit"], heat["order"]) == (approx(0.5), {"time": 1, "space": 2})
    assert advection["verdict"] == "unconditionally-unstable"
    assert schemes["up5"]["stability"][0]["limit"] == approx(1.435, abs=1e-3)  # Wicker and Skamarock (2002)
    assert schemes["semi-lagrangian"]["stability"][0]["order"] == {"time": 2, "space": 3}  # midpoint trajectories
    assert "C ≤ 2√2" in command("list", "schemes").stdout


def test_equations_are_listed_with_their_parameters():
    assert listed("equations")["ekman"]["parameters"] == {"f": None, "K": None, "ug": None, "vg": "0"}


def test_export_spares_the_files_of_a_run():
    report = solved("plate") / "stability.txt"
    before = report.read_bytes()
    assert "belongs to a run" in command("export", "run", "-o", report, code=2).stderr
    assert report.read_bytes() == before


def test_new_brings_the_files_that_a_case_needs():
    command("new", "Own_Scheme", "lab/mine.yaml")
    command("new", "own-scheme", "lab")
    assert nwpfd.load_case("lab/mine.yaml").title == listed("examples")["own-scheme"]["title"]
    assert Path("lab/own-scheme.yaml").exists()


@pytest.mark.parametrize("name, verb", [("plate", "run"), ("courant-sweep", "sweep")])
def test_new_names_the_next_command(name, verb):
    assert f"Next: nwpfd {verb} {name}.yaml" in command("new", name).output


def test_new_renames_the_case_in_its_own_comments():
    command("new", "forced-rod", "my rod.yaml")
    assert "nwpfd run 'my rod.yaml' --set" in Path("my rod.yaml").read_text()


@pytest.mark.parametrize("taken", ["mine.yaml", "schemes/quickest.yaml"])
def test_new_never_overwrites(taken):
    Path(taken).parent.mkdir(exist_ok=True)
    Path(taken).write_text("precious")
    assert taken in command("new", "own-scheme", "mine.yaml", code=2).stderr
    assert [path.read_text() for path in Path().rglob("*.yaml")] == ["precious"]


def test_an_unknown_example_gets_the_nearest():
    assert "dam-break" in command("new", "dambrake", code=2).stderr


@pytest.mark.parametrize(
    "words, start, expected",
    [([], "pl", "plot"), (["new"], "dam", "dam-break"), (["stability"], "crank", "crank-nicolson")],
)
def test_shell_completion(words, start, expected):
    assert [item.value for item in ShellComplete(cli, {}, "nwpfd", "").get_completions(words, start)] == [expected]
