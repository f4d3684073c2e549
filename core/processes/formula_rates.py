"""A Poisson rate that is a formula in t, drawn by inversion or by thinning."""

from typing import Any

import numpy as np

from core import work_units
from core.arrays import FloatArray, IntArray
from core.errors import UnprovedError
from core.expressions import Expression
from core.expressions.constants import with_exact_constants
from core.intervals.bounds import bounds_of, bounds_work
from core.intervals.log_formula import LogFormula
from core.intervals.mass import Mass
from core.jit import kernel
from core.maths.density_table import DensityTable
from core.maths.exponentials import exp, log
from core.maths.sums import sum_in_order
from core.processes.events import Events, thinned
from core.processes.rates import ConstantRate, Rate, StepRate
from core.sources.draws import Draws

# Cells are cut until the gap between their bounds holds this share of the rate's integral.
_SLACK = 0.02
_PARTS = 4
_MAX_CELLS = 1 << 16
_MAX_ROUNDS = 40
_MIN_ACCEPTANCE = 0.2
_NEGLIGIBLE = 1e-11
_ZERO_MASS = 1e-200


def rate_by_formula(expression: Expression, horizon: float, method: str) -> Rate:
    """Refuses a rate that is negative or undefined anywhere, or whose integral is infinite."""
    if horizon and with_exact_constants(expression) is not expression:  # before either shortcut
        expression = LogFormula(expression, "t", 0.0, horizon).accurate("rate").expression
    if expression.constant is not None and 0.0 < expression.constant < np.inf:
        return ConstantRate(expression.constant, horizon)
    if horizon and not _is_zero(expression, horizon):
        mass = Mass(LogFormula(expression, "t", 0.0, horizon).accurate("rate"), noun="rate")
        if mass.table and method == "thinning":
            return ThinnedRate(mass, mass.table)
        if mass.table:
            return InvertedRate(mass.table, horizon)
    return ConstantRate(0.0, horizon)


def _is_zero(expression: Expression, horizon: float) -> bool:
    """Whether it is 0 throughout, as t - t is: there is then no peak to judge its rounding by."""
    whole = bounds_of(expression, {"t": (0.0, horizon)})
    size = np.maximum(-whole.low, whole.high)
    return bool(size <= _ZERO_MASS / max(horizon, 1.0) and not whole.undefined)


class InvertedRate(Rate):
    cost = 8.0

    def __init__(self, table: DensityTable, horizon: float) -> None:
        self._table, self._horizon, self.total = table, horizon, exp(table.log_mass)

    def events(self, draws: Draws) -> Events:
        shares = self._shares(draws)
        times = self._table.overwrite(shares.values)
        _keep_in_order(times, shares.offsets, self._horizon)
        return Events(times, shares.offsets)


class ThinnedRate(Rate):
    """Candidates come at a piecewise constant rate that is proved to lie above the formula.

    Each step also has a proved floor, which is a squeeze: under it the formula is not evaluated.
    """

    def __init__(self, mass: Mass, table: DensityTable) -> None:
        self._formula, self.total = mass.formula, exp(table.log_mass)
        lows, highs, self._log_ceilings, log_floors = _bounding_cells(mass, table.log_mass)
        with np.errstate(invalid="ignore"):
            shares = exp(self._log_ceilings + log(highs - lows) - table.log_mass)
            self._floors = exp(log_floors - self._log_ceilings)
        # Nothing bounds the rate beside a pole, but there a cell is too small to need thinning.
        pole = np.flatnonzero(self._log_ceilings == np.inf)
        exact = np.maximum(table.cdf(highs[pole]) - table.cdf(lows[pole]), 0.0)
        small = (exact < _NEGLIGIBLE) | (np.nextafter(lows[pole], np.inf) >= highs[pole])
        shares[pole], self._floors[pole] = np.where(small, exact, np.inf), 1.0
        self._acceptance = min(1.0 / sum_in_order(shares), 1.0)
        if self._acceptance < _MIN_ACCEPTANCE:
            raise UnprovedError(
                "no useful bound on the rate could be proved near "
                f"{mass.formula.format_point(lows[shares.argmax()])}; use the method 'inversion'"
            )
        with np.errstate(all="ignore"):  # a total that overflows is refused for its size
            self._candidates = StepRate(lows, highs, shares * self.total)
        undecided = sum_in_order(shares * (1.0 - self._floors))
        self.cost = 14.0 / self._acceptance + undecided * (mass.formula.work + 20.0)

    def events(self, draws: Draws) -> Events:
        candidates, cells = self._candidates.events_and_cells(draws)
        u = draws.child("thinning").expand(np.diff(candidates.offsets)).uniform()
        keep = u < self._floors[cells]
        if (undecided := np.flatnonzero(~keep)).size:
            levels = log(u[undecided]) + self._log_ceilings[cells[undecided]]
            keep[undecided] = levels < self._formula(candidates.values[undecided])
        return thinned(candidates, keep)

    @property
    def diagnostics(self) -> dict[str, Any]:
        return {"acceptance_rate": self._acceptance}


def _bounding_cells(mass: Mass, log_total: float) -> FloatArray:
    """Cells in order, as four rows: low, high, and upper and lower bounds on the log rate."""
    formula = mass.formula
    budget = min(_MAX_CELLS, int(work_units.RATE_BOUNDS / bounds_work(formula.log_abs)))
    cells = _with_bounds(formula, mass.cells[0], mass.cells[1])
    for _ in range(_MAX_ROUNDS):
        lows, highs, ceilings, floors = cells
        scale = log(highs - lows) - log_total
        with np.errstate(invalid="ignore"):
            slack = exp(ceilings + scale) - exp(floors + scale)
        slack[np.nextafter(lows, np.inf) >= highs] = 0.0
        total = sum_in_order(np.minimum(slack, 1.0))
        loose = np.argsort(-slack, kind="stable")[: budget // _PARTS]
        loose = loose[slack[loose] >= 0.5 * total / len(slack)]
        if total <= _SLACK or not loose.size:
            break
        edges = lows[loose, None] + (highs - lows)[loose, None] * (np.arange(_PARTS + 1) / _PARTS)
        edges[:, -1] = highs[loose]
        parts = _with_bounds(formula, edges[:, :-1].ravel(), edges[:, 1:].ravel())
        cells = np.concatenate([np.delete(cells, loose, axis=1), parts], axis=1)
        budget -= _PARTS * loose.size
    return np.ascontiguousarray(cells[:, np.argsort(cells[0], kind="stable")])


def _with_bounds(formula: LogFormula, lows: FloatArray, highs: FloatArray) -> FloatArray:
    """Cells with their bounds, less those that are empty."""
    bounds = formula.bounds(lows, highs)
    floors = np.where(bounds.undefined, -np.inf, bounds.low)
    cells = np.array([lows, highs, bounds.high, floors])
    return cells[:, (lows < highs) & (bounds.high > -np.inf) & (floors < np.inf)]


@kernel
def _keep_in_order(times: FloatArray, offsets: IntArray, horizon: float) -> None:
    """Undo what rounding in the table may do to two events that nearly coincide."""
    for row in range(offsets.size - 1):
        latest = 0.0
        for i in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
            latest = max(latest, times[i])
            times[i] = min(latest, horizon)
