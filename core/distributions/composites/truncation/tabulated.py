"""Truncation by a table of the density, or the masses, between the bounds: no tails cancel."""

from dataclasses import field
from typing import Any

import numpy as np

from core.arrays import FloatArray, Real
from core.distributions.composites.tail_precision import has_precise_tails
from core.distributions.composites.tails import ROUNDING, TOLERANCE, search_quantile
from core.distributions.composites.truncation.cdf_ratio import CdfRatio
from core.distributions.continuous.normal import Normal
from core.distributions.discrete.categorical import Categorical
from core.distributions.discrete.classical import Classical
from core.distributions.discrete.geometric import Geometric
from core.distributions.scalar import Scalar, Values
from core.maths.density_table import DensityTable
from core.maths.exponentials import exp
from core.maths.power_laws import LogDensity
from core.sampler import SHARED

_LEVELS = np.array([0.001, 0.1, 0.5, 0.9, 0.999])
_MAX_LISTED = 1 << 17
_NEGLIGIBLE = 1e-40


def tabulated_density(law: Scalar, ratio: CdfRatio) -> Scalar | None:
    """The density's table, unless it is too noisy or the cdf shows that it has missed some mass."""
    low, high, log_mass = ratio.low, ratio.high, ratio.log_mass[0]
    if isinstance(law, Normal):
        peak = min(max(float(law.location), low), high)
        density = _normal_from(peak, law)
        return TabulatedDensity(table=DensityTable(density, [low, peak, high]), density=density)
    if abs(log_mass) * ROUNDING > TOLERANCE:
        return None
    # A search needs no quantile function, some of which take seconds to compile.
    points = search_quantile(ratio, (_LEVELS, 1.0 - _LEVELS), (low, high))
    table = DensityTable(law.logpdf, [low, *points, high])
    errors = np.append(table.cdf(points) - ratio.cdf(points), table.log_mass - log_mass)
    # A tail that is computed as 1 - cdf is less accurate than the table.
    slack = 0.0 if has_precise_tails(law) or law.bitwise_law else 1e-15 * exp(-log_mass)
    if not abs(errors).max() <= TOLERANCE / 2 + ratio.rounding[0] + min(slack, 1e-3):
        return None
    return TabulatedDensity(table=table, density=law.logpdf)


def _normal_from(peak: float, law: Normal) -> LogDensity:
    """The log density less its value at `peak`, factored so that it is exact at any distance."""
    distance = (peak - law.location) / law.scale

    def log_density(x: FloatArray) -> FloatArray:
        with np.errstate(over="ignore"):
            step = (x - peak) / law.scale
            return -step * (distance + step / 2)

    return log_density


class TabulatedDensity(Scalar):
    """A truncated continuous law, which is drawn by a look-up in `table`."""

    table: DensityTable = field(metadata=SHARED)
    density: LogDensity = field(metadata=SHARED)

    @property
    def support(self) -> tuple[Real, Real]:
        return self.table.support

    def logpdf(self, x: Values) -> FloatArray:
        low, high = self.table.support
        inside = self.density(np.clip(x, low, high)) - self.table.log_mass
        return np.where((low <= x) & (x <= high), inside, -np.inf)

    def cdf(self, x: Values) -> FloatArray:
        return self.table.cdf(x)

    def sf(self, x: Values) -> FloatArray:
        return self.table.sf(x)

    def quantile(self, p: FloatArray, q: FloatArray) -> Values:
        low, high = self.table.support
        return np.where(p == 0, low, np.where(q == 0, high, self.table.exact_quantile(p, q)))

    def invert(self, p: FloatArray, q: FloatArray) -> Values:
        return self.table.quantile(p, q)


def listed_values(law: Scalar, low: Any, high: Any) -> Categorical | None:
    """`law` from low to high, if it is a list of values with some of them there."""
    if not isinstance(law, Categorical):
        return None
    values = np.arange(len(law.weights)) if law.values is None else np.array(law.values)
    weights = np.array(law.weights, float)
    if not (kept := (low <= values) & (values <= high) & (weights > 0)).any():
        return None
    return Categorical(weights=weights[kept].tolist(), values=values[kept].tolist())


def listed_counts(law: Scalar, low: int, high: int) -> Categorical | None:
    """`law` from low to high, if the ratios of its masses are known and they fall fast enough."""
    if not isinstance(law, Classical | Geometric):
        return None
    steps = np.arange(min(high - low + 1, _MAX_LISTED))
    with np.errstate(over="ignore", divide="ignore"):
        if law.mass_ratio(np.array([low]))[0] <= 1.0:
            counts = low + steps
            factors = law.mass_ratio(counts[:-1])
        else:
            counts = high - steps
            factors = 1.0 / law.mass_ratio(counts[1:])
        weights = np.concatenate([[1.0], np.cumprod(factors)])
    if weights.max() > 1.0 or (len(steps) <= high - low and weights[-1] > _NEGLIGIBLE):
        return None
    kept = weights > 1e-300
    return Categorical(weights=weights[kept].tolist(), values=counts[kept].tolist())
