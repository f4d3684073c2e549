"""The multivariate normal and t."""

from collections.abc import Sequence
from math import pi
from typing import Annotated, Any

import numpy as np

from core.arrays import FloatArray, Real, stacked
from core.columns import Column
from core.distributions.continuous.log_gamma import MIN_DEGREES, LogGamma
from core.distributions.continuous.transforms import rescaled
from core.distributions.covariance import Covariance
from core.distributions.vector import VectorSampler, as_columns
from core.domains import NON_NEGATIVE, Positive
from core.jit import at, fma, kernel, prefer_wide_vectors
from core.lazy import cached_property
from core.maths.exponentials import exp, log, log1p
from core.maths.gamma import lgamma, log_beta
from core.sources.draws import Draws
from core.sources.points import open_uniforms


class _Elliptical(VectorSampler):
    centre: Sequence[Real]
    covariance: Covariance

    @property
    def dimension(self) -> int:
        return len(self.centre)

    @property
    def has_pdf(self) -> bool:
        return self.covariance.invertible and not self.varies

    @property
    def diagnostics(self) -> dict[str, Any]:
        return self.covariance.report


class MultivariateNormal(_Elliptical):
    """centre + sd * (L z), for independent normals z and a Cholesky factor L of the correlation.

    An `sd` that varies by row takes the place of the covariance's.
    """

    sd: Annotated[Sequence[Real] | None, NON_NEGATIVE] = None

    def columns(self, draws: Draws) -> Sequence[Column]:
        sd, correlation = self.covariance.sd, self.covariance.correlation
        if self.varies:
            x = correlation.normals(draws)
            for row, scale, shift in zip(x, self.sd or sd, self.centre, strict=True):
                rescaled(row, shift, scale)
            return as_columns(x)
        return as_columns(correlation.normals(draws, sd, np.array(self.centre)))

    def logpdf(self, x: FloatArray) -> FloatArray:
        if not self.has_pdf:
            return super().logpdf(x)
        constant = 0.5 * self.dimension * log(2.0 * pi) + self.covariance.log_root_determinant
        return -0.5 * self.covariance.squared_distance(x, stacked(self.centre)) - constant

    @property
    def coordinates(self) -> int:
        return self.covariance.correlation.rank

    @property
    def cost(self) -> float:
        return self.covariance.correlation.cost


class MultivariateT(_Elliptical):
    """centre + Z / sqrt(W / df), for normals Z with this `covariance` and one chi-squared W.

    Below about 0.05 degrees of freedom, values can overflow to infinity.
    """

    df: Positive

    @cached_property
    def _mixing(self) -> LogGamma:
        return LogGamma(0.5 * np.maximum(self.df, MIN_DEGREES))

    def columns(self, draws: Draws) -> Sequence[Column]:
        x = self.covariance.correlation.normals(draws.child("normals", 1), self.covariance.sd)
        log_mixing = self._mixing.quantile(open_uniforms(draws, 1)[0])
        roots = exp(np.minimum(-0.25 * log_mixing, 700.0))
        centre = stacked(self.centre)
        _scale_and_shift(x, roots, centre if centre.shape[1] > 1 else centre.ravel())
        return as_columns(x)

    def logpdf(self, x: FloatArray) -> FloatArray:
        if not self.has_pdf:
            return super().logpdf(x)
        half, df = 0.5 * self.dimension, max(float(self.df), MIN_DEGREES)
        constant = lgamma(half) - log_beta(0.5 * df, half) - half * (log(df) + log(pi))
        with np.errstate(over="ignore"):
            decay = (0.5 * df + half) * log1p(
                self.covariance.squared_distance(x, stacked(self.centre)) / df
            )
        return constant - self.covariance.log_root_determinant - decay

    @property
    def coordinates(self) -> int:
        return self.covariance.correlation.rank + 1

    @property
    def cost(self) -> float:
        return self.covariance.correlation.cost + (500.0 if np.ndim(self.df) else 6.0)


@kernel
def _scale_and_shift(x: FloatArray, roots: FloatArray, centre: FloatArray) -> None:
    """x = centre + x * roots², in two steps so that only a value beyond float64 overflows."""
    prefer_wide_vectors()
    for component in range(len(centre)):
        row, shift = x[component], centre[component]
        for i in range(row.size):
            row[i] = fma(at(row, i) * at(roots, i), at(roots, i), at(shift, i))
