"""`SocketWriter`: stands in for one response's transport, and makes fewer and cheaper writes."""

import asyncio
import contextlib
import os
from typing import Any

from service.formats.encoder import Part

_LONG_BYTES = 1 << 16
_MAX_PARTS = 1024  # in one system call


class SocketWriter:
    """Uvicorn writes each part by itself, and uvloop keeps the GIL while the kernel copies it.

    What is written inside `with writer:` goes in one call at the block's end. So a short answer
    takes one packet, and a long write lets the drawing threads run.
    """

    __slots__ = ("_gathered", "_transport")

    def __init__(self, transport: asyncio.Transport) -> None:
        self._transport = transport
        self._gathered: list[Part] | None = None

    def __enter__(self) -> None:
        self._gathered = []

    def __exit__(self, *_error: object) -> None:
        self._flush()

    def write(self, data: Part) -> None:
        if self._gathered is None:
            self._transport.write(data)
        else:
            self._gathered.append(data)

    def close(self) -> None:
        self._flush()
        self._transport.close()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._transport, name)

    def _flush(self) -> None:
        parts, self._gathered = self._gathered, None
        if not parts or self._transport.is_closing():
            return
        if sum(map(len, parts)) < _LONG_BYTES:
            self._transport.write(b"".join(parts))
        elif rest := _beyond(self._try_to_send(parts), parts):
            self._transport.writelines(rest)

    def _try_to_send(self, parts: list[Part]) -> int:
        """How many bytes the socket took at once. It gets none while earlier ones still wait."""
        if hasattr(os, "writev") and not self._transport.get_write_buffer_size():
            descriptor = self._transport.get_extra_info("socket").fileno()
            with contextlib.suppress(OSError):  # a full or broken socket is the transport's affair
                return os.writev(descriptor, parts[:_MAX_PARTS])
        return 0


def _beyond(count: int, parts: list[Part]) -> list[Part]:
    """The parts, less their first `count` bytes."""
    for position, part in enumerate(parts):
        if count < len(part):
            return [memoryview(part)[count:], *parts[position + 1 :]]
        count -= len(part)
    return []
