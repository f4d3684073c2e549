"""Small samplers of every shape, and slow and failing ones, whose rows are plain arithmetic."""

import threading
import time
from dataclasses import dataclass

import numpy as np

from core.columns import Field, Ragged
from core.errors import RefusedError
from core.plan import CrowdedError
from core.sampler import Sampler
from core.sources.draws import row_numbers

LABELS = ("plain", "", 'a,"b"', "two\nlines", "東京", "007", "null", "%b", "]", " padded ")
TIMES = (0.0, 0.5, 2.0)
_FLOATS = (0.1, -2.5e-300, np.inf, 1e22, -np.inf, 5e-324, 3.0, 1e300)


def value_at(kind, index):
    """The value that a fake gives at an index: a number, or a label's position."""
    if kind == "float":
        return np.take(_FLOATS, index % len(_FLOATS)) * (1 + index % 1000)
    return index % len(LABELS) if kind == "label" else index % 1000 * 1001 - 5


@dataclass(frozen=True, kw_only=True, eq=False)
class Fake(Sampler):
    kinds: tuple[str, ...] = ("float",)
    shape: str = "scalar"
    labels: tuple[str, ...] = LABELS
    fail_at: int | None = None
    # The most rows that fit in a chunk, as if they had proved far longer than expected.
    fitting: int | None = None
    # Seconds that each chunk takes, and the cost that the sampler claims for a row.
    pause: float = 0.0
    claimed: float = 5.0
    # Gets a line for each chunk drawn, with the thread that drew it.
    trace: str | None = None

    @property
    def fields(self):
        names = ["times" if self.shape == "ragged" else "c0", *(f"c{k}" for k in range(1, 99))]
        length = len(TIMES) if self.shape == "grid" else 1
        return [
            Field(name, kind, self.shape, self.labels if kind == "label" else (), length=length)
            for name, kind in zip(names, self.kinds, strict=False)
        ]

    @property
    def times(self):
        return np.array(TIMES) if self.shape == "grid" else None

    @property
    def cost(self):
        return self.claimed

    def columns(self, draws):
        if self.trace:
            with open(self.trace, "a") as file:
                print(threading.current_thread().name, file=file)
        time.sleep(self.pause)
        if self.fitting is not None and draws.size > self.fitting:
            raise CrowdedError(self.fitting)
        rows = row_numbers(draws.rows)
        if self.fail_at is not None and self.fail_at in draws.rows:
            raise RefusedError(f"row {self.fail_at} is undefined", "fail_at")
        if self.shape == "ragged":
            return [self._events(kind, rows) for kind in self.kinds]
        return [self._column(kind, rows % 997 + k) for k, kind in enumerate(self.kinds)]

    def _column(self, kind, index):
        return value_at(kind, index[:, None] + np.arange(3) if self.shape == "grid" else index)

    def _events(self, kind, rows):
        counts = rows % 4
        return Ragged(value_at(kind, (rows % 997).repeat(counts)), np.append(0, counts.cumsum()))
