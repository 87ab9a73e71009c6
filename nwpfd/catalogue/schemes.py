"""The named schemes."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

from nwpfd.catalogue.definitions import Limiter, Procedure, Recipe, Scheme, Space, Stencil, Tableau, Weights, Weno
from nwpfd.catalogue.entries import entries, find
from nwpfd.formula.evaluate import exact_value
from nwpfd.formula.parse import parse

COMMON_OPTIONS = frozenset({"damped_start", "mu2", "mu4", "stagger", "tolerance", "max_iterations"})
_ELLIPTIC_OPTIONS = frozenset({"tolerance", "max_iterations"})


def scheme_names(kind: str) -> list[str]:
    """The names of the `whole`, `time` or `space` schemes."""
    return list(_table(kind))


def summary(kind: str, name: str) -> tuple[str, str]:
    """An entry's one-line summary and its source."""
    entry = _table(kind)[name]
    return entry["summary"], entry.get("source", "")


def scheme(spelling: str) -> Scheme | None:
    """A whole scheme, a time scheme (with cd2) or TIME+SPACE; None if there is no such name."""
    time_name, plus, space_name = spelling.partition("+")
    if plus:
        stepping, found = time_scheme(time_name), find(space_name, _table("space"))
        return combine(stepping, found, _space(found)) if stepping and found else None
    name = find(spelling, _table("whole"))
    return _whole(name) if name else time_scheme(spelling)


def time_scheme(spelling: str) -> Scheme | None:
    """A scheme that takes any stencil, here with cd2."""
    if name := find(spelling, _table("time")):
        return _described(name, _table("time")[name])
    name = find(spelling, _table("whole"))
    return _whole(name) if name in ("adi", "douglas", "forward-backward", "semi-implicit") else None


def space(spelling: str) -> tuple[str, Space] | None:
    name = find(spelling, _table("space"))
    return (name, _space(name)) if name else None


def combine(stepping: Scheme, space_name: str, stencil: Space) -> Scheme:
    return replace(stepping, name=f"{stepping.name}+{space_name}", space=stencil)


def second_order_form(name: str) -> Recipe | Tableau | None:
    """What the scheme of this name means on a u_tt equation, if not to integrate the pair (u, u_t)."""
    entry = _table("whole").get(name, {}).get("second-order")
    return _time(entry) if entry else None


def _table(kind: str) -> dict[str, dict[str, Any]]:
    return entries("schemes")[kind]


def _whole(name: str) -> Scheme:
    entry = _table("whole")[name]
    return _described(name, _table("time").get(entry.get("time", ""), {}) | entry)


def _described(name: str, entry: Mapping[str, Any]) -> Scheme:
    needs = frozenset(entry.get("needs", ()))
    return Scheme(
        name=name,
        time=_time(entry) if "update" in entry or "a" in entry else Procedure(name),
        space=_space(entry.get("space", "cd2")),
        takes=(_ELLIPTIC_OPTIONS if "elliptic" in needs else COMMON_OPTIONS) | set(entry.get("takes", ())),
        needs=needs,
        unstaggered=entry.get("unstaggered", False),
        summary=entry["summary"],
        source=entry["source"],
    )


def _time(entry: Mapping[str, Any] | str) -> Recipe | Tableau:
    if isinstance(entry, str):
        return _time(_table("time").get(entry) or _table("whole")[entry])
    if "a" in entry:
        return Tableau(tuple(tuple(map(_exact, row)) for row in entry["a"]), tuple(map(_exact, entry["b"])))
    start = _time(entry["start"]) if "start" in entry else None
    return Recipe(_lines(entry["update"]), start, entry.get("edge"), _lines(entry.get("lagged", [])))


def _space(name: str) -> Space:
    entry = _table("space")[name]
    if "weights" in entry:
        return _stencil(entry)
    linear = _stencil(_table("space")[entry["linear"]])
    if "slope" in entry:
        return Limiter(entry["slope"], linear)
    return Weno(tuple(entry["candidates"]), tuple(entry["roughness"]), tuple(map(_exact, entry["ideal"])), linear)


def _stencil(entry: Mapping[str, Any]) -> Stencil:
    flags = {key: entry[key] for key in ("second", "fixed", "mass") if key in entry}
    return Stencil(_weights(entry["weights"]), _weights(entry.get("implicit", {})), **flags)


def _weights(table: Mapping[int, Any]) -> Weights:
    return tuple((offset, _exact(table[offset])) for offset in sorted(table))


def _lines(update: str | list[str]) -> tuple[str, ...]:
    return (update,) if isinstance(update, str) else tuple(update)


def _exact(value: Any) -> Fraction:
    return exact_value(parse(str(value)))
