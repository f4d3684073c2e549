"""The inverse Gaussian law."""

from typing import Literal

from core.distributions.continuous.inverse_gaussian import InverseGaussian
from schemas.distributions.continuous.shared import tabulated_notes
from schemas.fields import Positive
from schemas.spec import DistributionSpec


class InverseGaussianSpec(DistributionSpec):
    """When a Brownian motion with drift first reaches a level: Wald's law.

    The density is √(λ / (2πx³)) exp(-λ (x - mean)² / (2 mean² x)), where λ is `shape`.
    """

    tag = "inverse_gaussian"
    sampler = InverseGaussian
    example = {"mean": 2, "shape": 5}
    method_notes = tabulated_notes(
        "for shape / mean from 0.01 to about 3e10",
        "multiple_roots",
        "One of the two roots that give a chi-squared (Michael, Schucany and Haas, 1976).",
    )
    equivalents = {
        "NumPy": "rng.wald(mean, shape)",
        "SciPy": "invgauss(mean / shape, scale=shape)",
    }

    mean: Positive
    """The mean."""
    shape: Positive
    """λ: the variance is mean³ / λ."""
    method: Literal["auto", "inverse", "multiple_roots"] = "auto"
