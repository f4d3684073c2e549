"""Pilot rows: drawn at set-up under a fixed key, so that no check depends on n or the seed."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from core.arrays import BoolArray
from core.errors import LowAcceptanceError, RefusedError
from core.sources.draws import Draws, PhiloxDraws
from core.sources.keys import root_key
from core.warnings import muted

# The acceptance rate to assume, in deciding when to give up, if the true one differs by row.
MIN_VARYING_RATE = 1e-3

_KEY = root_key(0, "pilot")
_NANOSECONDS = 2e8
_BATCH_NANOSECONDS = 1e7
_MAX_TRIALS = 1 << 23
_ENOUGH_TRIALS = 1 << 16
_ENOUGH_HITS = 30
_MAX_BATCH = 1 << 15
_MAX_REFUSALS = 8


def pilot_draws(start: int, count: int) -> Draws:
    return PhiloxDraws(_KEY, range(start, start + count))


@contextmanager
def as_pilot() -> Iterator[None]:
    """Mark refusals as coming from pilot rows, whose numbers would mean nothing to the caller."""
    try:
        yield
    except RefusedError as error:
        error.in_pilot = True
        raise


@as_pilot()
def acceptance_rate(accepts: Callable[[Draws], BoolArray], cost: float, advice: str) -> float:
    """How often a trial of `cost` nanoseconds is accepted. Refuses if none is."""
    batch = int(np.clip(_BATCH_NANOSECONDS / cost, 1, _MAX_BATCH))
    max_trials = min(max(_NANOSECONDS / cost, min(10 * _NANOSECONDS / cost, 16)), _MAX_TRIALS)
    trials = hits = refusals = 0
    min_trials = min(_ENOUGH_TRIALS, max_trials / 8)
    # A refusal is worth more trials than a rate is, where they are slow.
    patience = max(max_trials, min(10 * _NANOSECONDS / cost, _MAX_BATCH))
    while trials < (max_trials if hits else patience) and (
        hits < _ENOUGH_HITS or trials < min_trials
    ):
        try:
            with muted():
                hits += int(accepts(pilot_draws(trials + refusals * batch, batch)).sum())
            trials += batch
        except RefusedError:
            # A rare invalid row should fail only a request that actually draws one.
            if (refusals := refusals + 1) > _MAX_REFUSALS:
                raise
    if not hits:
        raise LowAcceptanceError(f"none of {trials:,} trial rows was accepted; {advice}")
    return hits / trials
