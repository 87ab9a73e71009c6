"""Small cases, and the ways in which the tests load them."""

from pathlib import Path

import pytest

from nwpfd.case import load_case
from nwpfd.errors import InputError
from nwpfd.formula.evaluate import evaluate

ROD = """\
equation: heat
parameters: {alpha: 1}
grid:
  x: {from: 0, to: 1, intervals: 10}
initial: sin(pi*x)
boundary: 0
scheme: crank-nicolson
time:
  end: 0.5
  dt: 0.01
"""
PLATE = ROD.replace("initial:", "  y: {from: 0, to: 2, intervals: 4}\ninitial:")
PAIR = ("equation=[a_t = a_xx - b, b_t = alpha*b_xx + a]", "initial={a: x, b: 0}")


def write(content, name="rod.yaml"):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def load(*overrides, text=ROD):
    return load_case(write(text), overrides)


def refusal(*overrides, text=ROD):
    with pytest.raises(InputError) as caught:
        load(*overrides, text=text)
    return str(caught.value)


def at(node, **values):
    return evaluate(node, values)
