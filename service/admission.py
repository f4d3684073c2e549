"""Admission control: where an overloaded server decides to answer 503."""

import asyncio
import contextlib
from collections import deque
from collections.abc import AsyncIterator

from service import metrics
from service.problems import ProblemError
from service.settings import PREFIX, Settings


class AdmissionQueue:
    """A weighted FIFO semaphore with a short queue. Its capacity is the setting `max_<name>`.

    A request gets 503 if the queue is full, or if it has waited for `queue_seconds`.
    """

    def __init__(self, name: str, settings: Settings) -> None:
        self._name = name
        self._settings = settings
        self._capacity: int = getattr(settings, f"max_{name}")
        self._used = 0
        self._queue: deque[tuple[int, asyncio.Future[None]]] = deque()
        self._in_use = metrics.IN_USE.labels(name)
        self._queued = metrics.QUEUED.labels(name)
        metrics.TURNED_AWAY.labels(name)  # so that it is scraped as 0 before the first overload

    @contextlib.asynccontextmanager
    async def slot(self, weight: int = 1) -> AsyncIterator[None]:
        """Work that is heavier than the whole capacity runs alone."""
        weight = min(weight, self._capacity)
        if self._queue or self._used + weight > self._capacity:
            await self._wait(weight)
        else:
            self._change(weight)
        try:
            yield
        finally:
            self._change(-weight)

    async def _wait(self, weight: int) -> None:
        if len(self._queue) >= self._settings.max_queue:
            raise _overloaded(self._name, self._capacity)
        turn = asyncio.get_running_loop().create_future()
        self._queue.append((weight, turn))
        self._change(0)
        try:
            await asyncio.wait([turn], timeout=self._settings.queue_seconds)
        except asyncio.CancelledError:
            if turn.done():
                self._change(-weight)
            raise
        finally:
            if not turn.done():
                self._queue.remove((weight, turn))
                self._change(0)
        if not turn.done():
            raise _overloaded(self._name, self._capacity)

    def _change(self, weight: int) -> None:
        """Take or give back capacity, and admit those who now fit."""
        self._used += weight
        while self._queue and self._used + self._queue[0][0] <= self._capacity:
            admitted, turn = self._queue.popleft()
            self._used += admitted
            turn.set_result(None)
        self._in_use.set(self._used)
        self._queued.set(len(self._queue))


def check_connections(count: int, settings: Settings) -> None:
    """Connections over the limit do not queue: they are answered and closed."""
    if count > settings.max_connections:
        raise _overloaded("connections", settings.max_connections, connection="close")


def _overloaded(name: str, capacity: int, **headers: str) -> ProblemError:
    metrics.TURNED_AWAY.labels(name).inc()
    return ProblemError(
        503,
        f"the server is at its limit of {capacity:,} {name.replace('_', ' ')} "
        f"({PREFIX}MAX_{name.upper()}); try again shortly",
        headers=headers,
    )
