"""The check before a run, and the analysis of a scheme or a case on request."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from nwpfd import catalogue, solver
from nwpfd.analysis.assess import blank_report, case_report, require_well_posed, scheme_report
from nwpfd.analysis.bounds import Bounds, CaseBounds
from nwpfd.analysis.cautions import steady_cell_peclet
from nwpfd.analysis.clock import Clock, fitted
from nwpfd.analysis.family import Family
from nwpfd.analysis.fourier import Fourier
from nwpfd.analysis.recheck import Recheck
from nwpfd.analysis.refusal import refusal
from nwpfd.analysis.report import Caution, Report, Trial
from nwpfd.analysis.survey import Fields, changes_in_time, worst_states
from nwpfd.analysis.waves import waves_of
from nwpfd.case import Case, load_case, read_document
from nwpfd.catalogue.definitions import Update
from nwpfd.discrete.problem import Problem
from nwpfd.errors import InputError
from nwpfd.studies.model_case import model_problems
from nwpfd.studies.step_matrix import step_matrix

_CASE_KEYS = {"grid", "initial", "boundary", "scheme"}
_USUAL_R = 0.1
_STILL = 1e-9  # stands for a number of zero


@dataclass(frozen=True)
class Checked:
    """`refusal` is the message for a case that should not run unless it is forced."""

    dt: float
    steps: int
    report: Report
    notices: tuple[str, ...] = ()
    refusal: str | None = None
    recheck: Recheck = field(default_factory=Recheck)


def check_case(problem: Problem, kh: float | None = None) -> Checked:
    case = problem.case
    if case.time is None:
        problem.check(0.0)
        report = _elliptic_report(problem)
        return Checked(0.0, 1, report, _warning_lines(report))
    if case.time.end:  # before the analysis, which would blame the equation for a parameter that turns negative
        problem.check(case.time.end)
    bounds, clock = _bounds_and_clock(problem)
    if not case.time.end:
        problem.check(clock.dt * clock.steps)
    report = case_report(bounds, clock, kh)
    notices = (*filter(None, [clock.notice]), *_warning_lines(report))
    refused = refusal(problem, report)
    recheck = Recheck() if refused else Recheck(bounds.family, clock)
    return Checked(clock.dt, clock.steps, report, notices, refused, recheck)


def resolve_clock(problem: Problem) -> Clock:
    """The step and the count of steps, without the rest of the check."""
    return Clock(0.0, 1) if problem.case.time is None else _bounds_and_clock(problem)[1]


def analyse(
    what: str | os.PathLike[str] | Mapping[str, Any] | Case,
    equation: str | None = None,
    dims: int | None = None,
    courant: float | None = None,
    diffusion_number: float | None = None,
    kh: float | None = None,
    overrides: Sequence[str] = (),
    symbolic: bool = True,
) -> list[Report]:
    """Reports on a scheme's name, a scheme file, a difference equation, or a case.

    Without `equation`, a scheme gets one report for each of heat and advection that it fits. `symbolic=False` leaves
    out its formulas.
    """
    numbers = {name: value for name, value in (("C", courant), ("r", diffusion_number)) if value is not None}
    _check_ranges(numbers, kh)
    if isinstance(what, Case | Mapping) or _is_case_file(os.fspath(what)):
        if equation or dims:
            raise InputError("--equation and --dims are for a scheme; a case has its own. Change it with --set.")
        return [check_case(Problem(_with_step(what, numbers, overrides)), kh).report]
    viscous = (
        diffusion_number != 0 if diffusion_number is not None else catalogue.equation_name(equation or "") != "burgers"
    )
    problems = model_problems(os.fspath(what), equation, dims, overrides, viscous)
    reports = [_model_report(problem, numbers, kh, symbolic) for problem in problems]
    if len(reports) > 1 and isinstance(problems[0].case.scheme.time, Update):
        reports = [report for report in reports if report.formulas.consistency != "inconsistent"] or reports
    used = {name for report in reports if report.trial for name in report.trial.numbers}
    used |= {"r" for report in reports if report.held_r} | ({"C"} if "omega_dt" in used else set())
    if unused := [name for name, value in numbers.items() if value and name not in used]:
        raise InputError(f"-{unused[0]} does not apply to {reports[0].equation}. {_number_hint(reports[0])}")
    if kh is not None and not any(report.modes for report in reports):
        raise InputError(f"--kh needs a step to look at. {_number_hint(reports[0])}")
    return reports


def _warning_lines(report: Report) -> tuple[str, ...]:
    return tuple(f"warning ({warning.code}): {warning.message}" for warning in report.warnings)


def _bounds_and_clock(problem: Problem) -> tuple[CaseBounds, Clock]:
    timing = problem.case.time
    assert timing
    fourier = Fourier(problem)
    fields = _derived_fields(fourier)
    end = timing.end or (timing.steps or 0) * (timing.value or 0) * (timing.rule == "dt")
    bounds = CaseBounds(fourier, end, fields, step_matrix)
    require_well_posed(bounds.family)
    clock = fitted(bounds, timing)
    if not end and changes_in_time(fourier):  # a wider survey only shortens the step, and the run with it
        bounds = CaseBounds(fourier, clock.dt * clock.steps, fields, step_matrix)
        clock = fitted(bounds, timing)
    bounds.end = clock.dt * clock.steps
    return bounds, clock


def _derived_fields(fourier: Fourier) -> Fields:
    """Fields that the coefficients need but the initial data leave to be solved for, as psi is from zeta."""
    problem = fourier.problem
    if all(derived.field in problem.form.initial for derived in fourier.state.values()):
        return {}
    return solver.start(problem, 1.0, 0, engine="numpy").fields()


def _model_report(problem: Problem, numbers: Mapping[str, float], kh: float | None, symbolic: bool) -> Report:
    if problem.case.time is None:
        report = _elliptic_report(problem)
        where = f"The figures are for {problem.axes[0].intervals} intervals a side, with values on every side."
        return replace(report, notes=(where, *report.notes))
    fourier = Fourier(problem)
    family = Family(fourier, worst_states(fourier, 0.0, 0.0), waves_of(fourier, bounded=False))
    require_well_posed(family)
    notes = []
    if len(family.unit_numbers) > 1:
        if "r" not in numbers and "C" in numbers:
            raise InputError("With diffusion the verdict depends on both numbers: add -r, or -r 0 for none.")
        if "r" not in numbers:
            notes.append(f"The limit of C depends on r, which was taken as {_USUAL_R}. Choose another with -r.")
        family = replace(family, held_r=numbers.get("r", _USUAL_R) or _STILL)
    if (fourier.has_reaction and problem.axes) or problem.case.scheme.options.keys() & {"mu2", "mu4"}:
        notes.append("Without a case, dx is 1, and so are the speed and the diffusivity unless they are set.")
    number = numbers.get("r" if family.number == "r" else "C")
    report = scheme_report(Bounds(family), None if number is None else max(number, _STILL), kh, symbolic)
    return replace(report, notes=(*report.notes, *notes))


def _elliptic_report(problem: Problem) -> Report:
    report, scheme = blank_report(problem), problem.case.scheme
    report = replace(report, warnings=(*report.warnings, *steady_cell_peclet(problem)))
    if scheme.name == "direct":
        return replace(report, trial=Trial({}, True, 0.0))
    found = solver.relaxation_factors(problem)
    omega = float(scheme.options.get("omega", found.omega))
    sor = found.sor_at(omega) if "omega" in scheme.options else found.sor
    factors = {"jacobi": found.jacobi, "gauss-seidel": found.gauss_seidel, "sor": sor, "omega": omega}
    notes = [f"The optimal omega is {found.omega:.4g}."] * ("omega" in scheme.options)
    notes += ["This stencil needs more than two colours, so Young's theory is only a guide."] * (not found.two_colours)
    trial = Trial({}, bool(factors[scheme.name] <= 1), factors[scheme.name])
    warnings = list(report.warnings)
    if trial.max_gain >= 1:
        message = f"A sweep multiplies some errors by {trial.max_gain:.4g}, so they never die. Use scheme: direct."
        warnings.append(Caution("no-convergence", message))
    return replace(
        report,
        method="relaxation",
        bound=math.inf if trial.stable else 0.0,
        relaxation=factors,
        trial=trial,
        warnings=tuple(warnings),
        notes=(*report.notes, *notes),
    )


def _is_case_file(what: str) -> bool:
    is_file = what.endswith((".yaml", ".yml")) or (not catalogue.scheme(what) and os.path.isfile(what))  # noqa: PTH113
    return is_file and not _CASE_KEYS.isdisjoint(read_document(what))


def _with_step(what: Any, numbers: Mapping[str, float], overrides: Sequence[str]) -> Case:
    """On a case, -C and -r choose the step."""
    if len(numbers) > 1:
        raise InputError("A case's grid and parameters tie C to r. Give only one of -C and -r.")
    rules = [f"time.{'courant' if name == 'C' else 'diffusion_number'}={value!r}" for name, value in numbers.items()]
    if isinstance(what, Case):
        return load_case(what.document, [*overrides, *rules]) if overrides or rules else what
    return load_case(what, [*overrides, *rules])


def _check_ranges(numbers: Mapping[str, float], kh: float | None) -> None:
    for name, value in numbers.items():
        if not 0 <= value < 1e12:
            sign = " For a wind from the right, add --set parameters.c=-1." * (name == "C" and value < 0)
            raise InputError(f"-{name} {value:g}: give a number from 0 to 1e12.{sign}")
    if kh is not None and not 0 < kh <= math.pi * (1 + 1e-4):
        raise InputError(
            f"--kh {kh:g}: a grid holds the waves with 0 < kh <= pi. For N points a wavelength, kh = 2*pi/N."
        )


def _number_hint(report: Report) -> str:
    if report.family is None:
        return "It has no time step."
    return f"Give {report.number} with {'-r' if report.number == 'r' else '-C'}."
