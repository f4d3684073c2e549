"""Truncation to an interval so narrow that the difference of the tails at its ends cancels.

Over such an interval the log density is close to a parabola, which is integrated instead.
"""

import numpy as np

from core.arrays import FloatArray
from core.distributions.composites.tails import ROUNDING, to_int64
from core.distributions.scalar import Scalar, Tails, Values
from core.jit import elementwise
from core.maths.exponentials import exp, log

_TERMS = 24
_NEWTON_STEPS = 5


class NarrowInterval:
    """The density exp(start + slope s + curve s²), as s runs from 0 to 1 across each interval.

    A count takes half a step on either side of it. `error` is that of the fit, in probability,
    and is infinite where there is none; the other results are then meaningless.
    """

    @np.errstate(all="ignore")
    def __init__(self, law: Scalar, low: Values, high: Values) -> None:
        self._low, self._high, self._counts = low, high, law.kind != "float"
        span = high - low
        self._width = span + float(self._counts)

        def read(quarters: int) -> tuple[FloatArray, FloatArray]:
            if self._counts:
                x = low + (span // 4 * quarters + span % 4 * quarters // 4)
            else:
                x = np.where(np.isfinite(span), low + span / 4 * quarters, low)
            return (x - low + self._counts / 2) / self._width, law.logpdf(x)

        (s0, first), (s1, middle), (s2, last) = read(0), read(2), read(4)
        chord = np.where(s2 > s0, (last - first) / (s2 - s0), 0.0)
        bend = ((middle - first) / (s1 - s0) - chord) / (s1 - s2)
        curve = np.where((s0 < s1) & (s1 < s2), bend, 0.0)
        slope = chord - curve * (s0 + s2)
        misfit = np.maximum(
            *(
                abs(height - first - (s - s0) * (chord + curve * (s - s2)))
                for s, height in (read(1), read(3))
            )
        )
        error = misfit / 3 + ROUNDING / 4 * abs(first)
        log_mass = first - s0 * (slope + curve * s0) + log(self._width * _area(1.0, slope, curve))
        if self._counts:  # a count's mass is its height, which is not quite the area over its step
            step, bow = (slope + curve) / self._width, curve / self._width / self._width
            log_mass -= log(_area(1.0, step - bow, bow)) - step / 2 + bow / 4
            error += abs(step * curve) / self._width

        point = low == high
        fits = (abs(slope) + 2 * abs(curve) <= 1) & (error < np.inf)
        fits &= self._counts or not law.discrete  # atoms among doubles could pass for a curve
        self._slope, self._curve = np.where(fits, slope, 0.0), np.where(fits, curve, 0.0)
        self._slope_from_top = -self._slope - 2 * self._curve
        self.error = np.where(point & np.isfinite(first), 0.0, np.where(fits, error, np.inf))
        self.log_mass = np.where(point, first, log_mass)

    @np.errstate(all="ignore")
    def tails(self, x: Values) -> Tails:
        last = to_int64(np.floor(x)) if self._counts and x.dtype.kind == "f" else x
        last = np.clip(last, self._low, self._high)
        before, after = last - self._low + float(self._counts), self._high - last
        lower, upper = (
            _area(distance / self._width, slope, self._curve) / _area(1.0, slope, self._curve)
            for distance, slope in ((before, self._slope), (after, self._slope_from_top))
        )
        return lower, upper

    @np.errstate(all="ignore")
    def quantile(self, p: FloatArray, q: FloatArray) -> Values:
        upper = (q < p) & (not self._counts)
        slope, s = np.where(upper, self._slope_from_top, self._slope), np.where(upper, q, p)
        target = s * _area(1.0, slope, self._curve)
        for _ in range(_NEWTON_STEPS):
            s -= (_area(s, slope, self._curve) - target) * exp(-s * (slope + self._curve * s))
        distance = s * self._width
        if self._counts:
            x = self._low + to_int64(np.ceil(distance)) - 1
        else:
            x = np.where(upper, self._high - distance, self._low + distance)
        inside: Values = np.clip(x, self._low, self._high)
        return inside


@elementwise
def _area(s: float, slope: float, curve: float) -> float:
    """The integral of exp(slope t + curve t²) from 0 to s, by its Taylor series."""
    before, term, total = 0.0, 1.0, 1.0
    for n in range(1, _TERMS):
        before, term = term, s * (slope * term + 2.0 * curve * s * before) / n
        total += term / (n + 1)
    return s * total
