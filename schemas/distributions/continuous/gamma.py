"""The gamma law and the chi-squared laws."""

from typing import Annotated, Literal

from core.distributions.continuous.family import DEGREES
from core.distributions.continuous.gamma import Gamma
from core.distributions.continuous.noncentral import NONCENTRALITY, NoncentralChiSquared
from schemas.distributions.continuous.shared import (
    TABULATED_NOTE,
    Degrees,
    Rate,
    Shape,
    scale_of,
    tabulated_notes,
)
from schemas.fields import NonNegative, number
from schemas.spec import DistributionSpec

_NOTES = tabulated_notes(
    "for a gamma shape from about 0.07 to 3e10",
    "marsaglia_tsang",
    "Rejection from a cubed normal (Marsaglia and Tsang, 2000). Accepts 95% or more.",
)


class GammaSpec(DistributionSpec):
    """The wait for `shape` events that come at a constant `rate`.

    The density is proportional to x^(shape - 1) exp(-rate x). Give `rate` or `scale`, not both.
    """

    tag = "gamma"
    example = {"shape": 2.5, "rate": 2}
    method_notes = _NOTES
    equivalents = {
        "NumPy": "rng.gamma(shape, 1 / rate)",
        "SciPy": "gamma(shape, scale=1 / rate)",
        "R": "rgamma(n, shape, rate)",
    }

    shape: Shape
    """The number of events, which need not be whole."""
    rate: Rate | None = None
    """Events in a unit of time; 1 by default."""
    scale: NonNegative | None = None
    """1 / rate."""
    method: Literal["auto", "inverse", "marsaglia_tsang"] = "auto"

    forms = ({"rate": 1.0}, {"scale": None})

    def build(self) -> Gamma:
        return Gamma(shape=self.shape, scale=scale_of(self.rate, self.scale), method=self.method)


class ChiSquaredSpec(DistributionSpec):
    """The sum of `df` squared standard normals: a gamma with shape df / 2 and scale 2."""

    tag = "chi_squared"
    example = {"df": 4}
    method_notes = _NOTES
    equivalents = {"NumPy": "rng.chisquare(df)", "SciPy": "chi2(df)", "R": "rchisq(n, df)"}

    df: Degrees
    """Degrees of freedom, which need not be whole."""
    method: Literal["auto", "inverse", "marsaglia_tsang"] = "auto"

    def build(self) -> Gamma:
        return Gamma(shape=0.5 * DEGREES.check("df", self.df), scale=2.0, method=self.method)


class NoncentralChiSquaredSpec(DistributionSpec):
    """The sum of `df` squared normals of variance 1, whose means need not be 0."""

    tag = "noncentral_chi_squared"
    sampler = NoncentralChiSquared
    example = {"df": 3, "noncentrality": 2}
    method_notes = {
        "shifted_normal": "One shifted normal, squared, plus a chi-squared. Below one degree of "
        "freedom, an exponential first decides whether there is such a normal, and its shift.",
        "inverse": TABULATED_NOTE,
    }
    equivalents = {
        "NumPy": "rng.noncentral_chisquare(df, noncentrality)",
        "SciPy": "ncx2(df, noncentrality)",
        "R": "rchisq(n, df, ncp = noncentrality)",
    }

    df: Degrees
    """Degrees of freedom, which need not be whole."""
    noncentrality: Annotated[float, number(NONCENTRALITY)]
    """The sum of the normals' squared means."""
    method: Literal["shifted_normal", "inverse"] = "shifted_normal"
