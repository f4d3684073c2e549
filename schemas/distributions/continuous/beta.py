"""The beta law, and the laws that follow from it: F and Student's t."""

from typing import Literal

from core.distributions.continuous.beta import Beta
from core.distributions.continuous.f_and_t import F, StudentT
from schemas.distributions.continuous.shared import Degrees, Shape, tabulated_notes
from schemas.fields import Finite, NonNegative
from schemas.spec import DistributionSpec


def gamma_ratio_notes(where: str) -> dict[str, str]:
    """`tabulated_notes` for a law that can be drawn from two gammas."""
    return tabulated_notes(
        where,
        "gamma_ratio",
        "From the ratio of two gammas, each by Marsaglia and Tsang's (2000) rejection. "
        "Accepts 95% or more.",
    )


class BetaSpec(DistributionSpec):
    """A proportion, from 0 to 1, with mean a / (a + b).

    The density is proportional to x^(a - 1) (1 - x)^(b - 1). With a small shape, much of the mass
    is nearer to an end than any double is, and is returned as that end.
    """

    tag = "beta"
    sampler = Beta
    example = {"a": 4, "b": 3}
    method_notes = gamma_ratio_notes("when the lesser of a and b is from about 0.07 to 5e10")
    equivalents = {"NumPy": "rng.beta(a, b)", "SciPy": "beta(a, b)", "R": "rbeta(n, a, b)"}

    a: Shape
    """The shape that draws the mass towards 1."""
    b: Shape
    """The shape that draws the mass towards 0."""
    method: Literal["auto", "inverse", "gamma_ratio"] = "auto"


class FSpec(DistributionSpec):
    """Fisher's ratio of two chi-squared variates, each divided by its degrees of freedom."""

    tag = "f"
    sampler = F
    example = {"df1": 3, "df2": 8}
    method_notes = gamma_ratio_notes("when the lesser of df1 and df2 is from about 0.15 to 1e11")
    equivalents = {"NumPy": "rng.f(df1, df2)", "SciPy": "f(df1, df2)", "R": "rf(n, df1, df2)"}

    df1: Degrees
    """The numerator's degrees of freedom."""
    df2: Degrees
    """The denominator's degrees of freedom."""
    method: Literal["auto", "inverse", "gamma_ratio"] = "auto"


class StudentTSpec(DistributionSpec):
    """Student's t: a bell with heavy tails, which nears the normal as `df` grows.

    The density is proportional to (1 + z² / df)^(-(df + 1) / 2), where z = (x - location) / scale.
    """

    tag = "student_t"
    sampler = StudentT
    example = {"df": 5}
    method_notes = tabulated_notes(
        "for df from about 0.2 up",
        "normal_over_chi",
        "A normal over the root of a chi-squared, by Marsaglia and Tsang's (2000) rejection. "
        "Accepts 95% or more.",
    )
    equivalents = {
        "NumPy": "location + scale * rng.standard_t(df)",
        "SciPy": "t(df, location, scale)",
        "R": "location + scale * rt(n, df)",
    }

    df: Degrees
    """Degrees of freedom, which need not be whole."""
    location: Finite = 0.0
    """The centre."""
    scale: NonNegative = 1.0
    """Multiplies the standard variate; not the standard deviation."""
    method: Literal["auto", "inverse", "normal_over_chi"] = "auto"
