"""The uniform law."""

from typing import Literal

from core.distributions.continuous.uniform import Uniform
from schemas.fields import Finite
from schemas.spec import DistributionSpec


class UniformSpec(DistributionSpec):
    """Equally likely anywhere from `low` up to `high`.

    `high` itself is never returned, nor is 0 with the default bounds.
    """

    tag = "uniform"
    sampler = Uniform
    example = {"low": -2, "high": 3}
    method_notes = {"inverse": "One uniform of 52 random bits, scaled."}
    equivalents = {
        "NumPy": "rng.uniform(low, high)",
        "SciPy": "uniform(low, high - low)",
        "R": "runif(n, low, high)",
    }

    low: Finite = 0.0
    """The least value."""
    high: Finite = 1.0
    """The bound above all values."""
    method: Literal["inverse"] = "inverse"
