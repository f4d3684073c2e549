"""A density whose tails oscillate for ever and hold mass all the way, as (sin(x)/x)^2 does.

Cutting off its tails at 1e-10 would take a billion periods. But replacing them by their mean over a
period moves the cdf only by part of one period's mass, which is that small 10,000 periods out.
"""

import contextlib
import dataclasses
import functools
import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from core.arrays import FloatArray
from core.errors import LimitError, RefusedError, UnprovedError
from core.expressions import Expression, parse
from core.expressions.differences import without_differences
from core.expressions.graph import Graph
from core.expressions.rewriting import rewritten
from core.intervals.log_formula import LogFormula
from core.intervals.mass import Mass
from core.intervals.search import HIGH, LOW, midpoints
from core.maths.density_table import DensityTable
from core.maths.exponentials import exp
from core.maths.sums import column_sums

_LINEAR = {"number", "variable", "add", "subtract", "multiply", "divide", "negate"}
_SEARCHED_PERIODS = 32  # on each side of the centre, where the mean may not stand in at all
_MAX_PERIODS = 25_000
_PHASES, _TEST_PHASES = 16, 67
_DISTANCES = np.ldexp(np.arange(16, 32) / 16, np.arange(64)[:, None]).ravel()
_MAX_ERROR = 7e-11  # in probability


def density_mass(formula: LogFormula) -> Mass:
    """The mass of a density, with distant oscillations averaged if there is no other way."""
    formula = formula.accurate("density")
    try:
        mass = Mass(formula)
    except RefusedError:
        if wave := _oscillation_of(formula):
            with contextlib.suppress(RefusedError):
                return _AveragedMass(formula, wave)
        # Rounding that is too small to misplace mass can still defeat a proof or a quadrature.
        if (form := without_differences(formula.expression)) is not formula.expression:
            with contextlib.suppress(RefusedError):
                return density_mass(dataclasses.replace(formula, expression=form))
        raise
    mass.require_table()
    return mass


class _Oscillation(NamedTuple):
    """`phased` is the density with `s` for `x` in its sines and cosines; `period` is in `s`."""

    phased: Expression
    period: float
    centre: float

    def phases(self, count: int) -> FloatArray:
        return self.period * ((np.arange(count) + 0.3) / count)


def _oscillation_of(formula: LogFormula) -> _Oscillation | None:
    """None unless there are sines or cosines of a x + b, and they have a common period."""
    waves: list[tuple[float, float]] = []  # the frequency of each, and where its angle is 0

    def rule(graph: Graph, operation: str, operands: list[int]) -> int | None:
        if operation not in ("sin", "cos"):
            return None
        angle = Expression(graph.program(operands[0]), "")
        rate = angle.derivative("x").constant
        if not rate or not math.isfinite(rate) or {s.operation for s in angle.program} - _LINEAR:
            return None
        waves.append((abs(rate), -float(angle.evaluate({"x": 0.0})) / rate))
        return graph(operation, graph.include(angle.program, {"x": graph.variable("s")}))

    phased = rewritten(formula.linear, rule)
    if not waves:
        return None
    slowest, centre = min(waves)
    turns = 1
    for rate, _ in waves:
        ratio = Fraction(min(rate / slowest, 1e3)).limit_denominator(4)
        if abs(ratio - rate / slowest) > 1e-14:
            return None
        turns = math.lcm(turns, ratio.denominator)
    return _Oscillation(phased, 2 * math.pi * turns / slowest, centre)


class _AveragedMass(Mass):
    """`cells` describe the mean. The table follows the oscillations out to `_cutoff`."""

    cdf_error = _MAX_ERROR

    def __init__(self, formula: LogFormula, wave: _Oscillation) -> None:
        copies = (wave.phased.substitute({"s": s}) for s in wave.phases(_PHASES).tolist())
        total = functools.reduce(
            lambda a, b: parse("a + b", "ab").substitute({"a": a, "b": b}), copies
        )
        near = _SEARCHED_PERIODS * wave.period
        averaged = parse(f"if(abs(x - c) < r, f, t / {_PHASES})", "xcrft").substitute(
            {"c": wave.centre, "r": near, "f": formula.linear, "t": total}
        )
        super().__init__(LogFormula(averaged, "x", formula.low, formula.high))
        formula.require_nonnegative(self.edges[:-1], self.edges[1:], self.log_peak, "density")
        mean, cutoff = self.formula, self._cutoff(wave, near)

        first = max(wave.centre - cutoff, formula.low)
        last = min(wave.centre + cutoff, formula.high)
        if not 0 < (last - first) / wave.period <= _MAX_PERIODS:
            raise LimitError("it oscillates too often")
        cuts = np.r_[first + np.arange(2 * (last - first) / wave.period) * wave.period / 2, last]

        def log_density(x: FloatArray) -> FloatArray:
            values, far = formula(x), (x < first) | (x > last)
            values[far] = mean(x[far])
            return values

        self.formula = formula
        self.table = DensityTable(log_density, np.r_[self.segments.ravel(), cuts])

    @np.errstate(all="ignore")
    def _cutoff(self, wave: _Oscillation, near: float) -> float:
        """The distance from the centre beyond which the mean may stand in."""
        lows, highs = self.cells[LOW], self.cells[HIGH]
        x = wave.centre + near * np.r_[-_DISTANCES, _DISTANCES]
        x = np.r_[x, lows, midpoints(lows, highs), highs]
        x = x[(abs(x - wave.centre) > near) & (lows[0] <= x) & (x <= highs[-1])]
        mass = exp(self.require_table().log_mass)
        heights = wave.phased.evaluate({"x": x, "s": wave.phases(_TEST_PHASES)[:, None]}) / mass
        mean, distances = column_sums(heights) / _TEST_PHASES, abs(x - wave.centre)
        if (abs(exp(self.formula(x)) / mass - mean) * distances > 1e-12).any():
            raise UnprovedError("its oscillations are too sharp to average")
        surplus = np.cumsum(heights - mean, axis=0) * (wave.period / _TEST_PHASES)
        errors = abs(surplus - column_sums(surplus) / _TEST_PHASES).max(axis=0)
        return 1.07 * float(
            distances[errors > _MAX_ERROR].max(initial=near)
        )  # the next in the grid
