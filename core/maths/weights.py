"""Choosing a position in a list of weights, by inversion.

Weights are finite and at least 0, with any positive total, even one beyond float64. A position of
weight 0 is never chosen.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from core.arrays import BoolArray, FloatArray, IntArray, NumberArray, Real
from core.domains import require
from core.errors import InvalidLawError, LimitError
from core.jit import at, float_of, inlined, kernel
from core.lazy import cached_property
from core.long_list import LongList
from core.maths.pairs import pair_quotient, pair_sum
from core.maths.sums import column_sums

_MAX_VARYING = 1000
_SMALLEST_DOUBLE = 5e-324
_PLACE_BITS = 62
_SCALE = 2.0**_PLACE_BITS
_FINER = 2.0**-10  # below this, a double has bits that the scaling to an integer drops
_NO_TOTAL = "weights must have a positive total, but all are 0"


def decided_by_cdf(p: FloatArray, q: FloatArray) -> BoolArray:
    """Where a quantile is the least k with cdf(k) >= p. Elsewhere, the least with sf(k) <= q.

    The upper tail decides only where q is more precise than p. So the quantile at cdf(k) is k,
    and nine of ten equal weights reach 0.9, although 1 - 0.9 is less than 0.1.
    """
    by_cdf: BoolArray = (p <= q) | ((1.0 - p == q) & (q > 0.0))
    return by_cdf


def require_total(weights: FloatArray) -> None:
    require(weights.any(), _NO_TOTAL, at="weights", error=InvalidLawError)


class WeightTable:
    """Fixed weights, inverted with a guide table (Chen and Asau, 1974) in about a nanosecond.

    That is one load for most values, so it beats Walker's alias method, and it is monotone.
    `cdf[k]` and `sf[k]` are each summed from their own end, in twice the working precision.
    """

    def __init__(self, weights: Sequence[float] | FloatArray) -> None:
        given = np.array(weights, np.float64)
        require_total(given)
        self._ends = np.argmax(given > 0.0), len(given) - 1 - np.argmax(given[::-1] > 0.0)
        if isinstance(weights, LongList):  # drawing needs no `sf`, so a long one can wait
            self._weights = weights
        else:
            self.sf = _shares(given.copy(), above=True)
        self.cdf = _shares(given, above=False)
        bits = len(given).bit_length()
        bits = max(min(bits + 2, 16), bits, 10)
        self._guide, self._shift = np.empty(2**bits + 2, np.int64), _PLACE_BITS - bits
        _fill_guide(self._guide, self._shift, self.cdf)

    @cached_property
    def sf(self) -> FloatArray:
        return _shares(np.array(self._weights, np.float64), above=True)

    def overwrite(self, u: FloatArray, values: NumberArray | None = None) -> Any:
        """The positions for uniforms in [0, 1], or the `values` there, in the memory of `u`."""
        words = None if values is None else values.view(np.int64)
        _look_up(u, self._guide, self._shift, self.cdf, words)
        return u.view(np.int64 if values is None else values.dtype)

    def quantile(self, p: FloatArray, q: FloatArray) -> IntArray:
        """The least position whose cumulative share reaches p = 1 - q."""
        positions: IntArray = self.overwrite(np.fmin(np.fmax(p, 0.0), 1.0))
        upper = np.flatnonzero(~decided_by_cdf(p, q))
        if upper.size:
            _correct_by_sf(positions, upper, q[upper], self.sf)
            positions[q == 0.0] = self._ends[1]
        positions[p == 0.0] = self._ends[0]
        return positions


class RowWeights:
    """Weights that differ by row. `shares` has a line for each position and a column a row."""

    def __init__(self, weights: Sequence[Real] | FloatArray) -> None:
        given = by_row(weights, "weights")
        largest = given.max(axis=0)
        require(largest > 0.0, _NO_TOTAL, at="weights", error=InvalidLawError)
        given /= largest
        given /= column_sums(given)
        self.shares: FloatArray = given

    def overwrite(self, u: FloatArray) -> IntArray:
        """As `WeightTable.overwrite`."""
        return self.quantile(u, 1.0 - u)

    def quantile(self, p: FloatArray, q: FloatArray) -> IntArray:
        """As `WeightTable.quantile`, for each row's own weights."""
        positions = np.empty(len(p), np.int64)
        targets = np.where(decided_by_cdf(p, q), np.maximum(p, _SMALLEST_DOUBLE), -q)
        _scan(positions, self.shares, targets)
        return positions


