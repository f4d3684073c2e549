"""Statistics of a sample that is never sent: `/v1/summary` and `/v1/uniformity`."""

from typing import Any

import numpy as np

from core.analysis.summary import summarise, summarised_values
from core.analysis.uniformity import KEPT_VALUES, uniformity_tests
from core.checkpoints import checkpoint
from core.distributions.continuous.uniform import Uniform
from core.errors import LimitError
from schemas.analysis.summary import SummaryRequest
from schemas.analysis.uniformity import UniformityRequest
from schemas.limits import Limits
from schemas.sources import CongruentialSpec
from service.analysis.resources import Resources
from service.pipeline import check_before_set_up, make_plan

_TESTED_BYTES = 64  # for each value that the tests of uniformity keep
_MAX_PROBABILITIES = 1001
_MAX_POSITIONS = 4096
_MAX_QUANTILES = 101_000  # of all columns together


def summary(request: SummaryRequest, resources: Resources) -> dict[str, Any]:
    check_before_set_up(request, resources.limits)
    least = request.distribution.min_values_per_row
    _check_size(request, least, resources.limits, min(least, resources.limits.max_dimension))
    sampler = resources.build(request.distribution)
    d = summarised_values(sampler.fields)
    scalars = sum(field.shape == "scalar" for field in sampler.fields)
    _check_size(request, d, resources.limits, scalars)
    # Two more passes, three sorts of each column, and a product for each pair of columns.
    extra_cost = 2 * sampler.cost + 20.0 * d + 0.2 * scalars * scalars
    plan = make_plan(request, sampler, resources.limits, extra_cost=extra_cost)
    found = summarise(plan, request.probabilities, request.bins, resources.map)
    return request.result(bitwise=sampler.bitwise, diagnostics=sampler.diagnostics, **found)


def _check_size(request: SummaryRequest, d: int, limits: Limits, scalars: int) -> None:
    if d > (most := max(_MAX_POSITIONS, limits.max_dimension)):
        raise LimitError(
            f"a summary takes at most {most:,} values a row, counting each position of a list, "
            f"and these rows have {d:,}; output fewer",
            "distribution",
        )
    if len(request.probabilities) > (limit := min(_MAX_PROBABILITIES, _MAX_QUANTILES // d)):
        raise LimitError(
            f"probabilities must have at most {limit:,} entries for these columns; ask for the "
            "rest under the same seed",
            "probabilities",
        )
    limits.check("max_row_values", scalars * request.bins, "bins")


def uniformity(request: UniformityRequest, resources: Resources) -> dict[str, Any]:
    found: dict[str, Any] = {}
    checkpoint(_TESTED_BYTES * (len(request.values or ()) or min(request.n, KEPT_VALUES)))
    if values := request.values:
        found["tests"] = uniformity_tests([np.array(values)], len(values), keep=True)
    else:
        plan = make_plan(request, Uniform(), resources.limits, extra_cost=30.0)
        chunks = resources.map(lambda rows: plan.draw(rows)[0], plan.chunks())
        found["tests"] = uniformity_tests(chunks, request.n, keep=request.n <= KEPT_VALUES)
    if isinstance(request.source, CongruentialSpec):
        found["full_period"] = request.source.step.full_period
    return request.result(bitwise=False, **found)  # the Kolmogorov-Smirnov p-value is SciPy's
