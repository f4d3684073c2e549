"""Truncation through the cdf: the general way, which also serves parameters that vary by row."""

from typing import Any

import numpy as np

from core.arrays import BoolArray, FloatArray, Real
from core.distributions.composites.composite import COMBINING_COST, SEARCH_STEPS, Composite
from core.distributions.composites.tail_precision import (
    MIN_MAGNIFICATION,
    has_precise_tails,
    require_reliable_tail,
    require_resolution,
)
from core.distributions.composites.tails import (
    LOG_TINY,
    ROUNDING,
    TOLERANCE,
    log_between,
    log_tails_before,
    log_tails_of,
    quantile_of_logs,
    support_top,
    typed_points,
)
from core.distributions.composites.truncation.narrow_interval import NarrowInterval
from core.distributions.continuous.family import normalised_log_tails
from core.distributions.formulas.quantile import Quantile
from core.distributions.scalar import Scalar, Tails, Values
from core.domains import LARGEST_COUNT, require
from core.errors import InvalidLawError, PrecisionError
from core.jit import elementwise
from core.lazy import cached_property
from core.maths.exponentials import exp, log, logaddexp

_LOG_OVERFLOW = -34.5  # a chance of 1e-15
_LOG_BEYOND_TABLES = -20.0  # about where the quantiles of counts need a search
_LOG_ABSORBED = -18.0
_NEGLIGIBLE_ERROR = 1e-12  # with more rounding than this, a `NarrowInterval` may be more accurate


