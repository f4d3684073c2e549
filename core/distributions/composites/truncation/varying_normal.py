"""The truncated normal whose parameters or bounds vary by row, as in a probit or a tobit model."""

from typing import Any

import numpy as np

from core.arrays import FloatArray, IntArray
from core.distributions.continuous.normal import Normal, negated_above
from core.distributions.continuous.transforms import to_affine
from core.jit.passes import each_row, overwriting
from core.maths.exponentials import expm1, log1p
from core.maths.normal import normal_cdf
from core.maths.normal_table import normal_quantiles

_FAR = 36.0  # standard deviations, beyond which the cdf is about to underflow
_MIN_SHARE = 1e-5  # of the tail, near the mean; then rounding costs 2e-11 in probability


class VaryingNormal:
    """Inverts all rows but the `fallback_rows`, which have a narrow interval or a scale of 0.

    An interval that lies mostly above the mean is mirrored, so that the cdf keeps its digits.
    """

    cost = 25.0

    @np.errstate(all="ignore")
    def __init__(self, law: Normal, low: Any, high: Any, rows: int) -> None:
        self._law, self._low, self._high = law, low, high
        mean = each_row(law.location, rows)
        first, last = (low - mean) / law.scale, (high - mean) / law.scale
        self._side = first + last  # positive if mirrored
        near = np.minimum(last, -first)
        self._mass, self._below = normal_cdf(near), np.zeros(rows)
        usual = abs(near) < np.inf
        if np.ndim(low) or np.ndim(high) or np.isfinite([low, high]).all():
            min_mass = _MIN_SHARE * self._mass * (1.0 + np.square(np.minimum(near, 0.0)))
            self._below = normal_cdf(np.minimum(first, -last))
            self._mass -= self._below
            usual &= (self._mass > min_mass) | (near < -_FAR)
        self._far = np.flatnonzero(usual & (near < -_FAR))
        self._distances = -near[self._far]
        self.fallback_rows: IntArray = np.flatnonzero(~usual)

    @np.errstate(all="ignore")
    def invert(self, p: FloatArray, q: FloatArray) -> FloatArray:
        levels = _level(p.copy(), q, self._side, self._mass, self._below)
        levels[self._far] = levels[self.fallback_rows] = 0.5
        z = negated_above(normal_quantiles(levels), self._side, 0.0)
        x = to_affine(z, self._law.location, self._law.scale)
        if len(self._far):
            x[self._far] = self._from_the_bound(p[self._far], q[self._far])
        return np.clip(x, self._low, self._high, out=x)

    def _from_the_bound(self, p: FloatArray, q: FloatArray) -> FloatArray:
        """Far out, the hazard's integral over t deviations from the bound is a cubic in t.

        Its coefficients come from the asymptotic series of Mills's ratio.
        """
        low, high, scale = (
            np.broadcast_to(each, self._side.shape)[self._far]
            for each in (self._low, self._high, self._law.scale)
        )
        rightwards, r = self._side[self._far] > 0, 1.0 / self._distances
        rr = r * r
        hazard = self._distances + r * (1.0 - rr * (2.0 - 10.0 * rr))
        rise, bend = 1.0 - rr * (1.0 - 6.0 * rr), rr * r / 3
        width = np.minimum((high - low) / scale, _FAR)
        total = width * (hazard + width * (rise / 2 + width * bend))
        depth = -log1p(np.where(rightwards, p, q) * expm1(-total))
        t = 2 * (depth / hazard) / (1.0 + np.sqrt(1.0 + 2 * rise * (depth / hazard) / hazard))
        t = np.fmin(t - bend * t * t * t / hazard, width)
        x: FloatArray = np.where(rightwards, low + scale * t, high - scale * t)
        return x


@overwriting
def _level(p: float, q: float, side: float, mass: float, below: float) -> float:
    return below + (q if side > 0.0 else p) * mass
