"""`ThreadPools`: where all work that is too slow for the event loop runs.

- A request is set up on a request thread of its own, which may compile or build tables for seconds.
- Later chunks, of rows and of analyses alike, take turns on one drawing thread for each core.
- On either kind, a job that proves long is paced, so that it holds up no short one.
"""

import asyncio
import contextlib
import functools
import itertools
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from core.checkpoints import checkpoint
from service.memory.lease import Lease
from service.scheduling.drawing_pool import DrawingPool, Share, on_drawing_thread
from service.scheduling.pacing import Pacer, start_afresh
from service.settings import Settings

Result = TypeVar("Result")


class ThreadPools:
    def __init__(self, settings: Settings) -> None:
        # So many jobs keep every drawing thread busy while the oldest result is being used.
        self.depth = settings.threads + 2
        self._pacer = Pacer(settings.threads)
        # Admission bounds these threads, so none of their jobs waits for another.
        slots = settings.max_setups + settings.max_streams + settings.max_questions
        self._requests = ThreadPoolExecutor(slots, "request")
        self._drawing = DrawingPool(settings.threads, slots, self._pacer)

    def close(self) -> None:
        self._drawing.close()
        self._requests.shutdown(wait=False, cancel_futures=True)

    async def run(self, job: Callable[..., Result], *arguments: Any) -> Result:
        """Run a job on a request thread. The caller must hold an admission slot."""
        work = functools.partial(job, *arguments)
        return await asyncio.wrap_future(self._requests.submit(self._pacer.run, work))

    def prefetch(
        self, job: Callable[[Any], Result], items: Iterable[Any], depth: int
    ) -> Generator[Future[Result]]:
        """A future for each item, in order. At most `depth` exist, counting the one in hand."""
        share = Share()
        started = (self._drawing.submit(share, functools.partial(job, item)) for item in items)
        waiting = deque(itertools.islice(started, depth))
        try:
            while waiting:
                yield waiting[0]
                waiting.popleft()
                waiting.extend(itertools.islice(started, 1))
        finally:
            for future in waiting:
                future.cancel()

    def map(
        self, job: Callable[[Any], Result], items: Iterable[Any], lease: Lease | None = None
    ) -> Iterator[Result]:
        """`map` in order, on as many cores as the lease has memory for."""
        if on_drawing_thread():
            yield from map(job, items)  # a job that waited for its own pool could wait for ever
            return
        # The first job makes any tables once for all, and a small request has no other.
        items = iter(items)
        yield from map(job, itertools.islice(items, 1))
        if not (second := list(itertools.islice(items, 1))):
            return
        if lease:
            lease.settle()
        depth = lease.depth(self.depth) if lease else self.depth
        rest = itertools.chain(second, items)
        with contextlib.closing(self.prefetch(job, rest, depth)) as futures:
            for future in futures:
                result = future.result()
                start_afresh()
                checkpoint()
                yield result
