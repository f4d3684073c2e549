"""`ThreadPools`: where all work that is too slow for the event loop runs.

- A request is set up on a request thread of its own, which may compile or build tables for seconds.
- Later chunks, of rows and of analyses alike, take turns on one drawing thread for each core.
"""

import asyncio
import contextlib
import contextvars
import itertools
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from core.checkpoints import checkpoint
from service.settings import Settings

Result = TypeVar("Result")

_DRAWING = "drawing"


class ThreadPools:
    def __init__(self, settings: Settings) -> None:
        # So many jobs keep every drawing thread busy while the oldest result is being used.
        self.depth = settings.threads + 2
        self._drawing = ThreadPoolExecutor(settings.threads, _DRAWING, _yield_to_the_loop)
        # Admission bounds these threads, so none of their jobs waits for another.
        slots = settings.max_setups + settings.max_streams + settings.max_questions
        self._requests = ThreadPoolExecutor(slots, "request")

    def close(self) -> None:
        for pool in (self._drawing, self._requests):
            pool.shutdown(wait=False, cancel_futures=True)

    async def run(self, job: Callable[..., Result], *arguments: Any) -> Result:
        """Run a job on a request thread. The caller must hold an admission slot."""
        return await asyncio.get_running_loop().run_in_executor(self._requests, job, *arguments)

    def prefetch(
        self, job: Callable[[Any], Result], items: Iterable[Any], depth: int
    ) -> Generator[Future[Result]]:
        """A future for each item, in order. At most `depth` exist, counting the one in hand."""
        started = (self._drawing.submit(contextvars.copy_context().run, job, i) for i in items)
        waiting = deque(itertools.islice(started, depth))
        try:
            while waiting:
                yield waiting[0]
                waiting.popleft()
                waiting.extend(itertools.islice(started, 1))
        finally:
            for future in waiting:
                future.cancel()

    def map(self, job: Callable[[Any], Result], items: Iterable[Any]) -> Iterator[Result]:
        """`map` on every core, in order."""
        if threading.current_thread().name.startswith(_DRAWING):
            yield from map(job, items)  # a job that waited for its own pool could wait for ever
            return
        with contextlib.closing(self.prefetch(job, items, self.depth)) as futures:
            for future in futures:
                checkpoint()
                yield future.result()


def _yield_to_the_loop() -> None:
    """Tell Linux that this thread must not take the core of the one that wakes it.

    The event loop wakes it whenever it releases the GIL, and would then wait for milliseconds.
    """
    if sys.platform == "linux":
        with contextlib.suppress(OSError):  # a sandbox may forbid it
            if os.sched_getscheduler(0) == os.SCHED_OTHER:
                os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
