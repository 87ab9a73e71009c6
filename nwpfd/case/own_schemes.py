"""Users' own schemes: a Butcher tableau, a stencil, or difference equations."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

from nwpfd.case.complaints import AlreadyReportedError
from nwpfd.case.names import Names
from nwpfd.catalogue.definitions import Stencil, Tableau, Update, Weights
from nwpfd.errors import InputError
from nwpfd.formula.evaluate import exact_value
from nwpfd.formula.hints import shortened
from nwpfd.formula.parse import parse_relation
from nwpfd.formula.text import to_text
from nwpfd.formula.tree import ZERO, Index, Name, Relation, substitute, walk
from nwpfd.formula.tree import names as names_in

MAX_REACH = 32
MAX_STAGES = 40

_SPEEDS, _DIFFUSIVITIES = ("c", "cx", "cy"), ("alpha", "nu")
_THROUGH = {"C": _SPEEDS, "Cx": _SPEEDS, "Cy": _SPEEDS, "r": _DIFFUSIVITIES, "rx": _DIFFUSIVITIES, "ry": _DIFFUSIVITIES}


def read_tableau(written: Mapping[str, Any], names: Names) -> Tableau:
    """Rows of `a` may stop at their last weight, as books print them."""
    b = tuple(names.exact(text) for text in written["b"])
    if not 0 < len(b) <= MAX_STAGES:
        raise InputError(f"give b from 1 to {MAX_STAGES} weights")
    rows = [[names.exact(text) for text in row] for row in written["a"]]
    if [len(row) for row in rows] == list(range(1, len(b))):
        rows.insert(0, [])
    ragged = [[k + diagonal for k in range(len(b))] for diagonal in (0, 1)]
    if [len(row) for row in rows] not in ([len(b)] * len(b), *ragged):
        raise InputError(f"b has {len(b)} weights, so a must have {len(b)} rows of {len(b)}")
    a = tuple((*row, *[Fraction(0)] * (len(b) - len(row))) for row in rows)
    if any(any(row[k + 1 :]) for k, row in enumerate(a)):
        raise InputError("a has weights above its diagonal; give an explicit or a diagonally implicit method")
    times = [names.exact(text) for text in written.get("c", ())]
    if times and (len(times) != len(a) or any(abs(sum(row) - c) > 1e-9 for row, c in zip(a, times, strict=True))):
        raise InputError("c is not the row sums of a; check a, or leave c out")
    if not any(b):
        raise InputError("b is all zero, so nothing would change; its weights should sum to 1")
    return Tableau(a, b)


def read_stencil(written: Mapping[str, Any], names: Names) -> Stencil:
    sides = {side: _weights(f"scheme.space.{side}", table, names) for side, table in written.items()}
    return Stencil(sides["weights"], sides.get("implicit", ()))


def _weights(key: str, written: Mapping[str, str], names: Names) -> Weights:
    weights: dict[int, Fraction] = {}
    for offset_text, text in written.items():
        with names.complaints.at(f"{key}.{offset_text}"):
            offset = names.count(offset_text, least=None)
            _check_reach(offset, f"the offset {offset}")
            if offset in weights:
                raise InputError(f"the offset {offset} is given twice; keep one of them")
            weights[offset] = names.exact(text)
    if len(weights) < len(written):
        raise AlreadyReportedError
    if not any(weights.values()):
        raise InputError(f"{key} has no weight but zero; give offset: weight, as in {{-1: -1/2, 1: 1/2}}")
    return tuple(sorted((offset, weight) for offset, weight in weights.items() if weight))


def read_update(written: str | list[str], names: Names) -> Update:
    texts = {"scheme.update": written} if isinstance(written, str) else {}
    texts = texts or {f"scheme.update.{position}": text for position, text in enumerate(written, 1)}
    if not 0 < len(texts) <= MAX_STAGES:
        raise InputError(f"give an update from 1 to {MAX_STAGES} stages")
    stages = []
    for key, text in texts.items():
        with names.complaints.at(key):
            stages.append(_stage(key, parse_relation(text), names))
    return Update(tuple(stages))


def _stage(key: str, written: Relation, names: Names) -> Relation:
    if not names.fields:
        raise AlreadyReportedError
    numbers = {0: (), 1: ("C", "r", "dx"), 2: ("Cx", "Cy", "rx", "ry")}[min(len(names.axes), 2)]
    scope = names.scope(extra=("dt", *numbers, *(f"d{axis}" for axis in names.axes)))
    elsewhere = "C and r are for 1-D; in 2-D use Cx, Cy, rx and ry"
    explanations = dict.fromkeys(_THROUGH, elsewhere) | scope.explanations
    scope = replace(scope, indexed=True, explanations=explanations)
    stage = Relation(names.resolved(written.left, scope), names.resolved(written.right, scope))
    parts = [*walk(stage.left), *walk(stage.right)]
    example = f"{names.fields[0]}[{('n', 'j,n', 'i,j,n')[min(len(names.axes), 2)]}]"
    if any(Name(field) in parts for field in names.fields) or not any(isinstance(part, Index) for part in parts):
        raise InputError(f"a field needs its indices here, as in {example}")
    for part in parts:
        if isinstance(part, Index):
            for index in part.indices:
                offset = exact_value(substitute(index, dict.fromkeys(names_in(index), ZERO)))
                _check_reach(offset, shortened(to_text(part)))
        elif isinstance(part, Name) and part.id in numbers and names.defines(part.id) and part.id in _THROUGH:
            names.complaints.notice(key, f"{part.id} here is the case's own parameter, not the scheme's usual number")
        elif isinstance(part, Name):
            names.used.update(_THROUGH.get(part.id, ()))
    return stage


def _check_reach(offset: Fraction | int, what: str) -> None:
    if not -MAX_REACH <= offset <= MAX_REACH:
        raise InputError(f"{what} is beyond the limit; a scheme may reach {MAX_REACH} points or levels each way")
