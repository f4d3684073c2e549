"""`MemoryQueue`: where a request waits for memory, holding nothing but its body.

A request that runs short lets go of its slots and its unfinished set-up, waits for a larger
reservation, and starts again. No one waits for memory while holding some, so there is no deadlock.
"""

import asyncio
import time
import traceback
from collections.abc import Awaitable, Callable
from contextlib import AsyncExitStack
from typing import TypeVar

from core.errors import LimitError
from service import metrics
from service.connection import Connection
from service.memory.account import GATE, SMALL_BYTES, TICK_SECONDS, MemoryAccount
from service.memory.lease import Lease, ShortOfMemory
from service.problems import ProblemError
from service.settings import Settings

Result = TypeVar("Result")

_FIRST_BYTES = 5 << 20  # reserved at once, so that most small requests ask only once


class MemoryQueue:
    """For the event loop only. Whoever fits goes first, so a large request holds up no other."""

    def __init__(self, settings: Settings, account: MemoryAccount) -> None:
        self.account, self._settings = account, settings
        self._waiting = 0
        self._queued = metrics.QUEUED.labels(GATE)
        self._turned_away = metrics.TURNED_AWAY.labels(GATE)

    async def run(
        self,
        connection: Connection,
        nbytes: int,
        attempt: Callable[[Lease, AsyncExitStack], Awaitable[Result]],
    ) -> Result:
        """Reserve `nbytes`, and more for each further attempt, until one has enough.

        The lease and the stack of that attempt last until the response ends.
        """
        wanted = nbytes + _FIRST_BYTES
        if wanted > max(self.account.capacity, SMALL_BYTES):
            raise self._too_large(wanted)
        patience = self._settings.queue_seconds
        while True:
            lease = Lease(self.account)
            if not lease.open(wanted):
                patience = await self._wait(connection, lease, wanted, patience)
            try:
                async with AsyncExitStack() as held:
                    held.callback(lease.close)
                    result = await attempt(lease, held)
                    connection.keep(held.pop_all())
                    return result
            except ShortOfMemory as short:
                traceback.clear_frames(short.__traceback__)  # or a cycle would keep the tables
                if short.never:
                    raise self._too_large(short.nbytes) from None
                wanted = max(short.nbytes, wanted * 3 // 2)
            metrics.RESTARTS.inc()

    def overloaded(self) -> ProblemError:
        self._turned_away.inc()
        return ProblemError(
            503,
            f"the server's memory is taken up to its limit of {self.account.limit:,} bytes "
            "(VARIATE_MEMORY_BYTES); try again shortly",
        )

    async def _wait(
        self, connection: Connection, lease: Lease, nbytes: int, patience: float
    ) -> float:
        """The patience that is left. It polls, since nothing announces that memory is free."""
        if self._waiting >= self._settings.max_queue:
            raise self.overloaded()
        deadline = time.monotonic() + patience
        self._count(1)
        try:
            while time.monotonic() < deadline:
                await asyncio.sleep(TICK_SECONDS)
                connection.raise_if_hung_up()
                if lease.open(nbytes):
                    return deadline - time.monotonic()
        finally:
            self._count(-1)
        raise self.overloaded()

    def _count(self, change: int) -> None:
        self._waiting += change
        self._queued.set(self._waiting)

    def _too_large(self, nbytes: int) -> LimitError:
        return LimitError(
            f"this needs about {nbytes:,} bytes of memory or more, which the server cannot spare "
            f"within its limit of {self.account.limit:,} (VARIATE_MEMORY_BYTES); use shorter rows, "
            "fewer parts or a smaller body"
        )
