"""What an earlier run in a folder has left to go on from, and whether it ran the same case."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from nwpfd.case import Case, case_text
from nwpfd.case.model import Timing
from nwpfd.errors import InputError
from nwpfd.formula.parse import parse
from nwpfd.results import names
from nwpfd.results.checkpoint import Checkpoint, DamagedCheckpoint, read_checkpoint, write_checkpoint
from nwpfd.results.reader import Run, open_run
from nwpfd.solver import Simulation
from nwpfd.studies.outcome import Outcome
from nwpfd.studies.setup import Setup, data_checksums

_LENGTH_KEYS = {"time.end", "time.steps"}
_ENDED = ("finished", "steady", "diverged")


class DamagedRun(Exception):
    """solution.h5 is there but cannot be read."""


@dataclass(frozen=True)
class Earlier:
    """`outcome` is that which the run recorded when it last ended."""

    attributes: Mapping[str, Any]
    document: Mapping[str, Any]
    times: np.ndarray
    samples: int
    outcome: Outcome

    @property
    def has_ended(self) -> bool:
        return self.outcome.status in _ENDED

    def differences(self, case: Case) -> dict[str, str]:
        """For each dotted key that has changed, how."""
        then = dict(leaves(self.document))
        now = dict(leaves(yaml.load(case_text(case), Loader=yaml.BaseLoader)))
        changed = {
            key: f"was {then.get(key, 'not set')} and is now {now.get(key, 'not set')}"
            for key in then | now
            if not key.startswith("sweep.") and not _mean_the_same(then.get(key), now.get(key))
        }
        checksums = json.loads(self.attributes.get("data_checksums", "{}"))
        edited = [name for name, checksum in data_checksums(case).items() if checksums.get(name, checksum) != checksum]
        return changed | {f"data.{name}": "reads a file whose contents have changed" for name in edited}

    def timing(self, case: Case) -> Timing | None:
        """The first run's step, up to the case's end. InputError if the case differs in more than a later end."""
        differences = self.differences(case)
        changed = {key: how for key, how in differences.items() if key not in _LENGTH_KEYS}
        if changed:
            raise InputError(
                f"{self.outcome.output} cannot be resumed, because the case has changed:\n"
                + "".join(f"  {key} {how}\n" for key, how in changed.items())
                + "Undo that, or leave out --resume to start afresh. Only a later time.end may differ."
            )
        if case.time is None:
            return None
        dt, planned = float(self.attributes["dt"]), int(self.attributes["planned_steps"])
        steps = (case.time.steps or _steps_to(case.time.end or 0, dt)) if differences else planned
        if steps < planned:
            raise case.origin.error(
                "time.steps" if case.time.steps else "time.end",
                f"the run in {self.outcome.output} goes to t = {planned * dt:g} in {planned} steps, and --resume can "
                "only make it longer. Leave out --resume to start afresh.",
            )
        return Timing(None, steps, "dt", dt, case.time.steady)


def read_earlier(folder: Path) -> Earlier | None:
    if not (folder / names.SOLUTION).exists():
        return None
    try:
        with open_run(folder) as run:
            for field in run.fields if run.frame_count else ():
                run.frame(field)
            times = np.empty(0) if run.times is None else run.times
            return Earlier(run.attributes, run.document, times, len(run.probe_times), _recorded_outcome(run))
    except (InputError, KeyError, OSError, RuntimeError, yaml.YAMLError) as failure:
        raise DamagedRun from failure


def restore(setup: Setup, simulation: Simulation, earlier: Earlier) -> tuple[int, int]:
    """Take the simulation to the checkpoint, and say how many frames and probe samples to keep."""
    job, output = setup.job, setup.case.output
    try:
        saved = read_checkpoint(job.folder)
        if saved and not _fits(saved, simulation, earlier):
            raise DamagedCheckpoint
    except DamagedCheckpoint:
        job.notify(f"{job.folder / names.CHECKPOINT} is damaged, or belongs to another run.")
        (job.folder / names.CHECKPOINT).unlink()
        saved = None
    if saved is None:
        job.notify("With no checkpoint to go on from, the run starts again from step 0.")
        return 0, 0
    simulation.restore(saved.step, saved.state, saved.iterations)
    job.notify(f"Resuming from step {saved.step:,} of {simulation.steps:,}.")
    has_frame = earlier.times[saved.frames - 1] == saved.step * simulation.dt
    if has_frame and saved.step not in setup.schedule and (output.every or output.times):
        # It was kept only for being the last. The checkpoint must not count a frame that is about to go.
        saved = replace(saved, frames=saved.frames - 1)
        write_checkpoint(job.folder, saved, durable=False)
    return saved.frames, saved.samples


def leaves(document: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each value of a case's document that is no mapping, by its dotted key."""
    for key, value in document.items():
        if isinstance(value, Mapping):
            yield from leaves(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _fits(saved: Checkpoint, simulation: Simulation, earlier: Earlier) -> bool:
    shapes = [{array.shape for array in state.values()} for state in (saved.state, simulation.arrays)]
    is_covered = saved.frames <= len(earlier.times) and saved.samples <= earlier.samples
    return shapes[0] == shapes[1] and is_covered and saved.step <= simulation.steps


def _steps_to(end: float, dt: float) -> int:
    """The first step at or beyond `end`, give or take rounding."""
    steps = end / dt
    return round(steps) if math.isclose(steps, round(steps), rel_tol=1e-12) else math.ceil(steps)


def _recorded_outcome(run: Run) -> Outcome:
    recorded = run.attributes
    steps, dt = int(recorded.get("steps", 0)), float(recorded["dt"]) if "dt" in recorded else None
    figures = {field: run.diagnostics(field) for field in run.fields if run.frame_count}
    return Outcome(
        "stopped" if run.status == "running" else recorded["status"],
        run.folder,
        steps,
        dt,
        dt and steps * dt,
        recorded["engine"],
        int(recorded.get("iterations", 0)),
        errors={
            field: {norm: float(series[f"error_{norm}"][-1]) for norm in ("max", "l2")}
            for field, series in figures.items()
            if "error_max" in series
        },
        frames=run.frame_count,
        max_gain=recorded.get("max_gain"),
        message=recorded.get("message", ""),
    )


def _mean_the_same(then: Any, now: Any) -> bool:
    """Also when only the spelling differs, as with 0.01 and 1e-2."""
    try:
        return then == now or (isinstance(then, str) and isinstance(now, str) and parse(then) == parse(now))
    except InputError:
        return False
