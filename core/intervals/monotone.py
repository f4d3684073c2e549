"""Proves that a cdf or a quantile function is defined and never falls."""

from typing import NamedTuple

import numpy as np

from core.arrays import BoolArray, FloatArray
from core.errors import InvalidLawError, UnprovedError
from core.expressions import Expression
from core.expressions.rewriting import relax_rounding
from core.intervals.bounds import bounds_of, bounds_work
from core.intervals.search import (
    HIGH,
    LARGEST,
    LOW,
    Search,
    are_adjacent,
    midpoints,
    nearest_to_one,
)

_ROUNDING, _SLIGHT_FALL = 1e-12, 1e-3
_LOOSE_FALL, _LOOSE_LEVEL = 1e5, 1e9  # times the rounding
_FIRST, _LAST, _PROVED, _CONTINUOUS = 2, 3, 4, 5


class MonotoneShape(NamedTuple):
    """Whether a non-decreasing function has jumps, and flat parts."""

    jumps: bool
    has_flats: bool


def value_at(expression: Expression, variable: str, x: FloatArray) -> FloatArray:
    """The value or, at an isolated 0/0, that at the next double."""
    values = expression.evaluate({variable: x})
    if (holes := np.flatnonzero(np.isnan(values))).size:
        values[holes] = expression.evaluate({variable: np.nextafter(x[holes], LARGEST)})
    return values


def require_monotone(
    expression: Expression, variable: str, edges: FloatArray, scale: float, noun: str, advice: str
) -> MonotoneShape:
    """Refuse if it falls between the edges, by more than rounding in numbers of size `scale`."""
    search = _MonotoneSearch(expression, variable, scale, noun, advice)
    cells, open_cells = search.run(edges[:-1], edges[1:])
    if open_cells.size:
        points = midpoints(open_cells[LOW], open_cells[HIGH])
        raise UnprovedError(
            f"the {noun} could not be shown to rise near {variable} = "
            f"{points[nearest_to_one(points)]:.12g}: it jumps too often, or its terms cancel; "
            "simplify it"
        )
    values = np.r_[cells[_FIRST, :1], cells[_LAST]]
    search.require_no_fall(
        np.maximum.accumulate(values), values, np.r_[cells[LOW, :1], cells[HIGH]]
    )
    with np.errstate(invalid="ignore"):
        rises = cells[_LAST] - cells[_FIRST]
    broken = are_adjacent(cells[LOW], cells[HIGH]) & (cells[_CONTINUOUS] == 0)
    return MonotoneShape(
        jumps=bool(search.relaxation or (broken & (rises > 1e-11 * scale)).any()),
        has_flats=bool(search.relaxation or search.saw_flat),
    )


class _MonotoneSearch(Search):
    def __init__(
        self, expression: Expression, variable: str, scale: float, noun: str, advice: str
    ) -> None:
        self._expression, self._variable, self._scale = expression, variable, scale
        self._slope = expression.derivative(variable)
        self._noun, self._advice = noun, advice
        self.work = bounds_work(expression) + bounds_work(self._slope)
        self.saw_flat = False
        self.relaxation = relax_rounding(expression)
        self._relaxed_slope = (
            self.relaxation[0].derivative(variable) if self.relaxation else self._slope
        )

    def examine(self, lows: FloatArray, highs: FloatArray) -> list[FloatArray]:
        points = np.array([lows, midpoints(lows, highs), highs])
        values = value_at(self._expression, self._variable, points.ravel()).reshape(points.shape)
        if (undefined := points[np.isnan(values)]).size:
            raise InvalidLawError(
                f"the {self._noun} is undefined at {self._variable} = "
                f"{undefined[nearest_to_one(undefined)]:.12g}; give that place a value with if(…)"
            )
        self.require_no_fall(values[:2].ravel(), values[1:].ravel(), points[1:].ravel())
        box = {self._variable: (lows, highs)}
        bounds = bounds_of(self._expression, box, variation=True)
        slopes = bounds_of(self._slope, box)
        with np.errstate(all="ignore"):
            tolerance = self._tolerance(np.abs(values).min(axis=0))
            spread = bounds.high - bounds.low
            fall = np.where(
                bounds.continuous & ~slopes.undefined, -slopes.low * (highs - lows), np.inf
            )
            proved = (fall <= tolerance) | (spread <= tolerance) | (bounds.high == bounds.low)
            # Terms that cancel, as in x / (1 + x), keep bounds from ever being that tight. Where
            # no variation can hide between the points evaluated, those points decide.
            level = (values[2] - values[0] <= tolerance) & (spread <= _LOOSE_LEVEL * tolerance)
            proved |= (bounds.variation <= tolerance) & (level | (fall <= _LOOSE_FALL * tolerance))
            self.saw_flat |= bool(
                ((slopes.high == 0) & bounds.continuous & (highs - lows > 1e-11)).any()
            )
        if self.relaxation:
            relaxed, shifts = self.relaxation
            box["s"] = np.full(len(lows), shifts[0]), np.full(len(lows), shifts[1])
            slopes = bounds_of(self._relaxed_slope, box)
            proved |= bounds_of(relaxed, box).continuous & ~slopes.undefined & (slopes.low >= 0)
        return [values[0], values[2], proved.astype(float), bounds.continuous.astype(float)]

    def is_settled(self, cells: FloatArray) -> BoolArray:
        proved: BoolArray = cells[_PROVED] > 0
        return proved

    def require_no_fall(self, before: FloatArray, after: FloatArray, points: FloatArray) -> None:
        """Refuse where a value is below an earlier one by more than rounding."""
        with np.errstate(invalid="ignore"):
            sizes = np.minimum(np.abs(before), np.abs(after))
            falls = np.flatnonzero(
                (after < before) & ~(before - after <= 100 * self._tolerance(sizes))
            )
        if falls.size:
            i = falls[nearest_to_one(points[falls])]
            slight = before[i] - after[i] < _SLIGHT_FALL * self._scale
            raise InvalidLawError(
                f"the {self._noun} falls from {before[i]:.12g} to {after[i]:.12g} by "
                f"{self._variable} = {points[i]:.12g}; {self._advice}"
                + ("; so slight a fall may come from terms that cancel" if slight else "")
            )

    def _tolerance(self, sizes: FloatArray) -> FloatArray:
        return _ROUNDING * np.clip(sizes, self._scale, 1e308)
