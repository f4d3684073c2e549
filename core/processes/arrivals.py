"""Point processes that are drawn one wait after another, for all rows that are not yet done."""

from abc import abstractmethod
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from core.arrays import FloatArray, IntArray, Real
from core.domains import NonNegative
from core.jit import at, kernel
from core.maths.pairs import pair_sum
from core.processes.events import EventBuffer, Events, PointProcess
from core.sources.draws import Draws

# Given some rows' positions and a range of indices, those waiting times: shape (rows, indices).
Waits: TypeAlias = Callable[[IntArray, range], FloatArray]

_MAX_ROUND_WAITS = 1 << 17
_MIN_ROUND_WAITS = 256
_NANOSECONDS_PER_ROUND = 5e4


class Arrivals(PointProcess):
    """The size of a round changes no value. A row of over `max_events` is refused."""

    horizon: NonNegative
    max_events: int

    @abstractmethod
    def waits(self, draws: Draws) -> Waits:
        """A source of waiting times. Each row's are asked for in order."""

    def events(self, draws: Draws) -> Events:
        waits, buffer = self.waits(draws), EventBuffer(draws, self.max_events)
        clocks = np.zeros((draws.size, 2))
        waiting, drawn = np.arange(draws.size), 0
        while waiting.size:
            batch = self._batch(waiting.size, drawn)
            times, offsets = np.empty(waiting.size * batch), np.zeros(waiting.size + 1, np.int64)
            new = waits(waiting, range(drawn, drawn + batch))
            _fill_arrival_times(times, offsets, clocks, waiting, new, self.horizon)
            buffer.add(waiting, Events(times[: offsets[-1]].copy(), offsets))
            waiting, drawn = waiting[np.diff(offsets) == batch], drawn + batch
        return buffer.events()

    def _batch(self, waiting: int, drawn: int) -> int:
        """Waits for each row: few wasted when rows are many, and few rounds when they are few."""
        expected = min(self.values_per_row, _MAX_ROUND_WAITS)
        wanted = max(0.8 * expected - drawn, 0.3 * drawn) + 2
        smallest = min(_MIN_ROUND_WAITS, _NANOSECONDS_PER_ROUND * (expected + 2) / self.cost)
        return int(max(min(wanted, _MAX_ROUND_WAITS / waiting), smallest / waiting, 1))


@kernel
def _fill_arrival_times(
    times: FloatArray,
    offsets: IntArray,
    clocks: FloatArray,
    positions: IntArray,
    waits: FloatArray,
    horizons: Real,
) -> None:
    """Clocks are double-doubles, so that the hundredth wait of 0.01 ends at 1 and not after."""
    count = 0
    for i in range(positions.size):
        clock = clocks[positions[i], 0], clocks[positions[i], 1]
        horizon = at(horizons, positions[i])
        for k in range(waits.shape[1]):
            clock = pair_sum(clock, (waits[i, k], 0.0))
            time = clock[0] + clock[1]
            if not time <= horizon:
                break
            times[np.uint64(count)] = time
            count += 1
        clocks[positions[i], 0], clocks[positions[i], 1] = clock
        offsets[i + 1] = count
