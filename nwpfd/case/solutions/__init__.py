"""`exact: auto`: recognise a problem whose solution is known, and supply that solution as data."""

from dataclasses import replace

from nwpfd.case.model import Case
from nwpfd.case.solutions import kernel, series, travelling
from nwpfd.case.solutions.oscillator import Oscillator
from nwpfd.case.solutions.setting import NoneKnownError, Setting, Solution
from nwpfd.formula.tree import Name

__all__ = ["with_known_solution"]


def with_known_solution(case: Case) -> Case:
    """The case with `exact` filled in if it says `auto`; InputError, with the reason, if no solution is known."""
    if not case.exact_auto or case.exact:
        return case
    try:
        solution = _recognise(Setting(case))
    except NoneKnownError as reason:
        mend = "Give exact as a formula, or leave it out: converge then compares successive levels"
        raise case.origin.error("exact", f"no known solution applies, since {reason}. {mend}") from None
    name = f"exact:{case.fields[0]}"
    return replace(case, data={**case.data, name: solution}, exact={case.fields[0]: Name(name)})


def _recognise(setting: Setting) -> Solution:
    if not setting.axes:
        return Oscillator(setting)
    if setting.order == 0:
        return series.Steady(setting)
    if setting.order == 2:
        return travelling.String(setting) if len(setting.axes) == 1 else series.Membrane(setting)
    if setting.nonlinear:
        return kernel.ColeHopf(setting)
    if not any(setting.coefficient(2 * axis.name) for axis in setting.axes):
        return travelling.Translation(setting)
    if any(setting.coefficient(axis.name) and not axis.periodic for axis in setting.axes):
        return kernel.OpenChannel(setting)
    return series.Diffusion(setting)
