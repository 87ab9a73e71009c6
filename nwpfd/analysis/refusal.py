"""Whether a case is too unstable to run, and what to do about it."""

from nwpfd.analysis.cautions import DOUBLING
from nwpfd.analysis.phrases import at_most, growth_text, numbers_text
from nwpfd.analysis.report import Report
from nwpfd.case.model import Case

_RULE_NUMBERS = {"courant": "C", "diffusion_number": "r"}


def refusal(case: Case, report: Report) -> str | None:
    """The message, if the worst mode would more than double over the run."""
    trial, run, timing = report.trial, report.run, case.time
    if not (trial and run and timing) or trial.excess * run.steps <= DOUBLING:
        return None
    key = "dt" if timing.rule == "auto" else timing.rule
    numbers = numbers_text(trial.numbers)
    if report.least and trial.numbers[report.number] < report.least:
        mend = f"This scheme needs long steps: use {report.number} >= {report.least:.4g}"
        fault = f"{case.origin.describe(f'time.{key}')} is unstable for {report.scheme} ({numbers})"
    elif run.max_dt:
        named = f" of {report.number}" * (len(trial.numbers) > 1)
        fault = f"{case.origin.describe(f'time.{key}')} is unstable for {report.scheme} "
        fault += f"({numbers}, limit{named} {at_most(report.bound)})"
        largest = run.max_dt * (trial.numbers[_RULE_NUMBERS[key]] / run.dt if key in _RULE_NUMBERS else 1)
        mend = f"Use {key} <= {at_most(largest)}, dt: auto, or scheme: {_alternative(report)}"
    elif report.method == "boundaries":
        fault = f"{case.origin.describe('scheme')} is unstable with these boundaries at any step ({numbers})"
        mend = "Use a time scheme without a computational mode, such as rk3 or rk4"
    else:
        fault = f"{case.origin.describe('scheme')} is unstable here at {'this' if run.max_dt is None else 'any'} step"
        fault += f" ({numbers})"
        mend = f"Use scheme: {'rk4' if report.number == 'C' else _alternative(report)}"
    return f"{fault}: {growth_text(trial)}.\n{mend}. To watch it blow up, add --force."


def _alternative(report: Report) -> str:
    return (
        "semi-implicit" if "shallow-water" in report.equation and report.scheme != "semi-implicit" else "crank-nicolson"
    )
