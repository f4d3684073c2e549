"""A distribution's density, tails or quantiles at given points: `/v1/evaluate`."""

import functools
import itertools
import time
from collections.abc import Iterator
from typing import Any

from core.analysis import evaluation
from core.checkpoints import checkpoint
from core.distributions.scalar import Scalar
from core.errors import UnsupportedError, inside
from core.long_list import collected
from schemas.analysis.evaluate import EvaluateRequest
from service.analysis.resources import Resources

_POINT_BYTES = 80  # for a value and its text
_BATCH = 16_384
_BATCH_NANOSECONDS = 1e9
_SLOW_BATCH = 256  # some of SciPy's functions take milliseconds a point


def evaluate(request: EvaluateRequest, resources: Resources) -> dict[str, Any]:
    resources.limits.check("max_row_values", len(request.points), "points")
    law, tag = resources.build(request.distribution), request.distribution.tag
    if not isinstance(law, Scalar):
        raise UnsupportedError(
            f"distribution must be a scalar one, but this {tag} is not", "distribution"
        )
    if not (law.has_pdf if request.function.endswith("pdf") else law.has_cdf):
        raise UnsupportedError(
            f"this {tag} has no {request.function} in a usable form; "
            "POST /v1/summary can estimate it from a sample",
            "distribution",
        )
    checkpoint(_POINT_BYTES * len(request.points))
    request = request.with_points_read(law.labels)
    with inside("distribution"):
        cost = evaluation.cost_of(law, request.function)
    resources.limits.check("max_work_seconds", len(request.points) * cost * 1e-9, "points")
    size = max(_SLOW_BATCH, min(int(_BATCH_NANOSECONDS / cost), _BATCH))
    batches = _batches(request, law, size if law.bitwise_law else _SLOW_BATCH, resources)
    with inside("distribution"):
        values = collected(itertools.chain.from_iterable(batches))
    return request.result(bitwise=law.bitwise_law, values=values)


def _batches(
    request: EvaluateRequest, law: Scalar, size: int, resources: Resources
) -> Iterator[list[Any]]:
    points: Any = request.points
    if law.labels and request.function != "quantile":
        positions = {label: position for position, label in enumerate(law.labels)}
        points = collected(positions[label] for label in points)
    batches = (points[start : start + size] for start in range(0, len(points), size))
    function = functools.partial(evaluation.evaluate, law, request.function)
    started = time.monotonic()
    for found in resources.map(function, batches):
        resources.limits.check("max_work_seconds", time.monotonic() - started)
        yield found
