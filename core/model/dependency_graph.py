"""A model's dependency graph: orders its variables, validates them on pilot rows, draws them.

Each variable is drawn for a whole block of rows once those it needs are there: sequential
conditioning (Devroye, 1986, XI.1.2). Its draws are keyed by its name, so adding or reordering
variables leaves the others alone.
"""

import graphlib
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from core.arrays import BoolArray
from core.columns import Field
from core.distributions.composites.parts import naming_rows
from core.distributions.scalar import Scalar, Values
from core.domains import require
from core.errors import (
    InvalidLawError,
    LimitError,
    LowAcceptanceError,
    RefusedError,
    UndefinedError,
    inside,
)
from core.expressions import Expression
from core.sources.draws import Draws, Positions
from core.sources.pilot import MIN_VARYING_RATE, acceptance_rate, as_pilot, pilot_draws
from core.sources.rejection import by_rejection

Scope: TypeAlias = dict[str, Values]

_PILOT_ROWS = (256, 16, 16, *[1] * 40)
_PILOT_NANOSECONDS = 5e7
_ADVICE = "make the condition more likely, or draw a variable in its tail with truncated"


@dataclass(frozen=True, slots=True)
class Variable:
    """`law` builds its distribution from the values of the variables that it `needs`."""

    needs: frozenset[str]
    law: Callable[[Mapping[str, Values]], Scalar]


def evaluate(formula: Expression, scope: Mapping[str, Values]) -> Any:
    """A formula's values. A variable that stands alone is passed on, so that counts stay exact."""
    if name := _bare_name(formula):
        return scope[name]
    if formula.constant is not None:
        return formula.constant
    return formula.evaluate({name: scope[name] for name in formula.variables})


def _bare_name(formula: Expression) -> str | None:
    name = formula.text.strip(" \t\r\n()")
    return name if name in formula.variables else None


class _VariableInfo(NamedTuple):
    """What pilot rows show of one variable. Only `cost` depends on their values."""

    field: Field
    cost: float
    bitwise: bool
    coordinates: int | None
    values_per_row: float
    row_memory: float


