"""The density and the tails of a standard stable law, in Nolan's S1 form.

Zolotarev's integrals give them, except at the centre and far out in a heavy tail. There the first
term of a series is exact (Feller, 1971, volume 2, XVII.6).
"""

from math import inf, pi

import numpy as np

from core.arrays import FloatArray, Real
from core.distributions.continuous.family import log_quotient, normalised_log_tails
from core.maths.exponentials import SMALLEST_NORMAL, log, logaddexp
from core.maths.gamma import lgamma
from core.maths.trigonometry import atan2, cospi, sin, sinpi
from core.maths.zolotarev import log_integrals

_LOG_PI = 1.1447298858494002
_SERIES_DEPTH = 45.0  # a series' second term is this many nats below its first
_MIN_BETA = 1e-30  # the integrals for α = 1 divide by β, and this one gives the Cauchy law


def tangent(alpha: Real) -> FloatArray:
    """tan(πα/2)."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.divide(sinpi(0.5 * alpha), cospi(0.5 * alpha)))


@np.errstate(all="ignore")
def log_law(alpha: Real, beta: Real, z: FloatArray, log_size: FloatArray) -> FloatArray:
    """The logarithms of the density, the cdf and the sf, as rows.

    `log_size` is log |z|, which serves where z has overflowed or underflowed.
    """
    alpha, beta, z = np.broadcast_arrays(alpha, beta, z)
    one = alpha == 1.0
    # -Z has the skew -β. The integrals need a positive z or, if α is 1, a positive β.
    sign = np.copysign(1.0, np.where(one, beta, z))
    logs = np.empty((3, len(z)))
    if one.any():
        logs[:, one] = _at_one(np.abs(beta[one]), (sign * z)[one], log_size[one])
    if (rest := ~one).any():
        logs[:, rest] = _positive(alpha[rest], (sign * beta)[rest], np.abs(z[rest]), log_size[rest])
    tails = np.where(sign > 0.0, logs[1:], logs[:0:-1])
    logs[1:] = normalised_log_tails(*tails)
    return logs


def _positive(alpha: FloatArray, beta: FloatArray, z: FloatArray, log_z: FloatArray) -> FloatArray:
    # The sums of πα/2 and ±αθ₀ = ±atan(β tan(πα/2)) cancel, so each is taken as one arctangent.
    slope, side = np.abs(tangent(alpha)), np.sign(1.0 - alpha)
    skew = beta * slope
    length = atan2((1.0 + beta) * slope, side * (1.0 - skew * slope)) / alpha
    rest = atan2((1.0 - beta) * slope, side * (1.0 + skew * slope)) / alpha
    gap = atan2((1.0 + beta) * slope, side * (skew * slope - 1.0))
    secant = np.sqrt(1.0 + skew * skew)
    log_secant = log(secant)

    depth = alpha * log_z - log_secant
    far = (depth > _SERIES_DEPTH) & (gap > 0.0)
    tail = lgamma(alpha) + log(sin(np.minimum(gap, alpha * length))) - depth - _LOG_PI
    far_logs = [tail + log(alpha) - log_z, np.zeros(len(z)), tail]

    log_gamma = lgamma(1.0 / alpha)
    central = (depth / alpha + lgamma(2.0 / alpha) - log_gamma < -_SERIES_DEPTH) & (rest > 0.0)
    height = log_gamma + log(sin(np.minimum(length, rest)) / alpha) - log_secant / alpha
    logs = np.where(far, far_logs, np.array([height, log(rest), log(length)]) - _LOG_PI)

    todo = ~far & ~central & (length > 0.0)  # with no length, z is outside the support
    exact = (z >= SMALLEST_NORMAL) & (z < inf)
    point = np.where(exact, log_quotient(z, secant), log_z - log_secant)
    fields = alpha, beta, point, log_secant, length, rest, gap
    within, beyond, density = log_integrals(*(field[todo] for field in fields))
    alpha = alpha[todo]
    density = np.fmax(density + log(alpha / np.abs(alpha - 1.0)) - log_z[todo], -inf)
    lower, upper = np.where(alpha < 1.0, [within, beyond], [beyond, within])
    logs[:, todo] = np.array([density, logaddexp(lower, log(rest[todo])), upper]) - _LOG_PI
    return logs


def _at_one(beta: FloatArray, z: FloatArray, log_size: FloatArray) -> FloatArray:
    weight = 1.0 + np.sign(z) * beta
    tail = log(weight) - log_size - _LOG_PI
    logs = np.array([tail - log_size, np.where(z < 0.0, tail, 0.0), np.where(z < 0.0, 0.0, tail)])

    todo = log_size <= _SERIES_DEPTH
    beta = np.maximum(beta[todo], _MIN_BETA)
    ones, zeros = np.ones(len(beta)), np.zeros(len(beta))
    lower, upper, density = log_integrals(ones, beta, z[todo], zeros, pi * ones, zeros, zeros)
    logs[:, todo] = density - log(2.0 * beta), lower - _LOG_PI, upper - _LOG_PI
    return logs
