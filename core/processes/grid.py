"""`Grid`: the times at which a path is observed. `GridProcess`: a process observed on one."""

import math
from collections.abc import Iterator, Sequence
from typing import Self

import numpy as np

from core.arrays import FloatArray, Real
from core.columns import Field
from core.domains import Finite
from core.errors import PrecisionError, RefusedError
from core.jit import elementwise, fma
from core.lazy import cached_property
from core.sampler import Sampler
from core.sources.draws import Draws

_TILE_VALUES = 1 << 16
_TILE_ROWS = 128


class Grid:
    """Every path starts at time 0, so `knots` is `times` with 0 in front if it lacks one.

    Step k goes from knot k to knot k + 1, and takes `lengths[k]`.
    """

    def __init__(self, times: Sequence[float] | FloatArray) -> None:
        self.times = np.asarray(times, np.float64) + 0.0
        require_increasing(self.times, "times")
        self.includes_start = bool(self.times[0] == 0.0)
        self.knots = self.times if self.includes_start else np.concatenate([[0.0], self.times])
        self.steps = len(self.knots) - 1
        self.horizon = float(self.times[-1])

    @cached_property
    def lengths(self) -> FloatArray:
        return np.diff(self.knots)

    @classmethod
    def even(cls, horizon: float, steps: int) -> Self:
        """Time k is k horizon / steps, and the last is `horizon` itself."""
        fraction, exponent = math.frexp(horizon)  # so that the product cannot overflow
        times = np.ldexp(np.arange(steps + 1) * fraction / steps, exponent)
        times[-1] = horizon
        if not (times[:-1] < times[1:]).all():
            raise PrecisionError(
                f"float64 cannot tell {steps:,} steps apart within {horizon}; use a longer horizon",
                "horizon",
            )
        return cls(times)

    def new_paths(self, rows: int, start: Real) -> FloatArray:
        """An array for some paths, with their start filled in if it is on the grid."""
        paths = np.empty((rows, len(self.times)))
        if self.includes_start:
            paths[:, 0] = start
        return paths


class GridProcess(Sampler):
    """`start` is the value at time 0, whether or not that is on the grid."""

    grid: Grid
    start: Finite

    @property
    def times(self) -> FloatArray:
        return self.grid.times

    @property
    def fields(self) -> Sequence[Field]:
        return (Field("path", shape="grid", length=len(self.grid.times)),)

    def at_knots(self, draws: Draws) -> FloatArray:
        """The paths, with their start in front whether or not it is on the grid."""
        paths = np.asarray(self.columns(draws)[0])
        return paths if self.grid.includes_start else np.insert(paths, 0, self.start, axis=1)


def require_increasing(times: FloatArray, *path: str) -> None:
    """Refuse the first time that is not after the one before it."""
    if (faults := np.flatnonzero(times[1:] <= times[:-1])).size:
        index = int(faults[0]) + 1
        raise RefusedError(
            f"times must increase, but {times[index]} comes after {times[index - 1]}", *path, index
        )


def tiles(rows: int, steps: int) -> Iterator[tuple[slice, range]]:
    """Some rows and some of their steps at a time, in order, so that work stays in cache."""
    height = max(_TILE_VALUES // max(steps, 1) // _TILE_ROWS, 1) * _TILE_ROWS
    for top in range(0, rows, height):
        bottom = min(top + height, rows)
        width = _TILE_VALUES // (bottom - top) + 1 & ~1  # whole Philox pairs
        for first in range(0, steps, width):
            yield slice(top, bottom), range(first, min(first + width, steps))


@elementwise
def interpolate(done: float, left: float, start: float, end: float) -> float:
    """The point a fraction `done` of the way, where `left` is 1 - `done`. The ends are exact."""
    gap = end - start
    if not abs(gap) < math.inf:
        return (done * end if done else 0.0) + (left * start if left else 0.0)
    return fma(done, gap, start) if done < left else fma(-left, gap, end)
