"""The tables that `list` prints."""

from collections.abc import Sequence
from typing import NamedTuple

from nwpfd.studies.examples import Example
from nwpfd.studies.listing import STENCIL_STEPPER, Behaviour, EquationEntry, SchemeEntry

_CAPTIONS = {
    "whole": "Whole schemes",
    "time": "Time schemes, here with cd2; write TIME+SPACE for another stencil",
    "space": f"Stencils, here with {STENCIL_STEPPER}",
}
_VERDICTS = {"unconditionally-stable": "any step", "unconditionally-unstable": "unstable"}


class Table(NamedTuple):
    caption: str
    header: Sequence[str]
    rows: list[list[str]]

    def __str__(self) -> str:
        lines = [list(self.header), *self.rows]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        texts = ("  " + "  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
        return "\n".join([f"{self.caption}:", *texts])


def equation_tables(entries: Sequence[EquationEntry]) -> list[Table]:
    rows = []
    for entry in entries:
        given = (name if default is None else f"{name}={default}" for name, default in entry.parameters.items())
        first, *others = entry.equations
        rows.append([entry.name, ", ".join(map(str, entry.dimensions)), ", ".join(given), first, entry.summary])
        rows += [["", "", "", equation, ""] for equation in others]
    caption = "Equations, each in its fewest dimensions; `source` adds to the right-hand side"
    return [Table(caption, ("name", "axes", "parameters", "equation", "summary"), rows)]


def scheme_tables(entries: Sequence[SchemeEntry]) -> list[Table]:
    tables = []
    for kind, caption in _CAPTIONS.items():
        header = ["name", "order", "heat", "advection", "summary"]
        rows = [_scheme_row(entry) for entry in entries if entry.kind == kind]
        used = [index for index in range(len(header)) if any(row[index] for row in rows)]
        tables.append(Table(caption, [header[i] for i in used], [[row[i] for i in used] for row in rows]))
    return tables


def example_tables(entries: Sequence[Example]) -> list[Table]:
    rows = [[entry.name, entry.equation, entry.scheme, entry.title] for entry in entries]
    return [Table("Examples; `nwpfd new NAME` copies one", ("name", "equation", "scheme", "title"), rows)]


def _scheme_row(entry: SchemeEntry) -> list[str]:
    limits = {found.equation == "heat": _limit(found) for found in entry.stability}
    orders = dict.fromkeys(found.error_terms for found in entry.stability)
    return [entry.name, " or ".join(orders), limits.get(True, ""), limits.get(False, ""), entry.summary]


def _limit(found: Behaviour) -> str:
    text = _VERDICTS.get(found.verdict) or f"{found.limit_of} ≤ {found.limit_text}"
    if found.equation not in ("heat", "advection"):
        return f"{text} (waves)"
    return text if found.dimensions == 1 else f"{text} ({found.dimensions}-D)"
