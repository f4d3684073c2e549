"""Rows as Arrow batches, over as many requests as it takes."""

import io
import json
from collections.abc import Iterator
from typing import Any

import httpx
import pyarrow as pa

from variate_client.bodies import Rows, asking_for
from variate_client.errors import VariateError
from variate_client.replicas import Attempts, BrokenAnswerError

_MAX_LISTED = 1 << 16  # row numbers in one request


class Download:
    """Pages past the server's limits, and resumes a broken stream at the row where it broke."""

    def __init__(self, attempts: Attempts, body: dict[str, Any], rows: Rows) -> None:
        self._attempts, self._body, self._rows = attempts, body, rows
        self._route = "paths" if "process" in body else "sample"
        self._pages: dict[str, int] = {}  # by replica, since their limits may differ
        self.schema: pa.Schema = None

    @property
    def head(self) -> dict[str, Any]:
        """The head of the last page read."""
        return dict(json.loads(self.schema.metadata[b"variate"]))

    def __iter__(self) -> Iterator[pa.RecordBatch]:
        left, most = self._rows, None if isinstance(self._rows, range) else _MAX_LISTED
        while len(left) or self.schema is None:
            url = self._attempts.next_replica()
            with self._attempts.attempt(url):
                for batch in self._page(url, left[: self._pages.get(url, most)]):
                    left = left[len(batch) :]
                    self._attempts.progressed()
                    yield batch

    def _page(self, url: str, rows: Rows) -> Iterator[pa.RecordBatch]:
        """The rows from one replica. If they are too many for it, none, and it gets fewer next."""
        body = {**self._body, **asking_for(rows), "format": "arrow"}
        try:
            with (
                self._attempts.open(url, self._route, body) as response,
                pa.ipc.open_stream(_Body(response)) as reader,
            ):
                self.schema = reader.schema
                for batch in filter(len, reader):
                    rows = rows[len(batch) :]
                    yield batch
        except (pa.ArrowInvalid, OSError) as broken:
            raise BrokenAnswerError(str(broken)) from None
        except VariateError as error:
            # The rows are valid, so a fault in them can only be a limit.
            pointers = [fault["pointer"] for fault in error.errors]
            too_long = error.status == 413 and not isinstance(rows, range)
            if len(rows) < 2 or not (too_long or pointers in (["/n"], ["/rows"])):
                raise
            self._pages[url] = len(rows) // 2
        else:
            if len(rows):  # a stream cut between batches reads as complete
                raise BrokenAnswerError("the answer ended early")


class _Body(io.RawIOBase):
    """A response as a file."""

    def __init__(self, response: httpx.Response) -> None:
        self._pieces = response.iter_bytes()
        self._rest = memoryview(b"")

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        """Exactly `size` bytes, unless the body ends first: Arrow takes less for the end."""
        parts = []
        while size and (piece := self._rest or memoryview(next(self._pieces, b""))):
            cut = len(piece) if size < 0 else min(size, len(piece))
            parts.append(piece[:cut])
            self._rest, size = piece[cut:], size - cut
        return b"".join(parts)
