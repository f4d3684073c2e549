"""POST /v1/evaluate: a distribution's density, tails or quantiles at given points."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import field_validator

from core.domains import PROBABILITY, Domain
from core.errors import FieldError, inside
from core.long_list import collected
from core.warnings import muted
from schemas.analysis.base import AnalysisRequest, Result
from schemas.distributions.discrete.values import exact_numbers
from schemas.fields import TEXT, Reader, check_list, list_of, numbers
from schemas.spec import AnyDistribution
from schemas.wording import shown

_POINTS = exact_numbers(Domain("a number, which may be infinite", -math.inf, math.inf), least=0)
_PROBABILITIES = numbers(PROBABILITY, least=0)
_LABELS = list_of(TEXT, least=0)
# What the points are depends on the distribution, so they are read once it is built.
_UNREAD = Reader(check_list, {"type": "array", "items": {"type": ["number", "string"]}})


class EvaluateResult(Result):
    values: list[float | int | str]


class EvaluateRequest(AnalysisRequest):
    """The density, a tail or the quantile function of a scalar distribution, at given points."""

    example = {
        "distribution": {"type": "poisson", "mean": 4},
        "function": "cdf",
        "points": [0, 2, 10],
    }

    distribution: AnyDistribution
    """A distribution of one value a row."""
    function: Literal["pdf", "logpdf", "cdf", "sf", "logcdf", "logsf", "quantile"]
    """`pdf` is the mass, if the distribution is discrete. `sf` is P(X > x). The `quantile` at p
    is the least x with cdf(x) >= p."""
    points: Annotated[list[Any], _UNREAD]
    """Values of the variate, or probabilities for `quantile`. Labels rank in the order given."""

    @field_validator("distribution", mode="wrap")
    @classmethod
    def _nothing_is_drawn(cls, document: Any, read: Any) -> Any:
        with muted():  # an approximate method changes none of these functions
            return read(document)

    def with_points_read(self, labels: Sequence[str]) -> Self:
        """`labels` are the distribution's, if its values are text."""
        with inside("points"):
            if self.function == "quantile":
                points = _PROBABILITIES.read(self.points)
            else:
                points = _read_labels(self.points, labels) if labels else _POINTS.read(self.points)
        return self.model_copy(update={"points": points})


def _read_labels(points: list[Any], labels: Sequence[str]) -> Any:
    known, found = set(collected(labels)), _LABELS.read(points)
    for position, label in enumerate(found):
        if label not in known:
            raise FieldError(f"must be one of the labels, got {shown(label)}", position)
    return found
