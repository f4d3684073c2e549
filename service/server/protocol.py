"""What ASGI cannot do: drop stalled connections, bound a request's head, and end the grace period.

Each request's scope also gets the number of `open_connections`, and its `socket_writer`.
Uvicorn does not document its protocol classes, so pyproject.toml caps its version.
"""

import asyncio
import contextlib
import functools
import sys
from http import HTTPStatus
from typing import Any, ClassVar

from service import metrics
from service.problems import MEDIA_TYPE, ProblemError
from service.server.http_versions import Http10Writer, NoUpgradeProtocol
from service.server.socket_writer import SocketWriter
from service.settings import Settings

MAX_HEAD_BYTES = (1 << 16) - 1  # the longest URL that the parser takes
# A body must end, or grow by this much, in each `stall_seconds`: a trickle is a stall too.
_BODY_STEP_BYTES = 1 << 20
_CHECKS = 4  # in each `stall_seconds`

_settings = functools.cache(Settings)


class WatchedProtocol(NoUpgradeProtocol):
    """Uvicorn's HTTP/1.1, which on its own waits for ever on a silent sender or reader."""

    _head_bytes: int | None = None  # None outside a head
    _received = 0
    _steps = 0  # heads read, and times that the caller caught up with its answer
    _progress: object = None
    _idle_checks = 0
    _grace_timer: ClassVar[asyncio.TimerHandle | None] = None

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._check_later()

    def connection_lost(self, exc: Exception | None) -> None:
        self._timer.cancel()
        super().connection_lost(exc)

    def shutdown(self) -> None:
        """The grace period begins. Uvicorn's own ends later, so that cut answers can say so."""
        super().shutdown()
        if WatchedProtocol._grace_timer is None:
            seconds = _settings().grace_seconds
            WatchedProtocol._grace_timer = self.loop.call_later(seconds, self._cancel_requests)

    def _cancel_requests(self) -> None:
        for task in self.tasks:  # those of all connections
            task.cancel()

    def resume_writing(self) -> None:
        self._steps += 1
        super().resume_writing()

    def data_received(self, data: bytes) -> None:
        within_head, steps = self._head_bytes is not None, self._steps
        self._received += len(data)
        super().data_received(data)
        # The parser hoards an unfinished header, so the bytes are counted as they come.
        if self._head_bytes is not None and within_head and steps == self._steps:
            self._head_bytes += len(data)
            if self._head_bytes > MAX_HEAD_BYTES and not self.transport.is_closing():
                self.send_400_response("")

    def on_message_begin(self) -> None:
        self._head_bytes = 0
        super().on_message_begin()

    def on_headers_complete(self) -> None:
        self._head_bytes = len(self.url) + sum(len(n) + len(v) for n, v in self.headers)
        if self._head_bytes > MAX_HEAD_BYTES:
            raise ValueError("the head is too long")  # the parser stops, and we send a problem
        self._head_bytes = None
        self._steps += 1
        super().on_headers_complete()
        scope: Any = self.scope
        if "path" not in scope:
            return  # it offered an upgrade, and will be parsed again
        old = scope["http_version"] == "1.0"
        writer = Http10Writer(self.transport, self.cycle) if old else SocketWriter(self.transport)
        self.cycle.transport = writer  # type: ignore[assignment]
        scope.update(open_connections=len(self.connections), socket_writer=writer)

    def send_400_response(self, msg: str) -> None:
        if (self._head_bytes or 0) > MAX_HEAD_BYTES:
            detail = f"the URL and headers are over {MAX_HEAD_BYTES:,} bytes; POST a body instead"
            self._refuse(ProblemError(431, detail))
        else:
            self._refuse(ProblemError(400, "this is not a valid HTTP/1.1 request"))

    def _refuse(self, problem: ProblemError) -> None:
        status, body = HTTPStatus(problem.status), problem.body()
        head = (
            f"HTTP/1.1 {status.value} {status.phrase}\r\ncontent-type: {MEDIA_TYPE}\r\n"
            f"content-length: {len(body)}\r\nconnection: close\r\n\r\n"
        )
        # An answer that has begun must not take these bytes for its own.
        if not (self.cycle and self.cycle.response_started and not self.cycle.response_complete):
            self.transport.write(head.encode() + body)
        self.transport.close()

    def _check_later(self) -> None:
        self._timer = self.loop.call_later(_settings().stall_seconds / _CHECKS, self._check)

    def _check(self) -> None:
        unsent, sending = self.transport.get_write_buffer_size(), self._awaits_body()
        answering = self.cycle is not None and not self.cycle.response_complete
        untaken = unsent and unsent + _unacknowledged(self.transport)
        progress = (self._steps, untaken, sending and self._received // _BODY_STEP_BYTES)
        stuck = (unsent or sending or not answering) and progress == self._progress
        self._progress, self._idle_checks = progress, self._idle_checks + 1 if stuck else 0
        if self._idle_checks < _CHECKS:
            self._check_later()
            return
        metrics.STALLED.inc()
        if sending:
            detail = "the body stalled or came too slowly (VARIATE_STALL_SECONDS); send it again"
            self._refuse(ProblemError(408, detail))
        if unsent or not sending:
            self.transport.abort()

    def _awaits_body(self) -> bool:
        """Not so while the request is queued: then it is we who hold the sender back."""
        cycle = self.cycle
        if cycle is None or cycle.response_started or not cycle.more_body:
            return False
        return not (self.flow.read_paused or cycle.waiting_for_100_continue)


def _unacknowledged(transport: asyncio.BaseTransport) -> int:
    """The bytes in the kernel's send buffer (SIOCOUTQ in tcp(7)), or 0 where that is not told.

    It takes more from us only once a third is free, which can be megabytes for a slow reader.
    """
    if sys.platform == "linux":
        import fcntl
        import termios

        with contextlib.suppress(OSError, ValueError):
            descriptor = transport.get_extra_info("socket").fileno()
            count = fcntl.ioctl(descriptor, termios.TIOCOUTQ, bytes(4))
            return int.from_bytes(count, sys.byteorder)
    return 0
