"""A law given by its cumulative distribution function."""

import math

import numpy as np

from core import work_units
from core.arrays import FloatArray, Real
from core.distributions.formulas.density import Density
from core.distributions.scalar import Scalar, Values
from core.errors import InvalidLawError, PrecisionError, RefusedError
from core.expressions import Expression
from core.expressions.constants import with_exact_constants
from core.expressions.rewriting import complement
from core.intervals.cancellation import MAX_ERROR, accurate_values
from core.intervals.enclosure import may_cancel
from core.intervals.log_formula import LogFormula
from core.intervals.mass import Mass
from core.intervals.monotone import MonotoneShape, require_monotone, value_at
from core.intervals.search import LARGEST, first_edges
from core.lazy import cached_property
from core.maths.exponentials import log
from core.maths.inverse_table import InverseTable
from core.maths.roots import CdfInverse
from core.sources.draws import Draws

_END_ROUNDING = 1e-10
_AT_LIMIT = 1e-12
_TINY_TAIL = 1e-290  # a smaller tail is computed through its logarithm
_SEARCH_STEPS = 40
_ZOOMS, _SHARES = 6, np.arange(65)[:, None] / 64
_LEVELS = np.r_[1e-5, 1e-3, np.arange(0.3, 32) / 32, 1 - 1e-3, 1 - 1e-5]


def accurate_cdf(formula: Expression, low: float, high: float) -> Expression:
    """The formula, unless its terms cancel too much: then it is rewritten, or refused."""
    if not may_cancel(formula, {"x": (low, high)}):
        return formula
    exact = with_exact_constants(formula)
    edges = first_edges(exact, low, high)
    values = exact.evaluate({"x": edges})
    # The true cdf rises, so it is right throughout if it is right on both sides of each level.
    passed = np.searchsorted(np.fmax.accumulate(np.fmax(values, 0.0)), _LEVELS).clip(
        1, len(edges) - 1
    )
    cells = np.array([edges[passed - 1], edges[passed]])
    each = np.arange(len(_LEVELS))
    for _ in range(_ZOOMS):
        x = cells[0] * (1.0 - _SHARES) + cells[1] * _SHARES
        passed = (exact.evaluate({"x": x}) >= _LEVELS).argmax(axis=0).clip(1)
        cells = np.array([x[passed - 1, each], x[passed, each]])
    x = np.r_[edges, cells.ravel()].clip(edges[0], edges[-1])
    tolerances = MAX_ERROR * np.fmax(np.abs(exact.evaluate({"x": x})), 1.0)
    form = accurate_values(formula, {"x": x}, tolerances, "cdf")
    if form is not formula:
        try:
            Cdf(formula=form, low=low, high=high)
        except InvalidLawError as error:
            raise PrecisionError(f"terms cancel, and once rewritten {error.detail}") from None
    return form


