"""The stable laws."""

import functools
from contextlib import suppress
from math import inf, pi
from typing import Annotated

import numpy as np

from core.arrays import FloatArray, Real
from core.distributions.continuous.family import LocationScale, Tails, as_real
from core.distributions.continuous.stable_law import log_law, tangent
from core.distributions.continuous.standard import standard_exponential
from core.distributions.continuous.tabulated_inverse import TabulatedInverse
from core.distributions.continuous.transforms import affine, affine_exp, to_affine
from core.distributions.scalar import Values
from core.domains import Domain
from core.errors import RefusedError
from core.intervals.budget import spend
from core.jit import fma
from core.jit.passes import overwriting
from core.lazy import cached_property
from core.maths.density_table import DensityTable
from core.maths.exponentials import exp, expm1, log, log_of_normal
from core.maths.trigonometry import cospi, sin_and_cos, sinpi
from core.sources.draws import Draws

ALPHA = Domain("above 0 (at least 1e-280, as far as float64 allows) and at most 2", 1e-280, 2.0)
BETA = Domain("from -1 to 1", -1.0, 1.0)

_ROUNDING = 1e-17  # stands in for a positive sum that has cancelled, one time in 1e15
_NEWTON_STEPS = 12
_CENTRED_FROM = 0.9  # from this α the mass lies about β tan(πα/2), and below it about 0
_TABLE_ERROR = 1e-10
_TABLE_COST = 5e7


class Stable(TabulatedInverse, LocationScale):
    """Nolan's S1 form. With c for `scale`, log E exp(itX) is it location plus

        -|ct|^α (1 - iβ sign(t) tan(πα/2))      if α ≠ 1,
        -|ct| (1 + iβ sign(t) (2/π) log|t|)     if α = 1.

    Chambers, Mallows and Stuck (1976), A method for simulating stable random variables. Unless β
    is 0, this form runs off to infinity as α nears 1. Draws can overflow for α < 0.05.
    """

    alpha: Annotated[Real, ALPHA]
    beta: Annotated[Real, BETA] = 0.0
    method: str = "chambers_mallows_stuck"

    has_fast_cdf = False
    _draw_cost = 10.0
    cdf_cost = 6000.0
    quantile_cost = 4e4

    def draw(self, draws: Draws) -> Values:
        u, exponential = draws.uniform(), standard_exponential(draws, 1)
        at_one = self.alpha == 1.0
        if np.all(at_one):
            return self._at_one(u, exponential)
        ones = self._at_one(u.copy(), exponential) if np.any(at_one) else None
        x = _stable(u, exponential, self.alpha, self._skew, self.location, self.scale)
        if ones is not None:
            x = np.where(at_one, ones, x)
        if np.any((self.alpha < 1.0) & (np.abs(self.beta) == 1.0)):
            np.clip(x, *self.support, out=x)
        return x

    def _at_one(self, u: FloatArray, exponential: FloatArray) -> FloatArray:
        return _stable_at_one(u, exponential, self.beta, self.location, self.scale)

    @cached_property
    def _skew(self) -> Real:
        """β tan(πα/2)."""
        with np.errstate(all="ignore"):
            return as_real(self.beta * tangent(self.alpha))

    @property
    def support(self) -> tuple[Real, Real]:
        point, one_sided = self.scale == 0.0, self.alpha < 1.0
        low = np.where(point | (one_sided & (self.beta == 1.0)), self.location, -inf)
        high = np.where(point | (one_sided & (self.beta == -1.0)), self.location, inf)
        return as_real(low), as_real(high)

    @property
    def inversion_cost(self) -> float:
        return 5.0 if self._standard_table else self.quantile_cost

    @property
    def _drift(self) -> Real:
        """What the scale adds to the standard variate, if α is 1."""
        drifts = (self.alpha == 1.0) & (self.scale > 0.0)
        with np.errstate(invalid="ignore"):
            return as_real(np.where(drifts, 2 / pi * self.beta * log(self.scale), 0.0))

    def _log_law(self, x: FloatArray) -> FloatArray:
        z = self._standardised(x) - self._drift
        z = np.where(z == z, z, 0.0)  # a scale of 0 needs no formula
        log_size = np.where((z == 0.0) | np.isinf(z), self._log_distance(x), log(np.abs(z)))
        return log_law(self.alpha, self.beta, z, np.fmax(log_size, -inf))

    def _logpdf(self, x: FloatArray) -> FloatArray:
        density: FloatArray = self._log_law(x)[0] - log(self.scale)
        return density

    def _log_tails(self, x: FloatArray) -> Tails:
        _, lower, upper = self._log_law(x)
        return lower, upper

    def _from_standard(self, x: FloatArray) -> FloatArray:
        return to_affine(x + self._drift, self.location, self.scale)

    def _quantile(self, p: FloatArray, q: FloatArray) -> FloatArray:
        sign = np.where(q < p, -1.0, 1.0)
        z = sign * _lower_quantile(np.full(len(p), self.alpha), sign * self.beta, np.minimum(p, q))
        x = self._from_standard(z)
        if (left := np.flatnonzero(~np.isfinite(z) & (p > 0.0) & (q > 0.0))).size:
            x[left] = TabulatedInverse._quantile(self.take(left), p[left], q[left])
        return x

    @cached_property
    def _standard_table(self) -> DensityTable | None:
        if np.ndim(self.alpha) or np.ndim(self.beta):
            return None
        spend(_TABLE_COST)
        return _tabulate(float(self.alpha), float(self.beta))

    def invert(self, p: FloatArray, q: FloatArray) -> Values:
        if (table := self._standard_table) is None:
            return self.quantile(p, q)
        return self._from_standard(table.quantile(p, q))


