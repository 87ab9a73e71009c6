"""Small cases for the tests of `run` and `sweep`, and ways to drive the command."""

import json
import subprocess
import sys
import time
from pathlib import Path

import h5py
import numpy as np
from click.testing import CliRunner

from nwpfd.cli import cli

ROD = """\
equation: heat
parameters: {alpha: 1}
grid:
  x: {from: 0, to: 1, intervals: 10}
initial: sin(pi*x)
boundary: 0
scheme: ftcs
time: {end: 0.4, dt: 0.004}
exact: exp(-pi^2*t) * sin(pi*x)
"""

# A filtered three-level scheme with a source: every part of the state matters to a restart.
RING = """\
equation: advection
parameters: {c: 1}
source: cos(t)
grid:
  x: {from: 0, to: 1, intervals: 20}
initial: sin(2*pi*x)
boundary: periodic
scheme: {time: leapfrog, asselin: 0.05}
time: {steps: 200, courant: 0.5}
output: {every: 0.75}
"""

COMMAND = [sys.executable, "-m", "nwpfd"]


def ftcs_gain(dt, wave=1):
    """Of sin(wave*pi*x) on ROD."""
    return 1 - 400 * dt * np.sin(wave * np.pi / 20) ** 2


def case_file(text=ROD, name="case.yaml"):
    Path(name).write_text(text)
    return name


def sets(*settings):
    return [word for setting in settings for word in ("--set", setting)]


def invoke(*arguments, code=0):
    result = CliRunner().invoke(cli, list(map(str, arguments)))
    assert result.exit_code == code, result.output
    return result


def run(text, *settings, to="out", flags=(), code=0):
    """The JSON of `nwpfd run`, with what it said on stderr under `said`."""
    result = invoke("run", case_file(text), "-o", to, "--json", *sets(*settings), *flags, code=code)
    return json.loads(result.stdout or "{}") | {"said": result.stderr}


def stored(folder="out"):
    with h5py.File(Path(folder, "solution.h5")) as file:
        return {name: file[name][()] for name in file} | {"status": file.attrs["status"]}


def assert_same_bits(first, second):
    np.testing.assert_equal(stored(first), stored(second))


def start(*arguments, **options):
    return subprocess.Popen(
        [*COMMAND, *map(str, arguments)], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options
    )


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return found
