"""`DrawingPool`: one thread for each core, whose time is shared evenly between requests.

It is start-time fair queueing (Goyal, Vin and Cheng, 1996): the next job is that of the request
which has had the least time. A job that proves long keeps its thread, and another takes its place.
"""

import contextlib
import contextvars
import os
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from service.scheduling.pacing import SHORT_SECONDS, Pacer

Result = TypeVar("Result")

_NAME = "drawing"


@dataclass(slots=True)
class Share:
    """What one request has had of the pool."""

    seconds: float = 0.0
    long_jobs: int = 0  # that are running now
    slow: bool = False  # whether its last job was long, as its next is then taken to be


class _Task(NamedTuple):
    share: Share
    work: Callable[[], Any]
    context: contextvars.Context
    future: Future[Any]


class DrawingPool:
    def __init__(self, cores: int, max_requests: int, pacer: Pacer) -> None:
        self._cores, self._pacer = cores, pacer
        self._executor = ThreadPoolExecutor(cores * (max_requests + 2), _NAME, _yield_to_the_loop)
        self._lock = threading.Lock()
        self._queue: list[_Task] = []
        self._workers = self._long_jobs = 0
        self._seconds = 0.0  # of the share last served; a newcomer starts level with it

    def close(self) -> None:
        with self._lock:
            self._cores = 0
            for task in self._queue:
                task.future.cancel()
        self._executor.shutdown(wait=False, cancel_futures=True)

    def submit(self, share: Share, work: Callable[[], Result]) -> Future[Result]:
        """The work runs in a copy of the caller's context."""
        future = Future[Result]()
        with self._lock:
            share.seconds = max(share.seconds, self._seconds)
            self._queue.append(_Task(share, work, contextvars.copy_context(), future))
            self._add_workers(1)
        return future

    def _add_workers(self, wanted: int) -> None:
        for _ in range(min(wanted, self._cores - self._workers)):
            self._workers += 1
            self._executor.submit(self._work)

    def _work(self) -> None:
        while self._run_next():
            pass

    def _run_next(self) -> bool:
        """Whether this thread is still one of the pool's workers."""
        with self._lock:
            if not (task := self._take()):
                self._workers -= 1
                return False
        share, long, started = task.share, False, time.monotonic()

        def make_room() -> None:
            nonlocal long
            if long:
                return
            long = True
            with self._lock:
                share.seconds += time.monotonic() - started
                self._workers -= 1
                self._count_long(share, 1)

        if task.future.set_running_or_notify_cancel():
            if share.slow:
                make_room()
            try:
                task.future.set_result(task.context.run(self._pacer.run, task.work, make_room))
            except BaseException as error:
                task.future.set_exception(error)
        del task  # an error's traceback holds this frame, and the future holds the error
        with self._lock:
            share.slow = long and time.monotonic() - started > SHORT_SECONDS
            if long:
                self._count_long(share, -1)
            else:
                share.seconds += time.monotonic() - started
        return not long

    def _take(self) -> _Task | None:
        """Once long jobs fill the cores, a second one for a request would only take memory."""
        crowded = self._long_jobs >= self._cores
        ready = (task for task in self._queue if not (crowded and task.share.long_jobs))
        if task := min(ready, key=lambda task: task.share.seconds, default=None):
            self._queue.remove(task)
            self._seconds = max(self._seconds, task.share.seconds)
        return task

    def _count_long(self, share: Share, change: int) -> None:
        share.long_jobs += change
        self._long_jobs += change
        self._add_workers(len(self._queue))


def on_drawing_thread() -> bool:
    return threading.current_thread().name.startswith(_NAME)


def _yield_to_the_loop() -> None:
    """Tell Linux that this thread must not take the core of the one that wakes it.

    The event loop wakes it whenever it releases the GIL, and would then wait for milliseconds.
    """
    if sys.platform == "linux":
        with contextlib.suppress(OSError):  # a sandbox may forbid it
            if os.sched_getscheduler(0) == os.SCHED_OTHER:
                os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
