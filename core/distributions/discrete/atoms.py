"""The law of weighted values, whether they are fixed or differ by row."""

import math
from collections.abc import Sequence
from typing import Any, Literal, TypeAlias

import numpy as np

from core.arrays import FloatArray, IntArray, Real
from core.distributions.discrete.split import LAST_DOUBLE, split
from core.distributions.scalar import Values
from core.domains import LARGEST_COUNT
from core.lazy import cached_property
from core.long_list import collected
from core.maths.exponentials import log, log1p
from core.maths.sums import column_sums
from core.maths.weights import RowWeights, WeightTable, by_row, require_total

Part: TypeAlias = Literal["at", "up to", "above"]

_OTHER: dict[Part, Part] = {"up to": "above", "above": "up to"}
_TINY = 1e-280


def all_whole(values: Sequence[Any]) -> bool:
    """Whether the values are integers by type, so that every chunk of rows agrees."""
    types = set(map(type, values))
    if np.ndarray in types:
        return all(np.asarray(value).dtype.kind == "i" for value in values)
    return all(issubclass(kind, int | np.integer) for kind in types)


class Atoms:
    """Fixed values in rising order, with those of weight 0 left out. None stands for 0, 1, ….

    There may be millions, so each array is made only when it is needed. `values` is overwritten.
    """

    def __init__(self, values: Values | None, weights: Sequence[Any]) -> None:
        amounts = np.array(weights, np.float64)
        require_total(amounts)
        equal, positive = amounts.min() == amounts.max(), amounts > 0.0
        del amounts
        if not positive.all():
            values = np.flatnonzero(positive) if values is None else values[positive]
            weights = collected(filter(None, weights))
        if values is not None:
            if not (values[:-1] <= values[1:]).all():
                if not equal:
                    order = np.argsort(values, kind="stable")
                    weights = collected(np.array(weights, np.float64)[order].data)
                values.sort(kind="stable")
            self.values = values
        self._listed_weights, self._numbered = weights, values is None
        low, high = (0, len(weights) - 1) if values is None else values[[0, -1]].tolist()
        self.support: tuple[Real, Real] = low, high

    @cached_property
    def values(self) -> Values:
        return np.arange(len(self._listed_weights))

    @cached_property
    def _weights(self) -> FloatArray:
        return np.array(self._listed_weights, np.float64)

    @cached_property
    def _table(self) -> WeightTable:
        return WeightTable(self._listed_weights)

    def overwrite(self, u: FloatArray) -> Values:
        values: Values = self._table.overwrite(u, None if self._numbered else self.values)
        return values

    def quantile(self, p: FloatArray, q: FloatArray) -> Values:
        return self.values[self._table.quantile(p, q)]

    def share(self, x: Values, part: Part) -> FloatArray:
        count = self._count(x)
        if part == "at":
            return np.where(self._hits(x, count), self._masses[count - 1], 0.0)
        if part == "up to":
            return np.where(count > 0, self._table.cdf[count - 1], 0.0)
        return np.where(count > 0, self._table.sf[count - 1], 1.0)

    def log_share(self, x: Values, part: Part) -> FloatArray:
        share = self.share(x, part)
        result = log(share)
        if part in _OTHER:
            result = np.where(share > 0.5, log1p(-self.share(x, _OTHER[part])), result)
        if self._weights.min() >= _TINY * self._weights.max():
            return result
        # A share can underflow where its logarithm does not. Its weights then cannot overflow.
        count, heaviest = self._count(x), int(self._weights.argmax())
        with np.errstate(over="ignore"):
            if part == "at":
                weight = self._merged(self._weights)[count - 1] * self._hits(x, count)
            elif part == "up to":
                weight = np.r_[0.0, self._weights.cumsum()][count]
            else:
                weight = np.r_[self._weights[::-1].cumsum()[::-1], 0.0][count]
        log_total = log(self._weights[heaviest]) - log(self._shares[heaviest])
        return np.where(share < _TINY, log(weight) - log_total, result)

    @cached_property
    def _shares(self) -> FloatArray:
        scaled = np.ldexp(self._weights, -math.frexp(self._weights.max())[1])
        return scaled / math.fsum(scaled)

    @cached_property
    def _masses(self) -> FloatArray:
        return np.minimum(self._merged(self._shares), 1.0)

    def _merged(self, amounts: FloatArray) -> FloatArray:
        """For each value, the total over all that equal it."""
        group = np.searchsorted(self.values, self.values)
        return np.bincount(group, amounts)[group].astype(np.float64)

    def _hits(self, x: Values, count: IntArray) -> Any:
        point, value = split(x), split(self.values[count - 1])
        return (point.head == value.head) & (point.tail == value.tail)

    def _count(self, x: Values) -> Any:
        """How many values are at most x, with no rounding between int64 and float64."""
        if x.dtype == self.values.dtype:
            return np.searchsorted(self.values, x, "right")
        if x.dtype.kind == "i":
            head, tail = split(x)
            below = np.where(tail < 0.0, np.nextafter(head, -math.inf), head)
            return np.searchsorted(self.values, below, "right")
        whole = np.floor(np.clip(x, -(2.0**63), LAST_DOUBLE)).astype(np.int64)
        whole[x > LAST_DOUBLE] = LARGEST_COUNT
        return np.searchsorted(self.values, whole, "right") * (x >= -(2.0**63))


class RowAtoms:
    """Values or weights that differ by row: a line for each entry, and a column a row."""

    def __init__(self, values: Sequence[Any], weights: Sequence[Real], dtype: Any) -> None:
        lines, amounts = by_row(values, "values", dtype), by_row(weights, "weights")
        order = np.argsort(lines, axis=0, kind="stable")
        self.values = np.take_along_axis(lines, order, axis=0)
        fixed = lines.shape[1] == 1
        self._weights = RowWeights(
            amounts[order[:, 0]] if fixed else np.take_along_axis(amounts, order, axis=0)
        )

    @property
    def support(self) -> tuple[Real, Real]:
        zeros = np.zeros(self._weights.shares.shape[1])
        return self.quantile(zeros, zeros + 1.0), self.quantile(zeros + 1.0, zeros)

    def overwrite(self, u: FloatArray) -> Values:
        return self.quantile(u, 1.0 - u)

    def quantile(self, p: FloatArray, q: FloatArray) -> Values:
        chosen = self._weights.quantile(p, q)
        columns = 0 if self.values.shape[1] == 1 else np.arange(len(p))
        values: Values = self.values[chosen, columns]
        return values

    def share(self, x: Values, part: Part) -> FloatArray:
        with np.errstate(over="ignore"):
            past = split(x).minus(split(self.values))
        counted = past == 0.0 if part == "at" else past >= 0.0 if part == "up to" else past < 0.0
        shares = self._weights.shares
        total = column_sums((shares * counted)[:: -1 if part == "above" else 1])
        return np.where((counted | (shares == 0.0)).all(axis=0), 1.0, np.minimum(total, 1.0))

    def log_share(self, x: Values, part: Part) -> FloatArray:
        return log(self.share(x, part))
