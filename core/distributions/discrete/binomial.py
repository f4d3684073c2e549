"""The binomial law, and Bernoulli's single trial."""

from typing import Any

import numpy as np

from core.arrays import FloatArray, IntArray, Real
from core.distributions.discrete.brackets import Moments, Recurrence
from core.distributions.discrete.classical import Classical, moments_from
from core.distributions.discrete.counts import Bracket, Counts
from core.distributions.discrete.split import Split, pair_of, split
from core.distributions.scalar import Tails, Values
from core.domains import Count, Probability
from core.jit import at, float_of, kernel, prefer_wide_vectors
from core.lazy import cached_property
from core.maths.exponentials import exp, log, log1p
from core.maths.incomplete import log_beta_tails, log_binomial_mass
from core.maths.pairs import pair_product
from core.maths.weights import decided_by_cdf
from core.sources.draws import Draws


class Binomial(Classical):
    """P(X = k) = C(trials, k) p^k (1 - p)^(trials - k) for k = 0 to `trials`."""

    trials: Count
    p: Probability

    @property
    def support(self) -> tuple[Any, Any]:
        return self.trials * (self.p == 1.0), self.trials * (self.p > 0.0)

    @cached_property
    def _moments(self) -> Moments:
        return moments_from(_fill_moments, self.trials, self.p)

    def mass_ratio(self, k: IntArray) -> FloatArray:
        return (self.trials - k) * self.p / ((k + 1.0) * (1.0 - self.p))

    def _recurrence(self) -> Recurrence:
        rarer = np.minimum(self.p, 1.0 - self.p)
        odds, down = rarer / (1.0 - rarer), self.p > 0.5
        first_mass = exp(self.trials * log1p(-rarer))
        return Recurrence(self.trials * down, 1 - 2 * down, first_mass, self.trials * odds, -odds)

    def _log_mass(self, k: Split) -> FloatArray:
        failures = split(self.trials).minus(k)
        return log_binomial_mass(k.head, failures, self.p, 1.0 - self.p, self._excess(k))

    def _log_tails(self, k: Split) -> Tails:
        failures, q = split(self.trials).minus(k), 1.0 - self.p
        return log_beta_tails(k.head + 1.0, failures, self.p, q, self._excess(k) - q)[::-1]

    def _excess(self, k: Split) -> Any:
        return Split(self._moments.mean, self._moments.mean_tail).minus(k)


class Bernoulli(Counts):
    """1 with probability p, else 0."""

    p: Probability

    cost = 1.0

    def sample(self, draws: Draws) -> Values:
        u = draws.uniform()
        _compare(u, self.p)
        return u.view(np.int64)

    @property
    def support(self) -> tuple[Any, Any]:
        return 1 * (self.p == 1.0), 1 * (self.p > 0.0)

    def pdf(self, x: Values) -> FloatArray:
        return np.where(x == 1, self.p, np.where(x == 0, 1.0 - self.p, 0.0))

    def _log_mass(self, k: Split) -> FloatArray:
        return np.where(k.head == 1.0, log(self.p), log1p(-self.p))

    def _tails(self, k: Split) -> Tails:
        return np.full_like(k.head, 1.0 - self.p), np.full_like(k.head, self.p)

    def _log_tails(self, k: Split) -> Tails:
        return np.full_like(k.head, log1p(-self.p)), np.full_like(k.head, log(self.p))

    def _bracket(self, p: FloatArray, q: FloatArray) -> Bracket:
        one = np.where(decided_by_cdf(p, q), p > 1.0 - self.p, q < self.p) | (self.p == 1.0)
        k = one.astype(np.int64)
        return k, k


@kernel
def _fill_moments(out: FloatArray, trials: Any, chance: Real) -> None:
    prefer_wide_vectors()
    for i in range(out.shape[1]):
        p = at(chance, i)
        mean, tail = pair_product(pair_of(at(trials, i)), (p, 0.0))
        out[0, i], out[1, i], out[2, i] = mean, tail, mean * (1.0 - p)
        out[3, i], out[4, i], out[5, i] = 1.0 - 2.0 * p, p * (1.0 - p), 0.0


@kernel
def _compare(u: FloatArray, p: Real) -> None:
    """Replace each uniform by the bits of its outcome."""
    prefer_wide_vectors()
    for i in range(u.size):
        u[i] = float_of(1 if u[i] > 1.0 - at(p, i) else 0)
