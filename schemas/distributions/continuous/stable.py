"""The stable laws."""

from typing import Annotated, Literal

from core.distributions.continuous.stable import ALPHA, BETA, Stable
from schemas.distributions.continuous.shared import TABULATED_NOTE
from schemas.fields import Finite, NonNegative, number
from schemas.spec import DistributionSpec


class StableSpec(DistributionSpec):
    """The limiting laws of sums with heavy tails, in Nolan's S1 form.

    Its density and tails are integrals (Nolan, 1997), accurate to about 1e-9 of their values.
    Three cases are faster under their own names: `normal` (alpha 2, with sd = √2 scale), `cauchy`
    (alpha 1, beta 0) and `levy` (alpha 1/2, beta 1). Unless beta is 0, the law runs off to infinity
    as alpha nears 1, where rounding its position adds an error of about 1e-15 / |alpha - 1|.
    """

    tag = "stable"
    sampler = Stable
    example = {"alpha": 1.5, "beta": 0.5}
    method_notes = {
        "chambers_mallows_stuck": "A formula in a uniform angle and an exponential "
        "(Chambers, Mallows and Stuck, 1976).",
        "inverse": TABULATED_NOTE,
    }
    checked_when_drawn = ("chambers_mallows_stuck",)
    equivalents = {
        "SciPy": "levy_stable(alpha, beta, location, scale)",
    }

    alpha: Annotated[float, number(ALPHA)]
    """The tail index: below 2, only moments of a lower order are finite."""
    beta: Annotated[float, number(BETA)] = 0.0
    """The skew, from -1 (to the left) to 1 (to the right)."""
    location: Finite = 0.0
    """The shift, which is the mean if alpha is above 1."""
    scale: NonNegative = 1.0
    """The spread."""
    method: Literal["chambers_mallows_stuck", "inverse"] = "chambers_mallows_stuck"
