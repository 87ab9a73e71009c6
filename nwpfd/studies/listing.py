"""The catalogue as tables. Orders and limits are derived by the analysis, like those of any other scheme."""

from collections.abc import Callable
from dataclasses import dataclass

from nwpfd import cache, catalogue

KINDS = ("whole", "time", "space")
STENCIL_STEPPER = "ssprk3"  # a stencil has a limit only together with a time scheme; this one suits limiters too


@dataclass(frozen=True)
class EquationEntry:
    name: str
    summary: str
    source: str
    dimensions: list[int]
    equations: tuple[str, ...]
    parameters: dict[str, str | None]  # name -> default


@dataclass(frozen=True)
class Behaviour:
    """A scheme on one equation."""

    equation: str
    dimensions: int
    verdict: str
    limit: float | None
    limit_of: str | None
    limit_text: str | None
    order: dict[str, int | None]
    error_terms: str  # such as O(dt, dx^2); like `order`, on any equation and in any wind


@dataclass(frozen=True)
class SchemeEntry:
    name: str
    kind: str
    summary: str
    source: str
    stability: tuple[Behaviour, ...]


def equations() -> list[EquationEntry]:
    entries = []
    for name in catalogue.equation_names():
        counts = catalogue.dimensions(name)
        model = catalogue.model(name, ("y", "x")[2 - counts[0] :])
        texts = model.shown or model.equations
        entries.append(EquationEntry(name, model.summary, model.source, counts, texts, dict(model.parameters)))
    return entries


def schemes(progress: Callable[[int, int], None] = lambda done, total: None) -> list[SchemeEntry]:
    named = [(kind, name) for kind in KINDS for name in catalogue.scheme_names(kind)]
    entries = []
    for kind, name in named:
        spelling = f"{STENCIL_STEPPER}+{name}" if kind == "space" else name
        found = (_behaviour(spelling, *setting) for setting in _settings(kind, spelling))
        entries.append(SchemeEntry(name, kind, *catalogue.summary(kind, name), tuple(found)))
        progress(len(entries), len(named))
    return entries


def _settings(kind: str, spelling: str) -> list[tuple[str, int]]:
    """The plainest equations that the scheme fits, each with its number of axes."""
    scheme = catalogue.scheme(spelling)
    assert scheme
    if "elliptic" in scheme.needs:
        return []
    if scheme.needs & {"system", "gravity-waves"}:
        return [("linear-shallow-water", 1)]
    fitting = {
        "heat": kind != "space" and "advection" not in scheme.needs,
        "advection": "diffusion" not in scheme.needs,
    }
    return [(equation, 1 + ("two-axes" in scheme.needs)) for equation, fits in fitting.items() if fits]


def _behaviour(spelling: str, equation: str, dimensions: int) -> Behaviour:
    def derive() -> Behaviour:
        from nwpfd.studies.stability import analyse

        (report,) = analyse(spelling, equation=equation, dims=dimensions)
        order = report.formulas.order.in_general
        limit = (report.limit, report.limit_of, report.limit_text)
        orders = {"time": order.time, "space": order.space}
        return Behaviour(equation, dimensions, report.verdict, *limit, orders, str(order))

    return cache.cached("analysis", repr((*Behaviour.__annotations__, spelling, equation, dimensions)), derive)
