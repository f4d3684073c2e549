"""Archimedean copulas with positive dependence: C(u) = ψ(ψ⁻¹(u1) + … + ψ⁻¹(ud)).

Marshall and Olkin (1988): if ψ is the Laplace transform of a frailty V, the components are
ψ(E / V) for independent exponentials E. The frailties follow Hofert (2011), "Efficiently sampling
nested Archimedean copulas". At large θ they leave float64's range, so V and t = E / V stay in
logarithms. Each ψ returns its smaller tail, signed as `from_signed_tails` wants it.
"""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from core.arrays import FloatArray
from core.distributions.continuous.log_gamma import LogGamma
from core.distributions.continuous.standard import kanter
from core.distributions.copulas.copula import Copula, Probabilities, from_signed_tails
from core.jit import elementwise
from core.lazy import cached_property
from core.maths.exponentials import (
    exp,
    exp_and_complement,
    expm1,
    log,
    log1mexp,
    log1p,
    log_of_normal,
)
from core.maths.gamma import lgamma, log_beta
from core.sources.draws import Draws
from core.sources.points import open_uniforms

_LOG_OF_HUGE = 36.0  # beyond e^36, adding 1 or rounding to a whole number changes nothing
_MAX_DIRECT_FRANK = 500.0  # up to this θ, neither e^θ nor t leaves float64


@dataclass(frozen=True, kw_only=True, eq=False)
class Frailty(Copula):
    """The frailty takes the first uniforms of a row, and each component one more."""

    theta: float
    _frailty_uniforms: ClassVar[int] = 1

    @abstractmethod
    def _log_frailty(self, u: FloatArray) -> FloatArray:
        """log V for each row, from uniforms of shape (_frailty_uniforms, rows)."""

    @abstractmethod
    def _tails(self, log_t: FloatArray) -> FloatArray:
        """The signed tail of ψ(t)."""

    def probabilities(self, draws: Draws) -> Probabilities:
        u = open_uniforms(draws, self.coordinates)
        log_t = _log_exponential(u[self._frailty_uniforms :])
        log_t -= self._log_frailty(u[: self._frailty_uniforms])
        return from_signed_tails(self._tails(log_t))

    @property
    def coordinates(self) -> int:
        return self._frailty_uniforms + self.dimension

    @property
    def cost(self) -> float:
        return 15.0 + 10.0 * self.dimension


class Clayton(Frailty):
    """ψ(t) = (1 + t)^(-1/θ) for θ > 0. The frailty is gamma."""

    @cached_property
    def _gamma(self) -> LogGamma:
        return LogGamma(1.0 / self.theta)

    def _log_frailty(self, u: FloatArray) -> FloatArray:
        return self._gamma.quantile(u[0]) - log(self.theta)

    def _tails(self, log_t: FloatArray) -> FloatArray:
        return signed_tail_of_log(_softplus(log_t), -1.0 / self.theta)


class Gumbel(Frailty):
    """ψ(t) = exp(-t^(1/θ)) for θ > 1. The frailty is positive stable, by Kanter's formula."""

    _frailty_uniforms = 2

    def _log_frailty(self, u: FloatArray) -> FloatArray:
        return kanter(u[0].copy(), -log(u[1]), 1.0 / self.theta)

    def _tails(self, log_t: FloatArray) -> FloatArray:
        return signed_tail_of_log(exp(log_t / self.theta), -1.0)


class Frank(Frailty):
    """ψ(t) = -log(1 - (1 - e^-θ) e^-t) / θ for θ > 0. The frailty is logarithmic (Kemp, 1981)."""

    _frailty_uniforms = 2

    def _log_frailty(self, u: FloatArray) -> FloatArray:
        exponent = self.theta * u[0]
        log_rate = np.where(exponent > _LOG_OF_HUGE, -exponent, log(-log1mexp(-exponent)))
        return _log_geometric(_log_exponential(1.0 - u[1]) - log_rate)

    def _tails(self, log_t: FloatArray) -> FloatArray:
        theta = self.theta
        if theta <= _MAX_DIRECT_FRANK:
            return _frank_tail(exp(log_t), expm1(theta), theta)
        # The same as `_frank_tail`, in logarithms.
        log_gain, log_cdf = theta + log1mexp(-theta), _log_exponential_cdf(log_t)
        q = _softplus(log_gain + log_cdf) / theta
        p = _softplus(log_gain - _softplus(theta + log_cdf + exp(log_t))) / theta
        return np.where(p < q, -p, q)


class Joe(Frailty):
    """ψ(t) = 1 - (1 - e^-t)^(1/θ) for θ > 1. The frailty is Sibuya's, by inversion."""

    def _log_frailty(self, u: FloatArray) -> FloatArray:
        # P(V > k) = 1 / (k B(k, 1 - 1/θ)) lies between its asymptote's values at k and k + 1.
        complement, log_q = (self.theta - 1.0) / self.theta, log1p(-u[0])
        log_asymptote = -self.theta * (log_q + lgamma(complement))
        k: FloatArray = np.maximum(np.floor(exp(np.minimum(log_asymptote, _LOG_OF_HUGE))), 1.0)
        k += -log(k) - log_beta(k, complement) > log_q
        return np.where(log_asymptote > _LOG_OF_HUGE, log_asymptote, log(k))

    def _tails(self, log_t: FloatArray) -> FloatArray:
        return -signed_tail_of_log(_log_exponential_cdf(log_t), 1.0 / self.theta)


class AliMikhailHaq(Frailty):
    """ψ(t) = (1 - θ) / (e^t - θ) for 0 < θ < 1. The frailty is geometric."""

    def _log_frailty(self, u: FloatArray) -> FloatArray:
        return _log_geometric(_log_exponential(1.0 - u[0]) - log(-log(self.theta)))

    def _tails(self, log_t: FloatArray) -> FloatArray:
        odds = expm1(exp(log_t)) / (1.0 - self.theta)
        return np.where(odds > 1.0, -1.0 / (1.0 + odds), odds / (1.0 + odds))


@elementwise
def signed_tail_of_log(x: float, factor: float) -> float:
    """The signed tail of the probability whose logarithm is factor * x."""
    p, q = exp_and_complement(factor * x)
    return -p[0] if p[0] < 0.5 else abs(q[0])


@elementwise
def _frank_tail(t: float, gain: float, theta: float) -> float:
    """With g = e^θ - 1: e^θq = 1 + g (1 - e^-t), and e^θp = 1 + g / (e^θ (e^t - 1) + 1)."""
    decay, cdf = exp_and_complement(-t)
    for_q = gain * cdf[0]
    for_p = gain * decay[0] / (1.0 + for_q)
    return log1p(min(for_p, for_q)) * (-1.0 / theta if for_p < for_q else 1.0 / theta)


@elementwise
def _log_exponential(u: float) -> float:
    """log E for the exponential E = -log u."""
    return log_of_normal(max(-log_of_normal(u), 1e-300))


@elementwise
def _softplus(x: float) -> float:
    """log(1 + e^x)."""
    return max(x, 0.0) + log1p(exp(-abs(x)))


@elementwise
def _log_exponential_cdf(log_t: float) -> float:
    """log(1 - e^-t)."""
    return log_t if log_t < -_LOG_OF_HUGE else log1mexp(-exp(log_t))


def _log_geometric(log_wait: FloatArray) -> FloatArray:
    """log(1 + floor(wait)), which for an exponential wait is a geometric count."""
    whole = log(1.0 + np.floor(exp(np.minimum(log_wait, _LOG_OF_HUGE))))
    return np.where(log_wait > _LOG_OF_HUGE, log_wait, whole)
