"""Proves that a cdf or a quantile function is defined and never falls."""

from typing import NamedTuple

import numpy as np

from core.arrays import BoolArray, FloatArray
from core.errors import RefusedError
from core.expressions import Expression
from core.expressions.rewriting import without_stairs
from core.intervals.bounds import bounds_of, bounds_work
from core.intervals.search import (
    HIGH,
    LARGEST,
    LOW,
    Search,
    is_single_step,
    middles,
    plainest,
)

_ROUNDING = 1e-12
_LOOSE_FALL, _LOOSE_LEVEL = 1e5, 1e9  # times the rounding
_FIRST, _LAST, _PROVED, _CONTINUOUS = 2, 3, 4, 5


class Shape(NamedTuple):
    """What a rising function does besides rise."""

    jumps: bool
    has_flats: bool


def value_at(expression: Expression, variable: str, x: FloatArray) -> FloatArray:
    """The value or, at an isolated 0/0, that at the next double."""
    values = expression.evaluate({variable: x})
    if (holes := np.flatnonzero(np.isnan(values))).size:
        values[holes] = expression.evaluate({variable: np.nextafter(x[holes], LARGEST)})
    return values


def require_rising(
    expression: Expression, variable: str, edges: FloatArray, scale: float, noun: str, advice: str
) -> Shape:
    """Refuse unless it rises between the edges, but for rounding in numbers of size `scale`."""
    search = _Rising(expression, variable, scale, noun, advice)
    cells, open_cells = search.run(edges[:-1], edges[1:])
    if open_cells.size:
        places = middles(open_cells[LOW], open_cells[HIGH])
        raise RefusedError(
            f"the {noun} could not be shown to rise near {variable} = "
            f"{places[plainest(places)]:.12g}: it jumps too often, or its terms cancel; simplify it"
        )
    values = np.r_[cells[_FIRST, :1], cells[_LAST]]
    search.require_no_fall(
        np.maximum.accumulate(values), values, np.r_[cells[LOW, :1], cells[HIGH]]
    )
    with np.errstate(invalid="ignore"):
        rises = cells[_LAST] - cells[_FIRST]
    broken = is_single_step(cells[LOW], cells[HIGH]) & (cells[_CONTINUOUS] == 0)
    return Shape(
        jumps=bool(search.stairs or (broken & (rises > 1e-11 * scale)).any()),
        has_flats=bool(search.stairs or search.saw_flat),
    )


class _Rising(Search):
    def __init__(
        self, expression: Expression, variable: str, scale: float, noun: str, advice: str
    ) -> None:
        self._expression, self._variable, self._scale = expression, variable, scale
        self._slope = expression.derivative(variable)
        self._noun, self._advice = noun, advice
        self.work = bounds_work(expression) + bounds_work(self._slope)
        self.saw_flat = False
        self.stairs = without_stairs(expression)
        self._ramp_slope = self.stairs[0].derivative(variable) if self.stairs else self._slope

    def examine(self, lows: FloatArray, highs: FloatArray) -> list[FloatArray]:
        points = np.array([lows, middles(lows, highs), highs])
        values = value_at(self._expression, self._variable, points.ravel()).reshape(points.shape)
        if (undefined := points[np.isnan(values)]).size:
            raise RefusedError(
                f"the {self._noun} is undefined at {self._variable} = "
                f"{undefined[plainest(undefined)]:.12g}; give that place a value with if(…)"
            )
        self.require_no_fall(values[:2].ravel(), values[1:].ravel(), points[1:].ravel())
        box = {self._variable: (lows, highs)}
        bounds, slopes = bounds_of(self._expression, box, ripples=True), bounds_of(self._slope, box)
        with np.errstate(all="ignore"):
            slack, spread = self._slack(np.abs(values).min(axis=0)), bounds.high - bounds.low
            fall = np.where(
                bounds.continuous & ~slopes.undefined, -slopes.low * (highs - lows), np.inf
            )
            proved = (fall <= slack) | (spread <= slack) | (bounds.high == bounds.low)
            # Terms that cancel, as in x / (1 + x), keep bounds from ever being that tight. Where
            # the points that were read can hide no ripple, they vouch for the last digits.
            level = (values[2] - values[0] <= slack) & (spread <= _LOOSE_LEVEL * slack)
            proved |= (bounds.ripple <= slack) & (level | (fall <= _LOOSE_FALL * slack))
            self.saw_flat |= bool(
                ((slopes.high == 0) & bounds.continuous & (highs - lows > 1e-11)).any()
            )
        if self.stairs:
            ramp, shifts = self.stairs
            box["s"] = np.full(len(lows), shifts[0]), np.full(len(lows), shifts[1])
            slopes = bounds_of(self._ramp_slope, box)
            proved |= bounds_of(ramp, box).continuous & ~slopes.undefined & (slopes.low >= 0)
        return [values[0], values[2], proved.astype(float), bounds.continuous.astype(float)]

    def is_settled(self, cells: FloatArray) -> BoolArray:
        proved: BoolArray = cells[_PROVED] > 0
        return proved

    def require_no_fall(self, before: FloatArray, after: FloatArray, places: FloatArray) -> None:
        """Refuse where a value is below an earlier one by more than rounding."""
        with np.errstate(invalid="ignore"):
            sizes = np.minimum(np.abs(before), np.abs(after))
            falls = np.flatnonzero((after < before) & ~(before - after <= 100 * self._slack(sizes)))
        if falls.size:
            i = falls[plainest(places[falls])]
            raise RefusedError(
                f"the {self._noun} falls from {before[i]:.12g} to {after[i]:.12g} by "
                f"{self._variable} = {places[i]:.12g}; {self._advice}"
            )

    def _slack(self, sizes: FloatArray) -> FloatArray:
        return _ROUNDING * np.clip(sizes, self._scale, 1e308)
