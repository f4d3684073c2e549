"""Mixtures, truncations, order statistics, extremes and sums."""

import math
from collections.abc import Callable, Sequence
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from core import domains
from core.distributions.composites.composite import Composite
from core.distributions.composites.extremes import Extreme
from core.distributions.composites.mixture import Mixture
from core.distributions.composites.order_statistic import OrderStatistic
from core.distributions.composites.sums import TERM_COST, RepeatedSum, Sum
from core.distributions.composites.truncation.truncated import Truncated
from core.distributions.scalar import Scalar
from core.distributions.vectors.mixture import VectorMixture
from core.errors import LimitError, LowAcceptanceError, RefusedError, inside
from schemas.context import current
from schemas.distributions.composites.parts import CompositeSpec
from schemas.fields import (
    LowerBound,
    Names,
    PositiveCount,
    Reader,
    Several,
    Weights,
    check_list,
    number,
)
from schemas.numbers import SAFE_INTEGER, read_bound, read_number
from schemas.spec import AnyDistribution, DistributionSpec, any_of

_DISTRIBUTION = any_of("distribution")
_COUNT = number(domains.COUNT)
COUNT_OR_DISTRIBUTION = Reader(
    lambda value: (_DISTRIBUTION if isinstance(value, dict) else _COUNT).read(value),
    {"anyOf": [_COUNT.schema, _DISTRIBUTION.schema]},
)
_BY_TABLE = "The quantile, from a table if the parameters are fixed. Every part must have a cdf."


def _check_components(values: Any) -> Any:
    check_list(values, "max_dimension", 1)
    return values


Components = Annotated[Several[AnyDistribution], BeforeValidator(_check_components)]


def _exact_bound(missing: float) -> Reader:
    """A bound that stays an integer where a double would round it, so that counts meet it."""

    def read(value: Any) -> Any:
        bound = missing if value is None else read_bound(value)
        if isinstance(bound, float) and SAFE_INTEGER <= abs(bound) <= 2.0**63:
            try:
                return read_number(value, domains.INTEGER)
            except RefusedError:
                return bound
        return bound

    return Reader(read, LowerBound.__metadata__[0].schema)  # type: ignore[attr-defined]


def _built(components: Sequence[DistributionSpec]) -> list[Scalar]:
    return [part.scalar("components", index) for index, part in enumerate(components)]


def _by_method(
    build: Callable[..., Composite], method: str, otherwise: str, **fields: Any
) -> Composite:
    """`auto` inverts a fast cdf, and a slow one only where the other method is refused."""
    law = fields["distribution"]
    if method != "auto" or law.has_fast_cdf:
        return build(**fields, method="inverse" if method == "auto" else method)
    try:
        return build(**fields, method=otherwise)
    except (LowAcceptanceError, LimitError):
        # A law that varies is built for each chunk, and all chunks must take the same method.
        if not law.has_cdf or law.varies or np.ndarray in map(type, fields.values()):
            raise
    return build(**fields, method="inverse")


class MixtureSpec(CompositeSpec):
    """One of several distributions, picked at random for each row.

    The values are counts if every component gives counts, and text if every one gives text.
    Vectors must be of one dimension, and the mixture then has their columns.
    """

    tag = "mixture"
    example = {
        "components": [{"type": "normal"}, {"type": "normal", "mean": 4, "sd": 0.5}],
        "weights": [2, 1],
    }
    method_notes = {
        "composition": "A uniform picks the component, which then draws by its own method.",
        "inverse": f"{_BY_TABLE} For vectors, composition with inverted components.",
    }

    components: Components
    """Scalar distributions, or vectors."""
    weights: Weights | None = None
    """How likely each component is, with any positive total. Equal by default."""
    method: Literal["composition", "inverse"] = "composition"
    names: Names | None = None
    """For vectors: a name for each column, in place of the components' own."""

    @model_validator(mode="after")
    def _equal_weights(self) -> Self:
        self.weights = self.weights or [1.0] * len(self.components)
        return self

    @property
    def is_scalar(self) -> bool:
        return self.names is None and all(part.is_scalar for part in self.components)

    @property
    def min_values_per_row(self) -> int:
        return self.components[0].min_values_per_row

    def build(self) -> Mixture | VectorMixture:
        parts = []
        for index, part in enumerate(self.components):
            with inside("components", index):
                parts.append(part.build())
        weights, scalars = self.weights or (), [part for part in parts if isinstance(part, Scalar)]
        if len(scalars) == len(parts) and self.names is None:
            return Mixture(components=scalars, weights=weights, method=self.method)
        return VectorMixture(
            components=parts, weights=weights, method=self.method, names=self.names
        )