# A model builds its variables anew for every chunk.
@functools.lru_cache(maxsize=64)
def _tabulate(alpha: float, beta: float) -> DensityTable | None:
    """None where doubles cannot resolve the density: for a tiny α, or within about 1e-8 of 1."""
    law, levels = Stable(alpha=alpha, beta=beta), np.array([0.0, 1e-3, 0.5, 1.0 - 1e-3, 1.0])
    points = law.quantile(levels, levels[::-1])
    with suppress(RefusedError):
        table = DensityTable(law.logpdf, points)
        errors = np.append(table.cdf(points) - levels, table.log_mass)
        if np.abs(errors).max() <= _TABLE_ERROR:
            return table
    return None


def _lower_quantile(alpha: FloatArray, beta: FloatArray, p: FloatArray) -> FloatArray:
    """Standard quantiles for p <= 1/2, by Newton's method; NaN where that does not settle.

    It starts from the formula that draws. It solves for log(-log p) in the logarithm of the
    distance from the centre, which is nearly a straight line in a light tail.
    """
    log_p, one = log(p), alpha == 1.0
    skew, u = np.where(one, 0.0, beta * tangent(alpha)), np.maximum(p, 1e-300)
    light = beta == 1.0
    u, exponential = np.where(light, np.maximum(u, 0.1), u), np.where(light, -log_p, 1.0)
    z = _stable(u.copy(), exponential, alpha, skew, 0.0, 1.0)
    if one.any():
        z = np.where(one, _stable_at_one(u, exponential, beta, 0.0, 1.0), z)
    centre, core = np.where(alpha < _CENTRED_FROM, 0.0, [skew, np.ones(len(p))])
    found, rows = np.full(len(p), np.nan), np.flatnonzero(p > 0.0)
    for _ in range(_NEWTON_STEPS):
        if not (rows := rows[np.isfinite(z[rows])]).size:
            break
        now, wanted = z[rows], log_p[rows]
        density, lower, _ = log_law(alpha[rows], beta[rows], now, log(np.abs(now)))
        miss, distance = np.abs(lower - wanted), now - centre[rows]
        step = np.where(miss < 4e-16, 0.0, lower * log(wanted / lower) * exp(lower - density))
        outside = np.abs(distance) > core[rows]
        z[rows] += np.where(outside, distance * expm1(step / distance), np.clip(step, -2.0, 2.0))
        settled = (miss < 1e-8) | (np.abs(step) < 4e-16 * np.abs(now))
        found[rows[settled]] = z[rows[settled]]
        rows = rows[~settled]
    return found


@overwriting
def _stable(
    u: float, exponential: float, alpha: float, skew: float, location: float, scale: float
) -> float:
    angle, cosine = pi * (u - 0.5), sinpi(u)
    sine_part, cosine_part = sin_and_cos(alpha * angle)
    sine_rest, cosine_rest = sin_and_cos((1.0 - alpha) * angle)
    base = max(fma(skew, sine_rest, cosine_rest), _ROUNDING) / (exponential * cosine)
    log_factor = (1.0 - alpha) * log_of_normal(base) / alpha
    return affine_exp(fma(skew, cosine_part, sine_part) / cosine, log_factor, location, scale)


@overwriting
def _stable_at_one(
    u: float, exponential: float, beta: float, location: float, scale: float
) -> float:
    weight, cosine = fma(2.0 * beta, u - 0.5, 1.0), sinpi(u)
    drift = log(scale) - log_of_normal(exponential * cosine / weight)
    return affine(fma(2 / pi * beta, drift, -weight * cospi(u) / cosine), location, scale)
