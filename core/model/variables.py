"""A model's variable: a law that is built anew for each block of rows, and the values it offers."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from core.columns import Column, Field
from core.distributions.scalar import Scalar
from core.errors import FormulaError, inside
from core.expressions import Type
from core.expressions.lists import for_rows
from core.expressions.row_formula import shortened
from core.model.names import EACH, Formula, Namespace, Scope
from core.sampler import Sampler

# Builds a sampler from the values of its arguments in some rows.
Law: TypeAlias = Callable[[Sequence[Any]], Sampler]

_ARGUMENT_COST = 2.0


class Size(NamedTuple):
    """A row's nanoseconds, the values in its lists, and its most bytes while it is computed."""

    cost: float = 0.0
    list_values: float = 0.0
    memory: float = 0.0


def size_of(formula: Formula) -> Size:
    checked = formula.checked
    if formula.alias and checked.variables:
        return Size()
    found = checked.type
    return Size(checked.work, found.length * found.is_list, 16.0 * checked.values_per_row)


@dataclass(frozen=True, eq=False)
class Parameter:
    """A formula for a numeric parameter. In a repeat, it is `per_draw`, and may give a list."""

    formula: Formula
    per_draw: bool

    @property
    def needs(self) -> frozenset[str]:
        return self.formula.needs

    @property
    def uses(self) -> frozenset[str]:
        return self.formula.uses

    @property
    def text(self) -> str:
        return shortened(self.formula.syntax.text)

    @property
    def variable(self) -> str:
        """One of the names by which it varies."""
        needs = self.needs
        return min(
            (name for name, key in self.formula.keys.items() if key in needs), default=self.text
        )

    def check(self) -> Size:
        with inside(*self.formula.path):
            self.require_number()
        return size_of(self.formula)

    def require_number(self) -> None:
        found = self.formula.checked.type
        if found.kind == "label":
            raise FormulaError(
                f"a number is needed, but {self.text} is {found}; compare it with ==, or look "
                "it up in an object of let, as in rate[region]"
            )
        if found.is_list and not self.per_draw:
            raise FormulaError(
                f"a number is needed, but {self.text} is {found}; take one element or reduce "
                "it, as in v[0] or sum(v), or put the distribution in a repeat to draw for each"
            )

    def evaluate(self, scope: Mapping[str, Column], rows: int) -> Column | float:
        found = self.formula.checked.type
        if found.value is not None and not found.is_list:
            number: float = found.value.item()
            return number
        with inside(*self.formula.path):
            return self.formula.evaluate(scope, rows)


@dataclass(frozen=True, eq=False)
class Input:
    """What a nested model reads from `names`, around it. `per_draw` is as for a `Parameter`."""

    key: str
    names: Namespace
    per_draw: bool

    @property
    def needs(self) -> frozenset[str]:
        return frozenset(() if self.names.is_constant(self.key) else [self.key])

    @property
    def uses(self) -> frozenset[str]:
        return self.needs if self.names.type_of(self.key) else frozenset()

    @property
    def text(self) -> str:
        return self.key.removeprefix(EACH).rpartition(" ")[2]

    variable = text

    def check(self) -> Size:
        return Size()

    def evaluate(self, scope: Mapping[str, Column], rows: int) -> Column | None:
        """None if there is nothing to pass on: the nested model knows a constant, or a mistake."""
        found = self.names.type_of(self.key)
        if found is None or found.value is None:
            return scope.get(self.key)
        return for_rows(found.value, rows) if self.per_draw and found.is_list else None


Argument: TypeAlias = Parameter | Input


@dataclass(frozen=True, eq=False)
class Variable:
    """One with no `name` is the whole of its model, and its columns keep their own names."""

    name: str
    arguments: Sequence[Argument]
    law: Law

    @property
    def path(self) -> Sequence[str]:
        return ("variables", self.name) if self.name else ()

    @property
    def needs(self) -> frozenset[str]:
        return frozenset().union(*(argument.needs for argument in self.arguments))

    @property
    def uses(self) -> frozenset[str]:
        return frozenset().union(*(argument.uses for argument in self.arguments))

    def check(self) -> Size:
        """Refuse an argument of the wrong kind. The size is that of the arguments alone."""
        sizes = [Size(_ARGUMENT_COST * len(self.needs)), *(a.check() for a in self.arguments)]
        return Size(*map(sum, zip(*sizes, strict=True)))

    def build(self, scope: Mapping[str, Column], rows: int) -> Sampler:
        return self.law([argument.evaluate(scope, rows) for argument in self.arguments])


class Offer:
    """The keys under which a variable's columns can be used: `v.x1`, and perhaps `v`.

    `columns` are the keys that a model with no outputs shows, by the name that it gives each.
    """

    def __init__(self, name: str, law: Sampler) -> None:
        fields = law.fields
        self.bitwise, self.coordinates, self.values = (
            law.bitwise,
            law.coordinates,
            law.values_per_row,
        )
        # Each key's column, or None for the list of them all.
        self._positions: dict[str, int | None] = {
            f"{name}.{column.name}": position for position, column in enumerate(fields)
        }
        self.columns = {key if name else key[1:]: key for key in self._positions}
        self.fields: dict[str, Field] = dict(zip(self._positions, fields, strict=True))
        if name and len(fields) == 1 and (isinstance(law, Scalar) or fields[0].shape != "scalar"):
            self._positions[name], self.fields[name], self.columns = 0, fields[0], {name: name}
        elif name and all(each.shape == "scalar" and each.kind != "label" for each in fields):
            whole = all(each.kind == "integer" for each in fields)
            self._positions[name] = None
            self.fields[name] = Field(
                name, "integer" if whole else "float", "fixed", length=len(fields)
            )

        ragged = sum(each.shape == "ragged" for each in fields)
        fixed = sum(each.length for each in fields if each.shape != "ragged")
        mean = (self.values - fixed) / max(ragged, 1)
        self.types = {
            key: Type.of(each, mean if each.shape == "ragged" else each.length)
            for key, each in self.fields.items()
        }
        if law.times is not None:
            self.types.setdefault(f"{name}.times", Type.constant(law.times))

    def keys_in(self, wanted: Collection[str]) -> list[str]:
        return [key for key in self._positions if key in wanted]

    def scope(self, columns: Sequence[Column], keys: Sequence[str]) -> Scope:
        positions = (self._positions[key] for key in keys)
        return {
            key: np.ascontiguousarray(np.transpose(columns)) if at is None else columns[at]  # type: ignore[arg-type]
            for key, at in zip(keys, positions, strict=True)
        }
