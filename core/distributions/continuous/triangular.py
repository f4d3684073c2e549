"""The triangular law, and what it shares with the PERT law."""

from math import sqrt

import numpy as np

from core.arrays import FloatArray, Real
from core.distributions.continuous.family import LOG_TWO, Continuous, Tails
from core.distributions.continuous.uniform import Bounded, between, share_below
from core.distributions.scalar import Values
from core.domains import Finite, require
from core.jit import fma
from core.jit.passes import ClosedForm
from core.lazy import cached_property
from core.maths.exponentials import log, log1p, logaddexp
from core.sources.draws import Draws


class ThreePoint(Bounded, Continuous):
    """A law on [low, high] that peaks at `mode`. The width may be 0, or overflow float64."""

    low: Finite
    mode: Finite
    high: Finite

    def __post_init__(self) -> None:
        super().__post_init__()
        low, mode, high = self.low, self.mode, self.high
        detail = "mode must be from low to high ({} to {}), got {}"
        require((low <= mode) & (mode <= high), detail, low, high, mode, at="mode")

    def _shares(self, x: Real) -> tuple[FloatArray, FloatArray]:
        """The shares of the width that are below x and above it."""
        return share_below(x, self.low, self.high), share_below(-x, -self.high, -self.low)

    @property
    def _log_width(self) -> FloatArray:
        return log_gap(self.low, self.high)


class Triangular(ThreePoint):
    """A density that rises in a line from `low` to `mode`, and falls in one to `high`."""

    cost = 2.0

    @cached_property
    def _parameters(self) -> tuple[Real, ...]:
        return *self._shares(self.mode), self.low, self.high

    def sample(self, draws: Draws) -> Values:
        return _triangular.at_uniforms(draws.uniform(), *self._parameters)

    def _quantile(self, p: FloatArray, q: FloatArray) -> FloatArray:
        return _triangular(p, q, *self._parameters)

    def _side(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The logarithms of x's distance and of the mode's from the end that is on x's side."""
        end = np.where(x < self.mode, self.low, self.high)
        return log_gap(x, end), log_gap(self.mode, end)

    def _logpdf(self, x: FloatArray) -> FloatArray:
        distance, side = self._side(x)
        return LOG_TWO - self._log_width + np.where(x == self.mode, 0.0, distance - side)

    def _log_tails(self, x: FloatArray) -> Tails:
        # The tail towards the nearer end is a triangle. The other is the rest of this side, a
        # trapezium, and all of the far side: a sum, so that it too is precise when it is small.
        rising = x < self.mode
        sign, end = np.where(rising, 1.0, -1.0), np.where(rising, self.low, self.high)
        before, after = self._shares(self.mode)
        near, far = np.where(rising, before, after), np.where(rising, after, before)
        part = share_below(sign * x, sign * end, sign * self.mode)
        rest = share_below(-sign * x, -sign * self.mode, -sign * end)
        triangle, others = near * part * part, far + near * rest * (1.0 + part)
        distance, side = self._side(x)
        log_triangle = np.where(
            triangle < 1e-290, 2.0 * distance - side - self._log_width, log(triangle)
        )
        log_triangle = np.where(others < 0.5, log1p(-others), log_triangle)
        log_others = np.where(others < 0.5, log(others), log1p(-triangle))
        far_side = log_gap(self.mode, np.where(rising, self.high, self.low))
        log_small = logaddexp(far_side, LOG_TWO + log_gap(x, self.mode)) - self._log_width
        log_others = np.where(others < 1e-290, log_small, log_others)
        return (
            np.where(rising, log_triangle, log_others),
            np.where(rising, log_others, log_triangle),
        )


def log_gap(a: Real, b: Real) -> FloatArray:
    """log |b - a|, even if the difference overflows."""
    gap = np.abs(np.subtract(b, a))
    return np.where(np.isinf(gap), log(np.abs(0.5 * b - 0.5 * a)) + LOG_TWO, log(gap))


@ClosedForm
def _triangular(p: float, q: float, before: float, after: float, low: float, high: float) -> float:
    rising = p < before if p < q else q > after
    root_before, root_after = sqrt(before), sqrt(after)
    tail, rest, root, far = (p, q, root_before, after) if rising else (q, p, root_after, before)
    from_end = sqrt(tail) * root
    remainder = fma(tail, far, rest) / (1.0 + from_end)  # 1 - from_end, without cancelling
    below, above = (from_end, remainder) if rising else (remainder, from_end)
    return between(below, above, low, high)
