"""Drawing in the far ends of a box, where interval bounds prove that a density has died away.

An envelope would find the same, but only by trimming each side anew in each of its boxes.
"""

from collections.abc import Sequence

import numpy as np

from core import work_units
from core.expressions import Expression
from core.intervals.bounds import bounds_of, bounds_work
from core.sources.pilot import pilot_draws

_RUNGS = (4.0, 5.0, 6.0, 8.0, 12.0, 16.0, 32.0, 64.0, 128.0, 256.0)
_NATS_A_SIDE = 760.0  # the longest side over the narrowest peak that doubles can hold
_PROBES = 256
_MOST_SIDES = 12


def trimmed(
    log_density: Expression,
    names: Sequence[str],
    box: Sequence[tuple[float, float]],
    sides: Sequence[int],
) -> list[tuple[float, float]]:
    """The box, with each of `sides`, which reach out from 0, cut back to a rung."""
    if not sides or len(names) > _MOST_SIDES or bounds_work(log_density) > work_units.TRIMMING:
        return list(box)
    ends = np.array(box, np.float64).T
    near = ends.copy()
    near[:, sides] = np.clip(ends[:, sides], -_RUNGS[0], _RUNGS[0])
    u = pilot_draws(0, _PROBES).uniforms(len(names))
    probes = near[0, :, None] * (1.0 - u) + near[1, :, None] * u
    heights = log_density.evaluate(dict(zip(names, probes, strict=True)))
    negligible = heights[heights < np.inf].max(initial=-np.inf) - _NATS_A_SIDE * len(names)

    for _ in sides:  # a side may have to wait for those that it is correlated with
        before = ends.copy()
        for side in sides:
            for end, sign in enumerate((-1.0, 1.0)):
                reach = sign * ends[end, side]
                rungs = sign * np.array([*(rung for rung in _RUNGS if rung < reach), reach])
                slabs = ends[:, :, None].repeat(len(rungs) - 1, axis=2)
                slabs[1 - end, side], slabs[end, side] = rungs[:-1], rungs[1:]
                boxes = dict(zip(names, zip(*slabs, strict=True), strict=True))
                alive = np.flatnonzero(~(bounds_of(log_density, boxes).high < negligible))
                ends[end, side] = rungs[1 + alive.max(initial=-1)]
        if np.array_equal(ends, before):
            break
    return [(low, high) for low, high in ends.T.tolist()]
