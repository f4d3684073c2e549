"""A law given by its quantile function."""

import math

import numpy as np

from core.arrays import FloatArray, Real
from core.distributions.scalar import Scalar, Values
from core.expressions import Expression
from core.expressions.constants import with_exact_constants
from core.expressions.rewriting import lower_tail_form, upper_tail_form
from core.intervals.cancellation import MAX_ERROR, accurate_values
from core.intervals.enclosure import may_cancel
from core.intervals.monotone import MonotoneShape, require_monotone, value_at
from core.intervals.search import first_edges
from core.lazy import cached_property
from core.maths.exponentials import log
from core.maths.roots import invert_increasing

_MIN_UNIFORM = 2.0**-53
UPPER_TAIL = 2.0**-16
_TAIL = np.ldexp(1.3, np.arange(-17, -7))
_LEVELS = np.r_[_TAIL, np.arange(1.3, 127) / 128, 1 - _TAIL[::-1]]


@np.errstate(all="ignore")
def accurate_quantile(formula: Expression) -> Expression:
    """The formula, unless its terms cancel too much: then it is rewritten, or refused."""
    if not may_cancel(formula, {"u": (0.0, 1.0)}):
        return formula
    x = with_exact_constants(formula).evaluate({"u": _LEVELS})
    first, third = x[np.searchsorted(_LEVELS, [0.25, 0.75])]
    # An error may be small beside the law's spread, or small in probability.
    slopes = np.abs(np.gradient(x) / np.gradient(_LEVELS))
    tolerances = MAX_ERROR * np.fmax(abs(third - first), slopes) + 1e-13 * np.abs(x)
    return accurate_values(formula, {"u": _LEVELS}, np.fmax(tolerances, 1e-300), "quantile")


class Quantile(Scalar):
    """X is `formula` at a uniform u. It must not fall; a flat part is an atom, and a jump a gap."""

    formula: Expression

    def __post_init__(self) -> None:
        super().__post_init__()
        _ = self._shape

    @cached_property
    def support(self) -> tuple[Real, Real]:
        low, high = self.formula.evaluate({"u": np.array([0.0, 1.0])})
        first, last = self._extremes
        if self.discrete:  # floor(6*u) is 6 only at u = 1, which has no mass
            inner_low = self._lower.evaluate({"u": 5e-324})
            inner_high = self._upper.evaluate({"u": 1 - _MIN_UNIFORM, "q": 5e-324})
            low, high = np.where(np.isfinite([low, high]), [inner_low, inner_high], [low, high])
        return float(low) if low <= first else -math.inf, float(high) if high >= last else math.inf

    @property
    def discrete(self) -> bool:
        return self._derivative.constant == 0

    @property
    def has_pdf(self) -> bool:
        return self.discrete or not self._shape.has_flats

    @property
    def cdf_cost(self) -> float:
        return 20.0 * (self.formula.work + 30.0)  # a search

    @property
    def quantile_cost(self) -> float:
        return self.cost

    @property
    def cost(self) -> float:
        return 4.0 + self.formula.work

    def quantile(self, p: FloatArray, q: FloatArray) -> Values:
        x = self._lower.evaluate({"u": p})
        rare = np.flatnonzero((q < UPPER_TAIL) | (p < _MIN_UNIFORM) | np.isnan(x))
        if rare.size:
            x[rare] = self._tail_quantile(p[rare], q[rare])
        return x

    def cdf(self, x: Values) -> FloatArray:
        return self._tails(x)[0]

    def sf(self, x: Values) -> FloatArray:
        return self._tails(x)[1]

    @np.errstate(over="ignore")
    def logpdf(self, x: Values) -> FloatArray:
        if not self.has_pdf:
            return super().logpdf(x)
        p, q = self._tails(x)
        if self.discrete:
            return log(np.maximum(p - self.cdf(np.nextafter(x, -np.inf)), 0.0))
        slope = self._derivative.evaluate({"u": p})
        upper = np.flatnonzero(q < UPPER_TAIL)
        slope[upper] = upper_tail_form(self._derivative).evaluate({"u": p[upper], "q": q[upper]})
        low, high = self.support
        with np.errstate(all="ignore"):
            in_gap = np.abs(self.quantile(p, q) - x) > 1e-9 * (np.abs(x) + slope * np.minimum(p, q))
        inside = (low <= x) & (x <= high) & np.isfinite(x) & (slope >= 0)
        return np.where(inside & ~(in_gap & self._shape.jumps), -log(np.abs(slope)), -np.inf)

    def _tail_quantile(self, p: FloatArray, q: FloatArray) -> FloatArray:
        """The quantile in the tails, clamped beyond the range of uniforms that was checked."""
        x = value_at(self._lower, "u", p)
        upper = np.flatnonzero(q < UPPER_TAIL)
        x[upper] = self._upper.evaluate({"u": p[upper], "q": q[upper]})
        first, last = self._extremes
        x = np.where((p < _MIN_UNIFORM) & ~(x < first), first, x)
        x = np.where(((q < _MIN_UNIFORM) & (x <= last)) | np.isnan(x), last, x)
        low, high = self.support
        return np.where(p == 0, low, np.where(q == 0, high, x))

    @np.errstate(over="ignore")
    def _tails(self, x: Values) -> tuple[FloatArray, FloatArray]:
        """Where the quantile first passes x, searched from the nearer end."""
        median = self.quantile(np.array([0.5]), np.array([0.5]))[0]
        upper = x >= median
        small = np.empty(len(x))
        passing = invert_increasing(
            lambda p: self.quantile(p, 1.0 - p), np.nextafter(x[~upper], np.inf), 0.0, 0.5
        )
        small[~upper] = np.nextafter(passing, 0.0)
        small[upper] = invert_increasing(lambda q: -self.quantile(1.0 - q, q), -x[upper], 0.0, 0.5)
        return np.where(upper, 1.0 - small, small), np.where(upper, small, 1.0 - small)

    @cached_property
    def _extremes(self) -> FloatArray:
        return value_at(self._lower, "u", np.array([_MIN_UNIFORM, 1 - _MIN_UNIFORM]))

    @cached_property
    def _shape(self) -> MonotoneShape:
        edges = first_edges(self.formula, _MIN_UNIFORM, 1 - _MIN_UNIFORM)
        sizes = np.abs(self.formula.evaluate({"u": np.array([0.1, 0.3, 0.7, 0.9])}))
        scale = float(sizes[np.isfinite(sizes)].max(initial=0.0))
        advice = "a quantile function never falls, so if this one always does, write (1 - u) for u"
        return require_monotone(self.formula, "u", edges, scale, "quantile", advice)

    @cached_property
    def _lower(self) -> Expression:
        return lower_tail_form(self.formula)

    @cached_property
    def _upper(self) -> Expression:
        return upper_tail_form(self.formula)

    @cached_property
    def _derivative(self) -> Expression:
        return self.formula.derivative("u")
