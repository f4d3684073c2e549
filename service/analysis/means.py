"""Monte Carlo means: `/v1/estimate` and `/v1/integrate`."""

import dataclasses
import functools
from collections.abc import Iterator
from typing import Any

from core.analysis import estimate as estimators
from core.analysis.confidence import confidence_interval
from core.analysis.extremes import Extremes
from core.analysis.heavy_tail import more_rows
from core.analysis.importance import choose_proposal
from core.analysis.possible_values import possible_values
from core.analysis.row_expression import RowExpression
from core.errors import inside
from core.plan import Plan
from core.sources.keys import child_key, root_key
from core.sources.origin import Origin
from schemas.analysis.base import MonteCarloRequest
from schemas.analysis.estimate import EstimateRequest, IntegrateRequest
from schemas.sources import AntitheticSpec, ScrambledSpec
from service.analysis.resources import Resources
from service.pipeline import check_before_set_up, make_plan


def estimate(request: EstimateRequest, resources: Resources) -> dict[str, Any]:
    check_before_set_up(request, resources.limits)
    sampler = resources.build(request.subject)
    with inside("expression"):
        measure = RowExpression.of(request.expression, sampler, resources.limits.max_row_values)
    field, extra_cost = request.subject.section, measure.formula.work
    plan = make_plan(request, sampler, resources.limits, field, extra_cost)
    return _mean(request, plan, measure, resources)


def integrate(request: IntegrateRequest, resources: Resources) -> dict[str, Any]:
    resources.limits.check("max_values", request.n, "n")
    integrand = request.build()
    sampler, bias_bound = choose_proposal(integrand, request.n)
    plan = make_plan(request, sampler, resources.limits, "integrand")
    measure = RowExpression.of("x", integrand, resources.limits.max_row_values)
    return _mean(request, plan, measure, resources, bias_bound)


def _mean(
    request: MonteCarloRequest,
    plan: Plan,
    measure: RowExpression,
    resources: Resources,
    bias_bound: float = 0.0,
) -> dict[str, Any]:
    rows = Extremes(request.n)
    observed = estimators.observed(measure, rows)
    if isinstance(request.source, ScrambledSpec):
        plans = list(_scramblings(request, plan, request.source))
        found = estimators.from_scramblings(plans, observed, resources.map)
    elif isinstance(request.source, AntitheticSpec):
        found = estimators.from_pairs(plan, observed, resources.map)
    else:
        found = estimators.from_independent_rows(plan, observed, resources.map)
    found = found.widened(bias_bound)
    return request.result(
        bitwise=plan.sampler.bitwise,
        diagnostics=plan.sampler.diagnostics,
        estimate=float(found.mean),
        standard_error=found.standard_error,
        confidence_interval=confidence_interval(
            found,
            rows,
            functools.cache(lambda: possible_values(measure.formula, plan.sampler, rows)),
            functools.cache(lambda: more_rows(plan, measure, resources.map)),
        ),
    )


def _scramblings(request: MonteCarloRequest, plan: Plan, source: ScrambledSpec) -> Iterator[Plan]:
    """Row r is row r // 32 of scrambling r % 32."""
    key = child_key(root_key(request.seed, request.stream), "scrambling")
    parts, coordinates = estimators.SCRAMBLINGS, plan.sampler.coordinates or 0
    for part in range(parts):
        start, stop = (len(range(part, end, parts)) for end in (plan.rows.start, plan.rows.stop))
        if start < stop:
            scrambled = source.share(part, parts).keyed(child_key(key, part), coordinates)
            origin = Origin(request.seed, part, parts)
            yield dataclasses.replace(
                plan, source=scrambled, rows=range(start, stop), origin=origin
            )
