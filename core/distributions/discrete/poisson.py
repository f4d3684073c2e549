"""The Poisson law."""

import math

import numpy as np

from core.arrays import FloatArray, IntArray, Real
from core.distributions.discrete.brackets import Moments, Recurrence
from core.distributions.discrete.classical import Classical
from core.distributions.discrete.split import Split, split
from core.distributions.scalar import Tails
from core.domains import NonNegative
from core.maths.exponentials import exp
from core.maths.incomplete import log_gamma_tails, log_poisson_mass


class Poisson(Classical):
    """P(X = k) = exp(-mean) mean^k / k! for k = 0, 1, …

    The mean may come within 8 standard deviations of 2^63.
    """

    mean: NonNegative

    def __post_init__(self) -> None:
        super().__post_init__()
        self._refuse_overflow(self.mean > 9e18, "use a mean of 9.2e18 or less", at="mean")

    @property
    def support(self) -> tuple[Real, Real]:
        return 0, math.inf if np.any(self.mean) else 0

    @property
    def _moments(self) -> Moments:
        return Moments(self.mean, 0.0, self.mean, 1.0)

    def mass_ratio(self, k: IntArray) -> FloatArray:
        return self.mean / (k + 1.0)

    def _recurrence(self) -> Recurrence:
        return Recurrence(0, 1, exp(-self.mean), self.mean, 0.0)

    def _log_mass(self, k: Split) -> FloatArray:
        return log_poisson_mass(k.head, self.mean, split(self.mean).minus(k))

    def _log_tails(self, k: Split) -> Tails:
        return log_gamma_tails(k.head + 1.0, self.mean, split(self.mean).minus(k) - 1.0)[::-1]
