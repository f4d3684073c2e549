"""One line of JSON a request on standard output, written so that a full pipe stops no request."""

import contextlib
import os
import select
import threading
from collections import deque
from typing import Any

import orjson

_MAX_LINES = 20_000  # beyond these, the oldest unwritten lines are lost
_PAUSE_SECONDS = 0.05
# Writes up to this size are atomic, so the lines of several workers do not mix.
_ATOMIC_BYTES = getattr(select, "PIPE_BUF", 512)
_BATCH_BYTES = 1 << 16
_STANDARD_OUTPUT = 1


class AccessLog:
    def __init__(self, *, shared: bool) -> None:
        """`shared` says whether other workers write to the same place."""
        self._batch_bytes = _ATOMIC_BYTES if shared else _BATCH_BYTES
        self._lines: deque[bytes] = deque(maxlen=_MAX_LINES)
        self._closed = threading.Event()
        self._writer = threading.Thread(target=self._run, name="log", daemon=True)

    def open(self) -> None:
        self._writer.start()

    def write(self, entry: dict[str, Any]) -> None:
        # Adding the newline copies the line out of orjson's buffer, which takes 4 KB.
        self._lines.append(orjson.dumps(entry, option=orjson.OPT_UTC_Z) + b"\n")

    def close(self) -> None:
        self._closed.set()
        self._writer.join(timeout=1)

    def _run(self) -> None:
        while not self._closed.wait(_PAUSE_SECONDS):
            self._flush()
        self._flush()

    def _flush(self) -> None:
        while self._lines:
            batch = bytearray(self._lines.popleft())
            while self._lines and len(batch) + len(self._lines[0]) <= self._batch_bytes:
                batch += self._lines.popleft()
            with contextlib.suppress(OSError):
                while batch:
                    del batch[: os.write(_STANDARD_OUTPUT, batch)]
