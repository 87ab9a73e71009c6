"""`scheme`: a catalogue name or a definition, with its options."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from nwpfd import catalogue
from nwpfd.case.names import Names, choice, flag
from nwpfd.case.own_schemes import read_stencil, read_tableau, read_update
from nwpfd.catalogue.definitions import Scheme, Space
from nwpfd.errors import InputError
from nwpfd.formula.hints import listing, nearest, shortened
from nwpfd.formula.parse import is_relation
from nwpfd.formula.tree import Node

_PARTS = ("name", "time", "space", "update")
_RANGES: dict[str, tuple[Callable[[float], bool], str]] = {
    "theta": (lambda value: 0 <= value <= 1, "from 0 to 1"),
    "asselin": (lambda value: 0 <= value < 1, "from 0 to below 1, such as 0.1"),
    "williams": (lambda value: 0 <= value <= 1, "from 0 to 1, such as 0.53"),
    "tolerance": (lambda value: 0 < value < 1, "between 0 and 1, such as 1e-10"),
    "omega": (lambda value: 0 < value < 2, "between 0 and 2"),
}


def read_scheme(written: str | Mapping[str, Any], spacings: Mapping[str, Node], names: Names) -> Scheme:
    if isinstance(written, str):
        written = {"update" if is_relation(written) else "name": written}
    scheme = _defined(written, names)
    options = {}
    for key, text in written.items():
        with names.complaints.at(f"scheme.{key}"):
            if key in _PARTS:
                continue
            if key not in scheme.takes:
                raise InputError(f"{scheme.name} has no such option; remove it, or use {listing(_takers(key), 'or')}")
            options[key] = _option(key, text, spacings, names)
    if "williams" in written and "asselin" not in written:
        names.complaints.add("scheme.williams", "this shares out the Asselin filter; give asselin too")
    return replace(scheme, options=options)


def _defined(written: Mapping[str, Any], names: Names) -> Scheme:
    name, time, space, update = (written.get(part) for part in _PARTS)
    if update is not None:
        if time is not None or space is not None:
            raise InputError("an update is a whole scheme; remove time and space, or update")
        takes = catalogue.COMMON_OPTIONS | {"asselin", "williams"}
        return Scheme(_label(name, "update"), read_update(update, names), _space("cd2", names)[1], takes=takes)
    if time is None and name is None:
        raise InputError("add name, time or update, such as time: rk4")
    if time is None and space is None:
        return _named(name or "")
    own = isinstance(time, Mapping) or (time is not None and isinstance(space, Mapping))
    if time is not None and not own and catalogue.scheme(name or ""):
        raise InputError("name and time both choose the scheme; keep one of them")
    stepping = _stepping(time if time is not None else (name or "").partition("+")[0], names)
    scheme = stepping if space is None else catalogue.combine(stepping, *_space(space, names))
    return replace(scheme, name=_label(name, scheme.name)) if own else scheme


def _label(name: str | None, default: str) -> str:
    """A label that cannot be taken for the catalogue's scheme of the same name."""
    return default if name is None else shortened(name) + (" (own)" if catalogue.scheme(name) else "")


def _named(spelling: str) -> Scheme:
    if scheme := catalogue.scheme(spelling):
        return scheme
    time, plus, space = spelling.partition("+")
    if plus:
        _time_scheme(time)
        raise _unknown("stencil", space, catalogue.scheme_names("space"))
    if found := catalogue.space(spelling):
        raise InputError(f"{found[0]} is only a stencil; join it to a time scheme, as in ssprk3+{found[0]}")
    raise _unknown("scheme", spelling, [*catalogue.scheme_names("whole"), *catalogue.scheme_names("time")])


def _stepping(written: str | Mapping[str, Any], names: Names) -> Scheme:
    if isinstance(written, str):
        return _time_scheme(written)
    return Scheme("tableau", read_tableau(written, names), _space("cd2", names)[1], takes=catalogue.COMMON_OPTIONS)


def _time_scheme(spelling: str) -> Scheme:
    if scheme := catalogue.time_scheme(spelling):
        return scheme
    if whole := catalogue.scheme(spelling):
        if "elliptic" in whole.needs:
            raise InputError(f"{whole.name} always takes centred differences; write {whole.name} alone")
        choices = listing(catalogue.scheme_names("time"), "or")
        raise InputError(f"{whole.name} has its own stencil; to choose one, take the time scheme {choices}")
    raise _unknown("time scheme", spelling, catalogue.scheme_names("time"))


def _space(written: str | Mapping[str, Any], names: Names) -> tuple[str, Space]:
    if not isinstance(written, str):
        return "stencil", read_stencil(written, names)
    if found := catalogue.space(written):
        return found
    raise _unknown("stencil", written, catalogue.scheme_names("space"))


def _unknown(kind: str, spelling: str, choices: list[str]) -> InputError:
    match = nearest(spelling.strip(), choices)
    mend = f"did you mean {match}?" if match else "`nwpfd list schemes` shows them all"
    return InputError(f"there is no {kind} {shortened(spelling)}; {mend}")


def _takers(option: str) -> list[str]:
    if option in catalogue.COMMON_OPTIONS:
        return ["a time scheme"]
    every = (catalogue.scheme(name) for kind in ("time", "whole") for name in catalogue.scheme_names(kind))
    return [scheme.name for scheme in every if scheme and option in scheme.takes]


def _option(key: str, text: str, spacings: Mapping[str, Node], names: Names) -> float | bool | str:
    if key == "lag_diffusion":
        return flag(text)
    if key == "stagger":
        return choice(text, ("a", "b", "c"))
    if key in ("damped_start", "max_iterations"):
        return names.count(text, least=int(key == "max_iterations"))
    value = names.number(text, spacings)
    if key in _RANGES and not _RANGES[key][0](value):
        raise InputError(f"give a value {_RANGES[key][1]}")
    return value
