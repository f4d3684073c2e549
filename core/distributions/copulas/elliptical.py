"""The Gaussian and t copulas."""

from dataclasses import dataclass
from math import copysign, pi

import numpy as np

from core.arrays import FloatArray
from core.distributions.continuous import f_and_t
from core.distributions.continuous.log_gamma import MIN_DEGREES, LogGamma
from core.distributions.continuous.normal import Lognormal, Normal
from core.distributions.copulas.copula import Copula, Probabilities, Quantiles, from_signed_tails
from core.distributions.correlation import Correlation, Matrix, pairwise
from core.distributions.covariance import Covariance
from core.distributions.repair import (
    ROUNDING,
    refuse_with_advice,
    report,
    valid_correlation,
    warn_of_rounding,
)
from core.distributions.scalar import Scalar, Values
from core.errors import InvalidLawError, RefusedError
from core.jit import elementwise, fma, polynomial
from core.lazy import cached_property
from core.maths.coefficients.normal import ERFCX, SQRT_HALF, SQRT_PI
from core.maths.exponentials import exp, log, log1p
from core.maths.gamma import log_beta
from core.maths.incomplete import log_beta_tails
from core.maths.inverse_table import InverseTable
from core.maths.normal import normal_quantile
from core.maths.sums import column_sums
from core.maths.trigonometry import asin, sinpi
from core.sources.draws import Draws
from core.sources.points import open_uniforms

_MAX_DF = 1e20  # beyond which a t is a normal, to rounding
_MAX_SCORE = 40.0
_LOG_POWER_TAIL = 18.0  # beyond e^18, the tail of a t is a plain power


@dataclass(frozen=True, kw_only=True, eq=False)
class _Elliptical(Copula):
    correlation: Correlation

    @property
    def has_pdf(self) -> bool:
        return self.correlation.rank == self.dimension

    def _squared_distance(self, scores: FloatArray) -> FloatArray:
        covariance = Covariance(np.ones(self.dimension), self.correlation)
        return covariance.squared_distance(scores, 0.0)


class Gaussian(_Elliptical):
    """The normal cdf of each component of a normal vector."""

    def probabilities(self, draws: Draws) -> Probabilities:
        return normal_probabilities(self.correlation.normals(draws))

    def quantiles(self, draws: Draws) -> Quantiles:
        z = self.correlation.normals(draws)
        return lambda margin, run: at_scores(margin, z[run].ravel())

    def logpdf(self, p: FloatArray, q: FloatArray) -> FloatArray:
        z = np.copysign(normal_quantile(np.minimum(p, q)), p - q)
        margins = column_sums(z * z)
        return 0.5 * (margins - self._squared_distance(z))

    @property
    def coordinates(self) -> int:
        return self.correlation.rank

    @property
    def cost(self) -> float:
        return self.correlation.cost + 3.0 * self.dimension


