"""A cdf or a quantile function that uses a model's variables: sequential inversion.

Each row has a law of its own (Devroye, 1986, XI.1.2), so nothing is proved or tabulated. A row is
checked at a few points instead, and wherever its search goes.
"""

import math

import numpy as np

from core.arrays import FloatArray, IntArray, Real
from core.distributions.formulas import row_inversion
from core.distributions.formulas.quantile import UPPER_TAIL
from core.distributions.formulas.row_inversion import ROUNDING
from core.distributions.scalar import PairedTails, Scalar, Tails, Values
from core.domains import Bound, require
from core.errors import InvalidLawError, RefusedError, inside
from core.expressions import Expression, parse
from core.expressions.bound_formula import BoundFormula
from core.expressions.rewriting import complement, lower_tail_form, upper_tail_form
from core.lazy import cached_property
from core.maths.exponentials import log
from core.maths.roots import invert_increasing_each
from core.sampler import rows_of

_RELATIVE_ERROR = 1e-12  # in the smaller tail's probability
_FAR_TAIL = 2.0**-20  # beyond it, 1 - cdf is solved for
_LEVELS = np.array([0.013, 0.29, 0.503, 0.71, 0.987])[:, None]


class ConditionalCdf(Scalar):
    """P(X <= x) is `formula` from `low` to `high`. A jump is an atom, and so is a start above 0."""

    formula: BoundFormula
    low: Bound
    high: Bound

    has_pdf = False

    def __post_init__(self) -> None:
        super().__post_init__()
        detail = "low must not be above high, got {:g} and {:g}"
        require(self.low <= self.high, detail, self.low, self.high, at="support")
        with inside("cdf"):
            row_inversion.require_rising(*self._scan)
            self._require_ends()

    @property
    def support(self) -> tuple[Real, Real]:
        return self.low, self.high

    @cached_property
    def discrete(self) -> bool:
        return self.formula.expression.derivative("x").constant == 0

    @property
    def cost(self) -> float:
        return self.quantile_cost

    @property
    def cdf_cost(self) -> float:
        return 100.0 + self.formula.expression.work

    @property
    def quantile_cost(self) -> float:
        steps = 55.0 if self.discrete else 7.0
        work = self.formula.expression.work + len(self.formula.inputs)
        return row_inversion.PROBES * (work + 8.0) + steps * (work + 20.0)

    @property
    def row_memory(self) -> float:
        return 8.0 * row_inversion.PROBES * (6 + len(self.formula.inputs))

    def cdf(self, x: Values) -> FloatArray:
        return self._tail(self.formula, x, 0.0)

    def sf(self, x: Values) -> FloatArray:
        return self._tail(self._with(complement(self.formula.expression)), x, 1.0)

    def quantile(self, p: FloatArray, q: FloatArray) -> Values:
        tails = np.minimum(p, q)
        tolerances = _RELATIVE_ERROR * tails + np.minimum(2.0**-52, 1e-9 * tails)
        if self.discrete:
            tolerances[:] = -1.0
        far = q < _FAR_TAIL
        x, values = self._solve(slice(None), np.where(far, 0.0, p), tolerances)
        if (rows := np.flatnonzero(far)).size:
            falling = complement(self.formula.expression)
            rising = self._with(parse("-s", "s").substitute({"s": falling}))
            x[rows], values[rows] = self._solve(rows, -q[rows], tolerances[rows], rising)
        # An end of the support may have no value, as where a formula is 0/0.
        holes = np.isnan(values) & (self.low < x) & (x < self.high) & (tails > 0.0)
        if holes.any():
            with inside("cdf"):
                raise row_inversion.undefined(int(holes.argmax()), x[holes.argmax()])
        return np.where(p == 0.0, self.low, np.where(q == 0.0, self.high, x))

    def _solve(
        self,
        rows: slice | IntArray,
        targets: FloatArray,
        tolerances: FloatArray,
        formula: BoundFormula | None = None,
    ) -> tuple[FloatArray, FloatArray]:
        x, values = (part[:, rows] for part in self._scan)
        own = (formula or self.formula).take(rows)
        try:
            with inside("cdf"):
                scan = x, _at_probes(own, x) if formula else values
                return row_inversion.solve(own, scan, targets, tolerances)
        except RefusedError as error:
            error.position = int(np.arange(rows_of(self))[rows][error.position or 0])
            raise

    def _require_ends(self) -> None:
        x, values = self._scan
        first, last = np.fmin.reduce(values), np.fmax.reduce(values)
        # Where the formula has no value at an end, as x/(1 + x) has none at infinity, look nearer.
        for end, found, level in ((0, first, ROUNDING / 2), (-1, last, 1.0 - ROUNDING / 2)):
            unseen = np.isnan(values[end]) & (abs(found - level) > ROUNDING / 2)
            if (rows := np.flatnonzero(unseen & (np.isinf(x[end]) | bool(end)))).size:
                found[rows] = self._nearest_value(rows, level)
        advice = "give the support on which it holds"
        starts = (first >= -ROUNDING) & ((x[0] > -math.inf) | (first <= ROUNDING))
        detail = f"the cdf must start from 0, but is {{:.12g}} towards x = {{:.12g}}; {advice}"
        require(starts, detail, first, x[0], error=InvalidLawError)
        detail = (
            f"the cdf must end at 1, but is {{:.12g}} towards x = {{:.12g}}; {advice}, or scale it"
        )
        require(abs(last - 1.0) <= ROUNDING, detail, last, x[-1], error=InvalidLawError)

    def _nearest_value(self, rows: IntArray, level: float) -> FloatArray:
        """The value nearest to `level` that the formula takes."""
        levels, tolerances = np.full(rows.size, level), np.full(rows.size, ROUNDING / 2)
        try:
            x, values = self._solve(rows, levels, tolerances)
        except RefusedError as error:
            error.path = ()
            raise
        before = self.formula.take(rows).at(x=np.nextafter(x, -np.inf))
        return (
            np.where(np.isnan(values), before, values) if level > 0.5 else np.fmin(before, values)
        )

    def _tail(self, formula: BoundFormula, x: Values, at_bottom: float) -> FloatArray:
        values = np.clip(formula.at(x=np.clip(x, self.low, self.high)), 0.0, 1.0)
        probes, seen = self._scan
        past_all = np.isnan(values) & (x > np.where(np.isnan(seen), np.inf, probes).min(axis=0))
        below = (x < self.low) | (x == -np.inf) | np.isnan(values)
        above = (x >= self.high) | past_all
        return np.where(above, 1.0 - at_bottom, np.where(below, at_bottom, values))

    def _with(self, expression: Expression) -> BoundFormula:
        return BoundFormula(expression, self.formula.inputs)

    @cached_property
    def _scan(self) -> tuple[FloatArray, FloatArray]:
        x = row_inversion.probes(self.low, self.high, rows_of(self))
        return x, _at_probes(self.formula, x)


