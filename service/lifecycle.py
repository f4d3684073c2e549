"""Starting, ready, stopping: what `/readyz` reports."""

import asyncio
import signal
import threading
from types import FrameType
from typing import Literal

from schemas.limits import Limits
from service.pipeline import response_parts
from service.settings import Settings

# Loads the kernels that nearly every request needs. The others load from the cache in milliseconds.
_FIRST_REQUEST = {"distribution": "uniform", "n": 2048, "seed": 0}


class Lifecycle:
    def __init__(self, settings: Settings) -> None:
        self.state: Literal["starting", "ready", "stopping"] = "starting"
        self._drain_seconds = settings.drain_seconds

    def start(self) -> None:
        """Call on the event loop. Requests are taken at once, and wait for any kernel they need."""
        loop = asyncio.get_running_loop()
        threading.Thread(target=self._warm_up, args=(loop,), name="warm-up", daemon=True).start()
        if threading.current_thread() is threading.main_thread():
            self._delay_sigterm(loop)

    def _warm_up(self, loop: asyncio.AbstractEventLoop) -> None:
        list(response_parts(_FIRST_REQUEST, Limits()))
        if not loop.is_closed():
            loop.call_soon_threadsafe(self._become_ready)

    def _become_ready(self) -> None:
        if self.state == "starting":
            self.state = "ready"

    def _delay_sigterm(self, loop: asyncio.AbstractEventLoop) -> None:
        """Fail `/readyz` while still listening, so that a balancer can turn away in time."""
        shut_down = signal.getsignal(signal.SIGTERM)
        if not callable(shut_down):
            return

        def drain(number: int, _frame: FrameType | None) -> None:
            self.state = "stopping"
            loop.call_soon_threadsafe(loop.call_later, self._drain_seconds, shut_down, number, None)

        signal.signal(signal.SIGTERM, drain)
