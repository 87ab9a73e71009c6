"""What an equation or a scheme is made of. The catalogue's entries and users' own share these forms."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from nwpfd.formula.tree import Relation

Weights = tuple[tuple[int, Fraction], ...]  # (offset, weight), by rising offset


@dataclass(frozen=True)
class Tableau:
    """An explicit or diagonally implicit Runge-Kutta method. `a` is square; stage times are its row sums."""

    a: tuple[tuple[Fraction, ...], ...]
    b: tuple[Fraction, ...]


@dataclass(frozen=True)
class Recipe:
    """A time scheme as equations between whole time levels, in the notation that schemes.yaml describes."""

    update: tuple[str, ...]
    start: "Recipe | Tableau | None" = None
    edge: str | None = None
    lagged: tuple[str, ...] = ()

    def applies(self, operator: str) -> bool:
        return any(f"{operator}(" in text for text in self.update)


@dataclass(frozen=True)
class Update:
    """A user's difference equations between indexed values, solved in order."""

    stages: tuple[Relation, ...]


@dataclass(frozen=True)
class Procedure:
    """A scheme that is no formula between levels: an elliptic method, semi-Lagrangian transport or MPDATA."""

    name: str


@dataclass(frozen=True)
class Stencil:
    """dx * d/dx for c > 0, as sum(implicit[m] * d[j+m]) = sum(weights[m] * u[j+m]).

    It is mirrored for c < 0 unless `fixed`. `second` is the order of the second derivative that goes with it,
    and `mass` says that the implicit side is a finite-element mass matrix, which that derivative carries too.
    """

    weights: Weights
    implicit: Weights = ()
    second: int = 2
    fixed: bool = False
    mass: bool = False


@dataclass(frozen=True)
class Limiter:
    """A limited slope, as a formula in the differences `a` (upstream) and `b` (downstream)."""

    slope: str
    linear: Stencil  # what it becomes where the solution is smooth


@dataclass(frozen=True)
class Weno:
    """Face values from candidate stencils, blended by `ideal` weights divided by their squared `roughness`."""

    candidates: tuple[str, ...]
    roughness: tuple[str, ...]
    ideal: tuple[Fraction, ...]
    linear: Stencil


Time = Tableau | Recipe | Update | Procedure
Space = Stencil | Limiter | Weno


@dataclass(frozen=True)
class Scheme:
    """`options` holds only those that were given; `needs` are the traits an equation must have to fit."""

    name: str
    time: Time
    space: Space
    options: Mapping[str, float | bool | str] = field(default_factory=dict)
    takes: frozenset[str] = frozenset()  # the options that apply to it
    needs: frozenset[str] = frozenset()
    unstaggered: bool = False
    summary: str = ""
    source: str = ""


@dataclass(frozen=True)
class Model:
    """A catalogue equation in one number of dimensions. equations.yaml describes the entries."""

    name: str
    summary: str
    source: str
    equations: tuple[str, ...]
    parameters: Mapping[str, str | None]  # name -> default
    shown: tuple[str, ...] = ()
    nonnegative: tuple[str, ...] = ()
    optional: Mapping[str, str] = field(default_factory=dict)  # field -> the parameter that brings it in
    velocity: Mapping[str, str] = field(default_factory=dict)  # axis -> field
    depth: str | None = None
    streamfunction: str | None = None
    gravity: Mapping[str, str] = field(default_factory=dict)
    outflow: str | None = None
    conservative: tuple[str, ...] = ()
    conserved: Mapping[str, str] = field(default_factory=dict)
    primitive: Mapping[str, str] = field(default_factory=dict)