@dataclass(frozen=True, kw_only=True, eq=False)
class StudentT(_Elliptical):
    """The t cdf of each component of a t vector, from a table good to about 1e-11."""

    df: float

    @cached_property
    def _clamped_df(self) -> float:
        return min(max(self.df, MIN_DEGREES), _MAX_DF)

    @cached_property
    def _mixing(self) -> LogGamma:
        return LogGamma(0.5 * self._clamped_df)

    @cached_property
    def _tails(self) -> InverseTable:
        # The table can approximate any increasing function on (0, 1), here of 1 / (1 + |t|).
        return InverseTable(lambda near, far: _tail_of_t(far / near, self._clamped_df))

    def probabilities(self, draws: Draws) -> Probabilities:
        z = self.correlation.normals(draws.child("normals", 1))
        log_scale = -0.5 * self._mixing.quantile(open_uniforms(draws, 1)[0])
        scale = exp(np.minimum(log_scale, _LOG_POWER_TAIL))
        tails = self._tails.quantile(_table_argument(z, scale))
        # With few degrees of freedom t itself can overflow, so such rows stay in logarithms.
        if (rows := np.flatnonzero(log_scale > _LOG_POWER_TAIL)).size:
            tails[:, rows] = self._tail_from_log(log(np.abs(z[:, rows])) + log_scale[rows])
        return from_signed_tails(np.copysign(tails, z, out=tails))

    def logpdf(self, p: FloatArray, q: FloatArray) -> FloatArray:
        df = self._clamped_df
        t = np.reshape(f_and_t.StudentT(df=df).quantile(p.ravel(), q.ravel()), p.shape)
        margins = (df + 1.0) * column_sums(log1p(t * t / df))
        return 0.5 * (margins - (df + self.dimension) * log1p(self._squared_distance(t) / df))

    def _tail_from_log(self, log_t: FloatArray) -> FloatArray:
        df = self._clamped_df
        tails = exp((0.5 * df - 1.0) * log(df) - log_beta(0.5 * df, 0.5) - df * log_t)
        near = log_t < _LOG_POWER_TAIL
        tails[near] = _tail_of_t(exp(log_t[near]), df)
        return tails

    @property
    def coordinates(self) -> int:
        return self.correlation.rank + 1

    @property
    def cost(self) -> float:
        return self.correlation.cost + 6.0 + 5.0 * self.dimension


def normal_probabilities(z: FloatArray) -> Probabilities:
    """The normal cdf and its complement."""
    return from_signed_tails(_signed_normal_tail(z))


def at_scores(margin: Scalar, z: FloatArray) -> Values:
    """The margin's quantiles at the normal cdf of z."""
    if isinstance(margin, Normal | Lognormal):  # their quantiles would only undo the cdf
        return margin.at_scores(z.copy())
    return margin.invert(*normal_probabilities(z))


def correlation_from_tau(tau: float | Matrix, dimension: int, *, repair: bool) -> Correlation:
    """sin(π τ / 2), which holds for every elliptical law. A repair is made to those sines."""
    try:
        taus, rounded = pairwise(tau, dimension, "tau"), False
    except RefusedError:
        taus, rounded = pairwise(tau, dimension, "tau", ROUNDING), True
    matrix, one_number = sinpi(0.5 * taus), isinstance(tau, int | float)
    given = float(matrix[0, -1]) if one_number else matrix
    try:
        correlation = valid_correlation(given, dimension, repair=repair, name="tau")
    except InvalidLawError:
        detail = "the correlations sin(pi tau / 2) must form a positive semi-definite matrix"
        if one_number:
            min_tau = 2.0 / pi * asin(-1.0 / (dimension - 1))
            detail = f"with {dimension} components, tau must be at least {min_tau:.6g}, got {tau}"
        refuse_with_advice(InvalidLawError(detail, "tau"))
    if rounded:
        correlation.report = report("correlation", matrix, correlation.matrix)
        if not repair:
            warn_of_rounding("tau")
    return correlation


@elementwise
def _signed_normal_tail(z: float) -> float:
    """`normal_cdf` without its extra precision: rounding z² loses no more than rounding z did."""
    x = min(abs(z), _MAX_SCORE) * SQRT_HALF[0]
    u = x / (x + 3.0)
    inverse_erfcx = fma(-u, polynomial(u - 0.5, ERFCX), fma(x, SQRT_PI[0], 1.0))
    return copysign(0.5 * exp(-0.5 * z * z) / inverse_erfcx, z)


@elementwise
def _table_argument(z: float, scale: float) -> float:
    return 1.0 / (1.0 + abs(z) * scale)


def _tail_of_t(t: FloatArray, df: float) -> FloatArray:
    """P(T > t), for t >= 0."""
    square = t * t
    x, y = df / (df + square), square / (df + square)
    log_both_tails: FloatArray = log_beta_tails(0.5 * df, 0.5, x, y)[0]
    return 0.5 * exp(log_both_tails)
