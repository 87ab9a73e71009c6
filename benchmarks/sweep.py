"""A warm sweep of lab-sized members, beside a shell loop over the same runs: python -m benchmarks.sweep"""

import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

import click
import numpy as np

from benchmarks.harness import duration, require_same, stopwatch
from nwpfd import open_run
from nwpfd.results.table import read_table

CASE = Path(__file__).parents[1] / "configs" / "forced-rod.yaml"
NWPFD = Path(sys.executable).with_name("nwpfd")


def last_frames(folders):
    frames = []
    for folder in folders:
        with open_run(folder) as run:
            frames.append(run.frame("u"))
    return np.array(frames)


@click.command()
@click.option("--members", default=200, show_default=True)
@click.option("--jobs", default=2, show_default=True, help="The sweep's -j.")
def main(members, jobs):
    """Time the forced rod over many diffusivities, as one sweep and as a loop."""
    with tempfile.TemporaryDirectory() as scratch:

        def sweep(folder, count):
            vary = f"parameters.alpha=linear(0.5, 1, {count})"
            subprocess.run([NWPFD, "sweep", CASE, "-q", "--vary", vary, "-j", str(jobs), "-o", folder], check=True)

        sweep(Path(scratch, "warm-up"), 2)
        folder = Path(scratch, "sweep")
        swept = stopwatch(lambda: sweep(folder, members))
        rows = read_table(folder).rows
        values = [row["parameters.alpha"] for row in rows]
        run = shlex.join([str(NWPFD), "run", str(CASE), "-q"])
        loop = f"for a in {' '.join(values)}; do {run} --set parameters.alpha=$a -o $a; done"
        looped = stopwatch(lambda: subprocess.run(["sh", "-ec", loop], cwd=scratch, check=True))
        ours = last_frames(folder / row["output"] for row in rows)
        require_same(ours, last_frames(Path(scratch, value) for value in values), tolerance=0)
    click.echo(f"{members} members: sweep {duration(swept)}, loop {duration(looped)}, ratio {looped / swept:.1f}")


if __name__ == "__main__":
    main()
