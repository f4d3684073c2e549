"""Two vectorised ways to bracket the quantiles of a classical count, with no set-up.

Each gives low = high unless rounding or its own error could change the answer.
"""

from typing import Any, NamedTuple

import numpy as np

from core.arrays import FloatArray, IntArray
from core.distributions.discrete.split import LAST_DOUBLE
from core.domains import LARGEST_COUNT
from core.jit import at, fma, inlined, kernel, prefer_wide_vectors

# The expansion serves where variance / max(1, skew)^2 is at least this, and a search elsewhere.
WIDE_FROM = 32.0

LANES = 64
_STRIDE = 4
_MAX_STEPS = 320
_MIN_GAP = 2e-12  # far above the rounding error of a sum of masses


class Moments(NamedTuple):
    """A count's first five cumulants. Each entry is a number, or an array with one a row.

    The mean is mean + mean_tail, and the third cumulant is variance * skew. With a = `curve` and
    b = `second_curve`, the fourth is variance (1 - 6a - 6b + 30ab), and the fifth is the third
    times 1 - 12a - 12b + 84ab. A Poisson count has a = b = 0; a binomial has a = p (1 - p).
    """

    mean: Any
    mean_tail: Any
    variance: Any
    skew: Any
    curve: Any = 0.0
    second_curve: Any = 0.0


class Recurrence(NamedTuple):
    """A count's masses from one end of its support, `origin`, in a `direction` of 1 or -1.

    Step j multiplies the mass by (start + slope j) / (j + 1), and, if there is a `fraction`
    (a, b), by (a - j) / (b + j) as well.
    """

    origin: Any
    direction: Any
    first_mass: Any
    start: Any
    slope: Any
    fraction: Any = None


@inlined
def _cornish_fisher(z: float, variance: float, skew: float, a: float, b: float) -> float:
    """How far above the mean the normal score z lies, to third order (Abramowitz and Stegun,
    26.2.49), with Sheppard's correction to the variance for a law on the whole numbers."""
    inverse = 1.0 / (variance - 1.0 / 12.0)
    third = variance * inverse * skew
    fourth = variance * inverse * (1.0 - 6.0 * (a + b) + 30.0 * a * b)
    fifth = third * (1.0 - 12.0 * (a + b) + 84.0 * a * b)
    s = z * z
    first_order = third * (s - 1.0) * (1.0 / 6.0)
    second_order = z * (
        fourth * (s - 3.0) * (1.0 / 24.0) - third * third * (2.0 * s - 5.0) * (1.0 / 36.0)
    )
    third_order = (
        fifth * fma(s - 6.0, s, 3.0) * (1.0 / 120.0)
        - third * fourth * fma(s - 5.0, s, 2.0) * (1.0 / 24.0)
        + third * third * third * fma(fma(12.0, s, -53.0), s, 17.0) * (1.0 / 324.0)
    )
    sd = float(np.sqrt(variance - 1.0 / 12.0))
    return sd * fma(second_order, inverse, z) + fma(third_order, inverse, first_order)


@kernel
def by_expansion(
    low: IntArray, high: IntArray, scores: FloatArray, q: FloatArray, moments: Moments
) -> None:
    """Brackets from normal scores. Narrow counts and far tails get all of int64."""
    prefer_wide_vectors()
    for i in range(low.size):
        z, variance, skew = scores[i], at(moments.variance, i), at(moments.skew, i)
        centre = np.floor(min(at(moments.mean, i), LAST_DOUBLE))
        x = _cornish_fisher(z, variance, skew, at(moments.curve, i), at(moments.second_curve, i))
        x += (at(moments.mean, i) - centre) + at(moments.mean_tail, i) - 0.5

        # Four times the worst errors measured in the expansion and the cdf; then its rounding.
        small, size = max(1.0, skew * skew) / variance, abs(z)
        growth = 0.03 + size * (0.03 + 0.008 * size * size * (2.0 + size * size))
        error = small * small * growth + 6e-14 + 3e-16 / max(q[i], 5e-17)
        margin = np.sqrt(variance) * error
        accurate = (small * WIDE_FROM <= 1.0) & (small * z * z < 0.6)
        good = accurate & (x + margin < LAST_DOUBLE - centre)
        x, margin = (x, margin) if good else (0.0, 0.0)
        low[i] = int(centre) + int(np.ceil(x - margin)) if good else 0
        high[i] = int(centre) + int(np.ceil(x + margin)) if good else LARGEST_COUNT


@inlined
def _step(state: Any, j: float, start: float, slope: float, factor: float) -> Any:
    mass, rest, passed, nearest = state
    rest -= mass
    mass *= fma(slope, j, start) * factor
    return mass, rest, passed + (1.0 if rest > 0.0 else 0.0), min(nearest, abs(rest))


@inlined
def _factor(j: float, fraction: Any, i: int) -> float:
    if fraction is None:
        return 1.0 / (j + 1.0)
    return float((at(fraction[0], i) - j) / ((at(fraction[1], i) + j) * (j + 1.0)))


@kernel
def by_summing(
    low: IntArray,
    high: IntArray,
    p: FloatArray,
    q: FloatArray,
    series: Recurrence,
    work: FloatArray,
) -> None:
    """Close the brackets that are all of int64, by adding up masses for many rows in step.

    `work` has shape (4, LANES). A row is left as it was if it comes too near a step of the cdf.
    """
    prefer_wide_vectors()
    masses, rests, counts, gaps = work[0], work[1], work[2], work[3]
    for base in range(0, low.size, LANES):
        lanes = min(LANES, low.size - base)
        waiting = 0
        for lane in range(lanes):
            i = base + lane
            mass = at(series.first_mass, i)
            wanted = (at(high, i) == LARGEST_COUNT) & (mass > 1e-100)
            level = at(p, i) if at(series.direction, i) > 0 else at(q, i)
            masses[lane], rests[lane] = (mass, level) if wanted else (0.0, 0.0)
            counts[lane], gaps[lane] = 0.0, rests[lane]
            waiting += wanted
        if not waiting:
            continue

        j = 0.0
        while waiting and j < _MAX_STEPS:
            waiting = 0
            for lane in range(lanes):
                i = base + lane
                start, slope = at(series.start, i), at(series.slope, i)
                state = masses[lane], rests[lane], counts[lane], gaps[lane]
                state = _step(state, j, start, slope, _factor(j, series.fraction, i))
                state = _step(state, j + 1.0, start, slope, _factor(j + 1.0, series.fraction, i))
                state = _step(state, j + 2.0, start, slope, _factor(j + 2.0, series.fraction, i))
                state = _step(state, j + 3.0, start, slope, _factor(j + 3.0, series.fraction, i))
                masses[lane], rests[lane], counts[lane], gaps[lane] = state
                waiting += state[1] > 0.0
            j += _STRIDE

        for lane in range(lanes):
            i, row = base + lane, np.uint64(base + lane)  # unsigned, or a store is a scatter
            k = at(series.origin, i) + at(series.direction, i) * int(counts[lane])
            sure = (rests[lane] < 0.0) & (gaps[lane] > _MIN_GAP)
            low[row], high[row] = (k, k) if sure else (low[row], high[row])
