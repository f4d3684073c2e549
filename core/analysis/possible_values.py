"""Bounds on what any row of an estimate could be, whatever the rows that were drawn."""

import math

from core.analysis.extremes import Extremes
from core.analysis.importance import ImportanceSampler
from core.analysis.integrand import Integrand
from core.distributions.scalar import Scalar
from core.expressions import Expression
from core.intervals.bounds import bounds_of
from core.maths.exponentials import exp
from core.model.model import Model
from core.processes.grid import GridProcess
from core.sampler import Sampler

_ANYTHING = (-math.inf, math.inf)


def possible_values(
    expression: Expression, sampler: Sampler, seen: Extremes
) -> tuple[float, float]:
    """The two are equal only if the expression is proved constant."""
    found = _bounds(expression, {name: _range_of(name, sampler) for name in expression.variables})
    # A model's variable has no known support. If always 0, or 1, it is taken for a condition.
    column = isinstance(sampler, Model) and len(expression.program) == 1
    return (0.0, 1.0) if column and found == _ANYTHING and seen.ends in ((0, 0), (1, 1)) else found


def _bounds(formula: Expression, boxes: dict[str, tuple[float, float]]) -> tuple[float, float]:
    formula = formula.substitute({name: low for name, (low, high) in boxes.items() if low == high})
    if formula.constant is not None:
        return formula.constant, formula.constant
    found = bounds_of(formula, boxes)
    return (float(found.low), float(found.high)) if found.low <= found.high else _ANYTHING


def _range_of(variable: str, sampler: Sampler) -> tuple[float, float]:
    """A variable is a column, or a reduction of one such as "count(path)"."""
    if variable.startswith("count("):
        return (0.0, math.inf) if sampler.times is None else (len(sampler.times),) * 2
    if isinstance(sampler, GridProcess) and variable == "first(path)" and not sampler.times[0]:
        return sampler.start, sampler.start
    if isinstance(sampler, Model) and (output := sampler.graph.outputs.get(variable)):
        return _bounds(output, dict.fromkeys(output.variables, _ANYTHING))
    if isinstance(sampler, Scalar):
        return float(sampler.support[0]), float(sampler.support[1])
    if isinstance(sampler, Integrand):
        low, high = _heights(sampler)
        volume = math.prod(end - start for start, end in sampler.bounds)
        return low and low * volume, high and high * volume  # 0, even on an infinite box
    if isinstance(sampler, ImportanceSampler):
        (low, high), volume = _heights(sampler.integrand), exp(sampler.envelope.log_volume)
        return -volume if low < 0 else 0.0, volume if high > 0 else 0.0
    return _ANYTHING


def _heights(integrand: Integrand) -> tuple[float, float]:
    return _bounds(integrand.expression, dict(zip(integrand.names, integrand.bounds, strict=True)))
