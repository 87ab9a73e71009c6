"""Run and analyse the finite-difference schemes of numerical weather prediction.

Each name is imported when it is first used, so that the command starts at once.
"""

import importlib
from typing import TYPE_CHECKING, Any

from nwpfd._version import __version__

if TYPE_CHECKING:
    from nwpfd.api import run
    from nwpfd.case import load_case
    from nwpfd.errors import InputError, NwpfdError
    from nwpfd.results.reader import open_run
    from nwpfd.studies.stability import analyse

__all__ = ["InputError", "NwpfdError", "__version__", "analyse", "load_case", "open_run", "run"]

_HOMES = {
    "InputError": "errors",
    "NwpfdError": "errors",
    "analyse": "studies.stability",
    "load_case": "case",
    "open_run": "results.reader",
    "run": "api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
