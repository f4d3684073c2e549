"""Callers that speak HTTP/1.0, or that offer HTTP/2. Uvicorn's protocol mishandles both."""

import asyncio
import contextlib
import socket
import struct
from typing import Any

import httptools
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol, RequestResponseCycle

from service.server.socket_writer import SocketWriter

# A reset discards what is unsent, so the caller first gets this long to read why.
_RESET_SECONDS = 1.0


class NoUpgradeProtocol(HttpToolsProtocol):
    """Ignores an `Upgrade` header, as RFC 9110 (7.8) allows.

    The parser stops at the end of such a head, and drops the body. So a new parser is given the
    same request without that header.
    """

    def data_received(self, data: bytes) -> None:
        self._unset_keepalive_if_required()
        while data:
            try:
                self.parser.feed_data(data)
                return
            except httptools.HttpParserError:
                self.send_400_response("")
                return
            except httptools.HttpParserUpgrade as stop:
                if not self._should_upgrade():  # CONNECT, which is answered like any other method
                    return
                data = self._head_without_upgrade() + data[stop.args[0] :]
                self.parser = httptools.HttpRequestParser(self)
                self.parser.set_dangerous_leniencies(lenient_data_after_close=True)

    def _should_upgrade(self) -> bool:
        """While this holds, Uvicorn starts no request."""
        return self.parser.should_upgrade() and any(name == b"upgrade" for name, _ in self.headers)

    def _head_without_upgrade(self) -> bytes:
        version = self.parser.get_http_version().encode()
        lines = [b"%b %b HTTP/%b" % (self.parser.get_method(), self.url, version)]
        lines += [b"%b: %b" % header for header in self.headers if header[0] != b"upgrade"]
        return b"\r\n".join([*lines, b"", b""])


class Http10Writer(SocketWriter):
    """HTTP/1.0 has no chunks: a body of unknown length ends when the connection closes.

    A cut body would then look whole, so any close before its end is a reset, even a crash's.
    """

    def __init__(self, transport: asyncio.Transport, cycle: RequestResponseCycle) -> None:
        super().__init__(transport)
        self._cycle, self._send, self._unframed = cycle, cycle.send, False
        cycle.send = self._send_unchunked  # type: ignore[method-assign]
        cycle.waiting_for_100_continue = False  # RFC 9110, 10.1.1

    def close(self) -> None:
        if self._unframed and not self._cycle.response_complete:
            asyncio.get_running_loop().call_later(_RESET_SECONDS, self._transport.abort)
            return
        self._reset_on_close(False)
        super().close()

    async def _send_unchunked(self, message: Any) -> None:
        if self._unframed:
            self._cycle.expected_content_length = len(message.get("body", b""))
        elif "status" in message and b"content-length" not in dict(message.get("headers", ())):
            self._unframed, self._cycle.chunked_encoding = True, False
            self._reset_on_close(True)
        await self._send(message)

    def _reset_on_close(self, reset: bool) -> None:
        if self._unframed and not self._transport.is_closing():
            own, linger = self._transport.get_extra_info("socket"), struct.pack("ii", reset, 0)
            with contextlib.suppress(OSError):
                own.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, linger)
