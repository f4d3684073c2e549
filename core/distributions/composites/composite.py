"""`Composite`: the base of laws built from others, and the tables that invert them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from core.arrays import FloatArray
from core.columns import Bounds, Kind
from core.distributions.composites.tails import (
    log_between,
    log_tails_before,
    normalised_tails,
    search_quantile,
)
from core.distributions.scalar import PairedTails, Tails, Values
from core.errors import LimitError, UnsupportedError
from core.lazy import cached_property
from core.maths.density_table import DensityTable
from core.maths.exponentials import exp
from core.maths.inverse_table import InverseTable
from core.maths.roots import CdfInverse
from core.maths.weights import WeightTable

MAX_LEAVES = 1000


# Rounding in a composed cdf must not move a quantile that falls exactly on a step.
FUZZ = 1e-14
_MAX_STEPS = 1 << 15
_TABLE_TAIL = 2.0**-30
_MAX_CUTS = 1024
_MAX_TABULATED_LEAVES = 50

# Rough nanoseconds: one table look-up, and combining one part's tails with the others'.
LOOK_UP_COST = 4.0
COMBINING_COST = 20.0
SEARCH_STEPS = 15  # values of the cdf in a typical search for a quantile
_BISECTION_STEPS = 50  # the same, to find a jump among the doubles


class Composite(PairedTails):
    """A subclass gives its `log_tails`. With fixed parameters, a table inverts it."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.method == "inverse" and not self.has_cdf:
            raise UnsupportedError(
                "this has no cdf, since a sum, a model or text is among its parts, so it cannot "
                "be drawn by inversion; use the default method and the philox source",
                "method",
            )

    @cached_property
    def kind(self) -> Kind:
        kinds = {part.kind for part in self.parts}
        return kinds.pop() if len(kinds) == 1 else "float"

    @cached_property
    def discrete(self) -> bool:
        return all(part.discrete for part in self.parts)

    @cached_property
    def bounds(self) -> Bounds | None:
        """Each value is a value of one of the parts."""
        known = [bounds for part in self.parts if (bounds := part.bounds)]
        if len(known) < len(self.parts):
            return None
        return min(low for low, _ in known), max(high for _, high in known)

    @cached_property
    def has_cdf(self) -> bool:
        return all(part.has_cdf and part.kind != "label" for part in self.parts)

    @cached_property
    def has_fast_cdf(self) -> bool:
        return self.has_cdf and all(part.has_fast_cdf for part in self.parts)

    @cached_property
    def has_pdf(self) -> bool:
        """Not where atoms and a density are mixed."""
        smooth = all(part.has_pdf and not part.discrete for part in self.parts)
        return self.has_cdf and (smooth or self.discrete)

    @cached_property
    def bitwise_law(self) -> bool:
        return all(part.bitwise_law for part in self.parts)

    @cached_property
    def leaves(self) -> int:
        """How many plain distributions one value of the cdf needs."""
        return sum(part.leaves if isinstance(part, Composite) else 1 for part in self.parts)

    @cached_property
    def cdf_cost(self) -> float:
        return sum(part.cdf_cost + COMBINING_COST for part in self.parts)

    @cached_property
    def quantile_cost(self) -> float:
        bracketed = self.varies or self.kind != "float"
        bracket = sum(part.quantile_cost for part in self.parts) if bracketed else 0.0
        has_jumps = self.kind == "float" and (self.discrete or not self.has_pdf)
        steps = _BISECTION_STEPS if has_jumps else SEARCH_STEPS
        return bracket + steps * (self.cdf_cost + COMBINING_COST)

    @property
    def inversion_cost(self) -> float:
        return self.quantile_cost if self.varies else self._inverse.cost

    # The law

    def tails(self, x: Values) -> Tails:
        return normalised_tails(*super().tails(x))

    def log_density(self, x: Values) -> FloatArray:
        """`logpdf` where every part has a density."""
        raise NotImplementedError

    def logpdf(self, x: Values) -> FloatArray:
        if not self.has_pdf:
            return super().logpdf(x)
        if self.discrete:
            return log_between(*log_tails_before(self, x), *self.log_tails(x))
        return self.log_density(x)

    def quantile(self, p: FloatArray, q: FloatArray) -> Values:
        if not self.has_cdf:
            return super().quantile(p, q)
        if self.leaves > MAX_LEAVES:
            raise LimitError(
                f"inverting {self.leaves:,} distributions at once is too much work; "
                f"use at most {MAX_LEAVES:,}"
            )
        if self.kind != "float" or (not self.varies and self.discrete):
            rounding = np.where((q > 0) & (q == 1.0 - p), 2.0**-54, 0.0)
            p, q = p * (1.0 - FUZZ), q * (1.0 + FUZZ) + rounding
        return self.exact_quantile(p, q)

    def exact_quantile(self, p: FloatArray, q: FloatArray) -> Values:
        """By default, a search of the cdf within `bracket`."""
        if self.varies or self.kind != "float":
            return search_quantile(self, (p, q), self.bracket(p, q))
        return np.where(q == 0, self.support[1], self._cdf_inverse(p, q))

    def bracket(self, p: FloatArray, q: FloatArray) -> tuple[Any, Any]:
        """Bounds on the quantile."""
        raise NotImplementedError

    def invert(self, p: FloatArray, q: FloatArray) -> Values:
        return self.quantile(p, q) if self.varies else self._inverse.quantile(p, q)

    @property
    def noise(self) -> float:
        """The error of `quantile` in probability, where rounding makes it more than usual."""
        return 0.0

    def density_table(self) -> DensityTable | None:
        """A table from the density, where that is quicker to build than one from `quantile`."""
        return None

    @cached_property
    def _cdf_inverse(self) -> CdfInverse:
        low, high = self.support
        return CdfInverse(self.cdf, self.sf, float(low), float(high))

    @cached_property
    def _inverse(self) -> "CompositeInverse":
        return CompositeInverse(self)


class CompositeInverse:
    """The fastest way to invert a composite with fixed parameters."""

    def __init__(self, law: Composite) -> None:
        self._exact = law.quantile
        self.quantile: Callable[[FloatArray, FloatArray], Values] = law.quantile
        self.cost = law.quantile_cost
        if density := law.density_table():
            self.quantile, self.cost = density.quantile, 3 * LOOK_UP_COST
        elif law.kind != "float":
            self._tabulate_counts(law)
        elif law.leaves <= _MAX_TABULATED_LEAVES:
            table = InverseTable(law.quantile, law.noise, _MAX_CUTS // law.leaves + 64)
            self.quantile, self.cost = table.quantile, LOOK_UP_COST + table.missed * self.cost

    def _tabulate_counts(self, law: Composite) -> None:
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
