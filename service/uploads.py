"""`Uploads`: receives bodies, within the limits on one body and on all together.

A large body takes its slot only once it is whole, so that a slow sender keeps no one waiting. Until
then it counts for the bytes that have come. When those pass the limit too, a body needs its slot in
order to go on, and must then come quickly.
"""

import asyncio
import time

from service.admission import AdmissionQueue
from service.connection import Connection
from service.memory.queue import MemoryQueue
from service.problems import ProblemError
from service.settings import Settings

_SMALL_BYTES = 1 << 16  # bodies up to this size need no slot
# An unfinished body may keep a slot for so long, and longer while it comes at this rate.
_PATIENCE_SECONDS = 1.0
_BYTES_PER_SECOND = 4 << 20


class Uploads:
    def __init__(self, settings: Settings, memory: MemoryQueue) -> None:
        self._memory = memory
        self._max_body, self._max_arriving = settings.max_body_bytes, settings.max_upload_bytes
        self._queue = AdmissionQueue("upload_bytes", settings)
        self._arriving = 0  # bytes of the large bodies that have no slot yet

    async def receive(self, connection: Connection) -> bytes:
        """The whole body. A large one holds a slot of its size until the response ends."""
        declared = int(connection.headers.get(b"content-length", 0))
        self._check_size(declared)
        parts: list[bytes] = []
        size = counted = 0
        try:
            while True:
                part, more = await connection.receive()
                parts.append(part)
                self._check_size(size := size + len(part))
                if size > _SMALL_BYTES:
                    self._arriving += size - counted
                    counted = size
                if not more or (counted and self._arriving > self._max_arriving):
                    break
            if counted:
                await connection.admit(self._queue, (declared or self._max_body) if more else size)
        finally:
            self._arriving -= counted
        if more:
            await self._receive_quickly(connection, parts, size)
        return b"".join(parts)

    async def _receive_quickly(self, connection: Connection, parts: list[bytes], size: int) -> None:
        deadline, more = time.monotonic() + _PATIENCE_SECONDS, True
        while more:
            try:
                async with asyncio.timeout(deadline - time.monotonic()):
                    part, more = await connection.receive()
            except TimeoutError:
                raise ProblemError(
                    503,
                    "the server has no room for a slow upload now (VARIATE_MAX_UPLOAD_BYTES); "
                    "try again shortly",
                    headers={"connection": "close"},
                ) from None
            parts.append(part)
            self._check_size(size := size + len(part))
            deadline += len(part) / _BYTES_PER_SECOND

    def _check_size(self, size: int) -> None:
        if _SMALL_BYTES < size <= self._max_body and self._memory.account.exhausted:
            raise self._memory.overloaded()
        if size > self._max_body:
            raise ProblemError(
                413,
                f"the body is over the limit of {self._max_body:,} bytes "
                "(VARIATE_MAX_BODY_BYTES); send fewer values",
            )
