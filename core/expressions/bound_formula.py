"""`BoundFormula`: a sampler's own formula, which may also use a model's variables."""

from collections.abc import Mapping
from typing import NamedTuple

from numpy.typing import ArrayLike

from core.arrays import FloatArray, IntArray, NumberArray
from core.expressions.expression import Expression, parse


class BoundFormula(NamedTuple):
    """`inputs` has a value for each row, for every variable but the sampler's own, such as x."""

    expression: Expression
    inputs: Mapping[str, NumberArray] = {}

    def renamed(self, prefix: str) -> "BoundFormula":
        """With numbered inputs, whose names cannot clash with any that a sampler adds."""
        names = {name: f"{prefix}{number}" for number, name in enumerate(self.inputs)}
        variables = {old: parse(new, [new]) for old, new in names.items()}
        expression = self.expression.substitute(variables) if names else self.expression
        return BoundFormula(expression, {names[old]: x for old, x in self.inputs.items()})

    def take(self, positions: slice | IntArray) -> "BoundFormula":
        return BoundFormula(
            self.expression, {name: x[positions] for name, x in self.inputs.items()}
        )

    def at(self, **own: ArrayLike) -> FloatArray:
        """Its values. The last axis of an array runs over the rows."""
        return self.expression.evaluate({**self.inputs, **own})

    def in_row(self, position: int) -> Expression:
        """One row's formula, in the sampler's own variables."""
        row = {name: float(x[position]) for name, x in self.inputs.items()}
        return self.expression.substitute(row) if row else self.expression
