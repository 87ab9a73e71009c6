"""Stepping time beside a peer or a baseline."""

from benchmarks import baselines, cases, machine
from benchmarks.harness import THREADS, Row, duration, require_same

COMPILED = ("--engine", "numba")
IN_CACHE_POINTS = 256


def compared(work, ours, rival, theirs, target, difference=None):
    """`target` is the least speed, as a multiple of the rival's."""
    agreement = "" if difference is None else f"{difference:.0e}"
    cells = (work, duration(ours), rival, duration(theirs), f"{theirs / ours:.3g}", f"{target:.3g}" if target else "")
    return Row("speed", (*cells, agreement), theirs / ours >= target if target else None)


def race(bench, work, case, rival, result, target, field="u", tolerance=1e-9):
    seconds, answer = result
    ours = bench.solve_seconds(case, *COMPILED)
    return ours, compared(work, ours, rival, seconds, target, require_same(bench.answer(field), answer, tolerance))


def best(bench, baseline, *arguments):
    return min((baseline(*arguments) for _ in range(bench.repeats)), key=lambda result: result[0])


def beside_devito(bench, work, problem, points, steps, target, arrays):
    """`arrays` is the fewest that a step must read or write."""
    make = getattr(cases, problem)
    theirs = bench.peer("devito", problem, points, steps)
    ours, row = race(bench, f"{work}, {points}², {steps} steps", make(points, steps), "Devito", theirs, target)
    yield row
    rate, small_steps = points**2 * steps / ours, steps * (points // IN_CACHE_POINTS) ** 2 // 2
    in_cache = IN_CACHE_POINTS**2 * small_steps / bench.solve_seconds(make(IN_CACHE_POINTS, small_steps), *COMPILED)
    streaming = machine.bandwidth() / (8 * arrays)
    rates = (rate, points**2 * steps / theirs[0], streaming, in_cache)
    yield Row(
        "rates", (work, *(f"{each / 1e9:.2f}" for each in rates), f"{rate / streaming:.2f}", f"{rate / in_cache:.2f}")
    )


def ftcs(bench):
    yield from beside_devito(bench, "FTCS heat", "heat", 4096, 160, 2.5, arrays=2)


def own_update(bench):
    """The two take turns, since the difference sought is smaller than a machine's drift."""
    seconds, answers = ([], []), [None, None]
    for _ in range(2 * bench.repeats):
        for side, scheme in enumerate(({"update": cases.FTCS_UPDATE}, "ftcs")):
            seconds[side].append(bench.run(cases.heat(4096, 160, scheme), *COMPILED).summary["solve_seconds"])
            answers[side] = bench.answer()
    typed, built_in = map(min, seconds)
    yield compared(
        "FTCS typed as an `update`, 4096², 160 steps", typed, "the built-in", built_in, 1 / 1.05, require_same(*answers)
    )


def wave(bench):
    yield from beside_devito(bench, "Wave, `ctcs`", "wave", 4096, 160, 3, arrays=3)


def advection(bench):
    yield from beside_devito(bench, "Advection, `rk3+up5`", "advection", 2048, 100, 2, arrays=2)


def slicing(bench):
    theirs = best(bench, baselines.ftcs, 4096, 16, 0.2)
    yield race(bench, "FTCS heat, 4096², 16 steps", cases.heat(4096, 16), "NumPy slicing", theirs, 10)[1]


def adi(bench):
    theirs = best(bench, baselines.adi, 1025, 40, 0.5)
    yield race(bench, "ADI heat, 1025², 40 steps", cases.heat(1025, 40, "adi", 0.5), "`solve_banded`", theirs, 10)[1]


def burgers(bench):
    work, theirs = (
        "Burgers, Crank–Nicolson with Newton, 10⁵ points, 100 steps",
        best(bench, baselines.burgers, 10**5, 100),
    )
    yield race(bench, work, cases.burgers(10**5, 100), "`solve_banded`", theirs, 4)[1]


def crank_nicolson(bench):
    """Points and intervals both, since the cost of a transform depends on the factors of its length."""
    for points, size in ((512, "512² points"), (513, "512² intervals")):
        case = cases.heat(points, 40, "crank-nicolson", 0.1)
        theirs = best(bench, baselines.crank_nicolson, points, 40, 0.1)
        yield race(bench, f"Crank–Nicolson heat, {size}, 40 steps", case, "sparse LU, factored once", theirs, 5)[1]


def poisson(bench):
    theirs = baselines.poisson(1025)
    yield race(bench, "Poisson, 1023² unknowns", cases.poisson(1025), "`spsolve`, once", theirs, 100)[1]


def shallow_water(bench):
    case, theirs = cases.shallow_water(512, 40), best(bench, baselines.shallow_water, 512, 40)
    yield race(bench, "Shallow water, C grid, `rk3`, 512², 40 steps", case, "NumPy slicing", theirs, 5, "h")[1]


def barotropic(bench):
    """In turns, so that both meet the same state of the machine."""

    def turn():
        alone = min(baselines.transforms(512, 300, threads)[0] for threads in (1, THREADS))
        return bench.run(cases.barotropic(512, 300), *COMPILED).summary["solve_seconds"], alone

    ours, theirs = map(min, zip(*(turn() for _ in range(bench.repeats)), strict=True))
    yield compared("Barotropic vorticity, `leapfrog`, 512², 300 steps", ours, "its transforms alone", theirs, 1 / 1.5)


def py_pde(bench):
    case, theirs = cases.heat(2048, 16, boundary="periodic"), bench.peer("pde", "heat", 2048, 16)
    yield race(bench, "FTCS heat, periodic, 2048², 16 steps", case, "py-pde", theirs, None)[1]


def fipy(bench):
    initial = "sin(20*pi*x) * sin(10*pi*y) + exp(sin(2*pi*(x + y)))"
    case = cases.heat(256, 10, "crank-nicolson", 5, initial=initial, boundary="periodic")
    work = "Crank–Nicolson heat, periodic, 256², 10 steps"
    yield race(bench, work, case, "FiPy", bench.peer("fipy", "heat", 256, 10), None, tolerance=1e-7)[1]


BENCHMARKS = (
    ftcs,
    own_update,
    wave,
    advection,
    slicing,
    adi,
    burgers,
    crank_nicolson,
    poisson,
    shallow_water,
    barotropic,
    py_pde,
    fipy,
)
