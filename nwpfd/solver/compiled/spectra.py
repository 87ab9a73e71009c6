"""The compiled substitution down the columns of a spectrum, for the shared transform solvers."""

import numpy as np

from nwpfd.solver.compiled import native, tridiagonal
from nwpfd.solver.compiled.schedule import Call, Pass, Scheduler
from nwpfd.solver.compiled.storage import address
from nwpfd.solver.compiled.team import Script, Team
from nwpfd.solver.linear.columns import InPlace, Thomas


def substitution(team: Team, factors: Thomas) -> InPlace:
    lower, diagonal, upper, spike = factors
    (height, width), cyclic = diagonal.shape, spike is not None
    sources = tridiagonal.sources(columns=True, shared=False, lanes=1)
    sizes = np.array([width, 0, width, 0, height - cyclic, 0], dtype=np.int64)
    kernels = [sources.forward, sources.backward, *[sources.join] * cyclic]
    solve = Pass([Call(native.address(kernel), 0, address(sizes)) for kernel in kernels], lines=range(width))
    script = Script(Scheduler((height, width), team.threads).once([solve]))

    def substitute(x: np.ndarray, _kept_alive: np.ndarray = sizes) -> None:
        assert x.shape == diagonal.shape and x.flags.c_contiguous
        table = np.array(
            [address(each) for each in (lower, diagonal, upper, x, x if spike is None else spike)], np.int64
        )
        team.run(script, address(table))

    return substitute
