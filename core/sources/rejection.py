"""Rejection sampling on whole blocks. Each row has its own independent sequence of attempts."""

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
# Give up after this many times the expected attempts, as happens by chance once in e^200 rows.
_GIVE_UP_FACTOR = 200
# Attempts that cost this many nanoseconds are made a few at a time, in steps of about 5 ms.
_SLOW_ATTEMPT = 1e5
_STEP_NANOSECONDS = 5e6


def by_rejection(
    draws: Draws, propose: Proposal, acceptance_rate: float, attempt_cost: float = 0.0
) -> list[NDArray[Any]]:
    """The columns of each element's first accepted proposal.

    `propose(attempts, owners)` returns new columns and which entries it accepts. `owners` says
    which of the original elements each attempt is for, to index parameters that vary by row.
    `acceptance_rate` may be rough: it sizes batches and sets when to give up, and changes no value.
    Nor does `attempt_cost`, in nanoseconds, which is worth giving if an attempt can be slow.
    """
    proposed, accepted = propose(draws.first_attempt(), slice(None))
    columns = list(proposed)
    waiting: IntArray = np.flatnonzero(~accepted)
    tried = 0
    while waiting.size:
        if tried * acceptance_rate > _GIVE_UP_FACTOR:
            raise LowAcceptanceError(
                f"the value was still rejected after {tried:,} attempts; "
                "make acceptance more likely",
                row=draws.row(int(waiting[0])),
            )
        batch = _batch_size(waiting.size, len(columns), acceptance_rate, tried)
        attempts = draws.take(waiting).expand(np.full(waiting.size, batch), tried)
        owners = waiting.repeat(batch)
        if attempt_cost < _SLOW_ATTEMPT:
            proposed, accepted = propose(attempts, owners)
        else:
            proposed, accepted = _propose_in_steps(propose, attempts, owners, attempt_cost)
        winners = accepted.reshape(-1, batch).argmax(axis=1) + np.arange(0, accepted.size, batch)
        done = accepted[winners]
        targets, sources = waiting[done], winners[done]
        for column, values in zip(columns, proposed, strict=True):
            column[targets] = values[sources]
        waiting = waiting[~done]
        tried += batch
    return columns


def _batch_size(waiting: int, width: int, acceptance_rate: float, tried: int) -> int:
    """Attempts a row in one round: few wasted when rows are many, few rounds when they are few."""
    wanted = max(int(0.5 / acceptance_rate), _SMALL_BATCH // waiting, tried // 4)
    return max(1, min(wanted, _BATCH_VALUES // (waiting * width)))


def _propose_in_steps(
    propose: Proposal, attempts: Draws, owners: IntArray, attempt_cost: float
) -> tuple[list[NDArray[Any]], BoolArray]:
    """As `propose`, but skips a row's remaining attempts once one has been accepted."""
    step = max(1, int(_STEP_NANOSECONDS / attempt_cost))
    columns: list[NDArray[Any]] = []
    accepted, pending = np.zeros(attempts.size, bool), np.arange(attempts.size)
    while len(pending):
        now, pending = pending[:step], pending[step:]
        proposed, accepted[now] = propose(attempts.take(now), owners[now])
        columns = columns or [np.zeros(attempts.size, values.dtype) for values in proposed]
        for column, values in zip(columns, proposed, strict=True):
            column[now] = values
        pending = pending[~np.isin(owners[pending], owners[now][accepted[now]])]
    return columns, accepted
