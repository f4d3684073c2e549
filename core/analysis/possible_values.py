"""Bounds on what any row of an estimate could be, whatever the rows that were drawn."""

import math
from collections.abc import Mapping

import numpy as np

from core.analysis.extremes import Extremes
from core.analysis.importance import ImportanceSampler
from core.analysis.integrand import Integrand
from core.columns import Bounds
from core.distributions.scalar import Scalar
from core.expressions import Expression, RowFormula, Type
from core.expressions.row_formula import Stage
from core.intervals.bounds import bounds_of
from core.maths.exponentials import exp
from core.model.model import Model
from core.processes.grid import GridProcess
from core.sampler import Sampler

_ANYTHING = (-math.inf, math.inf)


def possible_values(formula: RowFormula, sampler: Sampler, seen: Extremes) -> Bounds:
    """The two are equal only if the formula is proved constant."""
    columns = {name: _range_of(name, sampler) for name in formula.variables}
    found = _range_of_formula(formula, columns, sampler)
    # A model's variable has no known support. If always 0, or 1, it is taken for a condition.
    column = isinstance(sampler, Model) and not formula.stages
    return (0.0, 1.0) if column and found == _ANYTHING and seen.ends in ((0, 0), (1, 1)) else found


def _range_of_formula(
    formula: RowFormula, variables: Mapping[str, Bounds], sampler: Sampler | None = None
) -> Bounds:
    """Of its value, or of each element, given those of its `variables`."""
    ranges = {**variables, **_ranges_of_constants(formula.types)}
    for stage in formula.stages:
        at_start = stage.operation in ("first", "pick 0") and stage.inputs == ("path",)
        if at_start and isinstance(sampler, GridProcess) and not sampler.times[0]:
            ranges[stage.name] = (float(sampler.start), float(sampler.start))
        else:
            ranges[stage.name] = _range_of_stage(stage, formula.types[stage.inputs[0]], ranges)
    return ranges[formula.result]


def _ranges_of_constants(types: Mapping[str, Type]) -> dict[str, Bounds]:
    values = {name: type_.value for name, type_ in types.items() if type_.value is not None}
    return {
        name: (float(x.min()), float(x.max())) if x.size and not np.isnan(x).any() else _ANYTHING
        for name, x in values.items()
    }


def _range_of_output(model: Model, column: str) -> Bounds:
    """Through the formulas that lead to it, from variables that may be anything."""
    graph, output = (
        model.recipe.graph,
        next(x for x in model.recipe.outputs if x.field.name == column),
    )
    if output.to in ("bool", "date"):
        return (0.0, 1.0) if output.to == "bool" else _ANYTHING
    ranges = _ranges_of_constants(graph.names.types)
    for key in graph.ancestors([output.key]):
        if formula := graph.names.definitions.get(key):
            used = {
                name: ranges.get(formula.keys[name], _ANYTHING)
                for name in formula.checked.variables
            }
            ranges[key] = _range_of_formula(formula.checked, used)
    return ranges.get(output.key, _ANYTHING)


def _range_of_stage(stage: Stage, operand: Type, ranges: dict[str, Bounds]) -> Bounds:
    if stage.expression is not None:
        return _bounds(stage.expression, {name: ranges[name] for name in stage.inputs})
    low, high = ranges[stage.inputs[0]]
    fewest, most = (operand.length,) * 2 if operand.shape == "fixed" else (0.0, math.inf)
    match stage.operation.partition(" ")[0]:
        case "count":
            return fewest, most
        case "any" | "all":
            return 0.0, 1.0
        case "argmin" | "argmax":
            return 0.0, most - 1
        case "sd" | "range":
            return 0.0, math.inf
        case "sum":
            ends = [
                count and end and count * end for count in (fewest, most) for end in (low, high)
            ]
            return min(ends), max(ends)
        case "first" | "last" | "min" | "max" if fewest:
            return low, high
        case "mean" | "pick" | "slice" | "select" | "at" | "sort" | "cummin" | "cummax":
            return low, high
    return _ANYTHING


def _bounds(formula: Expression, boxes: dict[str, Bounds]) -> Bounds:
    formula = formula.substitute({name: low for name, (low, high) in boxes.items() if low == high})
    if formula.constant is not None:
        return formula.constant, formula.constant
    found = bounds_of(formula, boxes)
    return (float(found.low), float(found.high)) if found.low <= found.high else _ANYTHING


def _range_of(variable: str, sampler: Sampler) -> Bounds:
    if isinstance(sampler, Model) and any(each.name == variable for each in sampler.fields):
        return _range_of_output(sampler, variable)
    if isinstance(sampler, Scalar):
        return float(sampler.support[0]), float(sampler.support[1])
    if isinstance(sampler, Integrand):
        low, high = _heights(sampler)
        widths = [end - start for start, end in sampler.bounds]
        if not all(widths):
            return 0.0, 0.0
        volume = math.prod(widths)
        return low and low * volume, high and high * volume  # 0, even on an infinite box
    if isinstance(sampler, ImportanceSampler):
        (low, high), volume = _heights(sampler.integrand), exp(sampler.envelope.log_volume)
        return -volume if low < 0 else 0.0, volume if high > 0 else 0.0
    return _ANYTHING


def _heights(integrand: Integrand) -> Bounds:
    return _bounds(integrand.expression, dict(zip(integrand.names, integrand.bounds, strict=True)))
