"""Symmetric laws whose quantile has a closed form. All are sampled by inversion."""

from math import copysign, pi
from typing import ClassVar

import numpy as np

from core.arrays import FloatArray
from core.distributions.continuous.family import LOG_TWO, LocationScale, Tails, symmetric_tails
from core.distributions.continuous.transforms import affine, minus_log
from core.distributions.scalar import Values
from core.jit import fma, inlined, polynomial
from core.jit.passes import ClosedForm
from core.maths.coefficients.trigonometry import COS, SIN
from core.maths.exponentials import exp, log, log1p
from core.maths.trigonometry import atan2
from core.sources.draws import Draws


@inlined
def standard_cauchy(p: float, q: float) -> float:
    """The standard quantile: ±cot(πt) for the smaller tail t, from an angle within π/4."""
    tail = min(p, q)
    angle = pi * min(tail, 0.5 - tail)
    square = angle * angle
    sine = fma(angle * square, polynomial(square, SIN), angle)
    cosine = fma(square, fma(square, polynomial(square, COS), -0.5), 1.0)
    above, below = (cosine, sine) if tail < 0.25 else (sine, cosine)
    return copysign(above / below, p - q)


@ClosedForm
def _cauchy(p: float, q: float, location: float, scale: float) -> float:
    return affine(standard_cauchy(p, q), location, scale)


@ClosedForm
def _logistic(p: float, q: float, location: float, scale: float) -> float:
    inverse = 1.0 / max(p, q)
    distance = minus_log(min(p, q) * inverse, fma(-2.0, min(p, q), 1.0) * inverse)
    return affine(copysign(distance, p - q), location, scale)


@ClosedForm
def _laplace(p: float, q: float, location: float, scale: float) -> float:
    outside = 2.0 * min(p, q)
    return affine(copysign(minus_log(outside, 1.0 - outside), p - q), location, scale)


class Symmetric(LocationScale):
    """In each density below, z = (x - location) / scale."""

    _formula: ClassVar[ClosedForm]
    cost = 2.0

    def sample(self, draws: Draws) -> Values:
        return self._formula.at_uniforms(draws.uniform(), self.location, self.scale)

    def _quantile(self, p: FloatArray, q: FloatArray) -> FloatArray:
        return self._formula(p, q, self.location, self.scale)


class Cauchy(Symmetric):
    """f(x) = 1 / (π scale (1 + z²))."""

    _formula = _cauchy

    def _logpdf(self, x: FloatArray) -> FloatArray:
        z = self._standardised(x)
        fall = np.where(np.abs(z) < 1e100, log1p(z * z), 2.0 * self._log_distance(x))
        return -fall - (log(pi) + log(self.scale))

    def _log_tails(self, x: FloatArray) -> Tails:
        z = self._standardised(x)
        near, far = log(atan2(1.0, np.abs(z)) / pi), -self._log_distance(x) - log(pi)
        return symmetric_tails(z, np.where(np.abs(z) < 1e100, near, far))


class Logistic(Symmetric):
    """P(X <= x) = 1 / (1 + exp(-z))."""

    _formula = _logistic

    def _logpdf(self, x: FloatArray) -> FloatArray:
        distance = np.abs(self._standardised(x))
        return -distance - 2.0 * log1p(exp(-distance)) - log(self.scale)

    def _log_tails(self, x: FloatArray) -> Tails:
        z = self._standardised(x)
        return symmetric_tails(z, -np.abs(z) - log1p(exp(-np.abs(z))))


class Laplace(Symmetric):
    """f(x) = exp(-|z|) / (2 scale)."""

    _formula = _laplace

    def _logpdf(self, x: FloatArray) -> FloatArray:
        return -np.abs(self._standardised(x)) - (LOG_TWO + log(self.scale))

    def _log_tails(self, x: FloatArray) -> Tails:
        z = self._standardised(x)
        return symmetric_tails(z, -np.abs(z) - LOG_TWO)
