"""The steps of `core.maths.quadrature` on single pieces: fitting one, and cutting one up."""

import numpy as np

from core.arrays import FloatArray
from core.jit import fma, kernel
from core.maths.exponentials import exp, log
from core.maths.power_laws import min_step
from core.maths.roots import doubles, ordinals

TERMS = 17

# (1 - cos(k pi / 16)) / 2 to four places, in an order that keeps divided differences stable.
NODES = np.array([0, 96, 381, 843, 1464, 2222, 3087, 4025, 5000]) / 1e4
NODES = np.concatenate([NODES, 1 - NODES[-2::-1]])
_RANK = np.argsort([0, 16, 8, 4, 12, 2, 14, 6, 10, 1, 15, 7, 9, 3, 13, 5, 11])

_MAX_NOISE = 1e-5
MAX_FIT_ERROR = 1e-3  # relative; a piece that fits worse is given a constant density
MIN_DOUBLES = 512  # a narrower piece has no room for 17 distinct nodes
MAX_CUTS = 16

# The columns of a table of pieces. `ANCHOR` is the breakpoint that geometric cuts close in on, or
# NaN in a whole segment. `ERROR`, `MIN_HEIGHT` and `NOISE` are relative to the piece's mean
# density. `SPREAD` is the log density's net change. `SHAPE` indexes the piece's polynomial.
LOW, HIGH, ANCHOR, PARENT_ERROR, LOG_MASS, ERROR, MIN_HEIGHT, NOISE, SPREAD, SHAPE = range(10)


def cut(
    parents: FloatArray, segments: tuple[FloatArray, FloatArray]
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """The columns up to `PARENT_ERROR` for the parts into which `parents` are cut."""
    lows, highs, anchors = parents[:, LOW], parents[:, HIGH], parents[:, ANCHOR]
    whole = np.isnan(anchors)
    origin = np.where(whole, lows, anchors)
    near = np.maximum(np.minimum(abs(lows - origin), abs(highs - origin)), min_step(origin))
    far = np.maximum(abs(lows - origin), abs(highs - origin))
    span = ordinals(far) - ordinals(near)
    octaves = np.where(whole, 0.0, span * 2.0**-52)
    geometric = octaves > 1.5
    steepness = np.clip(parents[:, SPREAD] / 2.5, 2, MAX_CUTS)
    even = np.where(parents[:, ERROR] > parents[:, PARENT_ERROR] / 30, 4, 2)
    even[parents[:, MIN_HEIGHT] == 0] = MAX_CUTS
    counts = np.where(whole, 4, np.maximum(steepness, np.where(geometric, octaves, even)))
    counts = np.ceil(np.minimum(counts, MAX_CUTS)).astype(np.int64)

    parent = np.repeat(np.arange(len(parents)), counts)
    index = np.arange(len(parent)) - (np.cumsum(counts) - counts)[parent]
    count, low, high, origin = counts[parent], lows[parent], highs[parent], origin[parent]
    rightwards = low >= origin
    level = np.where(rightwards, index, count - index)
    distance = doubles(ordinals(near)[parent] + span[parent] // count * level)
    starts = np.where(
        geometric[parent],
        origin + np.where(rightwards, distance, -distance),
        low + (high - low) * (index / count),
    )
    starts = np.where(index == 0, low, np.clip(starts, low, high))
    stops = np.where(index == count - 1, high, np.roll(starts, -1))
    segment = np.searchsorted(segments[0], low, "right") - 1
    nearer_end = np.where(2 * index < count, segments[0][segment], segments[1][segment])
    anchors = np.where(whole[parent], nearer_end, origin)
    # A geometric cut may leave most of the piece in one part, so no gain is expected of it.
    before = np.where(geometric, np.inf, parents[:, ERROR])
    kept = starts < stops
    return starts[kept], stops[kept], anchors[kept], before[parent][kept]


@kernel
def interpolate(
    table: FloatArray, shapes: FloatArray, x: FloatArray, values: FloatArray, z: FloatArray
) -> None:
    """Fill in each piece's shape, mass and error from the log density's `values` at `x`."""
    for i in range(len(table)):
        low, high, c = table[i, LOW], table[i, HIGH], shapes[i]
        top, bottom = -np.inf, np.inf
        for j in range(TERMS):
            top, bottom = max(top, values[i, j]), min(bottom, values[i, j])
        count = (high - low) / max(max(abs(low), abs(high)) * 2.0**-53, 5e-324)

        trapezoids, nonlinearity, before = 0.0, 0.0, 0.0
        left, right = exp(values[i, 0] - top), exp(values[i, TERMS - 1] - top)
        for j in range(TERMS):
            place, height = (x[i, j] - low) / (high - low), exp(values[i, j] - top)
            trapezoids += (NODES[j] - NODES[max(j - 1, 0)]) * (height + before) / 2
            nonlinearity = max(nonlinearity, abs(height - fma(right - left, place, left)))
            before = height
            z[_RANK[j]], c[_RANK[j]] = 2.0 * place - 1.0, height

        # Newton's divided differences, then the powers of z (Björck and Pereyra, 1970).
        for order in range(1, TERMS):
            for j in range(TERMS - 1, order - 1, -1):
                c[j] = (c[j] - c[j - 1]) / (z[j] - z[j - order])
        for order in range(TERMS - 2, -1, -1):
            for j in range(order, TERMS - 1):
                c[j] = fma(-z[order], c[j + 1], c[j])
        mean, error = 0.0, abs(c[16]) / 32768 + abs(c[15]) / 16384 + 1e-16
        for j in range(TERMS - 1, -1, -2):
            mean += c[j] / (j + 1)

        narrow = count < MIN_DOUBLES
        if narrow or not error < MAX_FIT_ERROR * mean:
            for j in range(TERMS):
                c[j] = 0.0
            mean = c[0] = (left + right) / 2 if narrow else trapezoids
            c[1] = (right - left) / 2 if narrow else 0.0
            error = nonlinearity if narrow else max(error, 10 * MAX_FIT_ERROR * mean)
        if not abs(top) < np.inf or (bottom == -np.inf and count < 2.5):
            top, mean, error = -np.inf, 1.0, 0.0
        mean = max(mean, 1e-3)
        for j in range(TERMS):
            c[j] /= 2.0 * mean * (j + 1)

        spread = abs(values[i, 0] - values[i, TERMS - 1]) if bottom > -np.inf else 0.0
        table[i, LOG_MASS] = top + log(mean) + log(high - low)
        table[i, ERROR] = error / mean
        table[i, MIN_HEIGHT] = exp(bottom - top) / mean if top > -np.inf else 1.0
        table[i, NOISE] = 0.0 if narrow else min(1e-15 * abs(top) + 8 * spread / count, _MAX_NOISE)
        table[i, SPREAD] = spread
