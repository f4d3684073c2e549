"""Rows as a lazy Dask array, whose chunks are requests. Only this module needs Dask."""

import contextlib
import dataclasses
import json
from typing import Any

import numpy as np
from dask import array, delayed
from numpy.typing import NDArray

from variate_client.bodies import Rows, asking_for, split_rows
from variate_client.errors import warn_of
from variate_client.fetcher import Fetcher, Options

_VALUES_PER_CHUNK = 1 << 23
_PILOT_ROWS = 4


def dask_array(fetcher: Fetcher, fields: dict[str, Any], chunk_rows: int | None) -> Any:
    body, rows = split_rows(fields)
    no_rows = fetcher.collect({**body, **asking_for(rows[:0])})
    warn_of(no_rows.head)
    empty = no_rows.to_numpy()
    size = chunk_rows or max(1, _VALUES_PER_CHUNK // _row_size(fetcher, body, rows, empty))
    parts = [rows[start : start + size] for start in range(0, len(rows), size)] or [rows]
    # As text, so that Dask does not look inside it for keys and tasks.
    text, fetch, urls = json.dumps(body), delayed(_fetch, pure=True), fetcher.options.urls
    blocks = []
    for number, part in enumerate(parts):
        turn = number % len(urls)
        options = dataclasses.replace(
            fetcher.options, urls=urls[turn:] + urls[:turn], progress=False
        )
        task = fetch(options, text, part)
        blocks.append(array.from_delayed(task, (len(part), *empty.shape[1:]), meta=empty))
    return array.concatenate(blocks)


def _row_size(fetcher: Fetcher, body: dict[str, Any], rows: Rows, empty: NDArray[Any]) -> int:
    """Roughly the values in a row. Lists among objects are judged on the first few rows."""
    if empty.dtype != object or not len(rows):
        return int(np.prod(empty.shape[1:]))
    pilot = _rows(fetcher, body, rows[:_PILOT_ROWS])
    return 1 + sum(map(np.size, pilot.flat)) // len(pilot)


def _fetch(options: Options, body: str, rows: Rows) -> NDArray[Any]:
    """One chunk, on a worker."""
    with contextlib.closing(Fetcher(options)) as fetcher:
        return _rows(fetcher, json.loads(body), rows)


def _rows(fetcher: Fetcher, body: dict[str, Any], rows: Rows) -> NDArray[Any]:
    return fetcher.collect({**body, **asking_for(rows)}).to_numpy()