class TruncatedSpec(CompositeSpec):
    """A distribution, given that its value lies from `low` to `high`.

    The bounds are in the variate's own units, and both are included. It is exact far into either
    tail, and takes no longer there.
    """

    tag = "truncated"
    example = {"distribution": {"type": "normal"}, "low": 1, "high": 3}
    method_notes = {
        "auto": "`inverse` if the distribution has a cdf, else `rejection`. A `stable` law, or "
        "what holds one, takes `rejection` unless that accepts nothing.",
        "inverse": "The quantile, from the density or the logarithms of the tails.",
        "rejection": "The distribution is drawn until it falls between the bounds.",
    }

    distribution: AnyDistribution
    """A scalar distribution."""
    low: Annotated[float, _exact_bound(-math.inf)] = -math.inf
    """The least value allowed; null for no bound."""
    high: Annotated[float, _exact_bound(math.inf)] = math.inf
    """The greatest value allowed; null for no bound."""
    method: Literal["auto", "inverse", "rejection"] = "auto"

    def build(self) -> Composite:
        law = self.distribution.scalar("distribution")
        return _by_method(
            Truncated, self.method, "rejection", distribution=law, low=self.low, high=self.high
        )


class OrderStatisticSpec(CompositeSpec):
    """The `rank`-th least of `size` independent values of a distribution.

    If the distribution has a cdf, a row costs the same for any size.
    """

    tag = "order_statistic"
    example = {"distribution": {"type": "exponential"}, "size": 9, "rank": 3}
    method_notes = {
        "auto": "`inverse` if the distribution has a cdf, else `sorting`. A `stable` law, or what "
        "holds one, takes `sorting` unless `size` is too large for that.",
        "inverse": "The distribution's quantile at a quantile of Beta(rank, size - rank + 1).",
        "sorting": "All `size` values, a million at most, are drawn and sorted.",
    }

    distribution: AnyDistribution
    """A scalar distribution."""
    size: PositiveCount
    """How many values are ranked."""
    rank: PositiveCount
    """From 1, the least, to `size`, the greatest."""
    method: Literal["auto", "inverse", "sorting"] = "auto"

    def build(self) -> Composite:
        law = self.distribution.scalar("distribution")
        return _by_method(
            OrderStatistic, self.method, "sorting", distribution=law, size=self.size, rank=self.rank
        )


class _ExtremeSpec(CompositeSpec):
    greatest: ClassVar[bool]
    example = {"components": [{"type": "exponential"}, {"type": "uniform", "high": 2}]}
    method_notes = {"direct": "Each component is drawn by its own method.", "inverse": _BY_TABLE}

    components: Components
    """Scalar distributions, drawn independently."""
    method: Literal["direct", "inverse"] = "direct"

    def build(self) -> Extreme:
        components = _built(self.components)
        return Extreme(components=components, greatest=self.greatest, method=self.method)


class MaximumSpec(_ExtremeSpec):
    """The greatest of one value from each component."""

    tag = "maximum"
    greatest = True


class MinimumSpec(_ExtremeSpec):
    """The least of one value from each component."""

    tag = "minimum"
    greatest = False


class SumSpec(CompositeSpec):
    """The total of one value from each component, or of `count` values of one distribution.

    All terms are independent, of each other and of a random count. No terms make 0.
    """

    tag = "sum"
    example = {"distribution": {"type": "lognormal"}, "count": {"type": "poisson", "mean": 3}}

    components: Components | None = None
    """Scalar distributions, one for each term."""
    distribution: AnyDistribution | None = None
    """The scalar distribution of every term."""
    count: Annotated[Any, COUNT_OR_DISTRIBUTION] = None
    """How many terms: a whole number, or a distribution of whole numbers."""

    forms = ({"components": None}, {"distribution": None, "count": None})

    @property
    def min_cost(self) -> float:
        if self.distribution is None:
            return sum(part.min_cost + 1.0 for part in self.components or ())
        count = self.count if isinstance(self.count, int) else 0
        return count * (self.distribution.min_cost + TERM_COST)

    def build(self) -> Sum | RepeatedSum:
        if self.distribution is None:
            return Sum(components=_built(self.components or ()))
        count = self.count
        return RepeatedSum(
            distribution=self.distribution.scalar("distribution"),
            count=count.scalar("count") if isinstance(count, DistributionSpec) else count,
            row_nanoseconds=current().limits.max_row_seconds * 1e9,
        )
