"""Mutate formulas, schemes, cases and CSV files, and report what gives neither a result nor an input error.

python tools/fuzz_input.py --minutes 5 --seed 1
"""

import contextlib
import random
import re
import tempfile
import time
import traceback
import warnings
from collections.abc import Callable
from pathlib import Path

import click

from nwpfd.case import case_text, load_case, load_scheme
from nwpfd.errors import InputError

SLOW_SECONDS = 2
CONFIGS = Path(__file__).resolve().parent.parent / "configs"
WORDS = [
    *"()[]{},:;#&*!|>'\"%-+/^=.<\n\t \\πé²−\x00\x85\u2028",
    *("0", "-1", "1e308", "1e-320", "1e30", "9^9^9", "1/0", "null", "[]", "{}", "''", "<<: ", "&a ", "*a", "? ", "- "),
    *("x", "y", "z", "t", "u", "u_x", "u_t", "u_n", "u_tt", ")_x", "dx", "C", "s[j,n]", "J(", "laplace(", "where("),
    *("exact", "auto", "manufactured", "periodic", "wall", "outflow", "all", "name", "time", "space", "update", "nan"),
]
SCHEMES = [
    "equation: advection\nupdate:\n  - p[j,n+1] = u[j,n] - C*(u[j+1,n] - u[j,n])\n"
    "  - u[j,n+1] = p[j,n+1] + dt*s[j,n]\n",
    "parameters: {w: 1/4}\ntime: {a: [[0, 0], [1/2, 0]], b: [0, 1]}\nspace:\n  weights: {-1: -3/4, 1: 3/4}\n"
    "  implicit: {-1: w, 0: 1, 1: w}\nmu2: dx\n",
]
FORMULAS = [
    "where(0 < x <= 1, sin(pi*x)^2, -1.d-2/max(x, 1))",
    "2*u_x + c*(u - t)/3 = 1",
    "u_t + (u^2/2)_x = laplace(u)",
]
TABLES = [
    "Site 4\nwhen,T\n,K\n2025-03-01 00:00+01:00,1.5\n2025-03-01 06:00+01:00,NA\n2025-03-01 12:00Z,-2e1\n",
    'when;T\n13.03.25 6:00 PM;"1,5"\n14.03.25;2\n14.03.25 6:00 AM;1.234,5\n',
    "# when T\n202503010000 1\n202503010100 -9999\n202503010200 3\n",
    "T\twhen\n1\t0\n2\t0.5\n3\t1e3\n",
]
RING = Path("ring.yaml")
RING_TEXT = """\
equation: advection
parameters: {c: 1}
grid: {x: {from: 0, to: 1, intervals: 8}}
source: t
initial: x
boundary: 0
scheme: upwind
time: {end: 1, dt: 0.1}
output: {probes: {a: 0.5}, times: [0.5]}
"""


def mutated(text: str, chance: random.Random) -> str:
    pieces = re.findall(r"\w+|\W", text)
    for _ in range(chance.choice((1, 1, 2, 4))):
        start = chance.randrange(len(pieces) + 1)
        new = chance.choice(([], [chance.choice(WORDS)], [chance.choice(pieces or WORDS)], pieces[start : start + 9]))
        pieces[start : start + chance.choice((0, 1, 1, 1, 5))] = new * chance.choice((1,) * 30 + (300,))
    return "".join(pieces)


def load_and_reload(*overrides: str, path: Path = RING) -> None:
    case = load_case(path, overrides)
    Path("stored.yaml").write_text(case_text(case), encoding="utf-8")
    try:
        stored = load_case("stored.yaml")
    except InputError as error:
        raise AssertionError("the stored case is refused") from error
    assert (stored.document, stored.equations) == (case.document, case.equations), "the stored case differs"


def try_case(text: str) -> None:
    Path("case.yaml").write_text(text.replace("file: data/", f"file: {CONFIGS}/data/"), encoding="utf-8")
    load_and_reload(path=Path("case.yaml"))


def try_scheme(text: str) -> None:
    Path("scheme.yaml").write_text(text, encoding="utf-8")
    load_scheme("scheme.yaml")
    load_and_reload("scheme=scheme.yaml")


def try_formula(text: str) -> None:
    for key in ("initial", "boundary", "equation", "parameters.c", "time.dt", "grid.x.step", "scheme", "title"):
        with contextlib.suppress(InputError):
            load_and_reload(f"{key}={text}")


def try_table(text: str) -> None:
    Path("log.csv").write_text(text, encoding="utf-8")
    load_case(RING, ["data.d={file: log.csv, column: T, t: when}"]).data["d"].at({"t": 0})


def finding(attempt: Callable[[str], None], text: str) -> str | None:
    began = time.process_time()
    try:
        attempt(text)
    except InputError:
        pass
    except Exception as error:
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if "nwpfd" in Path(frame.filename).parts]
        return f"{type(error).__name__} at {f'{frames[-1].filename}:{frames[-1].lineno}' if frames else error}"
    return f"{attempt.__name__} is slow" if time.process_time() - began > SLOW_SECONDS else None


@click.command(help=__doc__)
@click.option("--minutes", default=5.0)
@click.option("--seed", default=0)
def main(minutes: float, seed: int) -> None:
    cases = [path.read_text(encoding="utf-8") for path in sorted(CONFIGS.glob("*.yaml"))]
    targets = [(try_case, [RING_TEXT, *cases]), (try_scheme, SCHEMES), (try_formula, FORMULAS), (try_table, TABLES)]
    chance, seen, count, stop = random.Random(seed), set(), 0, time.monotonic() + 60 * minutes
    warnings.simplefilter("error", RuntimeWarning)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        RING.write_text(RING_TEXT)
        while time.monotonic() < stop:
            attempt, samples = chance.choice(targets)
            text, count = mutated(chance.choice(samples), chance), count + 1
            if (found := finding(attempt, text)) and found not in seen:
                seen.add(found)
                click.echo(f"{found}\n    {attempt.__name__}({text[:1500]!r})")
    click.echo(f"{count} inputs, {len(seen)} findings")
    raise SystemExit(bool(seen))


if __name__ == "__main__":
    main()
