"""SciPy's discrete distributions that have no native family, each as a table of its masses."""

import math
from dataclasses import field
from typing import Any

import numpy as np

from core.arrays import FloatArray, IntArray
from core.distributions.discrete.counts import OVERFLOW_CHANCE, Bracket, Counts
from core.distributions.discrete.split import Split
from core.distributions.from_scipy.frozen import FrozenScipy
from core.distributions.from_scipy.urns import POLYA, URNS
from core.distributions.scalar import Tails
from core.domains import LARGEST_COUNT
from core.errors import LimitError
from core.maths.exponentials import log
from core.maths.roots import invert_increasing
from core.maths.weights import WeightTable
from core.sampler import SHARED

_ERROR = 1e-10
_OVERFLOWED = 1e-8  # a mass this far above the whole of its tail is an overflow inside SciPy
_MAX_MASSES = 1 << 20  # for a law with no cdf, whose table must hold all of it
_MAX_CACHED = 1 << 15  # for a law with one, which is searched beyond the table
_EXACT = 2**53  # SciPy reads a count as a double


class Tabulated(Counts):
    """A table of masses from `first` on, between one weight for all below and one for all above."""

    frozen: FrozenScipy
    first: int
    table: WeightTable
    masses: FloatArray = field(metadata=SHARED)

    bitwise_law = False

    @property
    def support(self) -> tuple[Any, Any]:
        bottom, top = (float(end) if np.isinf(end) else int(end) for end in self.frozen.support)
        return bottom, top

    @property
    def cost(self) -> float:
        return 10.0 + 10_000.0 * float(self.table.cdf[0] + self.table.sf[-2])

    def _limits(self) -> tuple[Any, Any]:
        bottom, top = self.support
        return max(bottom, -_EXACT), min(top, LARGEST_COUNT)

    def _log_mass(self, k: Split) -> FloatArray:
        if self.frozen.name in URNS:
            masses: FloatArray = self.masses[k.head.astype(np.int64) - self.first]
            return log(masses)
        logs = np.fmax(self.frozen("logpmf", k.head), -math.inf)
        places = self._places(k)
        tail = np.minimum(self.table.cdf[places], np.r_[1.0, self.table.sf][places])
        return np.where(logs > log(tail + _OVERFLOWED), -math.inf, logs)

    def _places(self, k: Split) -> IntArray:
        places: IntArray = np.clip(k.head - self.first + 1, 0, len(self.table.cdf) - 1).astype(
            np.int64
        )
        return places

    def _tails(self, k: Split) -> Tails:
        places = self._places(k)
        lower, upper = self.table.cdf[places], self.table.sf[places]
        far = np.flatnonzero((places == 0) | (places == len(self.table.cdf) - 1))
        if far.size and _has_tails(self.frozen):
            lower[far], upper[far] = _scipy_tails(self.frozen, k.head[far])
        return lower, upper

    def _log_tails(self, k: Split) -> Tails:
        lower, upper = self._tails(k)
        return log(lower), log(upper)

    def _bracket(self, p: FloatArray, q: FloatArray) -> Bracket:
        places = self.table.quantile(p, q)
        k = places + (self.first - 1)
        low = np.where((places == 0) | (p == 0.0), -_EXACT, k)
        return low, np.where((places == len(self.table.cdf) - 1) | (q == 0.0), LARGEST_COUNT, k)


def tabulated(frozen: FrozenScipy) -> Tabulated:
    """The table of the law's masses, if they add up to 1."""
    with frozen.setting_up():
        first, weights = _window(frozen) if _has_tails(frozen) else _all_masses(frozen)
    if not (np.all(weights >= 0.0) and abs(math.fsum(weights) - 1.0) <= _ERROR):
        raise frozen.failure(f"has masses that do not add up to 1 within {_ERROR:g}")
    return Tabulated(frozen=frozen, first=first, table=WeightTable(weights), masses=weights[1:-1])


def _has_tails(frozen: FrozenScipy) -> bool:
    return (frozen.has("cdf") or frozen.has("sf")) and frozen.name != "poisson_binom"


def _scipy_tails(frozen: FrozenScipy, k: FloatArray) -> Tails:
    upper = np.clip(frozen("sf", k), 0.0, 1.0)
    return np.clip(frozen("cdf", k), 0.0, 1.0) if frozen.has("cdf") else 1.0 - upper, upper


def _window(frozen: FrozenScipy) -> tuple[int, FloatArray]:
    """The likeliest masses, and the two tails beyond them."""
    bottom, top = (int(np.clip(end, -_EXACT, _EXACT)) for end in frozen.support)
    if frozen.name == "skellam":  # its cdf is slow far out
        top = 100 + 2 * int(sum(frozen.shapes.values()))
        bottom = -top
    lower, upper = _scipy_tails(frozen, np.array([bottom - 1.0, top]))
    if not lower[0] + upper[1] <= OVERFLOW_CHANCE:
        raise frozen.failure("has values beyond 2^53, which it cannot tell apart")

    def cdf(k: IntArray) -> FloatArray:
        return _scipy_tails(frozen, k.astype(np.float64))[0]

    levels = np.array([1e-9, 0.5, 1.0 - 1e-9])
    low, median, high = invert_increasing(cdf, levels, bottom, top).tolist()
    spare = 40 * (high - low + 1)  # far enough for an exponential tail to underflow
    first = max(low - spare, median - _MAX_CACHED // 2, bottom)
    k = np.arange(first, min(high + spare, first + _MAX_CACHED, top) + 1, dtype=np.float64)
    lower, upper = _scipy_tails(frozen, np.array([first - 1.0, k[-1]]))
    masses = frozen("pmf", k)
    masses[((k < low) | (k > high)) & ~(masses < _OVERFLOWED)] = 0.0
    # Some take the upper tail as 1 - cdf, which is only rounding where the masses have died out.
    return first, np.r_[lower[0], masses, upper[1] if masses[-1] > 1e-40 else 0.0]


def _all_masses(frozen: FrozenScipy) -> tuple[int, FloatArray]:
    """All the masses, or in an unbounded support all but a negligible tail."""
    if frozen.name in URNS:
        size, heavy, drawn, odds = frozen.shapes.values()
        return 0, np.r_[0.0, URNS[frozen.name](size, heavy, drawn, float(odds)), 0.0]
    bottom, top = frozen.support
    if frozen.name in POLYA and top < _MAX_MASSES:
        return 0, np.r_[0.0, POLYA[frozen.name](*frozen.shapes.values()), 0.0]
    masses = np.empty(0)
    while len(masses) <= top - bottom:
        more = np.arange(len(masses), min(max(4 * len(masses), 1024), top - bottom + 1))
        if more[-1] >= _MAX_MASSES:
            reason = f"has no cdf, and more than {_MAX_MASSES:,} values to add up"
            raise frozen.failure(reason, LimitError)
        masses = np.r_[masses, frozen("pmf", more + float(bottom))]
        if top == math.inf and masses[-1] * len(masses) < 1e-13 and masses.max() > 1e-7:
            break
    return int(bottom), np.r_[0.0, masses, 0.0]
