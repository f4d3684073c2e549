"""Acceptance and rejection on whole blocks, with every row's attempts its own."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from core.arrays import BoolArray, IntArray
from core.errors import LowAcceptanceError
from core.sources.draws import Draws, Positions

Proposal: TypeAlias = Callable[[Draws, Positions], tuple[Sequence[NDArray[Any]], BoolArray]]

_BATCH_VALUES = 1 << 16
_SMALL_BATCH = 256
# A sound method fails this many times its expected attempts once in e^200 rows.
_PATIENCE = 200


def by_rejection(draws: Draws, propose: Proposal, acceptance_rate: float) -> list[NDArray[Any]]:
    """The columns of each element's first accepted proposal.

    `propose(attempts, owners)` returns new columns and which entries it accepts. `owners` says
    which of the original elements each attempt is for, to index parameters that vary by row.
    `acceptance_rate` may be rough: it sizes batches and sets when to give up, and changes no value.
    """
    proposed, accepted = propose(draws.child("first attempt"), slice(None))
    columns = list(proposed)
    waiting: IntArray = np.flatnonzero(~accepted)
    tried = 0
    while waiting.size:
        if tried * acceptance_rate > _PATIENCE:
            raise LowAcceptanceError(
                f"the value was still rejected after {tried:,} attempts; "
                "make acceptance more likely",
                row=draws.row(int(waiting[0])),
            )
        batch = _batch(waiting.size, len(columns), acceptance_rate, tried)
        attempts = draws.take(waiting).expand(np.full(waiting.size, batch), tried)
        proposed, accepted = propose(attempts, waiting.repeat(batch))
        winners = accepted.reshape(-1, batch).argmax(axis=1) + np.arange(0, accepted.size, batch)
        done = accepted[winners]
        targets, sources = waiting[done], winners[done]
        for column, values in zip(columns, proposed, strict=True):
            column[targets] = values[sources]
        waiting = waiting[~done]
        tried += batch
    return columns


def _batch(waiting: int, width: int, acceptance_rate: float, tried: int) -> int:
    """Attempts a row in one round: few wasted when rows are many, few rounds when they are few."""
    wanted = max(int(0.5 / acceptance_rate), _SMALL_BATCH // waiting, tried // 4)
    return max(1, min(wanted, _BATCH_VALUES // (waiting * width)))