class Cdf(Scalar):
    """P(X <= x) is `formula` from `low` to `high`. A jump is an atom, and so is a start above 0.

    The quantile is the least double at which it reaches p, interpolated where it is smooth.
    """

    formula: Expression
    low: float = -math.inf
    high: float = math.inf

    def __post_init__(self) -> None:
        super().__post_init__()
        _ = self._shape
        ends = self._edges[[0, -1]]
        first, last = value_at(self.formula, "x", ends)
        # A tail may be so heavy that some of its mass lies beyond the largest double.
        limits = self.formula.evaluate({"x": np.array(self.support)})
        first = 0.0 if ends[0] == -LARGEST and limits[0] == 0 < first else first
        last = 1.0 if ends[1] == LARGEST and limits[1] == 1 > last else last
        if first < -_END_ROUNDING or (self.low == -math.inf and first > _END_ROUNDING):
            raise InvalidLawError(
                f"the cdf must start from 0, but is {first:.12g} at x = {ends[0]:.12g}; "
                "give the support on which it holds"
            )
        if not abs(last - 1) <= _END_ROUNDING:
            raise InvalidLawError(
                f"the cdf must end at 1, but is {last:.12g} at x = {ends[1]:.12g}; "
                "give the support on which it holds, or scale it"
            )

    def sample(self, draws: Draws) -> Values:
        return self._table.overwrite(draws.uniform()) if self._table else super().sample(draws)

    def restricted(self, low: float, high: float) -> Scalar | None:
        """The law given low <= x <= high, from the derivative, since 1 - cdf may have no digits."""
        if not self.has_pdf or self.discrete:
            return None
        first, last = self._edges[[0, -1]]
        try:
            mass = Mass(LogFormula(self._derivative, "x", max(low, first), min(high, last)))
        except RefusedError:
            return None  # the derivative's terms cancel, as those of x/(1 + x) do
        mass.require_table()
        return Density(mass=mass)

    @property
    def support(self) -> tuple[Real, Real]:
        return self.low, self.high

    @property
    def discrete(self) -> bool:
        return self._derivative.constant == 0

    @property
    def has_pdf(self) -> bool:
        starts_with_atom = self.cdf(np.array([self.low]))[0] > _END_ROUNDING
        return self.discrete or not (self._shape.jumps or starts_with_atom)

    @property
    def cdf_cost(self) -> float:
        return 5.0 + self.formula.work

    @property
    def quantile_cost(self) -> float:
        return _SEARCH_STEPS * (self.formula.work + 30.0)

    @property
    def cost(self) -> float:
        searched = self._table.missed if self._table else 1.0
        return 5.0 + searched * self.quantile_cost

    @np.errstate(over="ignore")
    def logpdf(self, x: Values) -> FloatArray:
        if not self.has_pdf:
            return super().logpdf(x)
        if self.discrete:
            return log(np.maximum(self.cdf(x) - self.cdf(np.nextafter(x, -np.inf)), 0.0))
        return LogFormula(self._derivative, "x", *self._edges[[0, -1]])(x)

    def cdf(self, x: Values) -> FloatArray:
        return self._tail(self.formula, x, 0.0)

    def sf(self, x: Values) -> FloatArray:
        return self._tail(self._complement, x, 1.0)

    def logcdf(self, x: Values) -> FloatArray:
        return self._log_tail(self.formula, x, self.cdf(x))

    def logsf(self, x: Values) -> FloatArray:
        return self._log_tail(self._complement, x, self.sf(x))

    def quantile(self, p: FloatArray, q: FloatArray) -> Values:
        return self._exact(p, q)

    def invert(self, p: FloatArray, q: FloatArray) -> Values:
        return self._table.quantile(p, q) if self._table else self._exact(p, q)

    def _tail(self, formula: Expression, x: Values, at_bottom: float) -> FloatArray:
        first, last = self._edges[[0, -1]]
        values = np.clip(value_at(formula, "x", np.clip(x, first, last)), 0.0, 1.0)
        below = (x < first) | np.isnan(values)
        return np.where(
            (x > last) | (x >= self.high), 1 - at_bottom, np.where(below, at_bottom, values)
        )

    def _log_tail(self, formula: Expression, x: Values, tail: FloatArray) -> FloatArray:
        result = log(tail)
        far = np.flatnonzero((tail < _TINY_TAIL) & (self._edges[0] < x) & (x < self._edges[-1]))
        if far.size:
            logs = formula.log_magnitude().evaluate({"x": x[far]})
            result[far] = np.where(logs < log(_TINY_TAIL), logs, result[far])
        return result

    def _exact(self, p: FloatArray, q: FloatArray) -> FloatArray:
        """By the cdf wherever p says as much as q, so that the quantile at cdf(x) is x itself."""
        by_sf = q < 2.0**-20
        x = self._inverse(np.where(by_sf, 1.0, p), np.where(by_sf, q, 1.0))
        return np.where(q == 0, np.maximum(x, self._top), x) + 0.0

    @cached_property
    def _top(self) -> float:
        """`high` if the tail merely underflows, and otherwise where the formula reaches 1."""
        near, end = map(float, self._inverse(np.ones(2), np.array([1e-14, 0.0])))
        return self.high if end - near > 1e-4 * abs(end) else end

    @cached_property
    def _edges(self) -> FloatArray:
        """Cuts of the support, short of where the formula overflows after it has reached 0 or 1."""
        edges = first_edges(self.formula, self.low, self.high)
        values = self.formula.evaluate({"x": edges})
        overflows = self.formula.largest_intermediate({"x": edges}) == np.inf
        overflows |= np.isnan(values) & (np.abs(edges) < 1e-100) & (self.low == 0)  # 0/0
        if np.isnan(values[-1]) and self.high < math.inf:
            edges[-1] = np.nextafter(edges[-1], -np.inf)
            overflows[-1] = False
        start, stop = 0, len(edges)
        if (risen := np.flatnonzero(values >= 1 - _AT_LIMIT)).size:
            broken = np.flatnonzero(overflows & ~(np.abs(values - 1) <= _AT_LIMIT))
            stop = min(broken[broken > risen[0]], default=stop)
        if (unrisen := np.flatnonzero(np.abs(values[:stop]) <= _AT_LIMIT)).size:
            broken = np.flatnonzero(overflows & ~(np.abs(values) <= _AT_LIMIT))
            start = max(broken[broken < unrisen[-1]] + 1, default=start)
        return edges[start:stop]

    @cached_property
    def _shape(self) -> MonotoneShape:
        advice = "a cdf never falls, so check the formula and its support"
        return require_monotone(self.formula, "x", self._edges, 1.0, "cdf", advice)

    @cached_property
    def _derivative(self) -> Expression:
        return self.formula.derivative("x")

    @cached_property
    def _complement(self) -> Expression:
        return complement(self.formula)

    @cached_property
    def _inverse(self) -> CdfInverse:
        return CdfInverse(self.cdf, self.sf, self.low, self.high)

    @cached_property
    def _table(self) -> InverseTable | None:
        """None if the formula is so slow that building a table could take many seconds."""
        return (
            InverseTable(self._exact, noise=1e-14)
            if self.formula.work < work_units.CDF_TABLE
            else None
        )