class CdfRatio(Composite):
    """F(x) = (G(x) - G(low-)) / (G(high) - G(low-)), in logarithms of the smaller tail of G.

    An interval so narrow that this difference cancels is left to `NarrowInterval`.
    The bounds lie in the support, and are int64 if the values are. They are arrays with an entry
    for each row if anything varies, and otherwise numbers.
    """

    distribution: Scalar
    low: Any
    high: Any

    @property
    def support(self) -> tuple[Real, Real]:
        return self.low, support_top(self.high)

    @cached_property
    def log_mass(self) -> FloatArray:
        """The interval's log probability: like all arrays here, one entry a row, or just one."""
        if self._narrow is None:
            return self._difference
        return np.where(self._is_narrow, self._narrow.log_mass, self._difference)

    @cached_property
    def rounding(self) -> FloatArray:
        """The error in probability that rounding can cause."""
        if self._narrow is None:
            return self._cancellation
        return np.where(self._is_narrow, self._narrow.error, self._cancellation)

    @property
    def rightwards(self) -> BoolArray:
        """Whether the interval lies in the upper tail, rather than the lower."""
        return self._start[1] < self._stop[0]

    @property
    def noise(self) -> float:
        return min(float(self.rounding[0]), TOLERANCE) if self.rounding[0] > 1e-13 else 0.0

    @property
    def cdf_cost(self) -> float:
        return self.distribution.cdf_cost + 4 * COMBINING_COST

    @property
    def quantile_cost(self) -> float:
        far = self.log_mass < (LOG_TINY if self.kind == "float" else _LOG_BEYOND_TABLES)
        searches = SEARCH_STEPS * self.cdf_cost * int(far.sum()) / max(len(far), 1)
        return self.distribution.quantile_cost + 4 * COMBINING_COST + searches

    def require_mass(self) -> None:
        require(
            self._by_row((self.log_mass > -np.inf) & (self.low <= self.high)),
            "the distribution has no mass from low to high, or too little for even its logarithm "
            "to be a double; widen the bounds",
            error=InvalidLawError,
        )
        if self.kind == "integer":
            unbounded = self.high == LARGEST_COUNT
            overflows = unbounded & (self._stop[1] > self.log_mass + _LOG_OVERFLOW)
            detail = "a value would too often pass 2^63 - 1, the largest count; set high below that"
            require(self._by_row(~overflows), detail, at="high", error=PrecisionError)

    def require_precision(self) -> None:
        """Refuse where rounding, here or inside the law, would show in the values."""
        self._require_little_rounding()
        log_mass = self.log_mass if self.varies else self.log_mass[0]
        require_reliable_tail(self.distribution, self.low, self.high, log_mass)
        if self.log_mass.min(initial=0.0) < -log(MIN_MAGNIFICATION):
            require_resolution(self)

    def _require_little_rounding(self) -> None:
        if (self.rounding <= TOLERANCE).all():
            return
        # It does not show if it moves x by a few doubles at most, or if one count has all the mass.
        (low, high), rightwards = self._ends, self.rightwards
        if self.kind == "float":
            with np.errstate(over="ignore", invalid="ignore"):
                inner = np.where(rightwards, low + 8 * abs(np.spacing(low)), high)
                inner = np.where(rightwards, inner, high - 8 * abs(np.spacing(high)))
            inner, margin = np.where(np.isnan(inner), low, inner), 0.0
        else:
            inner, margin = np.where(rightwards, low, high - 1), 25.0
        below, above = log_tails_of(self.distribution, inner)
        with np.errstate(invalid="ignore"):
            drop = self._outer - np.where(rightwards, above, below)
        hidden = (drop > margin - ROUNDING / 2 * self._outer) | (low == high)
        require(
            self._by_row((self.rounding <= TOLERANCE) | hidden),
            "the interval is too far out, or holds too little of its tail, for the distribution's "
            "shape in it to survive rounding; write that shape as a density or a pmf instead",
            error=PrecisionError,
        )

    def log_tails(self, x: Values) -> Tails:
        here = log_tails_of(self.distribution, x)
        with np.errstate(invalid="ignore"):
            lower = log_between(*self._start, *here) - self.log_mass
            upper = log_between(*here, *self._stop) - self.log_mass
        if self._narrow is not None:
            lower, upper = np.where(
                self._is_narrow, log(np.array(self._narrow.tails(x))), [lower, upper]
            )
        under, over = x < self.low, x >= self.high
        return normalised_log_tails(
            np.where(under, -np.inf, np.where(over, 0.0, np.minimum(lower, 0.0))),
            np.where(under, 0.0, np.where(over, -np.inf, np.minimum(upper, 0.0))),
        )

    def logpdf(self, x: Values) -> FloatArray:
        if not self.distribution.has_pdf:
            return super().logpdf(x)
        inner = self.distribution.logpdf(typed_points(self, x))
        return np.where((self.low <= x) & (x <= self.high), inner - self.log_mass, -np.inf)

    def exact_quantile(self, p: FloatArray, q: FloatArray) -> Values:
        below, above = log(p) + self.log_mass, log(q) + self.log_mass
        log_p, log_q = logaddexp(below, self._start[0]), logaddexp(above, self._stop[1])
        # Kept strictly inside, so that rounding cannot reach an atom beyond the bounds.
        log_p = _inside(log_p, self._start[0], self._stop[0])
        log_q = _inside(log_q, self._stop[1], self._start[1])
        x = quantile_of_logs(self.distribution, log_p, log_q, self._ends)
        if self.kind == "float" and self.has_pdf and not self.discrete:
            self._step_from(self._ends[0], np.minimum(*self._start), below, 1.0, x)
            self._step_from(self._ends[1], np.minimum(*self._stop), above, -1.0, x)
        if self._narrow is None:
            return x
        return np.where(self._is_narrow, self._narrow.quantile(p, q), x)

    def _step_from(
        self, bound: Values, log_tail: FloatArray, log_part: FloatArray, sign: float, x: Values
    ) -> None:
        """Find x from the density where its mass from a bound is lost in rounding the tail."""
        if len(rows := np.flatnonzero(log_part < log_tail + _LOG_ABSORBED)):
            law, start = self.distribution.take(rows), np.broadcast_to(bound, x.shape)[rows]
            height = law.logpdf(start)
            with np.errstate(invalid="ignore", over="ignore"):
                stepped = start + sign * exp(log_part[rows] - height)
                flat = abs(law.logpdf(np.where(np.isnan(stepped), start, stepped)) - height) < 1e-7
            x[rows] = np.where(flat & np.isfinite(stepped), stepped, x[rows])

    @cached_property
    def _ends(self) -> tuple[Values, Values]:
        return np.atleast_1d(self.low), np.atleast_1d(self.high)

    @cached_property
    def _start(self) -> Tails:
        return log_tails_before(self.distribution, self._ends[0])

    @cached_property
    def _stop(self) -> Tails:
        below, above = log_tails_of(self.distribution, self._ends[1])
        unbounded = self._ends[1] == np.inf
        return np.where(unbounded, 0.0, below), np.where(unbounded, -np.inf, above)

    @cached_property
    def _difference(self) -> FloatArray:
        return log_between(*self._start, *self._stop)

    @cached_property
    def _outer(self) -> FloatArray:
        """The logarithm of the tail from which the mass is taken."""
        return np.minimum(self._start[1], self._stop[0])

    @cached_property
    def _cancellation(self) -> FloatArray:
        """The error in probability of the difference of the tails."""
        with np.errstate(over="ignore", invalid="ignore"):
            error = ROUNDING * (1.0 - self._outer) * exp(self._outer - self._difference)
        return np.where(self._difference > -np.inf, error, np.inf)

    @cached_property
    def _total_error(self) -> FloatArray:
        """The same, allowing for a tail that may have been computed as 1 - cdf."""
        # A quantile formula's density comes from its tails, so it is no better than they are.
        if has_precise_tails(self.distribution) or isinstance(self.distribution, Quantile):
            return self._cancellation
        return self._cancellation + ROUNDING * exp(-self._difference)

    @cached_property
    def _narrow(self) -> NarrowInterval | None:
        needed = (self._total_error > _NEGLIGIBLE_ERROR).any() and self.distribution.has_pdf
        return NarrowInterval(self.distribution, *self._ends) if needed else None

    @cached_property
    def _is_narrow(self) -> BoolArray:
        """Rows where `_narrow` is more accurate, and the tails show that it has missed no mass."""
        assert self._narrow is not None
        with np.errstate(over="ignore", invalid="ignore"):
            missed = exp(self._difference - self._outer) - exp(self._narrow.log_mass - self._outer)
        confirmed = (abs(missed) <= TOLERANCE * (1.0 - self._outer)) | (self.low == self.high)
        cancels = (self._total_error > _NEGLIGIBLE_ERROR) & (self._outer > -np.inf)
        alternative = np.maximum(self._cancellation, np.minimum(self._total_error, TOLERANCE / 2))
        narrow: BoolArray = cancels & confirmed & (self._narrow.error < alternative)
        return narrow

    def _by_row(self, condition: BoolArray) -> Any:
        return condition if self.varies else bool(condition[0])


@elementwise
def _inside(level: float, low: float, high: float) -> float:
    floor, ceiling = low - ROUNDING * (low - 1.0), high + ROUNDING * (high - 1.0)
    return min(max(level, floor) if low > -np.inf else level, ceiling)
