"""The von Mises law."""

from typing import Literal

from core.distributions.continuous.von_mises import VonMises
from schemas.distributions.continuous.shared import tabulated_notes
from schemas.fields import Finite, NonNegative
from schemas.spec import DistributionSpec


class VonMisesSpec(DistributionSpec):
    """An angle in radians, scattered about `location`: the normal law of the circle.

    The density is proportional to exp(concentration cos(x - location)). Values are within π of
    `location`; they are not wrapped to [-π, π] as NumPy's are.
    """

    tag = "von_mises"
    sampler = VonMises
    example = {"location": 1, "concentration": 2}
    method_notes = tabulated_notes(
        "for a concentration up to about 1e10",
        "best_fisher",
        "Rejection from a wrapped Cauchy law (Best and Fisher, 1979). Accepts 65% or more.",
    )
    equivalents = {
        "NumPy": "location + rng.vonmises(0, concentration)",
    }

    location: Finite = 0.0
    """The mean direction."""
    concentration: NonNegative
    """κ: at 0 all directions are equally likely, and when it is large the variance is 1 / κ."""
    method: Literal["auto", "inverse", "best_fisher"] = "auto"
