"""A density that is a product of factors in separate variables, each drawn by itself."""

import decimal
from collections.abc import Sequence
from typing import Any

from core.arrays import FloatArray
from core.columns import Column
from core.distributions.vector import VectorSampler
from core.distributions.vectors.boxed_density import BoxedDensity
from core.errors import UnsupportedError
from core.expressions import Expression
from core.expressions.quadratics import PRECISE, polynomials_in, rebuilt
from core.sources.draws import Draws

_MAX_DIMENSION = 100


class Factors(VectorSampler):
    """Each of `factors` draws the columns of `density` that it names."""

    density: BoxedDensity
    factors: Sequence[VectorSampler]

    has_pdf = True

    @property
    def dimension(self) -> int:
        return len(self.density.names)

    def columns(self, draws: Draws) -> Sequence[Column]:
        found: dict[str, Column] = {}
        for number, part in enumerate(self.factors):
            columns = part.columns(draws.child(f"factor {number}"))
            found.update(zip(part.column_names, columns, strict=True))
        return [found[name] for name in self.density.names]

    def logpdf(self, x: FloatArray) -> FloatArray:
        return self.density.at_values(x)

    @property
    def cost(self) -> float:
        return sum(part.cost for part in self.factors)

    @property
    def diagnostics(self) -> dict[str, Any]:
        return {
            "acceptance_rate": min(part.diagnostics["acceptance_rate"] for part in self.factors)
        }


def factors_of(density: BoxedDensity) -> list[BoxedDensity]:
    """Two or more densities whose product is this one."""
    names = density.names
    if len(names) > _MAX_DIMENSION or density.may_be_negative:
        raise UnsupportedError("the density cannot be split into factors")
    program = (density.formula if density.logarithmic else density.formula.log_magnitude()).program
    uses: dict[int, set[int]] = {i: {i} for i in range(len(names))}  # the variables of each symbol
    for index, (operation, operands, label) in enumerate(program):
        own = {names.index(label)} if operation == "variable" else set()
        uses[~index] = own.union(*(uses[~i] for i in operands))

    with decimal.localcontext(PRECISE):
        parts, last = polynomials_in(program, names), len(program) - 1
        # A term with no variables, which may be undefined, stays with the first.
        variables = {t: set().union(*(uses[i] for i in t)) or {0} for t in parts[last] if t}
        groups = [{i} for i in range(len(names))]
        for linked in variables.values():
            merged = set().union(*(group for group in groups if group & linked))
            groups = [*(group for group in groups if not group & linked), merged]
        if len(groups) == 1:
            raise UnsupportedError("the density cannot be split into factors")
        factors = []
        for group in sorted(map(sorted, groups)):
            own_terms = {t: parts[last][t] for t in variables if min(variables[t]) in group}
            formula = Expression(rebuilt(program, {**parts, last: own_terms}, names), "")
            bounds = [density.bounds[i] for i in group]
            factors.append(BoxedDensity(formula, [names[i] for i in group], bounds, True))
    return factors
