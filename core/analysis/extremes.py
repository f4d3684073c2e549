"""`Extremes`: both ends of a long sample, which show whether its mean can be trusted."""

import math
import threading

import numpy as np

from core.arrays import FloatArray

FEW = 10
_MAX_KEPT = 10_000


class Extremes:
    """Keeps the `lowest` and `highest` of `n` values, each with the most extreme first.

    Any thread may add values. The result depends on neither their order nor their chunks.
    """

    def __init__(self, n: int) -> None:
        # Five times the usual number of rows for judging a tail, 3 √n.
        self._kept = min(max(15 * math.isqrt(n), 2 * FEW), _MAX_KEPT)
        self._lock = threading.Lock()
        self.lowest = self.highest = np.empty(0)
        self.count = 0
        self._distinct: set[float] = set()  # no more are sought once there are three

    def add(self, x: FloatArray) -> None:
        distinct = _up_to_three(x) if len(self._distinct) < 3 else set()
        lowest, highest, kept = self.lowest, self.highest, self._kept
        full = min(lowest.size, highest.size) == kept
        outer = np.sort(x[(x < lowest[-1]) | (x > highest[-1])] if full else x)
        with self._lock:
            self.count += x.size
            self._distinct |= distinct
            if outer.size:
                self.lowest = np.sort(np.concatenate([self.lowest, outer[:kept]]))[:kept]
                self.highest = np.sort(np.concatenate([self.highest, outer[-kept:]]))[::-1][:kept]

    @property
    def ends(self) -> tuple[float, float]:
        return float(self.lowest[0]), float(self.highest[0])

    @property
    def two_valued(self) -> bool:
        return len(self._distinct) == 2

    @property
    def exceptions(self) -> int:
        """How many values differ from the most common one, counted up to `FEW`."""
        if self.count < 2 * FEW:
            return min(self.count - int(np.unique(self.lowest, return_counts=True)[1].max()), FEW)
        common = self.lowest[FEW - 1]
        if common != self.highest[FEW - 1]:
            return FEW
        return min(int((self.lowest < common).sum() + (self.highest > common).sum()), FEW)

    @property
    def mostly_equal(self) -> bool:
        """Whether so few differ that their variance says little of values not yet seen."""
        return self.exceptions < min(FEW, self.count / 2)


def _up_to_three(x: FloatArray) -> set[float]:
    found = set(x[:8].tolist())
    while 0 < len(found) < 3:
        others = (x != min(found)) & (x != max(found))
        if not others.any():
            break
        found.add(float(x[others.argmax()]))
    return found
