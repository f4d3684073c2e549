"""The tables that invert a composite with fixed parameters, and what inversion costs."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from core.arrays import FloatArray
from core.distributions.composites.tails import log_tails_before
from core.distributions.scalar import Values
from core.maths.exponentials import exp
from core.maths.inverse_table import InverseTable
from core.maths.weights import WeightTable

if TYPE_CHECKING:
    from core.distributions.composites.composite import Composite

# Rounding in a composed cdf must not move a quantile that falls exactly on a step.
FUZZ = 1e-14
_MAX_STEPS = 1 << 15
_TABLE_TAIL = 2.0**-30
_MAX_CUTS = 1024
_MAX_TABULATED_LEAVES = 50

# Rough nanoseconds: one table look-up, and one quantile of a named family for one row.
LOOK_UP_COST = 4.0
QUANTILE_COST = 300.0
SEARCH_COST = 2500.0


class CompositeInverse:
    """The fastest way to invert a composite with fixed parameters."""

    def __init__(self, law: "Composite") -> None:
        self._exact = law.quantile
        self.quantile: Callable[[FloatArray, FloatArray], Values]
        self.cost = SEARCH_COST * law.leaves
        if density := law.density_table():
            self.quantile, self.cost = density.quantile, 3 * LOOK_UP_COST
            return
        if law.leaves > _MAX_TABULATED_LEAVES and law.kind == "float":
            self.quantile = law.quantile
            return
        if law.kind == "float":
            table = InverseTable(law.quantile, law.noise, _MAX_CUTS // law.leaves + 64)
            self.quantile, self.cost = table.quantile, LOOK_UP_COST + table.missed * self.cost
            return
        levels = np.array([_TABLE_TAIL, 0.5, 1.0 - _TABLE_TAIL])
        first, middle, last = map(int, law.quantile(levels, 1.0 - levels))
        half_width = _MAX_STEPS // law.leaves
        first, last = max(first, middle - half_width), min(last, middle + half_width)
        # The first and last cells of the table stand for all that lies outside it.
        self._first, self._cells = first, last - first + 3
        before = exp(log_tails_before(law, np.array([first]))[0])
        steps = np.concatenate([before, law.cdf(first + np.arange(last - first + 1)), [1.0]])
        masses = np.diff(np.maximum.accumulate(steps), prepend=0.0)
        self._table, self.quantile = WeightTable(masses), self._look_up
        self.cost = LOOK_UP_COST + (masses[0] + masses[-1]) * self.cost

    def _look_up(self, p: FloatArray, q: FloatArray) -> Values:
        cells: Values = self._table.overwrite(np.maximum(p * (1.0 - FUZZ), 5e-324))
        outside = np.flatnonzero((cells == 0) | (cells == self._cells - 1))
        cells -= 1
        cells += self._first
        if len(outside):
            cells[outside] = self._exact(p[outside], q[outside])
        return cells
