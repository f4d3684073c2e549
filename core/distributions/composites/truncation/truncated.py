"""`Truncated`: checks the bounds, and draws by rejection or by the method that suits the law."""

import math
from typing import Any

import numpy as np

from core.arrays import BoolArray, FloatArray, Real
from core.distributions.composites.composite import (
    Composite,
)
from core.distributions.composites.parts import require_numbers, sample_part
from core.distributions.composites.tails import (
    clip_to_support,
    log_tails_of,
    support_top,
    tails_of,
)
from core.distributions.composites.truncation.cdf_ratio import CdfRatio
from core.distributions.composites.truncation.fixed_parameters import truncate
from core.distributions.composites.truncation.varying_normal import VaryingNormal
from core.distributions.continuous.normal import Normal
from core.distributions.scalar import Scalar, Tails, Values
from core.domains import BOUND, require
from core.errors import RefusedError, UnsupportedError
from core.lazy import cached_property
from core.sampler import rows_of
from core.sources.draws import Draws, Positions
from core.sources.pilot import MIN_VARYING_RATE, acceptance_rate, pilot_draws
from core.sources.rejection import by_rejection

_ADVICE = "widen the bounds, or truncate a distribution that has a cdf"


class Truncated(Composite):
    """`distribution`, given low <= x <= high. A bound may be an int, which a count meets exactly.

    Inversion is left to `law`: for a gamma, say, usually a `TabulatedDensity`, or a `CdfRatio` if
    anything varies by row. The package's docstring lists every method. `draw` is rejection.
    """

    distribution: Scalar
    low: Any = -math.inf
    high: Any = math.inf

    def __post_init__(self) -> None:
        require_numbers(self.distribution, "distribution")
        low, high = self.low, self.high
        BOUND.check("low", low)
        BOUND.check("high", high)
        require(low <= high, "low must not be above high, got {} and {}", low, high, at="high")
        require(low < math.inf, "low must be below infinity", at="low")
        require(high > -math.inf, "high must be above minus infinity", at="high")
        super().__post_init__()
        if self.method == "inverse":
            _ = self._fallback if self._varying_normal else self.law
        elif not self.varies:
            _ = self._acceptance_rate

    @cached_property
    def support(self) -> tuple[Real, Real]:
        low, high = clip_to_support(self.distribution, self.low, self.high)
        return low, support_top(high)

    @property
    def cost(self) -> float:
        if self.method != "inverse":
            return (self.distribution.cost + 10.0) / self._acceptance_rate
        return self.inversion_cost

    @property
    def inversion_cost(self) -> float:
        if rows := self._varying_normal:
            rest = self._fallback.quantile_cost * len(rows.fallback_rows) if self._fallback else 0.0
            return rows.cost + rest / rows_of(self)
        if self.varies:  # each row needs the tails at its bounds
            return self.law.quantile_cost + 2.0 * self.law.cdf_cost
        return self.law.inversion_cost

    @property
    def cdf_cost(self) -> float:
        return self.law.cdf_cost

    @property
    def quantile_cost(self) -> float:
        return self.law.quantile_cost

    @property
    def diagnostics(self) -> dict[str, Any]:
        return {} if self.method == "inverse" else {"acceptance_rate": self._acceptance_rate}

    # By inversion

    @cached_property
    def law(self) -> Scalar:
        """The truncated law in the most accurate form available."""
        if not self.has_cdf:
            raise UnsupportedError("this distribution has no cdf in a usable form")
        if not self.varies:
            return truncate(self.distribution, self.low, self.high)
        return self._by_row()

    def truncate_again(self, low: Any, high: Any) -> Scalar:
        """A second truncation starts from the original law, so that no error is magnified."""
        own_low, own_high = np.asarray(self.low).item(), np.asarray(self.high).item()
        return truncate(self.distribution, max(low, own_low), min(high, own_high))

    def _by_row(self) -> CdfRatio:
        ends = clip_to_support(self.distribution, self.low, self.high)
        low, high = (np.full(rows_of(self), end) for end in ends)
        ratio = CdfRatio(distribution=self.distribution, low=low, high=high)
        ratio.require_mass()
        ratio.require_precision()
        return ratio

    @cached_property
    def _varying_normal(self) -> VaryingNormal | None:
        if self.varies and isinstance(self.distribution, Normal):
            return VaryingNormal(self.distribution, self.low, self.high, rows_of(self))
        return None

    @cached_property
    def _fallback(self) -> CdfRatio | None:
        """The law of the rows that `_varying_normal` leaves."""
        if not self._varying_normal or not len(fallback_rows := self._varying_normal.fallback_rows):
            return None
        try:
            return self.take(fallback_rows)._by_row()
        except RefusedError as error:
            error.position = None if error.position is None else int(fallback_rows[error.position])
            raise

    @property
    def discrete(self) -> bool:
        exact = (self.has_fast_cdf or self.method == "inverse") and not self.varies
        return (self.law if exact else self.distribution).discrete

    @property
    def has_pdf(self) -> bool:
        return self.has_cdf and (self.distribution if self.varies else self.law).has_pdf

    def tails(self, x: Values) -> Tails:
        return tails_of(self.law, x)

    def log_tails(self, x: Values) -> Tails:
        return log_tails_of(self.law, x)

    def logpdf(self, x: Values) -> FloatArray:
        return self.law.logpdf(x)

    def quantile(self, p: FloatArray, q: FloatArray) -> Values:
        return self._typed(self.law.quantile(p, q))

    def invert(self, p: FloatArray, q: FloatArray) -> Values:
        if not self._varying_normal:
            return self._typed(self.law.invert(p, q))
        x, fallback_rows = self._varying_normal.invert(p, q), self._varying_normal.fallback_rows
        if self._fallback:
            x[fallback_rows] = self._fallback.invert(p[fallback_rows], q[fallback_rows])
        return x

    def _typed(self, x: Values) -> Values:
        """The bounds may have left only the counts of a mixture of counts and reals."""
        return x.astype(np.float64, copy=False) if self.kind == "float" else x

    # By rejection

    def draw(self, draws: Draws) -> Values:
        rate = MIN_VARYING_RATE if self.varies else self._acceptance_rate
        if not draws.size:
            return self.distribution.sample(draws)
        return by_rejection(draws, self._propose, rate, self.distribution.cost + 1.0)[0]

    def _propose(self, draws: Draws, owners: Positions) -> tuple[list[Values], BoolArray]:
        rows = self.take(owners)
        x = sample_part(rows.distribution, draws, "distribution")
        return [x], (rows.low <= x) & (x <= rows.high)

    @cached_property
    def _acceptance_rate(self) -> float:
        if self.varies:
            accepted = self._propose(pilot_draws(0, rows_of(self)), slice(None))[1]
            return max(np.count_nonzero(accepted) / len(accepted), MIN_VARYING_RATE)
        cost = self.distribution.cost + 2.0
        return acceptance_rate(lambda draws: self._propose(draws, slice(None))[1], cost, _ADVICE)
