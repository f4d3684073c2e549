"""The laws of extreme values."""

from core.distributions.continuous.extremes import (
    GeneralizedExtremeValue,
    GeneralizedPareto,
    Gumbel,
)
from schemas.distributions.continuous.shared import LocationScaleSpec
from schemas.fields import Finite


class GumbelSpec(LocationScaleSpec):
    """The limiting law of the maximum of many variates with light tails.

    P(X <= x) = exp(-exp(-(x - location) / scale)).
    """

    tag = "gumbel"
    sampler = Gumbel
    equivalents = {
        "NumPy": "rng.gumbel(location, scale)",
        "SciPy": "gumbel_r(location, scale)",
        "R": "location - scale * log(rexp(n))",
    }


class GeneralizedSpec(LocationScaleSpec):
    example = {"shape": 0.2, "location": 1, "scale": 2}

    shape: Finite
    """ξ: above 0 the upper tail is heavy, and below 0 it ends at location - scale / ξ."""


class GeneralizedExtremeValueSpec(GeneralizedSpec):
    """The limiting laws of maxima: Fréchet's, Gumbel's and the reversed Weibull, in one family.

    P(X <= x) = exp(-(1 + ξz)^(-1/ξ)), where z = (x - location) / scale and ξ is `shape`. SciPy's
    shape has the opposite sign.
    """

    tag = "generalized_extreme_value"
    sampler = GeneralizedExtremeValue
    equivalents = {
        "SciPy": "genextreme(-shape, location, scale)",
        "R": "location + scale * "
        "if (shape == 0) -log(rexp(n)) else expm1(-shape * log(rexp(n))) / shape",
    }


class GeneralizedParetoSpec(GeneralizedSpec):
    """The limiting laws of what exceeds a high threshold, `location`.

    P(X > x) = (1 + ξz)^(-1/ξ), where z = (x - location) / scale and ξ is `shape`.
    """

    tag = "generalized_pareto"
    sampler = GeneralizedPareto
    equivalents = {
        "SciPy": "genpareto(shape, location, scale)",
        "R": "location + scale * if (shape == 0) rexp(n) else expm1(shape * rexp(n)) / shape",
    }
