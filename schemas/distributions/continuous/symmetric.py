"""Symmetric laws whose quantile has a closed form."""

from core.distributions.continuous.symmetric import Cauchy, Laplace, Logistic
from schemas.distributions.continuous.shared import LocationScaleSpec


class CauchySpec(LocationScaleSpec):
    """A bell with tails so heavy that it has no mean. Its quartiles are location ± scale.

    The density is 1 / (π scale (1 + z²)), where z = (x - location) / scale.
    """

    tag = "cauchy"
    sampler = Cauchy
    equivalents = {
        "NumPy": "location + scale * rng.standard_cauchy()",
        "SciPy": "cauchy(location, scale)",
        "R": "rcauchy(n, location, scale)",
    }


class LogisticSpec(LocationScaleSpec):
    """The law whose cdf is the logistic curve.

    P(X <= x) = 1 / (1 + exp(-(x - location) / scale)). The standard deviation is π scale / √3.
    """

    tag = "logistic"
    sampler = Logistic
    equivalents = {
        "NumPy": "rng.logistic(location, scale)",
        "SciPy": "logistic(location, scale)",
        "R": "rlogis(n, location, scale)",
    }


class LaplaceSpec(LocationScaleSpec):
    """Two exponential tails, back to back.

    The density is exp(-|x - location| / scale) / (2 scale). The standard deviation is √2 scale.
    """

    tag = "laplace"
    sampler = Laplace
    equivalents = {
        "NumPy": "rng.laplace(location, scale)",
        "SciPy": "laplace(location, scale)",
        "R": "location + scale * (rexp(n) - rexp(n))",
    }
