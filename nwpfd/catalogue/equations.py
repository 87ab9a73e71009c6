"""The named equations."""

import re
from typing import Any

from nwpfd.catalogue.definitions import Model
from nwpfd.catalogue.entries import entries, find


def equation_names() -> list[str]:
    return list(entries("equations"))


def equation_name(spelling: str) -> str | None:
    return find(spelling, entries("equations"))


def dimensions(name: str) -> list[int]:
    """The numbers of axes for which the equation has a form."""
    return [count for count in range(4) if f"{count}d" in entries("equations")[name]]


def model(name: str, axes: tuple[str, ...]) -> Model:
    """The equation's form on these axes, whose number must be among its `dimensions`."""
    entry = entries("equations")[name]
    keys = {key: value for key, value in entry.items() if not re.fullmatch(r"\dd", key)} | entry[f"{len(axes)}d"]
    keys = {key: _along(value, axes[0]) if len(axes) == 1 else value for key, value in keys.items()}
    defaults = {key: None if value is None else str(value) for key, value in keys.pop("parameters", {}).items()}
    frozen: dict[str, Any] = {key: tuple(value) if isinstance(value, list) else value for key, value in keys.items()}
    return Model(name=name, parameters=defaults, **frozen)


def _along(value: Any, axis: str) -> Any:
    """Rewrite a 1-D entry from x to the axis in use."""
    if isinstance(value, list):
        return [_along(item, axis) for item in value]
    if isinstance(value, dict):
        return {axis if key == "x" else key: _along(item, axis) for key, item in value.items()}
    if isinstance(value, str):
        return re.sub(r"_x+\b", lambda match: match[0].replace("x", axis), value)
    return value
