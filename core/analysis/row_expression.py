"""`RowExpression`: one number from each row of a sampler, by the caller's formula."""

from dataclasses import dataclass

import numpy as np

from core.arrays import FloatArray
from core.columns import Column
from core.errors import FormulaError, RefusedError, UndefinedError, UnsupportedError, inside
from core.expressions import RowFormula, Type, check, read_syntax
from core.plan import Plan
from core.sampler import Sampler


@dataclass(frozen=True, slots=True)
class RowExpression:
    formula: RowFormula

    @classmethod
    def of(cls, text: str, sampler: Sampler, max_values: int) -> "RowExpression":
        """Its names are the sampler's columns and, for paths on a grid, `times`."""
        fields, times = sampler.fields, sampler.times
        length = sampler.values_per_row / len(fields) if times is None else len(times)
        scope = {field.name: Type.of(field, length) for field in fields}
        if times is not None:
            scope.setdefault("times", Type.constant(times))
        syntax = read_syntax(text)
        if [field.name for field in fields if field.shape == "scalar"] == [
            "x"
        ] and "x1" not in scope:
            syntax = syntax.renamed("x1", "x")
        formula = check(syntax, scope, max_values)
        if formula.type.kind == "label":
            raise UnsupportedError(
                "the expression gives labels, which have no mean; compare them, as in "
                f"({text[:40]}) == {formula.type.labels[0][:40]!r}, or ask /v1/summary for their "
                "frequencies"
            )
        if formula.type.is_list:
            raise FormulaError(
                f"the expression gives {formula.type}, not one number a row; reduce it with a "
                "function such as last, max, mean, sum or count"
            )
        return cls(formula)

    def __call__(self, plan: Plan, rows: range) -> FloatArray:
        parts, names = [], [field.name for field in plan.sampler.fields]
        plan.reserve(len(rows), self.formula.memory(len(rows)))
        while rows:
            drawn, columns = plan.draw_first(rows)
            with inside("expression"):
                parts.append(self._of_rows(drawn, dict(zip(names, columns, strict=True))))
            rows = rows[len(drawn) :]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def _of_rows(self, rows: range, columns: dict[str, Column]) -> FloatArray:
        try:
            results = np.asarray(self.formula.evaluate(columns, len(rows)), np.float64)
        except RefusedError as error:
            error.row, error.position = rows[error.position or 0], None
            raise
        if not (finite := np.isfinite(results)).all():
            position = int(finite.argmin())
            raise UndefinedError(
                f"the expression is {results[position]} ({self.formula.explain(columns, position)})"
                ", so it has no finite mean; guard it with if(...), min(...) or max(...)",
                row=rows[position],
            )
        return results
