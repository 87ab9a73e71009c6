"""Runs the real command and the peers, each in a process of its own, and holds what is measured."""

import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np
import yaml

HERE = Path(__file__).parent
THREADS = 2
PEER_SETTINGS = {
    "DEVITO_LANGUAGE": "openmp",
    "DEVITO_AUTOTUNING": "aggressive",
    "DEVITO_LOGGING": "ERROR",
    "OMP_PLACES": "cores",
    "OMP_PROC_BIND": "close",
    "NUMBA_NUM_THREADS": str(THREADS),
}


@dataclass(frozen=True)
class Row:
    """A line of the table `table`. `met` is None where there is no target."""

    table: str
    cells: tuple[str, ...]
    met: bool | None = None


def claim(what, value, target, unit="", at_least=False):
    cells = (what, f"{value:.3g}{unit}", f"{'at least' if at_least else 'at most'} {target}{unit}")
    return Row("claims", cells, value >= target if at_least else value <= target)


class Process(NamedTuple):
    seconds: float
    peak_bytes: int
    output: str

    @property
    def summary(self):
        return json.loads(self.output)


class Bench:
    def __init__(self, scratch, peers, repeats):
        self.scratch, self.repeats = scratch, repeats
        self.folder, self.cache = scratch / "run", scratch / "cache"
        self.peer_python = peers / "bin" / "python"

    def command(self, case, *flags):
        path = self.scratch / "case.yaml"
        path.write_text(yaml.safe_dump(case, sort_keys=False))
        options = ["-o", self.folder, "--overwrite", "--json", "--threads", str(THREADS)]
        return [Path(sys.executable).with_name("nwpfd"), "run", path, *options, *flags]

    def environment(self, cold=False):
        cache = tempfile.mkdtemp(dir=self.scratch) if cold else str(self.cache)
        return {**os.environ, "NWPFD_CACHE": cache, "OMP_NUM_THREADS": str(THREADS)}

    def run(self, case, *flags, cold=False):
        return measure(self.command(case, *flags), self.environment(cold))

    def solve_seconds(self, case, *flags):
        return min(self.run(case, *flags).summary["solve_seconds"] for _ in range(self.repeats))

    def answer(self, field="u"):
        """The last frame of the last run."""
        with h5py.File(self.folder / "solution.h5") as file:
            return file[field][-1] if "time" in file else file[field][()]

    def peer_process(self, name, problem, points, steps):
        self.install_peers()
        path = self.scratch / "answer.npy"
        arguments = [HERE / "peers" / f"with_{name}.py", problem, points, steps, self.repeats, path]
        process = measure([self.peer_python, *arguments], self.environment() | PEER_SETTINGS)
        return process, np.load(path)

    def peer(self, name, problem, points, steps):
        """Its best stepping time, and its answer."""
        process, answer = self.peer_process(name, problem, points, steps)
        return float(process.output), answer

    def install_peers(self):
        if not self.peer_python.exists():
            print(f"Installing the peers in {self.peer_python.parents[1]}", file=sys.stderr)
            subprocess.run([sys.executable, "-m", "venv", self.peer_python.parents[1]], check=True)
            install = ["-m", "pip", "install", "-q", "-r", HERE / "peers" / "requirements.txt"]
            subprocess.run([self.peer_python, *install], check=True)


def measure(command, environment):
    """Through a small go-between, since a child's peak memory starts from that of its parent."""
    go_between = [sys.executable, "-S", HERE / "stopwatch.py", *map(str, command)]
    done = subprocess.run(go_between, env=environment, capture_output=True, text=True, check=False)
    if done.returncode:
        raise SystemExit(f"{' '.join(map(str, command))} failed:\n{done.stderr}")
    return Process(*json.loads(done.stdout))


def require_same(ours, theirs, tolerance=1e-9):
    """The largest difference as a fraction of the answer's size. Timing two different things is an error."""
    difference = np.abs(ours - theirs).max() / np.abs(theirs).max()
    if not difference <= tolerance:
        raise SystemExit(f"The two answers differ by {difference:.2g} of their size.")
    return difference


def duration(seconds):
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def stopwatch(work):
    began = time.perf_counter()
    work()
    return time.perf_counter() - began
