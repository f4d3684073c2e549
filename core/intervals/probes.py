"""Points that stand for a formula's true mass, even where its computed value is 0."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from core import work_units
from core.arrays import BoolArray, FloatArray, IntArray
from core.expressions import Expression
from core.intervals.boxes import halves
from core.intervals.budget import spend
from core.intervals.enclosure import enclose
from core.intervals.search import LARGEST
from core.maths.exponentials import exp, log
from core.maths.sums import column_sums, sum_in_order
from core.sources.pilot import pilot_draws

_FIRST_HALVINGS, _HALVINGS = 7, 2
_ROUNDS, _ROUNDS_PER_AXIS = 16, 6
_BEAM = 128
_MIN_WIDTH = 2.0**-34  # of a box's place: poles have their own checks
# Logarithms: of shares of the mass, and of how far a smooth box may rise above its point.
_NEGLIGIBLE, _CLOSE, _HEAVY, _SMOOTH = -18.0, -10.0, -4.0, 1.5


class _Cells(NamedTuple):
    """The last axis of each has an entry for each box."""

    boxes: FloatArray
    depths: IntArray  # how often it was cut
    points: FloatArray
    volumes: FloatArray  # logarithms, as are the masses
    masses: FloatArray  # the most that it could hold, and the least and most by its point


@np.errstate(all="ignore")
def mass_probes(
    log_abs: Expression, bounds: Mapping[str, tuple[float, float]], *, whole: bool = False
) -> tuple[FloatArray, FloatArray]:
    """Points of shape (dimension, count), and the log of the volume that each stands for.

    Boxes are cut until each is negligible, or is nowhere much higher than at its point, or the
    allowance is used. With `whole`, the points are whole numbers.
    """
    names = list(bounds)
    sides = np.array([(low, high + whole) for low, high in bounds.values()], float)
    boxes = np.clip(sides, -LARGEST, LARGEST).T[:, :, None]
    boxes, depths = _cut(boxes, np.zeros(1, np.int64), _FIRST_HALVINGS, whole)
    cells, drawn = _examine(log_abs, names, boxes, depths, 0, whole), depths.size
    work = 4 * work_units.INTERVAL_STEP * (len(log_abs.program) + len(names))
    left = work_units.CANCELLATION_SEARCH
    for _ in range(_ROUNDS + _ROUNDS_PER_AXIS * len(names)):
        used = (depths.size + work_units.CELLS_PER_CALL) * work
        spend(used)
        chosen = _to_cut(cells.boxes, cells.masses, whole)
        if (left := left - used) <= 0 or not chosen.size:
            break
        boxes, depths = _cut(cells.boxes[..., chosen], cells.depths[chosen], _HALVINGS, whole)
        parts = zip(cells, _examine(log_abs, names, boxes, depths, drawn, whole), strict=True)
        cells = _Cells(*(np.concatenate([np.delete(a, chosen, -1), b], -1) for a, b in parts))
        drawn += depths.size
    return cells.points, cells.volumes


def _examine(
    log_abs: Expression,
    names: list[str],
    boxes: FloatArray,
    depths: IntArray,
    drawn: int,
    whole: bool,
) -> _Cells:
    u = pilot_draws(drawn, depths.size).uniforms(len(names))
    points = np.clip(boxes[0] * (1.0 - u) + boxes[1] * u, boxes[0], boxes[1])
    points = np.floor(points) if whole else points
    both = np.concatenate([boxes, np.array([points, points])], axis=2).swapaxes(0, 1)
    ends = enclose(log_abs, dict(zip(names, both, strict=True))).reshape(2, 2, -1)
    widths = boxes[1] - boxes[0]
    volumes = column_sums(log(np.where(widths > 0, np.minimum(widths, LARGEST), 1.0)))
    return _Cells(boxes, depths, points, volumes, np.array([ends[1, 0], *ends[:, 1]]) + volumes)


def log_sum(logs: FloatArray) -> float:
    """The log of the sum of the finite terms."""
    logs = logs[np.isfinite(logs)]
    return float(logs.max() + log(sum_in_order(exp(logs - logs.max())))) if logs.size else -np.inf


def _to_cut(boxes: FloatArray, masses: FloatArray, whole: bool) -> IntArray:
    top, least, most = masses
    near, far = np.abs(boxes).min(axis=0), np.abs(boxes).max(axis=0)
    # A tail whose bounds are loose or whose terms overflow must not make the rest look negligible.
    total = log_sum(np.where((far > 8.0 * np.maximum(near, 1.0)).any(axis=0), -np.inf, least))
    wide = ((far > 4.0 * near) & (far > 16.0)).any(axis=0)
    rough = ~(top - most < _SMOOTH)
    # One point must not stand for so much that it alone decides a close case.
    heavy = (least > total + _HEAVY) | (
        (total + _CLOSE < most) & (most < total) & (least < most - 1.0)
    )
    unsettled = (top > total + _NEGLIGIBLE) & (wide | rough | heavy)
    found = np.flatnonzero(unsettled & _divisible(boxes, whole).any(axis=0))
    # Far out, bounds can stay loose however small the box. So the nearest are cut as well.
    heights = np.where(most < np.inf, top, -np.inf)
    highest = found[np.argsort(-heights[found], kind="stable")]
    distances = np.maximum(near.max(axis=0), 16.0)
    nearest = highest[np.argsort(distances[highest], kind="stable")]
    return np.union1d(highest[:_BEAM], nearest[:_BEAM])


def _divisible(boxes: FloatArray, whole: bool) -> BoolArray:
    least = np.maximum(_MIN_WIDTH * np.abs(boxes).max(axis=0), 1.0 if whole else 1e-290)
    divisible: BoolArray = boxes[1] - boxes[0] > least
    return divisible


def _cut(
    boxes: FloatArray, depths: IntArray, times: int, whole: bool
) -> tuple[FloatArray, IntArray]:
    """Each box cut in two so many times, across each side in turn."""
    for _ in range(times):
        sides, depths = depths % boxes.shape[1], depths + 1
        can = _divisible(boxes, whole)[sides, np.arange(sides.size)]
        cuts = _middles(boxes[..., can])
        if whole:
            cuts = np.maximum(np.floor(cuts), boxes[0][:, can] + 1.0)
        parts = halves(boxes[..., can], sides[can], cuts)
        boxes = np.concatenate([boxes[..., ~can], parts], axis=2)
        depths = np.r_[depths[~can], depths[can], depths[can]]
    return boxes, depths


def _middles(boxes: FloatArray) -> FloatArray:
    """At 0, else by orders of magnitude, starting from 1, and else in the middle."""
    near, far = np.abs(boxes).min(axis=0), np.abs(boxes).max(axis=0)
    outwards = np.minimum(np.sqrt(near) * np.sqrt(far), 4.0 * near * np.maximum(near, 1.0))
    from_zero = np.where(far > 16.0, 1.0, far * np.clip(16.0 * far, 1e-30, 0.5))
    size = np.where(far > 4.0 * near, np.where(near > 0, outwards, from_zero), near / 2 + far / 2)
    return np.where(boxes[1] <= 0, -size, np.where(boxes[0] < 0, 0.0, size))
