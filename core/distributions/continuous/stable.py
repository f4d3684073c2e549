"""The stable laws."""

from math import inf, pi
from typing import Annotated

import numpy as np

from core.arrays import FloatArray, Real
from core.distributions.continuous.family import as_real
from core.distributions.continuous.standard import standard_exponential
from core.distributions.continuous.transforms import affine, affine_exp
from core.distributions.scalar import Scalar, Values
from core.domains import Domain, Finite, NonNegative
from core.jit import fma
from core.jit.passes import overwriting
from core.lazy import cached_property
from core.maths.exponentials import log, log_of_normal
from core.maths.trigonometry import cospi, sin_and_cos, sinpi
from core.sources.draws import Draws

ALPHA = Domain("above 0 (at least 1e-280, as far as float64 allows) and at most 2", 1e-280, 2.0)
BETA = Domain("from -1 to 1", -1.0, 1.0)

_ROUNDING = 1e-17  # stands in for a positive sum that has cancelled, one time in 1e15


class Stable(Scalar):
    """Nolan's S1 form. With c for `scale`, log E exp(itX) is it location plus

        -|ct|^α (1 - iβ sign(t) tan(πα/2))      if α ≠ 1,
        -|ct| (1 + iβ sign(t) (2/π) log|t|)     if α = 1.

    Chambers, Mallows and Stuck (1976), A method for simulating stable random variables. Unless β
    is 0, this form runs off to infinity as α nears 1. Draws can overflow for α < 0.05.
    """

    alpha: Annotated[Real, ALPHA]
    beta: Annotated[Real, BETA] = 0.0
    location: Finite = 0.0
    scale: NonNegative = 1.0
    method: str = "chambers_mallows_stuck"

    has_cdf = False
    cost = 10.0

    def draw(self, draws: Draws) -> Values:
        u, exponential = draws.uniform(), standard_exponential(draws, 1)
        at_one = self.alpha == 1.0
        if np.all(at_one):
            return self._at_one(u, exponential)
        ones = self._at_one(u.copy(), exponential) if np.any(at_one) else None
        x = _stable(u, exponential, self.alpha, self._skew, self.location, self.scale)
        if ones is not None:
            x = np.where(at_one, ones, x)
        if np.any((self.alpha < 1.0) & (np.abs(self.beta) == 1.0)):
            np.clip(x, *self.support, out=x)
        return x

    def _at_one(self, u: FloatArray, exponential: FloatArray) -> FloatArray:
        return _stable_at_one(u, exponential, self.beta, self.location, self.scale)

    @cached_property
    def _skew(self) -> Real:
        """β tan(πα/2)."""
        with np.errstate(all="ignore"):
            return as_real(self.beta * np.divide(sinpi(0.5 * self.alpha), cospi(0.5 * self.alpha)))

    @property
    def support(self) -> tuple[Real, Real]:
        point, one_sided = self.scale == 0.0, self.alpha < 1.0
        low = np.where(point | (one_sided & (self.beta == 1.0)), self.location, -inf)
        high = np.where(point | (one_sided & (self.beta == -1.0)), self.location, inf)
        return as_real(low), as_real(high)


@overwriting
def _stable(
    u: float, exponential: float, alpha: float, skew: float, location: float, scale: float
) -> float:
    angle, cosine = pi * (u - 0.5), sinpi(u)
    sine_part, cosine_part = sin_and_cos(alpha * angle)
    sine_rest, cosine_rest = sin_and_cos((1.0 - alpha) * angle)
    base = max(fma(skew, sine_rest, cosine_rest), _ROUNDING) / (exponential * cosine)
    log_factor = (1.0 - alpha) * log_of_normal(base) / alpha
    return affine_exp(fma(skew, cosine_part, sine_part) / cosine, log_factor, location, scale)


@overwriting
def _stable_at_one(
    u: float, exponential: float, beta: float, location: float, scale: float
) -> float:
    weight, cosine = fma(2.0 * beta, u - 0.5, 1.0), sinpi(u)
    drift = log(scale) - log_of_normal(exponential * cosine / weight)
    return affine(fma(2 / pi * beta, drift, -weight * cospi(u) / cosine), location, scale)
