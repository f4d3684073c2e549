"""`Connection`: the server's link to one request's caller, from the headers to the last byte."""

import asyncio
import re
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, AsyncExitStack, nullcontext
from random import getrandbits
from typing import Any, TypeVar

from starlette.types import Message, Receive, Scope, Send

from core.checkpoints import checkpoint, on_checkpoint
from service.admission import AdmissionQueue
from service.problems import HungUpError, is_expected, logged_detail
from service.tracebacks import format_traceback

Result = TypeVar("Result")

_REQUEST_ID = re.compile(rb"[\w.:-]{1,64}")


class Connection:
    """Counts what is sent, notices a hang-up, and holds the request's admission slots."""

    def __init__(self, scope: Scope, receive: Receive, send: Send) -> None:
        self.headers: dict[bytes, bytes] = dict(scope["headers"])
        if len(self.headers) < len(scope["headers"]):  # repeated lines are one list (RFC 9110, 5.3)
            lines = [value for name, value in scope["headers"] if name == b"accept" and value]
            self.headers[b"accept"] = b",".join(lines)
        self.accept = self.headers.get(b"accept", b"").decode("latin-1")
        given = self.headers.get(b"x-request-id", b"")
        self.id = given if given and _REQUEST_ID.fullmatch(given) else b"%016x" % getrandbits(64)
        # What is sent inside this context goes out in one write, if the server is ours.
        self.corked: AbstractContextManager[None] = scope.get("socket_writer") or nullcontext()
        self.log_fields: dict[str, Any] = {}
        self.started = time.perf_counter()
        self.status = self.sent_bytes = self.sent_rows = 0
        self.complete = self.hung_up = self._ended = False
        self._receive, self._send = receive, send
        self._held: AsyncExitStack | None = None  # most small requests need none

    async def send(self, message: Message) -> None:
        """ASGI's `send`, which also keeps count."""
        if message["type"] == "http.response.start":
            self.status = message["status"]
            message["headers"] = [
                *message.get("headers", ()),
                (b"x-request-id", self.id),
                (b"x-content-type-options", b"nosniff"),
            ]
            await self._send(message)
        else:
            await self._send(message)
            self.sent_bytes += len(message.get("body", b""))
            self.complete = not message.get("more_body")

    async def receive(self) -> tuple[bytes, bool]:
        """A part of the request's body, and whether more is to come."""
        message = await self._receive()
        if message["type"] == "http.disconnect":
            self.hung_up = True
            raise HungUpError
        return message.get("body", b""), message.get("more_body", False)

    def watch_for_hang_up(self) -> None:
        """The body must have been read. Work that is done at once need not call this."""
        self._stack().callback(asyncio.create_task(self._await_hang_up()).cancel)

    def raise_if_hung_up(self) -> None:
        """Safe on any thread."""
        if self.hung_up:
            raise HungUpError

    def watched(self, job: Callable[..., Result]) -> Callable[..., Result]:
        """The job, to run on a thread, with this request's handler at its checkpoints."""

        def run(*arguments: Any) -> Result:
            with on_checkpoint(self._at_checkpoint):
                checkpoint()
                return job(*arguments)

        return run

    async def admit(self, queue: AdmissionQueue, weight: int = 1) -> None:
        """Wait for a slot, and keep it until `release`."""
        await self._stack().enter_async_context(queue.slot(weight))
        self.raise_if_hung_up()

    def keep(self, held: AsyncExitStack) -> None:
        """Close this at `release`."""
        self._stack().push_async_callback(held.aclose)

    async def release(self) -> None:
        self._ended = True
        if self._held is not None:
            await self._held.aclose()

    def log_error(self, error: Exception) -> None:
        if not is_expected(error):
            self.log_fields["traceback"] = format_traceback(error)
        self.log_fields["detail"] = logged_detail(error)

    def _at_checkpoint(self, _nbytes: int) -> None:
        if self.hung_up or self._ended:  # a job may outlive a fault in another, or a shutdown
            raise HungUpError

    def _stack(self) -> AsyncExitStack:
        self._held = self._held or AsyncExitStack()
        return self._held

    async def _await_hang_up(self) -> None:
        while (await self._receive())["type"] != "http.disconnect":
            pass
        self.hung_up = not self.complete