class DependencyGraph:
    """A model's variables, outputs and condition, checked and put in order.

    `inputs` are the variables of an enclosing model that it uses. `row_nanoseconds` bounds the
    work of a pilot row.
    """

    def __init__(
        self,
        variables: Mapping[str, Variable],
        outputs: Mapping[str, Expression],
        given: Expression | None,
        row_nanoseconds: float,
    ) -> None:
        self.outputs, self._variables, self._given = outputs, variables, given
        self._row_nanoseconds = row_nanoseconds
        self._order = _in_order(variables)
        shown = {name for formula in outputs.values() for name in formula.variables}
        tested = given.variables if given else frozenset()
        used = shown.union(tested, *(variable.needs for variable in variables.values()))
        self.inputs = tuple(sorted(used - variables.keys()))
        # The condition is met first, so that it can guard the parameters of what follows.
        self._conditioned = self._ancestors(tested)
        self._remaining = [name for name in self._ancestors(shown) if name not in self._conditioned]
        self._info: dict[str, _VariableInfo] = {}
        self._first_coordinates: dict[str, int] = {}
        self._rate, self._validated = 1.0, False

    @as_pilot()
    def validate(self, inputs: Sequence[Values]) -> None:
        """Check the variables on pilot rows, and learn their types and costs. Runs only once."""
        if self._validated:
            return
        self._run_pilot(inputs, self._conditioned, lambda _draws, scope: scope)
        if self._given is not None:

            def accepts(draws: Draws) -> BoolArray:
                return self._attempt(draws, self._cycled(inputs, draws))[1]

            with inside("given"):
                self._require_numbers(self._given)
            try:
                self._rate = acceptance_rate(accepts, self._attempt_cost, _ADVICE)
            except RefusedError as error:
                error.path = error.path or ("given",)
                raise
        rest = [name for name in self._order if name not in self._conditioned]
        self._run_pilot(inputs, rest, self._condition)
        for name, formula in self.outputs.items():
            if not _bare_name(formula):
                with inside("outputs", name):
                    self._require_numbers(formula)
        first = 0
        for name in self._variables:
            if name in self._remaining:
                self._first_coordinates[name] = first
                first += self._info[name].coordinates or 0
        self._validated = True

    @property
    def fields(self) -> Sequence[Field]:
        fields = []
        for name, formula in self.outputs.items():
            info = self._info.get(_bare_name(formula) or "")
            like = info.field if info else Field(name)
            fields.append(replace(like, name=name))
        return fields

    @property
    def cost(self) -> float:
        conditioning = (self._attempt_cost + 10.0) / self._rate if self._given else 0.0
        formulas = sum(formula.work for formula in self.outputs.values())
        return conditioning + formulas + sum(self._info[name].cost for name in self._remaining)

    @property
    def row_memory(self) -> float:
        """Every variable is kept, those of a condition twice, while one more is drawn."""
        drawn = [self._info[name] for name in (*self._conditioned * 2, *self._remaining)]
        kept = 8.0 * sum(info.values_per_row for info in drawn)
        return kept + max((info.row_memory for info in drawn), default=0.0)

    @property
    def bitwise(self) -> bool:
        return all(self._info[name].bitwise for name in (*self._conditioned, *self._remaining))

    @property
    def coordinates(self) -> int | None:
        counts = [self._info[name].coordinates for name in self._remaining]
        return None if self._given or None in counts else sum(filter(None, counts))

    @property
    def diagnostics(self) -> dict[str, Any]:
        return {"acceptance_rate": self._rate} if self._given else {}

    def columns(self, draws: Draws, inputs: Sequence[Values]) -> list[Values]:
        types = [np.float64 if column.kind == "float" else np.int64 for column in self.fields]
        if not draws.size:
            return [np.empty(0, dtype) for dtype in types]
        scope = self._condition(draws, dict(zip(self.inputs, inputs, strict=True)))
        self._draw(self._remaining, draws, scope)
        columns = []
        for (name, formula), dtype in zip(self.outputs.items(), types, strict=True):
            values = evaluate(formula, scope)
            values = np.asarray(values, dtype) if np.ndim(values) else np.full(draws.size, values)
            with inside("outputs", name), naming_rows(draws):
                detail = "the output {!r} is undefined (NaN)"
                require(values == values, detail, name, error=UndefinedError)
            columns.append(values)
        return columns

    def _draw(self, names: Iterable[str], draws: Draws, scope: Scope) -> None:
        for name in names:
            with _naming_variable(name, draws):
                law = self._variables[name].law(scope)
                scope[name] = law.sample(draws.child(name, self._first_coordinates.get(name, 0)))

    def _condition(self, draws: Draws, scope: Scope) -> Scope:
        """The scope with the variables that the condition needs, in rows that all meet it."""
        if self._given is None:
            return scope

        def propose(attempts: Draws, owners: Positions) -> tuple[list[Values], BoolArray]:
            return self._attempt(attempts, {name: scope[name][owners] for name in self.inputs})

        rate = min(self._rate, MIN_VARYING_RATE) if self.inputs else self._rate
        # A variable's name cannot hold a space, so no variable shares these draws.
        columns = by_rejection(draws.child("the condition"), propose, rate, self._attempt_cost)
        return scope | dict(zip(self._conditioned, columns, strict=True))

    def _attempt(self, draws: Draws, scope: Scope) -> tuple[list[Values], BoolArray]:
        assert self._given is not None
        self._draw(self._conditioned, draws, scope)
        truth = np.broadcast_to(evaluate(self._given, scope), draws.size)
        return [scope[name].copy() for name in self._conditioned], abs(truth) > 0

    @property
    def _attempt_cost(self) -> float:
        testing = self._given.work if self._given else 0.0
        return 1.0 + testing + sum(self._info[name].cost for name in self._conditioned)

    def _ancestors(self, names: Collection[str]) -> list[str]:
        """These variables and all that they need, in the order of drawing."""
        found = set(names)
        for name in reversed(self._order):
            if name in found:
                found |= self._variables[name].needs
        return [name for name in self._order if name in found]

    # Pilot rows

    def _cycled(self, inputs: Sequence[Values], draws: Draws) -> Scope:
        rows = np.arange(draws.row(0), draws.row(0) + draws.size)
        return {name: x[rows % len(x)] for name, x in zip(self.inputs, inputs, strict=True)}

    def _run_pilot(
        self, inputs: Sequence[Values], names: list[str], start: Callable[[Draws, Scope], Scope]
    ) -> None:
        """Inspect `names`. A batch with an invalid row is retried on other, and fewer, rows."""
        max_rows = max(1, int(_PILOT_NANOSECONDS * self._rate / self._attempt_cost_so_far))
        for trial, rows in enumerate(_PILOT_ROWS, 1):
            draws = pilot_draws(257 * trial, min(rows, max_rows))
            try:
                return self._inspect(names, draws, start(draws, self._cycled(inputs, draws)))
            except RefusedError as error:
                if trial == len(_PILOT_ROWS) or not _may_pass_on_other_rows(error):
                    raise
        return None

    @property
    def _attempt_cost_so_far(self) -> float:
        return 1.0 + sum(info.cost for info in self._info.values())

    def _inspect(self, names: list[str], draws: Draws, scope: Scope) -> None:
        needed = set().union(*(self._variables[name].needs for name in names))
        for name in names:
            variable = self._variables[name]
            with _naming_variable(name, draws):
                self._require_numbers(variable)
                law = variable.law(scope)
                cost = law.cost + 2.0 * len(variable.needs)
                if cost > self._row_nanoseconds:
                    raise LimitError(
                        f"one row is about {cost * 1e-9:.3g} seconds of work, over the limit of "
                        f"{self._row_nanoseconds * 1e-9:g} (VARIATE_MAX_ROW_SECONDS)"
                    )
                like = law.fields[0]
                self._info[name] = _VariableInfo(
                    like, cost, law.bitwise, law.coordinates, law.values_per_row, law.row_memory
                )
                if name in needed:
                    rows = slice(max(1, int(_PILOT_NANOSECONDS / len(names) / cost)))
                    draws, scope = draws.take(rows), {key: x[rows] for key, x in scope.items()}
                    scope[name] = law.take(rows).sample(draws.child(name))

    def _require_numbers(self, user: Variable | Expression) -> None:
        for name in sorted(user.needs if isinstance(user, Variable) else user.variables):
            if name in self._info and self._info[name].field.kind == "label":
                raise RefusedError(f"{name} is text, so no formula can use it")


def _in_order(variables: Mapping[str, Variable]) -> list[str]:
    needs = {name: sorted(v.needs & variables.keys()) for name, v in variables.items()}
    try:
        return list(graphlib.TopologicalSorter(needs).static_order())
    except graphlib.CycleError as error:
        cycle = error.args[1][::-1]
        raise InvalidLawError(
            f"these depend on each other in a cycle, so none can be drawn first: "
            f"{' needs '.join(cycle[:12])}",
            "variables",
            cycle[0],
        ) from None


@contextmanager
def _naming_variable(name: str, draws: Draws) -> Iterator[None]:
    """Make a refusal name the variable and the row."""
    try:
        with inside("variables", name), naming_rows(draws):
            yield
    except RefusedError as error:
        error.variable = error.variable or name
        raise


def _may_pass_on_other_rows(error: RefusedError) -> bool:
    """Whether other pilot rows may well pass. A rejection that gave up would only be slow again."""
    return (
        error.row is not None and not error.in_pilot and not isinstance(error, LowAcceptanceError)
    )
