"""The noncentral chi-squared law."""

from collections.abc import Callable
from math import inf, sqrt
from typing import Annotated

import numpy as np

from core.arrays import FloatArray, Real
from core.distributions.continuous.family import (
    LOG_TWO,
    POWER_LAW_BELOW,
    Degrees,
    Tails,
    normalised_log_tails,
)
from core.distributions.continuous.gamma import Gamma
from core.distributions.continuous.normal import normal_scores
from core.distributions.continuous.standard import (
    add_shifted_square,
    noncentral_chi_squared,
    standard_normal,
)
from core.distributions.continuous.tabulated_inverse import Table, TabulatedInverse
from core.distributions.continuous.transforms import minus_log
from core.distributions.scalar import Values
from core.domains import Domain
from core.lazy import cached_property
from core.maths.density_table import DensityTable
from core.maths.exponentials import exp, log
from core.maths.incomplete import log_gamma_tails, log_poisson_mass
from core.sources.draws import Draws

NONCENTRALITY = Domain("from 0 to 1e300", 0.0, 1e300)

_TERMS = np.arange(64.0)[:, None]
_TERMS_BELOW = 28.0  # how many come before the largest term
_BATCH = 512
_MAX_EXACT_COUNT = 1e15

# The log density or log tails of a gamma law, from (shape, x, x - shape).
GammaLogFunction = Callable[[FloatArray, FloatArray, FloatArray], FloatArray | Tails]


class NoncentralChiSquared(TabulatedInverse):
    """The sum of `df` squared normals of variance 1, whose squared means sum to `noncentrality`.

    Half of it is a gamma whose shape is df / 2 plus a Poisson count of mean noncentrality / 2.
    The law's functions sum over that count. Their terms form a smooth bell, so where it is wide,
    64 evenly spaced ones give the sum to rounding, as in the trapezium rule.
    """

    df: Degrees
    noncentrality: Annotated[Real, NONCENTRALITY]
    method: str = "shifted_normal"

    _draw_cost = 10.0
    cdf_cost = 2e4
    quantile_cost = 5e5
    support = (0.0, inf)

    def draw(self, draws: Draws) -> Values:
        if isinstance(self.df, np.ndarray) or self.df <= 1.0:
            return noncentral_chi_squared(draws, self.df, self.noncentrality)
        central = Gamma(shape=0.5 * (self.df - 1.0), scale=2.0).sample(draws.child("gamma"))
        z = standard_normal(draws.child("normal"))
        return add_shifted_square(central, z, self.noncentrality)

    @cached_property
    def _table(self) -> Table:
        return _NearlyNormal(self) if self.df + self.noncentrality > 1e14 else _CdfTable(self)

    def _logpdf(self, x: FloatArray) -> FloatArray:
        at_zero = np.where(self.df == 2.0, -0.5 * self.noncentrality, (2.0 - self.df) * inf)
        return np.where(x == 0.0, at_zero, self._mixed(_log_density, x)) - LOG_TWO

    def _log_tails(self, x: FloatArray) -> Tails:
        # The terms are placed for the smaller tail. The other's sum may miss most of its mass.
        lower, upper = self._mixed(log_gamma_tails, x)
        low = (x < self.df + self.noncentrality) & (lower < -LOG_TWO)
        return normalised_log_tails(np.where(low, lower, 0.0), np.where(low, 0.0, upper))

    def _mixed(self, function: GammaLogFunction, x: FloatArray) -> FloatArray:
        half = np.clip(0.5 * x, 5e-324, 1e308)
        columns = np.array(np.broadcast_arrays(0.5 * self.df, 0.5 * self.noncentrality, half))
        batches = np.array_split(columns, 1 + x.size // _BATCH, axis=1)
        return np.concatenate([_poisson_sum(function, *batch) for batch in batches], axis=-1)


class _NearlyNormal:
    """Cornish and Fisher's expansion to the skewness. Its error is about 1 / mean."""

    def __init__(self, law: NoncentralChiSquared) -> None:
        df, noncentrality = law.df, law.noncentrality
        self._mean, self._sd = df + noncentrality, sqrt(2.0 * df + 4.0 * noncentrality)
        self._bend = 2 / 3 * (df + 3.0 * noncentrality) / (df + 2.0 * noncentrality)

    def quantile(self, p: FloatArray, q: FloatArray) -> FloatArray:
        z = np.clip(normal_scores(p, q), -40.0, 40.0)
        return np.where(p > 0.0, self._mean + (z * (self._sd + self._bend * z) - self._bend), 0.0)


class _CdfTable:
    """Built from the density, which is far cheaper than the quantile.

    It starts at `POWER_LAW_BELOW`, since a tiny df puts mass nearer to 0 than any double.
    """

    def __init__(self, law: NoncentralChiSquared) -> None:
        mean = float(law.df + law.noncentrality)
        points = np.maximum([0.0, mean, mean + 1.0, inf], POWER_LAW_BELOW)
        self._rest = DensityTable(law.logpdf, points)
        self._log_below, log_above = (float(tail[0]) for tail in law.log_tails(points[:1]))
        self._below, self._above, self._power = exp(self._log_below), exp(log_above), 0.5 * law.df

    def quantile(self, p: FloatArray, q: FloatArray) -> FloatArray:
        with np.errstate(all="ignore"):
            rest = np.minimum(q / self._above, 1.0)
            share = 1.0 - rest if self._above < 0.5 else (p - self._below) / self._above
            x = self._rest.quantile(np.maximum(share, 0.0), rest)
            low = np.flatnonzero(share <= 0.0)
            fall = (-minus_log(p[low], q[low]) - self._log_below) / self._power
        x[low] = POWER_LAW_BELOW * exp(np.minimum(fall, 0.0))
        return x


def _poisson_sum(
    function: GammaLogFunction, shape: FloatArray, mean: FloatArray, x: FloatArray
) -> FloatArray:
    """log Σ P(N = j) exp(function(shape + j, x)), for a Poisson N with this mean."""
    # The largest term is near the j for which j (j + shape) = mean x.
    root, half_shape = np.sqrt(mean) * np.sqrt(x), 0.5 * shape
    longer = np.maximum(root, half_shape)
    radius = longer * np.sqrt(np.square(root / longer) + np.square(half_shape / longer))
    peak = root * (root / (radius + half_shape))
    excess = (x - np.maximum(shape, mean)) - np.minimum(shape, mean)
    stride = np.maximum(np.floor(0.5 * np.sqrt(peak)), 1.0)
    first = np.maximum(np.rint(peak) - _TERMS_BELOW * stride, 0.0)
    # Counts too large to be exact are placed by their distance from the mean, which is.
    distance = excess * (mean / (mean + half_shape + radius)) - _TERMS_BELOW * stride
    distances = np.where(peak < _MAX_EXACT_COUNT, first - mean, distance) + stride * _TERMS
    counts = first + stride * _TERMS
    near = np.abs(distances) < 0.5 * mean
    excesses = np.where(near, excess - distances, (x - shape) - counts)
    terms = log_poisson_mass(counts, mean, -distances) + function(shape + counts, x, excesses)
    largest = terms.max(axis=-2)
    total = exp(terms - largest[..., None, :]).cumsum(axis=-2)[..., -1, :]
    return np.where(largest > -inf, largest + log(total * stride), -inf)


def _log_density(shape: FloatArray, x: FloatArray, excess: FloatArray) -> FloatArray:
    return log_poisson_mass(shape, x, excess) + (log(shape) - log(x))
