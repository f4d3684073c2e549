"""The negative binomial law."""

import math
from typing import Annotated, Any

import numpy as np

from core.arrays import FloatArray, IntArray, Real
from core.distributions.continuous.standard import standard_gamma
from core.distributions.discrete.brackets import Moments, Recurrence
from core.distributions.discrete.classical import Classical
from core.distributions.discrete.counts import POSITIVE_PROBABILITY, Bracket
from core.distributions.discrete.poisson import Poisson
from core.distributions.discrete.split import LAST_DOUBLE, Split, floor_within
from core.distributions.scalar import Tails, Values
from core.domains import LARGEST_COUNT, NonNegative
from core.jit import elementwise
from core.lazy import cached_property
from core.maths.exponentials import exp, log
from core.maths.incomplete import gamma_inverse, log_beta_tails, log_binomial_mass
from core.maths.pairs import exact_sum, pair_product, pair_sum
from core.sources.draws import Draws


class NegativeBinomial(Classical):
    """P(X = k) = Γ(k + r) / (Γ(r) k!) p^r (1 - p)^k for k = 0, 1, …, where r is `successes`.

    A law too wide for a table may also be too skewed for an expansion, and inversion then costs
    microseconds. So the auto method draws a Poisson count with a gamma mean there.
    """

    successes: NonNegative
    p: Annotated[Real, POSITIVE_PROBABILITY]
    method: str = "auto"

    def __post_init__(self) -> None:
        super().__post_init__()
        with np.errstate(over="ignore"):
            suspect = (2.0 * self.successes + 200.0) * (1.0 - self.p) > LAST_DOUBLE * self.p
        self._refuse_overflow(suspect, "use a larger p or fewer successes", at="p")

    def draw(self, draws: Draws) -> Values:
        with np.errstate(over="ignore"):
            mean = standard_gamma(draws.child("mean"), self.successes, 1.0 - self.p) / self.p
        return Poisson(mean=mean).sample(draws.child("count"))

    @property
    def support(self) -> tuple[Real, Real]:
        return 0, math.inf if np.any((self.successes > 0.0) & (self.p < 1.0)) else 0

    @property
    def quantile_cost(self) -> float:
        if self._table:
            return 10.0
        # Small values are found by summing, and those of a nearly normal law by the expansion.
        by_search = 1500.0 / (1.0 + self.successes * self.p)
        return 30.0 + float(np.mean(np.fmin(by_search, 5.0 * self._moments.mean)))

    @property
    def cost(self) -> float:
        return 1.5 if self._table else self.quantile_cost if self.method == "inverse" else 20.0

    @cached_property
    def _moments(self) -> Moments:
        p, q = np.asarray(self.p), 1.0 - self.p
        with np.errstate(all="ignore"):
            mean = self.successes * q / p
            tail = -_excess(np.minimum(mean, LAST_DOUBLE), 0.0, self.successes, p) / p
            moments = mean, tail, mean / p, (1.0 + q) / p, -q / p / p
        return Moments(*(moments if self.varies else map(float, moments)))

    def mass_ratio(self, k: IntArray) -> FloatArray:
        ratio: FloatArray = (k + self.successes) * (1.0 - self.p) / (k + 1.0)
        return ratio

    def _recurrence(self) -> Recurrence:
        q = 1.0 - self.p
        return Recurrence(0, 1, exp(self.successes * log(self.p)), self.successes * q, q)

    def _needs_sequential_search(self, wide: Any) -> bool:
        return True  # the expansion fails for a skewed law, whatever its variance

    def _bracket(self, p: FloatArray, q: FloatArray) -> Bracket:
        low, high = super()._bracket(p, q)
        for slack in (0.0, 1.0, 1000.0):
            left = np.flatnonzero((low == 0) & (high == LARGEST_COUNT))
            if left.size:
                low[left], high[left] = self.take(left)._guess(p[left], q[left], slack)
        return low, high

    def _guess(self, p: FloatArray, q: FloatArray, slack: float) -> Bracket:
        """Try near the quantile of the shifted gamma law that has the same three moments."""
        mean, _, variance, skew, *_ = map(np.asarray, self._moments)
        with np.errstate(all="ignore"):
            shape = np.clip(np.nan_to_num(4.0 * variance / skew / skew), 1e-300, 1e300)
            x = np.nan_to_num(mean + 0.5 * skew * (gamma_inverse(shape, p, q) - shape) + 0.5)
            width = slack * (2.0 + 1e-13 * np.abs(x) + 1e-15 * skew / np.maximum(q, 1e-16))
            low, high = (floor_within(end, 0, LARGEST_COUNT) for end in (x - width, x + width))
        right = self._reaches(high, p, q) & ~self._reaches(low - 1, p, q) & (q > 0.0)
        return np.where(right, low, 0), np.where(right, high, LARGEST_COUNT)

    def _log_mass(self, k: Split) -> FloatArray:
        r, none = self._successes
        mass = log_binomial_mass(r, k.head, self.p, 1.0 - self.p, _excess(*k, r, self.p))
        mass += log(r) - log(r + k.head)
        return np.where(k.head == 0.0, self.successes * log(self.p), mass - none)

    def _log_tails(self, k: Split) -> Tails:
        r, none = self._successes
        excess = _excess(*k, r, self.p) + self.p
        lower, upper = log_beta_tails(r, k.head + 1.0, self.p, 1.0 - self.p, excess)
        return np.where(none, 0.0, lower), upper - none

    @property
    def _successes(self) -> tuple[Any, Any]:
        """A positive stand-in for r, and what to take from a logarithm where r is really 0."""
        return self.successes + (self.successes == 0.0), np.where(self.successes, 0.0, math.inf)


@elementwise
def _excess(head: float, tail: float, successes: float, p: float) -> float:
    """k p - r (1 - p), for k = head + tail."""
    expected = pair_product((-successes, 0.0), exact_sum(1.0, -p))
    return pair_sum(pair_product((head, tail), (p, 0.0)), expected)[0]
