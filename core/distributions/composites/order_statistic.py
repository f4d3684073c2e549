"""Order statistics."""

from typing import Any

import numpy as np

from core.arrays import FloatArray, Real
from core.distributions.composites.composite import Composite
from core.distributions.composites.parts import require_numbers, sample_part
from core.distributions.composites.tail_precision import (
    MIN_MAGNIFICATION,
    require_reliable_median,
    require_resolution,
)
from core.distributions.composites.tails import LOG_TINY, log_tails_of
from core.distributions.discrete.counts import OVERFLOW_CHANCE
from core.distributions.scalar import Scalar, Tails, Values
from core.domains import PositiveCount, require
from core.errors import LimitError
from core.maths.exponentials import exp, log
from core.maths.gamma import log_beta
from core.maths.incomplete import beta_inverse, log_beta_density, log_beta_tails
from core.sources.draws import Draws

_MAX_SORTED = 10**6
_BATCH = 1 << 17
_SORTING_COST = 20.0
_BETA_CDF_COST = 250.0
_BETA_QUANTILE_COST = 700.0


class OrderStatistic(Composite):
    """The `rank`-th least of `size` independent values.

    The cdf at that value is Beta(rank, size - rank + 1) (David and Nagaraja, 2003, 2.1), so
    one quantile draws it, whatever the size. A law with no cdf is drawn `size` times and sorted.
    """

    distribution: Scalar
    size: PositiveCount
    rank: PositiveCount

    def __post_init__(self) -> None:
        require_numbers(self.distribution, "distribution")
        super().__post_init__()
        rank, size = self.rank, self.size
        require(rank <= size, "rank must be from 1 to size, got {} of {}", rank, size, at="rank")
        if self.method != "inverse":
            detail = (
                f"size must be at most {_MAX_SORTED:,} for a distribution with no cdf, "
                "which has to be drawn that many times; got {}"
            )
            require(size <= _MAX_SORTED, detail, size, at="size", error=LimitError)
            return
        require_reliable_median(self)
        if self.kind == "integer" and not self.varies:
            self.quantile(np.ones(1), np.array([OVERFLOW_CHANCE]))  # refuses a count past 2^63
        elif self.magnification > MIN_MAGNIFICATION:
            require_resolution(self)

    @property
    def support(self) -> tuple[Real, Real]:
        return self.distribution.support

    @property
    def cost(self) -> float:
        if self.method != "inverse":
            return float(np.max(self.size)) * (self.distribution.cost + _SORTING_COST)
        return self.inversion_cost

    @property
    def cdf_cost(self) -> float:
        return self.distribution.cdf_cost + _BETA_CDF_COST

    @property
    def quantile_cost(self) -> float:
        return self.distribution.quantile_cost + _BETA_QUANTILE_COST

    @property
    def magnification(self) -> float:
        """How many times, at most, this enlarges an error in the innermost cdf."""
        inner: float = getattr(self.distribution, "magnification", 1.0)
        return inner * float(np.max(self.size, initial=1))

    @property
    def noise(self) -> float:
        """The beta law can be so narrow that the spacing of doubles limits its accuracy."""
        min_shape = float(np.minimum(*self._shapes))
        return 4e-16 * float(np.sqrt(min_shape)) if min_shape > 100 else 0.0

    @property
    def _shapes(self) -> tuple[Any, Any]:
        return 1.0 * self.rank, 1.0 * (self.size - self.rank + 1)

    def draw(self, draws: Draws) -> Values:
        sizes, ranks = np.full(draws.size, self.size), np.full(draws.size, self.rank)
        x = np.empty(draws.size, np.float64 if self.kind == "float" else np.int64)
        step = max(1, _BATCH // int(sizes.max(initial=1)))
        for start in range(0, draws.size, step):
            rows = slice(start, start + step)
            owners = np.arange(draws.size)[rows].repeat(sizes[rows])
            items = draws.take(rows).expand(sizes[rows])
            values = sample_part(self.distribution.take(owners), items, "distribution") + 0
            if np.ndim(self.size):
                values = values[np.lexsort((values, owners))]
            else:
                values = np.sort(values.reshape(-1, int(self.size))).ravel()
            x[rows] = values[sizes[rows].cumsum() - sizes[rows] + ranks[rows] - 1]
        return x

    def exact_quantile(self, p: FloatArray, q: FloatArray) -> Values:
        return self.distribution.quantile(*beta_inverse(*self._shapes, p, q))

    def log_tails(self, x: Values) -> Tails:
        a, b = self._shapes
        below, above = log_tails_of(self.distribution, x)
        lower, upper = log_beta_tails(a, b, exp(below), exp(above))
        with np.errstate(over="ignore"):  # past underflow, the leading term is exact
            return (
                np.where(below < LOG_TINY, a * below - log(a) - log_beta(a, b), lower),
                np.where(above < LOG_TINY, b * above - log(b) - log_beta(a, b), upper),
            )

    def log_density(self, x: Values) -> FloatArray:
        a, b = self._shapes
        below, above = log_tails_of(self.distribution, x)
        with np.errstate(over="ignore", invalid="ignore"):
            powers = np.where(a > 1, (a - 1) * below, 0) + np.where(b > 1, (b - 1) * above, 0)
            beta = np.where(
                np.minimum(below, above) < LOG_TINY,
                powers - log_beta(a, b),
                log_beta_density(a, b, exp(below), exp(above)),
            )
            density: FloatArray = np.fmax(beta + self.distribution.logpdf(x), -np.inf)
        return density