def weight_table(weights: Sequence[Real]) -> WeightTable | RowWeights:
    """The inverse of a list of weights, any of which may be an array with an entry a row."""
    if np.ndarray in set(map(type, weights)):
        return RowWeights(weights)
    return WeightTable(np.array(weights, np.float64))


def by_row(entries: Any, name: str, dtype: Any = np.float64) -> Any:
    """A new matrix with a line for each entry, and a column a row (or one, if none varies)."""
    require(
        len(entries) <= _MAX_VARYING,
        f"a list that varies by row may have up to {_MAX_VARYING:,} entries, got {len(entries):,}",
        at=name,
        error=LimitError,
    )
    return np.array(np.broadcast_arrays(*entries), dtype).reshape(len(entries), -1)


def _shares(weights: FloatArray, *, above: bool) -> FloatArray:
    """Overwrite each weight with the share of those above it, or else of those up to it."""
    np.ldexp(weights, -math.frexp(weights.max())[1], out=weights)
    _accumulate(weights, above)
    return weights


@kernel
def _accumulate(weights: FloatArray, above: bool) -> None:
    total = (0.0, 0.0)
    for weight in weights:
        total = pair_sum(total, (weight, 0.0))
    so_far = (0.0, 0.0)
    for step in range(weights.size):
        k = weights.size - 1 - step if above else step
        before, so_far = so_far, pair_sum(so_far, (weights[k], 0.0))
        head, tail = pair_quotient(before if above else so_far, total)
        weights[k] = min(head + tail, 1.0)


@kernel
def _fill_guide(guide: IntArray, shift: int, cdf: FloatArray) -> None:
    """Each cell of u gets its first answer in the bits above `shift`.

    If the answer steps up once within the cell, the bits below are such that adding the place of
    u in the cell carries just there. A cell with more steps is marked by flipping all its bits.
    """
    cells, mask = guide.size - 2, (1 << shift) - 1
    last = 0
    while cdf[last] == 0.0:
        last += 1
    for cell in range(cells + 2):
        k = last
        while cdf[last] < min((cell + 1) / cells, 1.0):
            last += 1
        guide[cell] = k << shift
        if last > k + 1 or (last > k and cdf[k] < _FINER):
            guide[cell] = ~guide[cell]
        elif last > k:
            guide[cell] += mask - (int(cdf[k] * _SCALE) & mask)


@inlined
def _bisect(levels: FloatArray, sign: float, target: float, low: int, high: int) -> int:
    """The least k from low to high with sign * levels[k] >= target."""
    while low < high:
        middle = (low + high) >> 1
        if sign * at(levels, middle) >= target:
            high = middle
        else:
            low = middle + 1
    return low


@kernel
def _look_up(
    u: FloatArray, guide: IntArray, shift: int, cdf: FloatArray, values: IntArray | None
) -> None:
    """Replace each uniform by the bits of its answer."""
    mask = (1 << shift) - 1
    for i in range(u.size):
        place = int(u[i] * _SCALE)
        entry = at(guide, place >> shift)
        k = (entry + (place & mask)) >> shift
        if entry < 0:
            following = at(guide, (place >> shift) + 1)
            k = _bisect(cdf, 1.0, u[i], ~entry >> shift, max(following, ~following) >> shift)
        u[i] = float_of(k if values is None else at(values, k))


@kernel
def _correct_by_sf(positions: IntArray, which: IntArray, q: FloatArray, sf: FloatArray) -> None:
    for i in range(which.size):
        k = positions[which[i]]
        if sf[k] > q[i] or (k > 0 and sf[k - 1] <= q[i]):
            positions[which[i]] = _bisect(sf, -1.0, -q[i], 0, sf.size - 1)


@kernel
def _scan(out: IntArray, shares: FloatArray, targets: FloatArray) -> None:
    """A positive target is p, met from the bottom. Any other is -q, met from the top."""
    count = shares.shape[0]
    for i in range(out.size):
        target, total, chosen = targets[i], 0.0, 0
        for j in range(count):
            k = j if target > 0.0 else count - 1 - j
            short = total < target if target > 0.0 else total <= -target
            chosen = k if short & (shares[k, i] > 0.0) else chosen
            total += shares[k, i]
        out[i] = chosen
