"""Log densities to use in place of SciPy's, which are slow, overflow or lose their digits."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from core.arrays import FloatArray
from core.maths.exponentials import exp, expm1, log, logaddexp, sinh
from core.maths.gamma import log_beta, stirling_error
from core.maths.normal import erfcx, normal_logcdf

_STEP = 0.2
_STRETCH = 4.0
_STEPS = _STEP * np.arange(-110, 41)


def _stretched_rule() -> Iterator[tuple[float, float]]:
    """The nodes and weights of a trapezoidal rule for a peak of width 1 with a long left tail."""
    nodes = _STRETCH * sinh(_STEPS / _STRETCH)
    return zip(nodes, _STEP * np.sqrt(1.0 + np.square(nodes / _STRETCH)), strict=True)


def noncentral_t(t: FloatArray, df: float, nc: float) -> FloatArray:
    """T = (Z + nc) / S, so its density is the mean of S φ(t S - nc), where df S² is chi-squared.

    That is an integral over v = log S with one peak. The trapezoidal rule takes it, in steps that
    are a fraction of the peak's width there and grow away from it.
    """
    length = np.hypot(t, math.sqrt(df))  # noqa: TID251
    pull = nc * (t / length)
    root = np.sqrt(pull * pull + 4.0 * (df + 1.0)) + np.abs(pull)
    peak = np.where(pull > 0.0, 0.5 * root, 2.0 * (df + 1.0) / root)  # of S times the length
    width = 1.0 / np.sqrt(peak * peak + df + 1.0)

    def log_integrand(past_peak: FloatArray | float) -> FloatArray:
        v = centre + past_peak
        z = (t / length) * peak * exp(past_peak) - nc
        logs: FloatArray = v - 0.5 * z * z + df * (v - 0.5 * expm1(2.0 * v))
        return logs

    with np.errstate(all="ignore"):
        centre = log(peak / length)
        height, total = log_integrand(0.0), np.zeros(len(t))
        for node, weight in _stretched_rule():
            total += weight * exp(log_integrand(width * node) - height)
    log_factor = 0.5 * log(0.5 * df) - log(math.pi) - stirling_error(0.5 * df)
    density: FloatArray = log_factor + height + log(width * total)
    return density


def skew_t(t: FloatArray, a: float, b: float) -> FloatArray:
    """The law of Jones and Faddy: (1 + t / length) / 2 is beta(a, b)."""
    length = np.hypot(t, math.sqrt(a + b))  # noqa: TID251
    greater = log(0.5 + 0.5 * (np.abs(t) / length))
    lesser = log(0.25 * (a + b)) - 2.0 * log(length) - greater  # from their product
    rising, falling = np.where(t > 0.0, greater, lesser), np.where(t > 0.0, lesser, greater)
    log_factor = 0.5 * log(16.0 / (a + b)) - log_beta(a, b)
    return log_factor + (a + 0.5) * rising + (b + 0.5) * falling


def log_scaled_bessel_k(order: float, x: FloatArray | float) -> FloatArray:
    """log(exp(x) K(x)), even where SciPy's `kve` overflows.

    There it is taken from K(x) = ∫ exp(order t - x cosh t) dt / 2, as `noncentral_t` is.
    """
    from scipy import special

    order, x = abs(order), np.atleast_1d(np.asarray(x, float))
    logs = log(np.asarray(special.kve(order, x), np.float64))
    lost = ~np.isfinite(logs)
    x = x[lost]
    curvature = np.hypot(order, x)  # noqa: TID251
    width, total = 1.0 / np.sqrt(curvature), np.zeros(len(x))
    for node, weight in _stretched_rule():
        u = width * node
        rise = 2.0 * x * (x / (curvature + order)) * np.square(sinh(0.5 * u))
        total += weight * exp(-order * (expm1(u) - u) - rise)
    height = order * (log(order + curvature) - log(x) - order / (curvature + x))
    logs[lost] = height + log(0.5 * width * total)
    return logs


def generalized_inverse_gaussian(x: FloatArray, p: float, b: float) -> FloatArray:
    factor = log(0.5) - log_scaled_bessel_k(p, b)
    return factor + (p - 1.0) * log(x) - 0.5 * b * (x - 1.0) * ((x - 1.0) / x)


def generalized_hyperbolic(x: FloatArray, p: float, a: float, b: float) -> FloatArray:
    length = np.hypot(1.0, x)  # noqa: TID251
    gamma = max(math.sqrt((a - b) * (a + b)), 1e-150)
    # a length - b x - gamma, in a form that does not cancel
    slope = a * x - b * length
    fall = slope * (slope / (a / (length + np.abs(x)) + (a * np.abs(x) - b * x) + gamma))
    factor = p * log(gamma / a) + 0.5 * log(0.5 * a / math.pi) - log_scaled_bessel_k(p, gamma)
    bessel = log_scaled_bessel_k(p - 0.5, a * length)
    density: FloatArray = factor + bessel + (p - 0.5) * log(length) - fall
    return density


def rice(x: FloatArray, b: float) -> FloatArray:
    from scipy import special

    density: FloatArray = log(x) - 0.5 * np.square(x - b) + log(special.i0e(x * b))
    return density


def exponential_plus_normal(x: FloatArray, k: float) -> FloatArray:
    z = 1.0 / k - x
    left = log(0.5 * erfcx(z / math.sqrt(2.0))) - 0.5 * x * x
    return np.where(z > 0.0, left, (0.5 / k - x) / k + normal_logcdf(-z)) - log(k)


def student_t(t: FloatArray, df: float) -> FloatArray:
    length = np.hypot(t, math.sqrt(df))  # noqa: TID251
    return 0.5 * df * log(df) - (df + 1.0) * log(length) - log_beta(0.5, 0.5 * df)


def noncentral_f(x: FloatArray, dfn: float, dfd: float, nc: float) -> FloatArray:
    from scipy import special

    a, b, odds = 0.5 * dfn, 0.5 * dfd, log(x) + log(dfn / dfd)
    share, rest = -logaddexp(0.0, -odds), -logaddexp(0.0, odds)
    kummer = log(np.asarray(special.hyp1f1(a + b, a, 0.5 * nc * exp(share)), np.float64)) - 0.5 * nc
    density: FloatArray = a * share + b * rest - log(x) - log_beta(a, b) + kummer
    return density


def burr(x: FloatArray, c: float, d: float) -> FloatArray:
    """Type XII, or for a negative c type III."""
    power = c * log(x)
    return log(abs(c) * d) - log(x) - logaddexp(0.0, -power) - d * logaddexp(0.0, power)


# These always stand in for SciPy's.
LOG_DENSITIES: dict[str, Callable[..., FloatArray]] = {"jf_skew_t": skew_t, "nct": noncentral_t}
# These do so only at shapes where SciPy's functions have broken down.
SPARE_LOG_DENSITIES: dict[str, Callable[..., FloatArray]] = {
    "burr": lambda x, c, d: burr(x, -c, d),
    "burr12": burr,
    "exponnorm": exponential_plus_normal,
    "genhyperbolic": generalized_hyperbolic,
    "geninvgauss": generalized_inverse_gaussian,
    "ncf": noncentral_f,
    "norminvgauss": lambda x, a, b: generalized_hyperbolic(x, -0.5, a, b),
    "rice": rice,
    "t": student_t,
}
