"""The Gaussian and t copulas."""

from core.distributions.copulas.elliptical import Gaussian, StudentT, correlation_from_tau
from core.distributions.correlation import Correlation
from core.distributions.repair import valid_correlation
from schemas.distributions.copulas.copula import CopulaSpec
from schemas.fields import Flag, NumberOrMatrix, Positive


class _EllipticalSpec(CopulaSpec):
    correlation: NumberOrMatrix | None = None
    """Of the underlying vector: a matrix, or one number for all pairs. It may be singular."""
    tau: NumberOrMatrix | None = None
    """Kendall's tau in place of the correlation: a matrix, or one number for all pairs."""
    repair: Flag = False
    """Replace an indefinite matrix by the nearest valid one, and report it in the diagnostics."""

    forms = ({"correlation": None}, {"tau": None})

    def own_dimension(self) -> int | None:
        given = self.correlation or self.tau
        return len(given) if isinstance(given, list) else None

    def _correlation(self, dimension: int) -> Correlation:
        if self.tau is not None:
            return correlation_from_tau(self.tau, dimension, repair=self.repair)
        return valid_correlation(self.correlation or 0.0, dimension, repair=self.repair)


class GaussianCopulaSpec(_EllipticalSpec):
    """The dependence of a normal vector. Extremes of different components are independent."""

    tag = "gaussian"
    example = {"correlation": 0.7}

    def build(self, dimension: int) -> Gaussian:
        correlation = self._correlation(dimension)
        return Gaussian(
            dimension=dimension, correlation=correlation, diagnostics=correlation.report
        )


class StudentTCopulaSpec(_EllipticalSpec):
    """The dependence of a t vector. Extremes come together, in both tails."""

    tag = "student_t"
    example = {"correlation": 0.5, "df": 4}

    df: Positive
    """The degrees of freedom: with fewer, extremes come together more often."""

    def build(self, dimension: int) -> StudentT:
        correlation = self._correlation(dimension)
        return StudentT(
            dimension=dimension, correlation=correlation, df=self.df, diagnostics=correlation.report
        )
