"""`exact: auto`: recognise a problem whose solution is known, and supply that solution as data."""

from dataclasses import replace

from nwpfd.case.model import Case
from nwpfd.case.solutions import kernel, series, travelling
from nwpfd.case.solutions.oscillator import Oscillator
from nwpfd.case.solutions.setting import NoneKnownError, Setting, Solution
from nwpfd.formula.tree import Name

__all__ = ["with_known_solution"]

_WORTH_A_NOTICE = 1e-11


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
    notices = case.notices
    if solution.doubt > _WORTH_A_NOTICE:
        doubt = f"this is the solution on the whole line; the sides change it by about {solution.doubt:.0e} of its size"
        notices += (f"{case.origin.describe('exact')}: {doubt}",)
    return replace(case, data={**case.data, name: solution}, exact={case.fields[0]: Name(name)}, notices=notices)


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
    is_open = any(setting.kind(axis, side) == "outflow" for axis in setting.axes for side in (0, 1))
    if is_open or any(setting.coefficient(axis.name) and not axis.periodic for axis in setting.axes):
        is_held = len(setting.axes) == 1 and None not in (setting.held(setting.axes[0], side) for side in (0, 1))
        return kernel.Channel(setting) if is_held else kernel.OpenChannel(setting)
    return series.Diffusion(setting)