def _at_probes(formula: BoundFormula, x: FloatArray) -> FloatArray:
    return np.array([formula.at(x=each) for each in x])


class ConditionalQuantile(PairedTails):
    """X is `formula` at a uniform u. It must not fall; a flat part is an atom, and a jump a gap."""

    formula: BoundFormula

    has_pdf = False

    def __post_init__(self) -> None:
        super().__post_init__()
        values = np.array([self.formula.at(u=level) for level in _LEVELS.ravel()])
        with inside("quantile"), np.errstate(invalid="ignore"):
            _require_defined(values.min(axis=0), _LEVELS[np.isnan(values).argmax(axis=0), 0])
            falls = values[:-1] - values[1:] > 1e-10 * np.abs(values[1:])
            detail = (
                "the quantile falls as u rises; a quantile function never falls, so if this one "
                "always does, write (1 - u) for u"
            )
            require(~falls.any(axis=0), detail, error=InvalidLawError)

    @cached_property
    def support(self) -> tuple[Real, Real]:
        low, high = self.formula.at(u=0.0), self.formula.at(u=1.0)
        low = np.where(low <= self.formula.at(u=_LEVELS[0, 0]), low, -np.inf)
        return low, np.where(high >= self.formula.at(u=_LEVELS[-1, 0]), high, np.inf)

    @property
    def discrete(self) -> bool:
        return self.formula.expression.derivative("u").constant == 0

    @property
    def cdf_cost(self) -> float:
        return 30.0 * (self.formula.expression.work + 40.0)  # a search

    @property
    def quantile_cost(self) -> float:
        return self.cost

    @property
    def cost(self) -> float:
        return (len(_LEVELS) + 1) * (self.formula.expression.work + 4.0)

    @property
    def row_memory(self) -> float:
        return 32.0 * len(_LEVELS)

    def quantile(self, p: FloatArray, q: FloatArray) -> Values:
        x = self._at(slice(None), p, q)
        if ((p == 0.0) | (q == 0.0)).any():
            x = np.where(p == 0.0, self.support[0], np.where(q == 0.0, self.support[1], x))
        with inside("quantile"):
            _require_defined(x, p)
        return x

    def tails(self, x: Values) -> Tails:
        """Where the quantile first passes x, searched from the nearer end."""
        upper = x >= self.formula.at(u=0.5)

        def rising(small: FloatArray, rows: IntArray) -> FloatArray:
            p, q = np.where(upper[rows], [1.0 - small, small], [small, 1.0 - small])
            return np.where(upper[rows], -1.0, 1.0) * self._at(rows, p, q)

        with np.errstate(over="ignore"):
            targets = np.where(upper, -x, np.nextafter(x, np.inf))
        small = invert_increasing_each(rising, targets, 0.0, 0.5)
        small = np.where(upper, small, np.nextafter(small, 0.0))
        return np.where(upper, 1.0 - small, small), np.where(upper, small, 1.0 - small)

    def log_tails(self, x: Values) -> Tails:
        lower, upper = self.tails(x)
        return log(lower), log(upper)

    def _at(self, rows: slice | IntArray, p: FloatArray, q: FloatArray) -> FloatArray:
        expression, inputs = self._numbered.take(rows)
        x = BoundFormula(lower_tail_form(expression), inputs).at(u=p)
        if (far := np.flatnonzero(q < UPPER_TAIL)).size:
            upper = BoundFormula(upper_tail_form(expression), inputs)
            x[far] = upper.take(far).at(u=p[far], q=q[far])
        return x

    @cached_property
    def _numbered(self) -> BoundFormula:
        return self.formula.renamed("p")  # since the upper tail has a variable q


def _require_defined(x: FloatArray, u: FloatArray) -> None:
    detail = "the quantile is undefined at u = {:.12g}; give that place a value with if(…)"
    require(x == x, detail, u, error=InvalidLawError)
