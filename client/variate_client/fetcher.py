"""`Fetcher`: rows and JSON from a set of replicas, as if one request had brought them."""

import itertools
import json
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa
from tqdm import tqdm

from variate_client.bodies import Rows, asking_for, split_rows
from variate_client.download import Download
from variate_client.errors import warn_of
from variate_client.replicas import Attempts, BrokenAnswerError, Replicas
from variate_client.result import Result

_MIN_ROWS_PER_REPLICA = 1024
_SECONDS_BEFORE_PROGRESS = 2.0
# Rows come as they are drawn. An analysis sends nothing until its end, so it has no such default.
_ROWS_TIMEOUT = 600.0


@dataclass(frozen=True)
class Options:
    """The arguments of `Client`. Unlike its connections, they can be sent to another process."""

    urls: tuple[str, ...]
    api_key: str | None = field(repr=False)
    timeout: float | None
    patience: float
    progress: bool | None


class Fetcher:
    def __init__(self, options: Options) -> None:
        self.options = options
        self._replicas = Replicas(options.urls, options.api_key)

    def close(self) -> None:
        self._replicas.connections.close()

    def document(self, route: str, body: dict[str, Any] | None = None) -> dict[str, Any]:
        """The JSON that a route answers. With no `body`, the request is a GET."""
        attempts = Attempts(self._replicas, self.options.patience, self.options.timeout)
        while True:
            url = attempts.next_replica()
            with attempts.attempt(url), attempts.open(url, route, body) as response:
                try:
                    return dict(json.loads(response.read()))
                except ValueError:
                    raise BrokenAnswerError("the answer is not whole JSON") from None

    def batches(self, fields: dict[str, Any]) -> Iterator[pa.RecordBatch]:
        """The rows in order, from one replica at a time."""
        body, rows = split_rows(fields)
        download = Download(self._attempts(), body, rows)
        with self._progress(rows) as bar:
            batches = iter(download)
            first = list(itertools.islice(batches, 1))  # the head comes with it
            warn_of(download.head)
            for batch in itertools.chain(first, batches):
                bar.update(len(batch))
                yield batch

    def collect(self, fields: dict[str, Any]) -> Result:
        """All the rows, with a share from each replica at once."""
        body, rows = split_rows(fields)
        parts = max(1, min(len(self._replicas.urls), len(rows) // _MIN_ROWS_PER_REPLICA))
        cuts = itertools.pairwise(len(rows) * part // parts for part in range(parts + 1))
        downloads = [Download(self._attempts(), body, rows[start:stop]) for start, stop in cuts]
        cancelled = threading.Event()

        def gather(download: Download) -> list[pa.RecordBatch]:
            batches = []
            for batch in itertools.takewhile(lambda _: not cancelled.is_set(), download):
                batches.append(batch)
                bar.update(len(batch))
            return batches

        with self._progress(rows) as bar, ThreadPoolExecutor(parts) as pool:
            futures = [pool.submit(gather, download) for download in downloads]
            try:
                for future in as_completed(futures):
                    future.result()
            finally:  # after one part's error, or Ctrl-C, the others stop too
                cancelled.set()

        head = downloads[0].head
        head["request"] |= asking_for(rows)
        table = pa.Table.from_batches(
            [batch for future in futures for batch in future.result()], downloads[0].schema
        )
        return Result(head, table.replace_schema_metadata({"variate": json.dumps(head)}))

    def _attempts(self) -> Attempts:
        timeout = _ROWS_TIMEOUT if self.options.timeout is None else self.options.timeout
        return Attempts(self._replicas, self.options.patience, timeout)

    def _progress(self, rows: Rows) -> "tqdm[Any]":
        shown = self.options.progress
        return tqdm(
            total=len(rows),
            unit=" rows",
            unit_scale=True,
            delay=_SECONDS_BEFORE_PROGRESS,
            disable=None if shown is None else not shown,
        )
