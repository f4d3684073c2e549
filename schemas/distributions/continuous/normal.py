"""The normal law, and the laws that are simple functions of it."""

from typing import Literal

from core.distributions.continuous.normal import HalfNormal, Levy, Lognormal, Normal
from core.domains import FINITE, NON_NEGATIVE
from schemas.distributions.continuous.shared import InvertedSpec, LocationScaleSpec
from schemas.fields import Finite, NonNegative, Positive
from schemas.spec import DistributionSpec


class NormalSpec(DistributionSpec):
    """The Gaussian bell curve, with a `mean` and a standard deviation `sd`.

    The density is exp(-z² / 2) / (sd √(2π)), where z = (x - mean) / sd. No method is faster than
    the default. The others are the textbook ones, and the last three of them are approximate.
    """

    tag = "normal"
    example = {"mean": 10, "sd": 2}
    method_notes = {
        "inverse": "The quantile of one uniform, exact to rounding.",
        "box_muller": "√(-2 log U) cos(2πV) (Box and Muller, 1958).",
        "polar": "A point in the unit disc, rescaled (Marsaglia and Bray, 1964). Accepts 78.5%.",
        "ratio_of_uniforms": "V / U for a point under a curve (Kinderman and Monahan, 1977). "
        "Accepts 73.1%.",
        "rejection": "An exponential envelope and a random sign. Accepts 76.0%.",
        "moro": "Approximate: Moro's (1995) quantile of the same uniform as inverse. The error is "
        "at most 3.1e-9 sd for tail probabilities down to 1e-10, and 3.3e-8 sd beyond.",
        "rational": "Approximate: Hastings' (1955) quantile of the same uniform as inverse. The "
        "error is at most 0.003 sd.",
        "clt12": "Approximate: the sum of 12 uniforms, less 6. The error in the cdf is up to "
        "0.0024, the kurtosis is 2.9 and not 3, and nothing lies beyond 6 sd.",
    }
    approximate_methods = ("moro", "rational", "clt12")
    equivalents = {
        "NumPy": "rng.normal(mean, sd)",
        "SciPy": "norm(mean, sd)",
        "R": "rnorm(n, mean, sd)",
    }

    mean: Finite = 0.0
    """The centre."""
    sd: NonNegative = 1.0
    """The standard deviation, not the variance."""
    method: Literal[
        "inverse",
        "box_muller",
        "polar",
        "ratio_of_uniforms",
        "rejection",
        "moro",
        "rational",
        "clt12",
    ] = "inverse"

    def build(self) -> Normal:
        # Checked here so that a refusal inside a model uses the caller's names.
        mean, sd = FINITE.check("mean", self.mean), NON_NEGATIVE.check("sd", self.sd)
        return Normal(location=mean, scale=sd, method=self.method)


class LognormalSpec(InvertedSpec):
    """A positive variate whose logarithm is normal.

    Give `mu` and `sigma`, which describe the logarithm, or the variate's own `mean` and `sd`.
    """

    tag = "lognormal"
    example = {"mu": 1, "sigma": 0.5}
    equivalents = {
        "NumPy": "rng.lognormal(mu, sigma)",
        "SciPy": "lognorm(sigma, scale=np.exp(mu))",
        "R": "rlnorm(n, mu, sigma)",
    }

    mu: Finite | None = None
    """The mean of the logarithm; 0 by default."""
    sigma: NonNegative | None = None
    """The standard deviation of the logarithm; 1 by default."""
    mean: Positive | None = None
    """The mean of the variate itself."""
    sd: NonNegative | None = None
    """The standard deviation of the variate itself."""

    forms = ({"mu": 0.0, "sigma": 1.0}, {"mean": None, "sd": None})

    def build(self) -> Lognormal:
        if self.mean is not None and self.sd is not None:
            return Lognormal.from_moments(mean=self.mean, sd=self.sd)
        assert self.mu is not None
        assert self.sigma is not None
        return Lognormal(mu=self.mu, sigma=self.sigma)


class HalfNormalSpec(InvertedSpec):
    """The absolute value of a normal with mean 0."""

    tag = "half_normal"
    sampler = HalfNormal
    example = {"scale": 2}
    equivalents = {
        "NumPy": "abs(rng.normal(0, scale))",
        "SciPy": "halfnorm(scale=scale)",
        "R": "abs(rnorm(n, 0, scale))",
    }

    scale: NonNegative = 1.0
    """The standard deviation of the normal."""


class LevySpec(LocationScaleSpec):
    """When a Brownian motion first reaches a level: location + scale / Z² for a normal Z.

    Values lie above `location`, and have no finite mean.
    """

    tag = "levy"
    sampler = Levy
    equivalents = {"SciPy": "levy(location, scale)", "R": "location + scale / rnorm(n)^2"}
