from fractions import Fraction

import pytest
from case.case_samples import ROD, load, refusal, write

from nwpfd import catalogue
from nwpfd.case import case_text, load_case, load_scheme
from nwpfd.catalogue.definitions import Stencil, Tableau
from nwpfd.errors import InputError

HALF = Fraction(1, 2)
UPDATE = "u[j,n+1] = u[j,n] + w*r*(u[j+1,n] - 2*u[j,n] + u[j-1,n])"
SCHEME_FILE = f"Equation: heat\nparameters: {{w: 1, alpha: 9}}\nupdate: {UPDATE}\n"


@pytest.mark.parametrize("written", ["RK3 + up5", "{time: rk3, space: UP5}", "{name: rk3+cd2, space: up5}"])
def test_ways_to_name_a_pair(written):
    assert load(f"scheme={written}").scheme == catalogue.scheme("rk3+up5")


def test_options_are_formulas():
    case = load("scheme={name: leapfrog, asselin: alpha/10, lag_diffusion: true, mu2: dx/2, stagger: C}")
    assert case.scheme.options == {"asselin": 0.1, "lag_diffusion": True, "mu2": 0.05, "stagger": "c"}


@pytest.mark.parametrize(
    "a", ["[[0, 0], [1/2, 0]]", "[[], [0.5]]", "[[0], [1/2, 0]]", "[[1/2]]", "[[0, 0], # (first\n [1/2, 0]]"]
)
def test_tableau_is_exact_however_its_zeros_are_left_out(a):
    assert load(f"scheme={{time: {{a: {a}, b: [0, 1]}}}}").scheme.time == Tableau(((0, 0), (HALF, 0)), (0, 1))


def test_stencil_is_sorted_by_offset():
    case = load("scheme={time: rk4, space: {weights: {+1: 1/2, −1: -1/2}, implicit: {0: 1}}}")
    assert case.scheme.space == Stencil(((-1, -HALF), (1, HALF)), ((0, 1),))


def test_scheme_file_is_inlined_with_its_parameters_as_defaults():
    write(SCHEME_FILE, "lab/mine.yaml")
    case = load_case(write(ROD.replace("crank-nicolson", "mine.yaml"), "lab/rod.yaml"), ["scheme.mu4=-1"])
    assert case.document["parameters"] == {"w": "1", "alpha": "1"} and not case.notices
    assert (case.scheme.name, case.scheme.options) == ("mine", {"mu4": -1})
    assert load_case(write(case_text(case))) == case


def test_one_part_of_a_scheme_file_can_be_overridden():
    write("time: euler\nspace: {weights: {-1: -1, 0: 1}}\n", "mine.yaml")
    scheme = load("scheme=mine.yaml", "scheme.time=rk4").scheme
    assert (scheme.time, scheme.space) == (catalogue.scheme("rk4").time, Stencil(((-1, -1), (0, 1))))


def test_a_label_is_not_taken_for_a_file():
    write("notes", "mine")
    assert load("scheme={name: mine, update: u[j,n+1] = u[j,n]}").scheme.name == "mine"


def test_an_update_for_another_equation_gets_a_notice():
    write(SCHEME_FILE.replace("heat", "advection"), "mine.yaml")
    assert "another equation" in load("scheme=mine.yaml").notices[0]


def test_a_fault_in_a_scheme_file_is_placed_there():
    write(SCHEME_FILE.replace("w*r", "w*q"), "mine.yaml")
    assert refusal("scheme=mine.yaml").startswith("mine.yaml:3: scheme.update")


def test_scheme_without_a_case():
    write(SCHEME_FILE, "mine.yaml")
    expected = ({"update": UPDATE, "name": "mine"}, "heat", {"w": "2", "alpha": "9"})
    assert load_scheme("mine.yaml", ["parameters.w=2"]) == expected
    assert load_scheme("theta", ["scheme.theta=1/4"]) == ({"name": "theta", "theta": "1/4"}, None, {})
    with pytest.raises(InputError, match=r"scheme\.OPTION"):
        load_scheme("theta", ["theta=1"])


@pytest.mark.parametrize(
    "written, message",
    [
        ("crank-nickelson", "did you mean crank-nicolson?"),
        ("ftsc", "did you mean ftcs?"),
        ("rk4+cd44", "did you mean cd4?"),
        ("weno5", "ssprk3+weno5"),
        ("ftcs+cd4", "its own stencil"),
        ("absent.yaml", "no file"),
        ("{name: rk4, theta: 1}", "use theta"),
        ("{name: theta, theta: 2}", "from 0 to 1"),
        ("{name: leapfrog, williams: 0.53}", "give asselin"),
        ("{name: rk4, time: euler}", "keep one"),
        ("{time: {a: [[0, 1], [0, 0]], b: [0, 1]}}", "above its diagonal"),
        ("{time: {a: [[0, 0], [1, 0]], b: [1]}}", "rows"),
        ("{time: {a: [[0, 0], [1, 0]], b: [0, 1], c: [0, 1/2]}}", "row sums"),
        ("{time: rk4, space: {weights: {1/2: 1}}}", "whole number"),
        ("{time: rk4, space: {weights: {1000: 1}}}", "limit"),
        ("u[j,n+1] = u[j+10^9,n]", "limit"),
        ("u[j,n+1] = u + 1", "needs its indices"),
        ("u[j,n+1] = Cx*u[j,n]", "2-D"),
    ],
)
def test_refusal(written, message):
    (line,) = refusal(f"scheme={written}").splitlines()
    assert message in line
