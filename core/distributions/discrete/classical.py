"""`Classical`: the Poisson, binomial, negative binomial and hypergeometric counts.

Neighbouring masses have a simple ratio and the cumulants are known, which gives three ways to one
exact quantile function:

- fixed parameters, up to 65,536 likely values: a guide table;
- a wide law: the Cornish-Fisher expansion, checked against the cdf only near one of its steps,
  as Giles (2016, Algorithm 955) does for the Poisson law;
- a narrow law whose parameters differ by row: sequential search from one end.

Inversion is the default because it is also the fastest: transformed rejection needs two uniforms
an attempt, which alone cost as much as a value from the table.
"""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from core.arrays import FloatArray, IntArray
from core.distributions.continuous.normal import normal_scores
from core.distributions.discrete import brackets
from core.distributions.discrete.brackets import WIDE_FROM, Moments, Recurrence
from core.distributions.discrete.counts import Bracket, Counts
from core.distributions.discrete.split import LAST_DOUBLE, Split, split
from core.distributions.scalar import Tails, Values
from core.domains import LARGEST_COUNT
from core.lazy import cached_property
from core.maths.weights import WeightTable
from core.sources.draws import Draws

_MAX_ENTRIES = 1 << 16
_TABLE_DEPTH = 84.0  # a table leaves out under exp(-84) of the mass,
_TABLE_TAIL = 2.0**-64  # so its tails are good to rounding down to this
_MAX_DEPTH = 750.0  # exp(-750) is below every double
_MAX_GATHERED_SHARE = 0.3  # up to this share of wide rows, they are gathered before the expansion


class _Table(NamedTuple):
    values: IntArray
    weights: WeightTable


class Classical(Counts):
    _no_mass_from = 1e300  # where the incomplete gamma and beta functions overflow

    @property
    @abstractmethod
    def _moments(self) -> Moments: ...

    @abstractmethod
    def mass_ratio(self, k: IntArray) -> FloatArray:
        """P(X = k + 1) / P(X = k)."""

    @abstractmethod
    def _recurrence(self) -> Recurrence:
        """The masses from the end of the support that is nearer the mean."""

    @property
    def cdf_cost(self) -> float:
        return 30.0 if self._table else 300.0

    @property
    def cost(self) -> float:
        return 30.0 if self.varies else 1.5 if self._table else 4.0

    def sample(self, draws: Draws) -> Values:
        if self._table is None:
            return super().sample(draws)
        values: IntArray = self._table.weights.overwrite(draws.uniform(), self._table.values)
        return values

    def _bracket(self, p: FloatArray, q: FloatArray) -> Bracket:
        if self._table is not None:
            k = self._table.values[self._table.weights.quantile(p, q)]
            far = np.minimum(p, q) < _TABLE_TAIL
            return np.where(far, 0, k), np.where(far, LARGEST_COUNT, k)

        p, q = np.ascontiguousarray(p), np.ascontiguousarray(q)
        wide = np.asarray(self._moments.variance >= WIDE_FROM)
        if np.count_nonzero(wide) > _MAX_GATHERED_SHARE * wide.size:
            low, high = _expanded(p, q, self._moments)
        else:
            low, high = np.zeros(len(p), np.int64), np.full(len(p), LARGEST_COUNT)
            if (rows := np.flatnonzero(wide)).size:
                moments = Moments(*(m[rows] if np.ndim(m) else m for m in self._moments))
                low[rows], high[rows] = _expanded(p[rows], q[rows], moments)
        if self._needs_sequential_search(wide):
            with np.errstate(all="ignore"):  # only in rows that are not searched
                recurrence = self._recurrence()
            brackets.by_summing(low, high, p, q, recurrence, np.empty((4, brackets.LANES)))
        return low, high

    def _needs_sequential_search(self, wide: Any) -> bool:
        return not wide.all()

    def _tails(self, k: Split) -> Tails:
        if self._table is None:
            return super()._tails(k)
        values, weights = self._table
        places = np.clip(k.minus(split(int(values[0]))), -1, len(values) - 1).astype(np.int64)
        lower, upper = weights.cdf[places], weights.sf[places]
        far = np.flatnonzero(np.minimum(lower, upper) < _TABLE_TAIL)  # place -1 has an sf of 0
        if far.size:
            lower[far], upper[far] = super()._tails(k.take(far))
        return lower, upper

    def _limits(self) -> tuple[Any, Any]:
        return self._within(_MAX_DEPTH)

    def _tail_distance(self, depth: float) -> Any:
        """A distance from the mean with under exp(-depth) beyond it: Bernstein's inequality."""
        scale = 0.5 + 0.5 * np.maximum(self._moments.skew, 1.0)
        with np.errstate(over="ignore"):
            return np.sqrt(2.0 * depth * self._moments.variance) + depth * scale + 2.0

    def _within(self, depth: float) -> tuple[Any, Any]:
        """The part of the support that is within `_tail_distance` of the mean."""
        bottom, top = super()._limits()
        mean = np.minimum(self._moments.mean, LAST_DOUBLE)
        centre = np.clip(mean.astype(np.int64), bottom, top)
        distance = self._tail_distance(depth) + np.spacing(mean) * 2.0
        radius = np.minimum(distance, LAST_DOUBLE).astype(np.int64)
        radius = np.where(distance < LAST_DOUBLE, radius, LARGEST_COUNT)
        below, above = np.minimum(radius, centre - bottom), np.minimum(radius, top - centre)
        return centre - below, centre + above

    @cached_property
    def _table(self) -> _Table | None:
        if self.varies:
            return None
        first, last = map(int, self._within(_TABLE_DEPTH))
        if last - first >= _MAX_ENTRIES:
            return None
        values = first + np.arange(last - first + 1)
        past_first = Split(*self._moments[:2]).minus(split(first))
        middle = round(np.clip(np.nan_to_num(past_first), 0, last - first))
        ratios = self.mass_ratio(values[:-1]) if last > first else np.empty(0)
        below, above = np.cumprod(1.0 / ratios[:middle][::-1]), np.cumprod(ratios[middle:])
        return _Table(values, WeightTable(np.concatenate([below[::-1], [1.0], above])))


def _expanded(p: FloatArray, q: FloatArray, moments: Moments) -> Bracket:
    low, high = np.empty(len(p), np.int64), np.empty(len(p), np.int64)
    brackets.by_expansion(low, high, normal_scores(p, q), q, moments)
    return low, high


def moments_from(fill: Callable[..., None], *parameters: Any) -> Moments:
    """Run a kernel that fills a line for each entry of `Moments`, with a column a row."""
    shape = np.broadcast(*parameters).shape
    out = np.empty((len(Moments._fields), *(shape or [1])))
    fill(out, *parameters)
    return Moments(*(out if shape else out[:, 0].tolist()))
