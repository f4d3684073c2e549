"""POST /v1/evaluate: a distribution's density, tails or quantiles at given points."""

import functools
import itertools
import math
import time
from collections.abc import Iterator
from typing import Annotated, Any, Literal

from pydantic import BaseModel

from core.analysis.evaluation import evaluate
from core.distributions.scalar import Scalar
from core.domains import PROBABILITY, Domain
from core.errors import FieldError, RefusedError, inside
from core.long_list import collected
from schemas.distributions.discrete.values import exact_numbers
from schemas.fields import TEXT, Reader, check_list, list_of, numbers
from schemas.model import as_json
from schemas.question import Question, Resources
from schemas.spec import AnyDistribution
from schemas.wording import shown

_POINTS = exact_numbers(Domain("a number, which may be infinite", -math.inf, math.inf), least=0)
_PROBABILITIES = numbers(PROBABILITY, least=0)
_LABELS = list_of(TEXT, least=0)
# What the points are depends on the distribution, so they are read once it is built.
_UNREAD = Reader(check_list, {"type": "array", "items": {"type": ["number", "string"]}})

_BATCH = 16_384
_SLOW_BATCH = 256  # some of SciPy's functions take milliseconds a point


class Evaluation(BaseModel):
    request: dict[str, Any]
    reproducibility: Literal["bitwise", "numerical"]
    values: list[float | int | str]


class EvaluateRequest(Question):
    """The density, a tail or the quantile function of a scalar distribution, at given points."""

    route = "evaluate"
    example = {
        "distribution": {"type": "poisson", "mean": 4},
        "function": "cdf",
        "points": [0, 2, 10],
    }
    answer_model = Evaluation

    distribution: AnyDistribution
    """A distribution of one value a row."""
    function: Literal["pdf", "logpdf", "cdf", "sf", "logcdf", "logsf", "quantile"]
    """`pdf` is the mass, if the distribution is discrete. `sf` is P(X > x). The `quantile` at p
    is the least x with cdf(x) >= p."""
    points: Annotated[list[Any], _UNREAD]
    """Values of the variate, or probabilities for `quantile`. Labels rank in the order given."""

    def answer(self, resources: Resources) -> dict[str, Any]:
        resources.limits.check("max_row_values", len(self.points), "points")
        law = self._law(resources)
        with inside("points"):
            points = self._read_points(law)
        with inside("distribution"):
            values = collected(itertools.chain.from_iterable(self._batches(law, points, resources)))
        return {
            "request": self.model_copy(update={"points": points}).echo(),
            "reproducibility": "bitwise" if law.bitwise_law else "numerical",
            "values": as_json(values),
        }

    def _batches(self, law: Scalar, points: Any, resources: Resources) -> Iterator[list[Any]]:
        size = _BATCH if law.bitwise_law else _SLOW_BATCH
        if law.labels and self.function != "quantile":
            places = {label: place for place, label in enumerate(law.labels)}
            points = collected(places[label] for label in points)
        batches = (points[start : start + size] for start in range(0, len(points), size))
        started = time.monotonic()
        for found in resources.map(functools.partial(evaluate, law, self.function), batches):
            resources.limits.check("max_work_seconds", time.monotonic() - started)
            yield found

    def _law(self, resources: Resources) -> Scalar:
        law, tag = resources.build(self.distribution), self.distribution.tag
        if not isinstance(law, Scalar):
            raise FieldError(
                f"must be a scalar distribution, but this {tag} is not", "distribution"
            )
        if not (law.has_pdf if self.function.endswith("pdf") else law.has_cdf):
            raise RefusedError(
                f"this {tag} has no {self.function} in a usable form; "
                "POST /v1/summary can estimate it from a sample",
                "distribution",
            )
        return law

    def _read_points(self, law: Scalar) -> Any:
        if self.function == "quantile":
            return _PROBABILITIES.read(self.points)
        if not law.labels:
            return _POINTS.read(self.points)
        known, labels = set(collected(law.labels)), _LABELS.read(self.points)
        for position, label in enumerate(labels):
            if label not in known:
                raise FieldError(f"must be one of the labels, got {shown(label)}", position)
        return labels
