"""Histograms whose bins stay useful for heavy tails and for counts."""

import numpy as np

from core.arrays import FloatArray, IntArray

_TAIL = 0.01
# An extreme is far out when it is this many widths of the body away from the body.
_FAR = 2.0
_MIN_EVEN_BINS = 4  # two for the tails, and two between them


def choose_edges(pilot: FloatArray, low: float, high: float, bins: int) -> FloatArray:
    """Edges from `low` to `high`, the finite extremes of a sample that begins with `pilot`.

    Bins are of one width, except that a far tail goes into one wide bin at its end. If most values
    then still crowd into one bin, the edges are quantiles. If the extremes are integers, the edges
    lie halfway between integers. There may be fewer than `bins`.
    """
    ordered = np.sort(pilot[np.isfinite(pilot)])
    start, stop = _body(ordered, low, high)
    if (start, stop) == (low, high):
        return _equal_width(low, low, high, high, bins)
    quantiles = ordered[np.arange(1, bins) * ordered.size // bins]
    by_quantile = _enclosed(low, quantiles + 0.5 * isinstance(low, int), high)
    if bins < _MIN_EVEN_BINS:
        return by_quantile
    even = _equal_width(low, start, stop, high, bins)
    fullest, quantile_fullest = (count_into(edges, ordered).max() for edges in (even, by_quantile))
    # Quantiles do not help if the fullest bin holds one value many times over.
    return by_quantile if 2 * fullest > ordered.size and quantile_fullest < 0.75 * fullest else even


def count_into(edges: FloatArray, ordered: FloatArray) -> IntArray:
    """Counts of sorted values. As in NumPy, a bin includes its left edge, and the last one both."""
    ends = ordered.searchsorted(edges)
    ends[-1] = ordered.searchsorted(edges[-1], "right")
    return ends[1:] - ends[:-1]


def _body(ordered: FloatArray, low: float, high: float) -> tuple[float, float]:
    """The range without outliers: an extreme that is far out gives way to a tail quantile."""
    if not ordered.size:
        return low, high
    skip = int(_TAIL * ordered.size)
    start, stop = float(ordered[skip]), float(ordered[-1 - skip])
    if start == stop:
        return low, high
    margin = _FAR * (stop - start)
    return start if low < start - margin else low, stop if high > stop + margin else high


def _equal_width(low: float, start: float, stop: float, high: float, bins: int) -> FloatArray:
    """Bins of one width from `start` to `stop`, and one more on each side that reaches further."""
    inner = bins - (start > low) - (stop < high)
    if isinstance(low, int):
        width = (int(stop) - int(start)) // inner + 1
        edges = np.array(range(int(start), int(stop) + width + 1, width), np.float64) - 0.5
    else:
        share = np.arange(inner + 1) / inner
        with np.errstate(over="ignore"):
            edges = np.clip(start * (1 - share) + stop * share, start, stop)
    return _enclosed(low, edges, high)


def _enclosed(low: float, edges: FloatArray, high: float) -> FloatArray:
    """The edges in order, once each, and reaching both extremes."""
    ends = [float(low) - 0.5, float(high + 1) - 0.5] if isinstance(low, int) else [low, high]
    if edges.size:
        ends[1] = max(ends[1], edges[-1])
    edges = np.unique(np.concatenate([ends, edges]))
    return edges if edges.size > 1 else np.array(ends)
