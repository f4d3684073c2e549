"""`Pacer`: long jobs take turns, so that short ones never compete with many for cores or the GIL.

A job is long once it has used a tenth of a second, whatever its cost said. From then on it books a
slice of time at a checkpoint, and sleeps until that begins. A slice ends by the clock and is never
handed back, so a job that is stuck, or waits for a lock, holds up no other.
"""

import heapq
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar

from numba.core import event

from core.checkpoints import checkpoint, on_checkpoint

Result = TypeVar("Result")

SHORT_SECONDS = 0.1
SLICE_SECONDS = 0.02

_thread = threading.local()  # its `job`, while it runs one


class Pacer:
    def __init__(self, cores: int) -> None:
        self._booked_until = [0.0] * cores
        self._lock = threading.Lock()

    def run(
        self, work: Callable[[], Result], when_long: Callable[[], None] | None = None
    ) -> Result:
        """Do the work on this thread. `when_long` is called once, if it is slow to end."""
        _thread.job = job = _Job(self, when_long)
        try:
            with on_checkpoint(job.at_checkpoint):
                return work()
        finally:
            _thread.job = None

    def book(self) -> float:
        """When the next free slice begins."""
        with self._lock:
            start = max(self._booked_until[0], time.monotonic())
            heapq.heapreplace(self._booked_until, start + SLICE_SECONDS)
        return start


def start_afresh() -> None:
    """This thread's job has been waiting for others, so what it does next may be short."""
    if job := _current():
        job.restart()


class _Job:
    def __init__(self, pacer: Pacer, when_long: Callable[[], None] | None) -> None:
        self._pacer, self._when_long = pacer, when_long
        self.compiling = 0  # how many times it holds Numba's lock
        self.restart()

    def restart(self) -> None:
        self._long, self._started = False, time.thread_time()
        self._until = time.monotonic() + SHORT_SECONDS

    def at_checkpoint(self, _nbytes: int) -> None:
        # The jobs that this one starts on other threads inherit its handler.
        if time.monotonic() < self._until or self.compiling or _current() is not self:
            return
        self.step_aside()
        if not self._long and (left := SHORT_SECONDS - (time.thread_time() - self._started)) > 0:
            self._until = time.monotonic() + left
            return
        self._long = True
        start = self._pacer.book()
        if (wait := start - time.monotonic()) > 0:
            time.sleep(wait)
        self._until = start + SLICE_SECONDS

    def step_aside(self) -> None:
        when_long, self._when_long = self._when_long, None
        if when_long:
            when_long()


def _current() -> _Job | None:
    return getattr(_thread, "job", None)


class _Compiling(event.Listener):  # type: ignore[misc]
    """Numba compiles and loads kernels under one lock. Waiting for it can take seconds."""

    def on_start(self, _event: Any) -> None:
        if job := _current():
            if not job.compiling:
                checkpoint()
                job.step_aside()
            job.compiling += 1

    def on_end(self, _event: Any) -> None:
        if job := _current():
            job.compiling -= 1


event.register("numba:compiler_lock", _Compiling())
