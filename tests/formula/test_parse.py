import math
import operator
import re
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nwpfd.errors import InputError
from nwpfd.formula.evaluate import evaluate, exact_value
from nwpfd.formula.parse import depth, parse, parse_relation
from nwpfd.formula.resolve import Scope, resolve
from nwpfd.formula.text import to_text
from nwpfd.formula.tree import Derivative, Index, Name, Relation, call, number

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=200)
X = 0.3


def value(text, **values):
    values = {"x": X} | values
    return evaluate(resolve(parse(text), Scope(values)), values)


@pytest.mark.parametrize(
    "text, expected",
    [
        ("-2^2", -4), ("2^3^2", 512), ("2**-1", 0.5), ("2^-1*4", 2), ("8/4/2", 1), ("1 - 2 - 3", -4), ("2*3/4*2", 3),
        ("1e-3", 0.001), ("1.d-2", 0.01), ("1D2", 100), ("010", 10), (".5", 0.5), ("1_000", 1000), ("1./4", 0.25),
        ("“−sin(−π·x)”", math.sin(math.pi * X)), ("3 × 4 ÷ 2", 6), ("x²", X**2), ("10⁻³", 0.001), ("½*√4", 1),
        ("np.sin(np.pi*x)", math.sin(math.pi * X)), ("x.*x.^2./x;", X**2), ("𝑥 + 1", X + 1), ("2*[x + 1]", 2.6),
        ("0 < x <= 0.3", 1), ("0 < x < 0.2", 0), ("(x > 0) + (x > 0)", 2), ("-(x > 0)", -1), ("x ≥ 1 or x ~= 1", 1),
        ("not x > 1 and x > 0", 1), ("(x > 0) & (x > 1)", 0), ("where(x < 1, 5, 7)", 5), ("max(1, 3, 2)", 3),
        ("mod(-1, 3)", 2), ("atan2(1, 0)", math.pi / 2), ("erf(x) + erfc(x)", 1), ("j0(0) + j1(0)", 1),
        ("1*day + 2*hour + 3*minute + km", 94780), ("e^x", math.exp(X)), ("EXP(ln(2))", 2), ("log10(1000)", 3),
        ("ceil(x)", 1), ("hypot(3, 4)", 5), ("sech(0)", 1), ("(1 + 1e-3)^2000", 1.001**2000),
    ],
)  # fmt: skip
def test_value(text, expected):
    assert value(text) == pytest.approx(expected, rel=1e-12)


def test_a_defined_name_hides_a_built_in_one():
    names = {"lambda": 2, "gamma": 3, "E": 5, "N": 7, "pi": 11, "e": 13, "exp": 17}
    assert value("lambda*gamma*E*N*pi*e^1*exp*exp(0)", **names) == math.prod(names.values())


@pytest.mark.parametrize(
    "text, mend",
    [
        ("0,01", "0.01"), ("1,000", "1000"), ("2x", "2*x"), ("2π", "2*π"), ("2(x + 1)", "2*("), ("2 h", "2*hour"),
        ("1:30", "30*minute"), ("x(1 - x)", "x*(...)"), ("|x|", "abs(x)"), ("sin(x", "missing )"),
        ("x)", "closes no bracket"), ("sin(0,5)", "1 argument"), ("sin", "sin(...)"), ("sine(x)", "did you mean sin?"),
        ("1 if x else 0", "where("), ("x % 2", "mod("), ("1e999", "range"), ("1e" + "9" * 5000, "range"),
        ("9^9^9^9", "finite"), ("sqrt(-1)", "real"), ("1/0", "finite"), ("((2*x)^999)^999", "limit"), ("", "empty"),
        ("(" * 500 + "x" + ")" * 500, "nested"), ("-" * 5000 + "x", "nested"), ("x" + "/x" * 5000, "nested"),
        ("x+" * 60_000 + "x", "longer"), ("x.__class__", "out of place"), ("eval(x)", "no function"), ("x[0]", "round"),
        ("(0<" * 55 + "x" + "<1)" * 55, "chained"), ("x_" + "x" * 5000, "up to 8"),
        ("laplace(" * 50 + "x" + ")" * 50, "up to 8"), ("0·5", "0.5 for a decimal point"), ("sin²(x)", "sin(x)^2"),
        ("1.5x10^-3", "1.5e-3"),
    ],
    ids=lambda text: text[:20],
)  # fmt: skip
def test_refusal_gives_the_form_that_works(text, mend):
    with pytest.raises(InputError, match=re.escape(mend)):
        value(text)


def test_a_long_series_stays_shallow():
    series = " - ".join(f"sin({k}*x)/{k}" for k in range(1, 2001))
    assert depth(parse(series)) < 10
    assert value(series) == pytest.approx(2 * math.sin(X) - sum(math.sin(k * X) / k for k in range(1, 2001)))


def test_derivatives_and_indices():
    u, scope = Name("u"), Scope({"u"}, "xyt")
    u_xx, u_yy = (Derivative(Derivative(u, axis), axis) for axis in "xy")
    assert resolve(parse("laplace(u)"), scope) == resolve(parse("∇²u"), scope) == call("+", u_xx, u_yy)
    assert resolve(parse("(u*u_t)_x"), scope) == Derivative(call("*", u, Derivative(u, "t")), "x")
    assert parse_relation("u[j+1,n] = 0") == Relation(
        Index("u", (call("+", Name("j"), number(1)), Name("n"))), number(0)
    )


def test_rational_arithmetic_is_exact():
    assert exact_value(parse("-1/3 + 0.1*2^-2")) == Fraction(-37, 120)
    assert exact_value(parse("2^(1/2)")) == Fraction(math.sqrt(2))


def test_arrays_broadcast_and_overflow_silently():
    result = value("y/x", x=np.array([0, 2]), y=np.array([[1], [4]]))
    assert result.tolist() == [[math.inf, 0.5], [math.inf, 2]]


def _joined(parts):
    return st.builds(lambda a, sign, b: f"{a} {sign} {b}", parts, st.sampled_from(["+", "-", "*", "/", "**"]), parts)


PYTHON_FORMULAS = st.recursive(
    st.sampled_from(["x", "2.", "0.5", "1.25", "3e-1"]),
    lambda parts: _joined(parts) | st.builds(str.format, st.sampled_from(["({})", "-{}", "sin({})", "abs({})"]), parts),
    max_leaves=12,
)


@SEEDED
@given(PYTHON_FORMULAS)
def test_parser_agrees_with_python_and_with_its_own_text(text):
    node = parse(text)
    reprinted = evaluate(parse(to_text(node)), {"x": X})
    assert reprinted == pytest.approx(evaluate(node, {"x": X}), nan_ok=True)
    with np.errstate(all="ignore"):
        in_numpy = re.sub(r"\d[\d.]*(e-1)?", r"real(\g<0>)", text)
        expected = eval(in_numpy, {"x": np.float64(X), "real": np.float64, "sin": np.sin, "abs": operator.abs})
    assert reprinted == pytest.approx(expected, rel=1e-9, nan_ok=True)


PIECES = [
    *"xu()[],+-*/^<>=. 019e_'π²√",
    "sin",
    "not",
    "and",
    "neg",
    "J",
    "laplace",
    "_x",
    "pi",
    "np.",
    "1e308",
    "where",
]


@SEEDED
@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join) | st.text(max_size=20))
def test_any_text_gives_a_tree_or_an_input_error(text):
    try:
        node = resolve(parse(text), Scope({"x", "u"}, "xy"))
    except InputError as error:
        assert str(error)
    else:
        assert parse(to_text(node))
