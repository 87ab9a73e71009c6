"""The compiled engine against the NumPy one, and against itself however the work is divided."""

import pytest
from compiled_cases import CASES, assert_close, assert_identical, finished, started

from nwpfd.solver.compiled import schedule

each_case = pytest.mark.parametrize("case", CASES.values(), ids=CASES)


@each_case
def test_the_engines_agree(case):
    compiled, plain = finished(case), finished(case, "numpy")
    assert compiled.engine == "numba"
    assert_close(compiled, plain)
    assert compiled.iterations == plain.iterations


@each_case
def test_threads_pieces_and_skewing_change_no_bit(case, monkeypatch):
    in_order = finished(case)
    for name in ("THREAD_CELLS", "CACHED_CELLS", "FRONT_CELLS"):
        monkeypatch.setattr(schedule, name, 1)
    monkeypatch.setattr(schedule, "FRONT_POINTS", 24)
    for threads, stops in ((1, ()), (2, ()), (3, (1, 2, 5, 16)), (7, (12,))):
        assert_identical(finished(case, threads=threads, stops=stops), in_order)


@pytest.mark.parametrize("name", ["wide stencil with ends", "wave in a box", "newton", "adi"])
@pytest.mark.parametrize("step", [1, 8])
def test_a_restored_run_ends_on_the_same_bits(name, step):
    stopped, resumed = started(CASES[name]), started(CASES[name])
    stopped.advance(step)
    resumed.restore(step, stopped.state(), stopped.iterations)
    resumed.advance(resumed.steps)
    unbroken = finished(CASES[name])
    assert_identical(resumed, unbroken)
    assert resumed.iterations == unbroken.iterations
