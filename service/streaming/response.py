"""`RowsResponse`: sends a stream's chunks, so that a body which breaks off never looks whole."""

import asyncio
import contextlib
from collections.abc import AsyncGenerator

from starlette.responses import Response
from starlette.types import Message, Receive, Scope, Send

from core.warnings import codes_of
from service.connection import Connection
from service.formats.encoder import Part
from service.streaming.row_stream import Chunk, RowStream


class RowsResponse(Response):
    def __init__(self, stream: RowStream, first: Chunk, later: AsyncGenerator[Chunk]) -> None:
        self._stream, self._first, self._later = stream, first, later
        self.status_code, self.background = 200, None
        self.raw_headers = [
            (b"content-type", stream.encoder.media_type.encode()),
            (b"variate-seed", b"%d" % stream.seed),
            (b"variate-rows", b"%d" % stream.request.n),
            (b"variate-reproducibility", stream.head["reproducibility"].encode()),
            # A response with no seed is new each time, and any response can be drawn again.
            (b"cache-control", b"no-store"),
        ]
        if stream.warnings:
            self.raw_headers.append((b"variate-warnings", codes_of(stream.warnings).encode()))
        if stream.length is not None:
            self.raw_headers.append((b"content-length", b"%d" % stream.length))

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        connection: Connection = scope["connection"]
        with connection.corked:
            await send({"type": "http.response.start", "status": 200, "headers": self.raw_headers})
            if scope["method"] == "HEAD":
                await send(_body(b"", last=True))
                return
            if self._stream.small:
                await send(_body(b"".join(self._first.parts), last=True))
                connection.sent_rows = len(self._first.rows)
                return
        await self._send_chunks(connection, send)

    async def _send_chunks(self, connection: Connection, send: Send) -> None:
        encoder, held = self._stream.encoder, b""

        async def write(chunk: Chunk) -> None:
            nonlocal held
            with connection.corked:
                # Only this send waits, while the caller is behind. So no cut falls within a chunk.
                await send(_body(held))
                held = _take_end(chunk.parts, encoder.held_back)
                for part in filter(len, chunk.parts):
                    await send(_body(part))
            chunk.parts.clear()  # now, and not when the last reference to the chunk goes
            connection.raise_if_hung_up()
            connection.sent_rows += len(chunk.rows)

        try:
            async with contextlib.aclosing(self._later):
                await write(self._first)
                async for chunk in self._later:
                    await write(chunk)
        except (Exception, asyncio.CancelledError):  # the second at the end of the grace period
            await send(_body(held + encoder.error_marker))
            raise
        await send(_body(held, last=True))


def _take_end(parts: list[Part], count: int) -> bytes:
    """Remove the last `count` bytes from the parts."""
    end = b""
    while len(end) < count and parts:
        last, wanted = memoryview(parts.pop()), count - len(end)
        end = bytes(last[-wanted:]) + end
        if len(last) > wanted:
            parts.append(last[:-wanted])
    return end


def _body(part: Part, *, last: bool = False) -> Message:
    return {"type": "http.response.body", "body": part, "more_body": not last}
