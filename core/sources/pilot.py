"""Trial rows, drawn at set-up under a fixed key, so that no verdict depends on n or the seed."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from core.arrays import BoolArray
from core.errors import LowAcceptanceError, RefusedError
from core.sources.draws import Draws, PhiloxDraws
from core.sources.keys import root_key

# Where acceptance differs by row, a row is given up as if its rate were this.
MIN_VARYING_RATE = 1e-3

_KEY = root_key(0, "pilot")
_NANOSECONDS = 2e8
_BATCH_NANOSECONDS = 1e7
_MOST_TRIALS = 1 << 23
_ENOUGH_TRIALS = 1 << 16
_ENOUGH_HITS = 30
_LARGEST_BATCH = 1 << 15
_MOST_FAULTS = 8


def pilot_draws(start: int, count: int) -> Draws:
    return PhiloxDraws(_KEY, range(start, start + count))


@contextmanager
def as_pilot() -> Iterator[None]:
    """Keep the number of a trial row, which is no row of the caller's, out of a refusal."""
    try:
        yield
    except RefusedError as error:
        error.in_pilot = True
        raise


@as_pilot()
def acceptance_rate(accepts: Callable[[Draws], BoolArray], cost: float, advice: str) -> float:
    """How often a trial of `cost` nanoseconds is accepted. Refuses if none is."""
    batch = int(np.clip(_BATCH_NANOSECONDS / cost, 1, _LARGEST_BATCH))
    most = min(max(_NANOSECONDS / cost, min(10 * _NANOSECONDS / cost, 16)), _MOST_TRIALS)
    trials = hits = faults = 0
    while trials < most and (hits < _ENOUGH_HITS or trials < min(_ENOUGH_TRIALS, most / 8)):
        try:
            hits += int(accepts(pilot_draws(trials + faults * batch, batch)).sum())
            trials += batch
        except RefusedError:
            # A rare invalid row is the business of the request that meets it.
            if (faults := faults + 1) > _MOST_FAULTS:
                raise
    if not hits:
        raise LowAcceptanceError(f"none of {trials:,} trial rows was accepted; {advice}")
    return hits / trials
