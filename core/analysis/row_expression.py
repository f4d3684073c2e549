"""`RowExpression`: one number from each row of a sampler, by the caller's expression."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.arrays import FloatArray, IntArray
from core.columns import Column, Field, Ragged
from core.errors import UndefinedError, UnsupportedError, inside
from core.expressions import Expression, parse
from core.expressions.format_point import format_variables
from core.jit import kernel
from core.plan import Plan

_FIRST, _LAST, _MIN, _MAX, _SUM, _MEAN, _COUNT = range(7)
_REDUCTIONS = ("first", "last", "min", "max", "sum", "mean", "count")


@dataclass(frozen=True, slots=True)
class RowExpression:
    expression: Expression

    @classmethod
    def of(cls, text: str, fields: Sequence[Field]) -> "RowExpression":
        """Labels are not numbers, so the expression can only count them."""
        scalars = [field.name for field in fields if field.shape == "scalar"]
        lists = [field.name for field in fields if field.shape != "scalar"]
        with inside("expression"):
            aliases = {"x1": "x"} if scalars == ["x"] else {}
            expression = parse(text, scalars, aliases=aliases, lists=lists)
            reduced = {name for how, name in expression.reductions.values() if how != "count"}
            for field in fields:
                if field.kind == "label" and field.name in reduced | expression.variables:
                    raise UnsupportedError(
                        f"{field.name} holds labels, which have no mean; give it numbers for "
                        "values, or ask /v1/summary for its frequencies"
                    )
        return cls(expression)

    def __call__(self, plan: Plan, rows: range) -> FloatArray:
        parts = []
        while rows:
            drawn, columns = plan.draw_first(rows)
            names = (field.name for field in plan.sampler.fields)
            parts.append(self._of_rows(drawn, dict(zip(names, columns, strict=True))))
            rows = rows[len(drawn) :]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def _of_rows(self, rows: range, columns: dict[str, Column]) -> FloatArray:
        values = {
            key: _reduced(columns[name], reduction)
            for key, (reduction, name) in self.expression.reductions.items()
        }
        for name in self.expression.variables - values.keys():
            values[name] = np.asarray(columns[name], np.float64)
        found = self.expression.evaluate(values)
        results = found if values else np.full(len(rows), found)
        if not (finite := np.isfinite(results)).all():
            position = int(finite.argmin())
            where = format_variables({name: values[name][position] for name in sorted(values)})
            raise UndefinedError(
                f"the expression is {results[position]} ({where}), so it has no finite mean; "
                "guard it with if(...), min(...) or max(...)",
                "expression",
                row=rows[position],
            )
        return results


def _reduced(column: Column, reduction: str) -> FloatArray:
    if not isinstance(column, Ragged):
        column = Ragged(column.ravel(), np.arange(len(column) + 1) * column.shape[1])
    out = np.empty(len(column))
    values = np.asarray(column.values, np.float64)
    _reduce(out, values, column.offsets, _REDUCTIONS.index(reduction))
    return out


@kernel
def _reduce(out: FloatArray, values: FloatArray, offsets: IntArray, reduction: int) -> None:
    """An empty list has a first and min of inf, a last and max of -inf, and no mean."""
    for row in range(out.size):
        start, stop = offsets[row], offsets[row + 1]
        if reduction == _COUNT:
            out[row] = stop - start
        elif reduction == _FIRST:
            out[row] = values[start] if start < stop else math.inf
        elif reduction == _LAST:
            out[row] = values[stop - 1] if start < stop else -math.inf
        elif reduction in (_MIN, _MAX):
            sign, least = 1.0 if reduction == _MIN else -1.0, math.inf
            for i in range(start, stop):
                least = min(least, sign * values[i])
            out[row] = sign * least
        else:
            total = lost = 0.0
            for i in range(start, stop):  # Knuth's two-sum recovers each rounding error
                before, total = total, total + values[i]
                added = total - before
                lost += (before - (total - added)) + (values[i] - added)
            total += lost if math.isfinite(total) else 0.0
            out[row] = total / (stop - start) if reduction == _MEAN else total
