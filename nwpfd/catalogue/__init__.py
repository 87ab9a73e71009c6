"""Equations and schemes by name, in the notation that users have."""

from nwpfd.catalogue.equations import dimensions, equation_name, equation_names, model
from nwpfd.catalogue.schemes import (
    COMMON_OPTIONS,
    combine,
    scheme,
    scheme_names,
    second_order_form,
    space,
    summary,
    time_scheme,
)

__all__ = [
    "COMMON_OPTIONS",
    "combine",
    "dimensions",
    "equation_name",
    "equation_names",
    "model",
    "scheme",
    "scheme_names",
    "second_order_form",
    "space",
    "summary",
    "time_scheme",
]
