"""A time scheme on its own: its factors for u_t = lambda*u, where it is one of the method of lines."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from nwpfd.analysis.fourier import Fourier
from nwpfd.case import load_case
from nwpfd.catalogue.definitions import Recipe, Tableau
from nwpfd.discrete.problem import Problem

_TIME_OPTIONS = ("theta", "asselin", "williams")
_PROBE = {
    "equation": "advection-diffusion",
    "parameters": {"c": "1", "nu": "2"},
    "grid": {"x": {"from": "0", "to": "4", "intervals": "4"}},
    "initial": "0",
    "boundary": "periodic",
    "scheme": "euler",
    "time": {"steps": "1", "dt": "1"},
}


def is_method_of_lines(problem: Problem) -> bool:
    """Whether the step sees the equations only through their whole right-hand side."""
    time = problem.form.time
    if isinstance(time, Recipe):
        return not problem.form.lag_diffusion and set(re.findall(r"([a-z]\w*)\(", " ".join(time.update))) == {"f"}
    return isinstance(time, Tableau)


def stability_function(problem: Problem) -> Callable[[np.ndarray], np.ndarray]:
    """From z = lambda*dt to the factors, along a new last axis.

    They are read off a plan like all others: centred differences give the 4*dx wave z = -2r - iC, which is any z.
    """
    probe, scheme = load_case(_PROBE), problem.case.scheme
    options = {name: value for name, value in scheme.options.items() if name in _TIME_OPTIONS}
    timed = replace(probe.scheme, time=scheme.time, options=options, takes=scheme.takes)
    fourier = Fourier(Problem(replace(probe, scheme=timed)))
    names = {known.label: name for name, known in fourier.twin.knowns.items()}

    def factors(z: np.ndarray) -> np.ndarray:
        values = {**fourier.constants, "dt": 1.0, names["c"]: -z.imag, names["nu"]: -z.real / 2}
        return fourier.factors(values, np.array([[np.pi / 2]]))[..., 0, :]

    return factors
