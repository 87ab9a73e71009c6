"""Kill `nwpfd run` at random moments, and check what it leaves against an unbroken run.

After each kill, plain h5py must open solution.h5 and find only true frames. Half the runs are then killed again while
they resume, and every run must end with the same bits as the unbroken one.
"""

import argparse
import random
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import h5py
import numpy as np

# Many frames of a chunk each, so that most of the time goes on writing.
CASE = """\
equation: advection
parameters: {{c: 1}}
source: cos(t)
grid:
  x: {{from: 0, to: 1, intervals: 5000}}
initial: sin(2*pi*x)
boundary: periodic
scheme: {{time: leapfrog, asselin: 0.05}}
time: {{steps: {steps}, courant: 0.5}}
output: {{frames: {frames}}}
"""


def start(folder: Path) -> subprocess.Popen:
    options = ["-o", str(folder), "--resume", "-q", "--engine", "numpy"]
    return subprocess.Popen([sys.executable, "-m", "nwpfd", "run", str(folder.parent / "case.yaml"), *options])


def read(folder: Path) -> dict[str, np.ndarray]:
    with h5py.File(folder / "solution.h5") as file:
        return {name: file[name][()] for name in file}


def finish(folder: Path) -> float:
    """Run to the end, and give the seconds that it took."""
    began = time.monotonic()
    if code := start(folder).wait():
        sys.exit(f"nwpfd run exited with {code}")
    return time.monotonic() - began


def kill_after(folder: Path, seconds: float) -> bool:
    """False if the run ended first."""
    with start(folder) as process:
        try:
            process.wait(seconds)
        except subprocess.TimeoutExpired:
            process.kill()
    return process.returncode != 0


def check(folder: Path, whole: dict[str, np.ndarray], complete: bool) -> None:
    found = read(folder)
    for name, values in whole.items():
        count = len(values if complete else found[name])
        if not np.array_equal(found[name], values[:count]) or (name != "x" and count < len(found["time"])):
            sys.exit(f"{name} differs from the unbroken run {'after resuming' if complete else 'after a kill'}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--steps", type=int, default=150_000, help="enough to pass a checkpoint or two")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    chance = random.Random(options.seed)
    kills = with_frames = with_checkpoint = 0
    with tempfile.TemporaryDirectory() as scratch:
        unbroken, folder = Path(scratch, "whole"), Path(scratch, "cut")
        Path(scratch, "case.yaml").write_text(CASE.format(steps=options.steps, frames=options.steps // 40 + 1))
        seconds, whole = finish(unbroken), read(unbroken)
        while kills < options.kills:
            for _ in range(min(chance.choice((1, 2)), options.kills - kills)):
                if kill_after(folder, chance.uniform(0, seconds)):
                    kills += 1
                    with_checkpoint += (folder / "checkpoint.npz").exists()
                    if (folder / "solution.h5").exists():
                        with_frames += 1
                        check(folder, whole, complete=False)
            finish(folder)
            check(folder, whole, complete=True)
            shutil.rmtree(folder)
    print(f"{kills} kills, {with_frames} with frames and {with_checkpoint} with a checkpoint: nothing torn or lost.")


if __name__ == "__main__":
    main()
