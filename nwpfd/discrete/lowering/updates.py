"""A step from a user's difference equations, taken as they are typed."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import sympy as sp

from nwpfd.catalogue.definitions import Update
from nwpfd.discrete.cells import DT, cells
from nwpfd.discrete.form import LoweringError
from nwpfd.discrete.indices import read_index
from nwpfd.discrete.knowns import MARK
from nwpfd.discrete.lowering.boundaries import square_root
from nwpfd.discrete.lowering.calculus import D, derivatives
from nwpfd.discrete.lowering.draft import Definition, Position
from nwpfd.discrete.lowering.history import Past
from nwpfd.discrete.lowering.level import Level
from nwpfd.discrete.lowering.levels import Levels, level_label
from nwpfd.discrete.plan import Remark
from nwpfd.formula.symbolic import to_sympy
from nwpfd.formula.tree import Index, Name, Node, Relation, call, names, walk

_SOURCE = "s"
Key = tuple[str, Fraction]  # an indexed name, and its time level


@dataclass(frozen=True)
class _Stage:
    """`residual` gives `target`, whose cell is typed at `centre`. Coefficients are taken at `time`."""

    residual: Node
    target: Key
    centre: Position
    time: Fraction


class UpdateStep:
    def __init__(self, levels: Levels, update: Update) -> None:
        self.levels, self.system, self.form = levels, levels.system, levels.form
        self.evaluator, self.characteristics = levels.differences.evaluator, levels.boundaries.characteristics
        self.fields = [name for name, order in self.system.orders.items() if order]
        self._residuals = [call("-", stage.left, stage.right) for stage in update.stages]
        self._indices = [part for node in self._residuals for part in walk(node) if isinstance(part, Index)]
        self._values = [index for index in self._indices if not self._is_source(index)]
        if not self._values:
            raise LoweringError("scheme", "an update needs indexed values, as in u[j,n+1] = u[j,n] + ...")
        self._shift = max(read_index(index, len(self.form.axes))[1] for index in self._values) - 1
        self._stages: dict[Key, _Stage] = {}
        for relation in update.stages:
            stage = self._read_stage(relation)
            self._stages[stage.target] = stage
        self._levels: dict[Key, Level] = {}
        self._check()
        self.past = Past(values=max(0, -int(min(self._key(index)[1] for index in self._values))))

    @property
    def is_implicit(self) -> bool:
        """Whether some stage has its own result more than once."""
        return any(len(self._typed(stage.residual, stage.target)) > 1 for stage in self._stages.values())

    def advance(self) -> Level:
        on_grid = [stage for stage in self._stages.values() if self._is_on_grid(stage)]
        for stage in on_grid:
            self.levels.add(self._level(stage.target), self._field(stage.target[0]))
        for stage in on_grid:
            name = self._field(stage.target[0])
            array, place = self._level(stage.target).arrays[name], self.system.places[name]
            residual = self._expression(stage, place)
            guess = self.levels.own(self.levels.state(), name)
            if curved := self.levels.differences.curved:
                residual = curved.where_active(self.levels.state(), residual, self.levels.draft.read(array, place))
            _require_regular(residual, array)
            self.levels.draft.definitions[array] = Definition(residual=residual, guess=guess)
        return self._level((self.fields[0], Fraction(1)))

    def remarks(self) -> list[Remark]:
        used = {name for node in self._residuals for name in names(node)}
        fluxes = [
            each.unwrap()[0]
            for terms in self.system.terms.values()
            for term in terms
            for each in derivatives(term.expression)
            if isinstance(each, D) and each.is_diffusive
        ]
        if used & {"r", "rx", "ry"} and any(flux.has(D) for flux in fluxes):
            message = (
                "The diffusivity varies, and r takes its value at the point: a second difference times r solves "
                "alpha*u_xx, not (alpha*u_x)_x. Use a time scheme by name, which differences the flux."
            )
            return [Remark(message, "inconsistent")]
        return []

    def _is_source(self, index: Index) -> bool:
        return index.name == _SOURCE and _SOURCE not in self.system.orders

    def _position(self, index: Index) -> Position:
        return read_index(index, len(self.form.axes))[0]

    def _key(self, index: Index) -> Key:
        return index.name, read_index(index, len(self.form.axes))[1] - self._shift

    def _field(self, name: str) -> str:
        """The field that an indexed name holds: any other name is a provisional copy of the only one."""
        if name not in self.system.orders and len(self.fields) > 1:
            raise LoweringError("scheme", f"{name} is no field; index only {', '.join(self.fields)} in a system.")
        return name if name in self.system.orders else self.fields[0]

    def _typed(self, node: Node, key: Key) -> list[Position]:
        return [self._position(part) for part in walk(node) if isinstance(part, Index) and self._key(part) == key]

    def _read_stage(self, relation: Relation) -> _Stage:
        residual = call("-", relation.left, relation.right)
        values = [part for part in walk(residual) if isinstance(part, Index) and not self._is_source(part)]
        keys = [key for key in map(self._key, values) if key not in self._stages and not self._is_given(key)]
        if not keys:
            raise LoweringError("scheme", "a stage has nothing new to solve for. Name a predictor p[j,n+1] instead.")
        target = max(keys, key=lambda key: key[1])
        typed = sorted(set(self._typed(residual, target)), key=lambda position: (sum(map(abs, position)), position))
        spread = {key[1] for key in map(self._key, values) if len(set(self._typed(residual, key))) > 1}
        known = [time for _, time in map(self._key, values) if time < target[1]]
        # Coefficients belong to the levels that are differenced in space.
        time = sum(spread, Fraction(0)) / len(spread) if spread else max(known, default=Fraction(0))
        return _Stage(residual, target, typed[0], time)

    def _is_given(self, key: Key) -> bool:
        name, time = key
        return name in self.system.diagnostic or (name in self.fields and time <= 0 and time.denominator == 1)

    def _check(self) -> None:
        for key in [*map(self._key, self._values), *((name, Fraction(1)) for name in self.fields)]:
            if key not in self._stages and not self._is_given(key):
                wanted = level_label(key[0], key[1] + self._shift).replace("[", "[...,")
                raise LoweringError("scheme", f"no stage gives {wanted}. The fields are {', '.join(self.fields)}.")
        if any(self._source(name) != 0 for name in self.fields) and len(self._values) == len(self._indices):
            raise LoweringError("scheme", "this update would drop the case's source. Add a term such as dt*s[j,n].")
        if self.system.option("mu2") != 0 or self.system.option("mu4") != 0:
            raise LoweringError("scheme", "an update is taken as typed, so write its artificial viscosity into it.")
        for end in self.levels.boundaries.ends:
            for name in self.fields:
                kind = self.levels.boundaries.condition(end, name).kind
                flows = self.characteristics.speed(name, end[0]) != 0 and not self.form.velocity
                if (kind == "wall" and flows) or (kind == "outflow" and self.system.orders[name] == 2):
                    raise LoweringError(
                        "boundary", f"an update has no flux for {kind} to set. Use a value or u_n = ..."
                    )

    def _source(self, name: str) -> sp.Expr:
        own = [term.expression for term in self.system.terms_of(self.system.unforced[name]) if term.is_source]
        return self.system.sources[name] + sp.Add(*own)

    def _is_on_grid(self, stage: _Stage) -> bool:
        """Whether the stage is stored; one that lies between the field's own cells is worked out where it is read."""
        place = self.system.places[self._field(stage.target[0])]
        on_grid = all(half % 2 == face for half, face in zip(stage.centre, place, strict=True))
        if not on_grid and (stage.target[1] == 1 and stage.target[0] in self.fields):
            raise LoweringError("scheme", f"{stage.target[0]} must have whole or half indices throughout, not both.")
        return on_grid

    def _level(self, key: Key) -> Level:
        name, time = key
        if name in self.system.orders and time <= 0 and time.denominator == 1:
            return self.levels.state(-int(time))
        key = ("" if name in self.system.orders else name, time)
        if key not in self._levels:
            self._levels[key] = self.levels.new(time, ())
        return self._levels[key]

    def _expression(self, stage: _Stage, position: Position, own: sp.Expr | None = None) -> sp.Expr:
        """The stage's residual with its centre at `position`, and `own` for its result if that is not stored."""
        present = Level(stage.time, self.levels.state().read)

        def leaf(part: Any) -> sp.Expr:
            if isinstance(part, Name):
                return self.evaluator.at(self._named(part.id, self._field(stage.target[0])), present, position)
            if not isinstance(part, Index):
                raise LoweringError("scheme", "an update has indexed values, not derivatives.")
            key = self._key(part)
            spot = tuple(a + b - c for a, b, c in zip(position, self._position(part), stage.centre, strict=True))
            if self._is_source(part):
                source = self._source(self._field(stage.target[0]))
                return self.evaluator.at(source, Level(key[1], present.read), spot)
            if own is not None and key == stage.target:
                return own
            return self._reader(key)(spot)

        return to_sympy(stage.residual, leaf)

    def _reader(self, key: Key) -> Callable[[Position], sp.Expr]:
        stage = self._stages.get(key)
        if stage is None or self._is_on_grid(stage):
            level = self.levels.differences.seen(self._level(key))
            return lambda spot: self.evaluator.value(self._field(key[0]), level, spot)
        if len(set(self._typed(stage.residual, key))) > 1:
            raise LoweringError("scheme", "a stage at half indices must be explicit.")

        def solved(spot: Position) -> sp.Expr:
            own = sp.Dummy(real=True)
            residual = self._expression(stage, spot, own)
            if residual.diff(own).has(own) or residual.diff(own) == 0:
                raise LoweringError("scheme", "a stage at half indices must be explicit.")
            return -residual.xreplace({own: sp.S.Zero}) / residual.diff(own)

        return solved

    def _named(self, word: str, name: str) -> sp.Expr:
        if word.startswith(MARK):
            return self.system.convert(Name(word))
        spacings = {symbol.name: symbol for symbol in (DT, *self.evaluator.spacings)}
        axes = {"": len(self.form.axes) - 1} if len(self.form.axes) == 1 else {}
        axes |= {letter: k for k, letter in enumerate(self.form.axes)}
        if len(self.form.axes) == 1:
            spacings.setdefault("dx", self.evaluator.spacings[0])
        if word in spacings:
            return spacings[word]
        if word[0] not in "Cr" or word[1:] not in axes:
            numbers = ", ".join(letter + suffix for letter in "Cr" for suffix in axes)
            raise LoweringError("scheme", f"{word} needs indices, or to be one of {', '.join(spacings)}, {numbers}.")
        axis = axes[word[1:]]
        h, diffusivity = self.evaluator.spacings[axis], self.characteristics.diffusivity(name, axis)
        if word[0] == "r":
            return diffusivity * DT / h**2
        if self.system.orders[name] == 2:
            return square_root(diffusivity) * DT / h
        coupled = self.characteristics.coupled[axis]
        return (self.characteristics.fastest(axis) if coupled else self.characteristics.speed(name, axis)) * DT / h


def _require_regular(residual: sp.Expr, array: str) -> None:
    unknowns = [symbol for symbol, read in cells(residual).items() if read.array == array]
    if sp.expand(sp.Add(*(residual.diff(symbol) for symbol in unknowns))) == 0:
        raise LoweringError(
            "scheme", "the implicit part is singular: the weights of the new level sum to zero, so its mean is free."
        )
