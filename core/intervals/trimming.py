"""Shrinks the open sides of a box to where interval bounds prove that a density is negligible.

An envelope would find the same, but only by trimming each side anew in each of its boxes.
"""

from collections.abc import Sequence

import numpy as np

from core import work_units
from core.expressions import Expression
from core.intervals.bounds import bounds_work
from core.intervals.boxes import box_bounds, values_at
from core.sources.pilot import pilot_draws

_CUTOFFS = (4.0, 5.0, 6.0, 8.0, 12.0, 16.0, 32.0, 64.0, 128.0, 256.0)
_LOG_RANGE_PER_SIDE = 760.0  # log of the longest side over the narrowest peak that doubles can hold
_PILOT_POINTS = 256
_MAX_DIMENSION = 12


def trimmed(
    log_density: Expression,
    names: Sequence[str],
    box: Sequence[tuple[float, float]],
    sides: Sequence[int],
) -> list[tuple[float, float]]:
    """The box, with each of `sides`, which extend from 0, cut back to one of `_CUTOFFS`."""
    if not sides or len(names) > _MAX_DIMENSION or bounds_work(log_density) > work_units.TRIMMING:
        return list(box)
    ends = np.array(box, np.float64).T
    near = ends.copy()
    near[:, sides] = np.clip(ends[:, sides], -_CUTOFFS[0], _CUTOFFS[0])
    u = pilot_draws(0, _PILOT_POINTS).uniforms(len(names))
    pilot = near[0, :, None] * (1.0 - u) + near[1, :, None] * u
    heights = values_at(log_density, names, pilot)
    negligible = heights[heights < np.inf].max(initial=-np.inf) - _LOG_RANGE_PER_SIDE * len(names)

    for _ in sides:  # a side may have to wait for those that it is correlated with
        before = ends.copy()
        for side in sides:
            for end, sign in enumerate((-1.0, 1.0)):
                extent = sign * ends[end, side]
                cutoffs = sign * np.array([*(cut for cut in _CUTOFFS if cut < extent), extent])
                slabs = ends[:, :, None].repeat(len(cutoffs) - 1, axis=2)
                slabs[1 - end, side], slabs[end, side] = cutoffs[:-1], cutoffs[1:]
                alive = np.flatnonzero(~(box_bounds(log_density, names, slabs).high < negligible))
                ends[end, side] = cutoffs[1 + alive.max(initial=-1)]
        if np.array_equal(ends, before):
            break
    return [(low, high) for low, high in ends.T.tolist()]
