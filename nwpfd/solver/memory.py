"""The memory that a run will need, found without allocating it."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from nwpfd.solver.geometry import Geometry
from nwpfd.solver.inputs import input_shape, table_rows
from nwpfd.solver.program import Implicit, program_for
from nwpfd.solver.slots import assign_slots

if TYPE_CHECKING:
    from nwpfd.discrete.problem import Problem


def memory_estimate(problem: Problem) -> int:
    """Bytes at the peak: the arrays and inputs of the largest phase, its solves, and a copy of the output."""
    program = program_for(problem)
    geometry = Geometry(program, problem.shape)
    cells = math.prod(geometry.shape)
    peak = 0.0
    for phase in (program.setup, *program.phases):
        rows = table_rows(phase, geometry)
        inputs = sum(
            math.prod(input_shape(source, geometry)) * (rows if source.timed else 1) for source in phase.inputs
        )
        solves = [_arrays_for(stage, geometry) for stage in phase.solves]
        peak = max(peak, inputs + cells * (len(assign_slots(phase).rotation) + sum(solves)))
    return int(8 * (peak + cells * len(program.observe.carry)))


def _arrays_for(stage: Implicit, geometry: Geometry) -> float:
    """In grids. A matrix whose coefficients are the same along all lines, or everywhere, is never stored."""
    inputs, targets = geometry.program.inputs, len(stage.targets)
    across = [axis for axis in range(len(geometry.shape)) if axis not in stage.axes or len(stage.axes) > 1]
    reads = [read.array for slopes in stage.slopes for read in slopes.kernel.reads]
    if across and all(name in inputs and not any(inputs[name].varies[axis] for axis in across) for name in reads):
        return 5 + 4 * targets if len(stage.axes) > 1 else 2 * targets
    entries = 7 * sum(len(slopes.cells) for slopes in stage.slopes)
    fill = 6 * targets**2 * math.log2(math.prod(geometry.shape)) if len(stage.axes) > 1 else 0
    return entries + fill
