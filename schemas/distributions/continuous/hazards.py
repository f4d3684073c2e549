"""The exponential law, and the laws that are simple functions of it."""

from core.distributions.continuous.hazards import Exponential, Pareto, Rayleigh, Weibull
from schemas.distributions.continuous.shared import InvertedSpec, Rate, scale_of
from schemas.fields import NonNegative, Positive


class ExponentialSpec(InvertedSpec):
    """The wait for an event that comes at a constant `rate`.

    P(X > x) = exp(-rate x). Give `rate` or `scale`, not both.
    """

    tag = "exponential"
    example = {"rate": 4}
    equivalents = {
        "NumPy": "rng.exponential(1 / rate)",
        "SciPy": "expon(scale=1 / rate)",
        "R": "rexp(n, rate)",
    }

    rate: Rate | None = None
    """Events in a unit of time; 1 by default."""
    scale: NonNegative | None = None
    """The mean, which is 1 / rate."""

    forms = ({"rate": 1.0}, {"scale": None})

    def build(self) -> Exponential:
        return Exponential(scale=scale_of(self.rate, self.scale))


class RayleighSpec(InvertedSpec):
    """The length of a vector of two independent normals with mean 0.

    P(X > x) = exp(-x² / (2 scale²)).
    """

    tag = "rayleigh"
    sampler = Rayleigh
    example = {"scale": 2}
    equivalents = {
        "NumPy": "rng.rayleigh(scale)",
        "SciPy": "rayleigh(scale=scale)",
        "R": "rweibull(n, 2, sqrt(2) * scale)",
    }

    scale: NonNegative = 1.0
    """The mode, and the standard deviation of each normal."""


class WeibullSpec(InvertedSpec):
    """A lifetime whose failure rate is a power of its age.

    P(X > x) = exp(-(x / scale)^shape).
    """

    tag = "weibull"
    sampler = Weibull
    example = {"shape": 1.5, "scale": 2}
    equivalents = {
        "NumPy": "scale * rng.weibull(shape)",
        "SciPy": "weibull_min(shape, scale=scale)",
        "R": "rweibull(n, shape, scale)",
    }

    shape: Positive
    """Above 1 the failure rate rises with age, and below 1 it falls."""
    scale: NonNegative = 1.0
    """The age by which 63.2% have failed; not a rate."""


class ParetoSpec(InvertedSpec):
    """A power law that starts at `scale`.

    P(X > x) = (scale / x)^shape. NumPy's `pareto` is this law less 1.
    """

    tag = "pareto"
    sampler = Pareto
    example = {"shape": 3, "scale": 2}
    equivalents = {
        "NumPy": "scale * (1 + rng.pareto(shape))",
        "SciPy": "pareto(shape, scale=scale)",
        "R": "scale * exp(rexp(n, shape))",
    }

    shape: Positive
    """The tail index: only moments of a lower order are finite."""
    scale: NonNegative = 1.0
    """The least value."""
