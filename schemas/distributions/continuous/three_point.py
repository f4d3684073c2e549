"""Laws set by a least, a likeliest and a greatest value."""

from typing import Literal

from core.distributions.continuous.beta import Pert
from core.distributions.continuous.triangular import Triangular
from schemas.distributions.continuous.beta import gamma_ratio_notes
from schemas.distributions.continuous.shared import InvertedSpec
from schemas.fields import Finite
from schemas.spec import DistributionSpec


class ThreePointSpec(DistributionSpec):
    example = {"low": 1, "mode": 2, "high": 5}

    low: Finite
    """The least value."""
    mode: Finite
    """The likeliest value, which may be either end."""
    high: Finite
    """The greatest value."""


class TriangularSpec(InvertedSpec, ThreePointSpec):
    """A density that rises in a straight line from `low` to `mode`, and falls in one to `high`."""

    tag = "triangular"
    sampler = Triangular
    equivalents = {
        "NumPy": "rng.triangular(low, mode, high)",
        "SciPy": "triang((mode - low) / (high - low), low, high - low)",
        "R": "with(list(u = runif(n), v = runif(n)), "
        "low + (high - mode) * pmin(u, v) + (mode - low) * pmax(u, v))",
    }


class PertSpec(ThreePointSpec):
    """A smooth three-point estimate, with mean (low + 4 mode + high) / 6.

    It is the beta law stretched over [low, high], with a = 1 + 4 (mode - low) / (high - low) and
    b = 6 - a.
    """

    tag = "pert"
    sampler = Pert
    method_notes = gamma_ratio_notes("for any low, mode and high")
    equivalents = {
        "NumPy": "low + (high - low) * rng.beta("
        "1 + 4 * (mode - low) / (high - low), 1 + 4 * (high - mode) / (high - low))",
        "SciPy": "beta(1 + 4 * (mode - low) / (high - low), "
        "1 + 4 * (high - mode) / (high - low), low, high - low)",
        "R": "low + (high - low) * rbeta(n, "
        "1 + 4 * (mode - low) / (high - low), 1 + 4 * (high - mode) / (high - low))",
    }

    method: Literal["auto", "inverse", "gamma_ratio"] = "auto"
