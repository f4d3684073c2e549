"""The fields and notes that several continuous families have in common."""

from typing import Annotated, Literal, TypeAlias

from core.arrays import Real
from core.distributions.continuous.family import DEGREES, RATE, SHAPE
from schemas.fields import Finite, NonNegative, number
from schemas.spec import DistributionSpec

Shape: TypeAlias = Annotated[float, number(SHAPE)]
Degrees: TypeAlias = Annotated[float, number(DEGREES)]
Rate: TypeAlias = Annotated[float, number(RATE)]

TABULATED_NOTE = (
    "The quantile of one uniform, to 1e-10 in probability: from a table of polynomials or, if "
    "the shape varies by row, by a slower exact search."
)


def tabulated_notes(where: str, method: str, note: str) -> dict[str, str]:
    """The notes of a family whose default is inversion `where` its fit succeeds, else `method`."""
    return {
        "auto": "inverse, the fastest way, if the shape is the same for all rows and its table is "
        f"quick to build: {where}. Otherwise {method}.",
        "inverse": TABULATED_NOTE,
        method: note,
    }


class InvertedSpec(DistributionSpec):
    """A family whose quantile has a closed form, so that it needs no other method."""

    method_notes = {"inverse": "The quantile of one uniform, in closed form."}

    method: Literal["inverse"] = "inverse"


class LocationScaleSpec(InvertedSpec):
    """Such a family with a location and a scale."""

    example = {"location": 1, "scale": 2}

    location: Finite = 0.0
    """Added to the standard variate, after scaling."""
    scale: NonNegative = 1.0
    """Multiplies the standard variate."""


def scale_of(rate: float | None, scale: float | None) -> Real:
    """The scale, from whichever of the two was given."""
    return 1.0 / RATE.check("rate", rate) if scale is None else scale
