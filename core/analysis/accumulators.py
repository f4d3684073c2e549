"""Accumulators for the summary of one column.

In each pass, `scan` looks at a chunk on any thread, `add` merges the result, and `end_pass`
prepares the next. Passes go on until the accumulator is `done`.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from core.analysis.histogram import choose_edges, count_into
from core.analysis.moments import Moments, rounded, square_root
from core.analysis.order_statistics import ChunkScan, OrderStatistics
from core.arrays import FloatArray, IntArray, NumberArray

_FINITE_ENDS = np.array([np.finfo(np.float64).min, np.inf])


class LabelAccumulator:
    def __init__(self, labels: Sequence[str]) -> None:
        self._labels = labels
        self._counts = np.zeros(len(labels), np.int64)
        self.done = False

    def scan(self, positions: IntArray) -> tuple[IntArray, IntArray]:
        return np.unique(positions, return_counts=True)

    def add(self, scan: tuple[IntArray, IntArray]) -> None:
        self._counts[scan[0]] += scan[1]

    def end_pass(self) -> None:
        self.done = True

    def report(self) -> dict[str, Any]:
        counts = dict.fromkeys(self._labels, 0)
        for label, count in zip(self._labels, self._counts.tolist(), strict=True):
            counts[label] += count  # a label may be listed twice
        n = sum(counts.values())
        return {"frequencies": {label: k / n for label, k in counts.items()}, "counts": counts}


class _NumberScan(NamedTuple):
    finite_extremes: list[float]
    infinities: tuple[int, int]
    in_bins: IntArray | None
    order_statistics: ChunkScan


class NumberAccumulator:
    """`pilot` is the first of the `n` values. Quantiles may hold `capacity` values in memory."""

    def __init__(
        self, pilot: FloatArray, n: int, probabilities: Sequence[float], bins: int, capacity: int
    ) -> None:
        self._pilot, self._bins = pilot, bins
        self._positions = [p * (n - 1) for p in probabilities]
        ranks = {*map(math.floor, self._positions), *map(math.ceil, self._positions)}
        self._order_statistics = OrderStatistics(ranks, pilot, capacity)
        self._moments = Moments(4)
        self._passes = 0
        self._extremes: list[float] = []
        self._infinities = np.zeros(2, np.int64)
        self._edges = np.empty(0)
        self._counts = np.empty(0, np.int64)

    @property
    def done(self) -> bool:
        return self._passes > 1 and self._order_statistics.done

    def add_block(self, values: FloatArray, origin: float) -> None:
        """Moments depend on the order of their sums, so they take fixed blocks, in pass one."""
        if np.isfinite(values).all():
            self._moments.add(values, origin)

    def scan(self, values: NumberArray) -> _NumberScan:
        exact = np.sort(values)
        ordered = np.add(exact, 0.0, dtype=np.float64)  # no -0.0, which sorts either side of 0.0
        start, stop = ordered.searchsorted(_FINITE_ENDS).tolist()
        return _NumberScan(
            (exact[[start, stop - 1]] + 0).tolist() if start < stop else [],
            (start, ordered.size - stop),
            count_into(self._edges, ordered) if self._passes == 1 and self._edges.size else None,
            self._order_statistics.scan(ordered),
        )

    def add(self, scan: _NumberScan) -> None:
        self._order_statistics.add(scan.order_statistics)
        if scan.in_bins is not None:
            self._counts += scan.in_bins
        if not self._passes:
            self._infinities += scan.infinities
            if both := self._extremes + scan.finite_extremes:
                self._extremes = [min(both), max(both)]

    def end_pass(self) -> None:
        self._order_statistics.end_pass()
        if not self._passes and self._extremes:
            low, high = self._extremes
            self._edges = choose_edges(self._pilot, low, high, self._bins)
            self._counts = np.zeros(self._edges.size - 1, np.int64)
        self._passes += 1

    def report(self) -> dict[str, Any]:
        below, above = self._infinities.tolist()
        infinities = [-math.inf] * bool(below) + [math.inf] * bool(above)
        return {
            **(_undefined_moments(infinities) if infinities else _reported_moments(self._moments)),
            "min": min(self._extremes + infinities),
            "max": max(self._extremes + infinities),
            "quantiles": [self._quantile(position) for position in self._positions],
            "histogram": {
                "edges": self._edges.tolist(),
                "counts": self._counts.tolist(),
                "below": below,
                "above": above,
            },
        }

    def _quantile(self, position: float) -> float:
        """Linear between order statistics: definition 7 of Hyndman and Fan (1996), as in NumPy."""
        found = self._order_statistics.found
        low, high = found[math.floor(position)], found[math.ceil(position)]
        if math.isinf(low) or math.isinf(high):
            return low if math.isinf(low) else high
        return float(Fraction(low) + (Fraction(high) - Fraction(low)) * Fraction(position % 1))


def _reported_moments(moments: Moments) -> dict[str, Any]:
    variance = max(moments.central(2), Fraction(0))
    cubed_sd = variance * square_root(variance)
    return {
        "mean": rounded(moments.mean),
        "variance": rounded(variance),
        "skewness": rounded(moments.central(3) / cubed_sd) if variance else None,
        "excess_kurtosis": rounded(moments.central(4) / variance**2 - 3) if variance else None,
        "cumulants": [None if k is None else rounded(k) for k in moments.cumulants()],
    }


def _undefined_moments(infinities: list[float]) -> dict[str, Any]:
    mean = infinities[0] if len(infinities) == 1 else None
    unknown = dict.fromkeys(("variance", "skewness", "excess_kurtosis"))
    return {"mean": mean, **unknown, "cumulants": [mean, None, None, None]}
