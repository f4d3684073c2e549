"""A density, mass function or rate in one variable, evaluated through its logarithm."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from core import work_units
from core.arrays import BoolArray, FloatArray
from core.errors import InvalidLawError, LimitError, PrecisionError, RefusedError, UnprovedError
from core.expressions import Expression, parse
from core.expressions.graph import Graph
from core.intervals.bounds import Bounds, bounds_of, bounds_work
from core.intervals.budget import spend
from core.intervals.cancellation import accurate_density
from core.intervals.enclosure import enclose
from core.intervals.search import Proof, midpoints
from core.lazy import cached_property
from core.maths.exponentials import exp, log
from core.maths.roots import doubles, ordinals

LOG_ROUNDING = -27.631021115928547  # log(1e-12): negative values this small are rounding
_POLE_ULPS = 16  # doubles by which rounding may move a pole


@dataclass(frozen=True)
class LogFormula:
    """A formula on [low, high] that should not be negative, or else the logarithm of one."""

    expression: Expression
    variable: str
    low: float
    high: float
    logarithmic: bool = False

    @cached_property
    def log_abs(self) -> Expression:
        """log |f|."""
        if self.logarithmic:
            return self.expression.with_stable_logs(self._nonnegative)
        return self.expression.log_magnitude(self._nonnegative)

    @property
    def linear(self) -> Expression:
        """f itself, even if its logarithm was given."""
        if self.logarithmic:
            return parse("exp(f)", "f").substitute({"f": self.expression})
        return self.expression

    @property
    def work(self) -> float:
        """The work units that a call takes for each point."""
        return self.log_abs.work + (self._sign.work if self._sign else 0.0) + 2.0

    @property
    def bounds_work(self) -> float:
        """The work units that `bounds` takes for each cell."""
        return bounds_work(self.log_abs) + (bounds_work(self._sign) if self._sign else 0.0)

    def __call__(self, x: FloatArray) -> FloatArray:
        """log f, and -inf wherever f is negative or undefined, or x is outside the support."""
        values = self.log_abs_at(x)
        inside = (values == values) & (self.low <= x) & (x <= self.high)
        if self._sign:
            inside &= self._sign.evaluate({self.variable: x}) >= 0
        return values if inside.all() else np.where(inside, values, -np.inf)

    def accurate(self, noun: str, *, whole: bool = False) -> "LogFormula":
        """Itself, unless its terms cancel too much: then it is rewritten, or refused."""
        bounds = {self.variable: (self.low, self.high)}
        form = accurate_density(
            self.expression, bounds, noun, logarithmic=self.logarithmic, whole=whole
        )
        return self if form is self.expression else replace(self, expression=form)

    def ending_at_poles(self) -> "LogFormula":
        """Each end moved to a pole that rounding put just inside it, as in 1/sqrt(0.01 - x^2)."""
        ends = np.array([self.low, self.high], float)
        steps = np.r_[np.arange(_POLE_ULPS + 1), 1 << 10, 1 << 20]
        for side, inwards in enumerate((1, -1)):
            if ends[side] and np.isfinite(ends[side]):
                x = doubles(ordinals(ends)[side] + inwards * steps)
                *nearest, near, middle, far = self.log_abs_at(x)
                climbs = np.inf > near > middle + 0.04 and middle > far + 0.07
                if climbs and self.low < x[-1] < self.high:
                    heights = np.nan_to_num(nearest, nan=np.inf)
                    ends[side] = x[np.flatnonzero(heights == heights.max())[-1]]
        low, high = ends.tolist()
        return self if (low, high) == (self.low, self.high) else replace(self, low=low, high=high)

    def with_work_limit(self, noun: str) -> Callable[[FloatArray], FloatArray]:
        """The same function, which refuses once its calls have used up the allowance."""
        left = work_units.LINE_SEARCH / self.work

        def log_formula(x: FloatArray) -> FloatArray:
            nonlocal left
            spend(x.size * (self.work + 50.0))
            if (left := left - x.size) < 0:
                raise LimitError(f"the {noun} is too much work to integrate; simplify it")
            return self(x)

        return log_formula

    def log_abs_at(self, x: FloatArray) -> FloatArray:
        """log |f|, whatever the sign and the support."""
        return self.log_abs.evaluate({self.variable: x})

    def bounds(
        self, lows: FloatArray, highs: FloatArray, *, variation: bool = False, signed: bool = True
    ) -> Bounds:
        """Bounds on log f, a negative f counting as 0. Unless `signed`, `high` is of log |f|."""
        box = {self.variable: (lows, highs)}
        size = bounds_of(self.log_abs, box, variation=variation)
        if not self._sign:
            return size
        signs = bounds_of(self._sign, box)
        nowhere = np.isnan(signs.low) | np.isnan(size.low)
        high = np.where(nowhere, np.nan, np.where(signed & (signs.high < 0), -np.inf, size.high))
        low = np.where(nowhere, np.nan, np.where(signs.low < 0, -np.inf, size.low))
        return size._replace(low=low, high=high, undefined=size.undefined | signs.undefined)

    def is_undefined(self, x: FloatArray) -> BoolArray:
        """Whether f is NaN."""
        undefined = np.isnan(self.log_abs_at(x))
        if self._sign:
            undefined |= np.isnan(self._sign.evaluate({self.variable: x}))
        return undefined

    def is_negative(self, x: FloatArray, log_peak: float) -> BoolArray:
        """Whether f is below zero by more than rounding, given the height of its peak."""
        if not self._sign:
            return np.zeros(len(x), bool)
        size = self.log_abs_at(x)
        negative = self._sign.evaluate({self.variable: x}) < 0
        return negative & (log_peak + LOG_ROUNDING <= size) & (size > -np.inf) & (size < np.inf)

    def overflows(self, x: FloatArray) -> BoolArray:
        """Whether some step of log |f| is infinite."""
        overflowed: BoolArray = self.log_abs.largest_intermediate({self.variable: x}) == np.inf
        return overflowed

    def largest_term(self, x: float) -> float:
        """The greatest of the terms that add up to log |f|, which sets its rounding error."""
        program = self.log_abs.program
        graph, terms, waiting = Graph(), set(), [len(program) - 1]
        while waiting:
            if (index := waiting.pop()) not in terms:
                terms.add(index)
                if program[index].operation in ("add", "subtract", "negate"):
                    waiting.extend(program[index].operands)
        for step in program:
            graph.intern(step)
        largest = graph.number(0)
        for index in sorted(terms):
            largest = graph("max", largest, graph("abs", index))
        return float(Expression(graph.program(largest), "").evaluate({self.variable: x}))

    def require_nonnegative(
        self, lows: FloatArray, highs: FloatArray, log_peak: float, noun: str
    ) -> None:
        """Refuse unless f is proved to be at least 0 on these cells, wherever it is defined."""
        if not (sign := self._sign):
            return
        threshold = log_peak + LOG_ROUNDING

        def is_proved(lows: FloatArray, highs: FloatArray) -> BoolArray:
            box = {self.variable: (lows, highs)}
            proved = ~(bounds_of(sign, box).low < 0)
            if not proved.all():
                size, plain = bounds_of(self.log_abs, box), bounds_of(self.expression, box)
                proved |= ~(size.high > threshold) | (size.low == np.inf)
                proved |= (
                    ~plain.undefined & (log(np.abs(plain.low)) <= threshold) & (plain.high > 0)
                )
            return proved

        def fails(lows: FloatArray, highs: FloatArray) -> BoolArray:
            return self.is_negative(midpoints(lows, highs), log_peak)

        work = self.bounds_work + bounds_work(self.expression)
        false_at, unproved_at = Proof(is_proved, fails, work).verdict(lows, highs)
        if false_at is not None:
            raise self.refusal_at(false_at, noun)
        if unproved_at is not None:
            raise UnprovedError(
                f"the {noun} could not be shown to stay at or above 0 near "
                f"{self.format_point(unproved_at)}, where its terms may cancel; write it as a "
                "product of factors, or as max(0, …)"
            )

    def refusal_at(self, x: float, noun: str) -> RefusedError:
        """The refusal for a point where f is undefined, infinite or negative."""
        point = np.array([x])
        size = self.log_abs_at(point)[0]
        low, high = enclose(self.linear, {self.variable: np.array([point, point])})[:, 0]
        if -np.inf < low < 0.0 < high < np.inf:
            return PrecisionError(
                f"terms of the {noun} cancel at {self.format_point(x)}, so that float64 loses its "
                "sign; write it without a difference of nearly equal terms, or as max(0, …)"
            )
        if self.is_undefined(point)[0]:
            fault, remedy = "undefined", "if(condition, …, 0)"
        elif size == np.inf:
            fault, remedy = "infinite", "if(condition, …, 0)"
        else:
            fault, remedy = f"negative ({-exp(size):.3g})", "max(0, …)"
        return InvalidLawError(
            f"the {noun} is {fault} at {self.format_point(x)}; "
            f"leave that place out of its range, or write {remedy}"
        )

    def format_point(self, x: float) -> str:
        """A point, for a refusal."""
        return f"{self.variable} = {x:.12g}"

    @property
    def _nonnegative(self) -> tuple[str, ...]:
        return (self.variable,) if self.low >= 0 else ()

    @cached_property
    def _sign(self) -> Expression | None:
        """None if f cannot be negative."""
        if self.logarithmic:
            return None
        sign = self.expression.sign(self._nonnegative)
        whole = bounds_of(sign, {self.variable: (self.low, self.high)})
        return None if whole.low >= 0 and not whole.undefined else sign
