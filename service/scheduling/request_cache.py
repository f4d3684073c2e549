"""Small requests that come again with only another seed, or none, are read and checked once.

That is how a simulation or a dashboard calls, and reading costs more than drawing 100 values.
"""

import time
from collections.abc import Hashable
from typing import Any
from weakref import WeakValueDictionary

from core.errors import RefusedError
from schemas.drawing import read_seed
from schemas.sources import PhiloxSpec
from service.scheduling.latency import BUDGET_SECONDS
from service.scheduling.sampler_cache import CachedSampler
from service.streaming.row_stream import Chunk, RowStream

_MAX_PREFIX_BYTES = 2048


class RequestCache:
    """For the event loop only. A stream is remembered while its sampler stays in the cache."""

    def __init__(self) -> None:
        self._streams = WeakValueDictionary[Hashable, RowStream]()

    def remember(
        self, key: Hashable, stream: RowStream, whole: Chunk, cached: CachedSampler
    ) -> None:
        prefix = whole.parts[0]
        if isinstance(stream.request.source, PhiloxSpec) and len(prefix) <= _MAX_PREFIX_BYTES:
            cached.recent.append(stream)
            self._streams[key] = stream

    def find(self, key: Hashable, document: Any) -> RowStream | None:
        """The stream for this document, if one like it is remembered."""
        if (known := self._streams.get(key)) is None:
            return None
        try:
            return known.reseeded(read_seed(document.get("seed")))
        except RefusedError:
            return None  # reading the whole request will point to the seed

    def draw(self, key: Hashable, stream: RowStream) -> Chunk:
        """The whole body of a stream from `find`."""
        started = time.perf_counter()
        whole = stream.only_chunk()
        if time.perf_counter() - started > 2 * BUDGET_SECONDS:
            self._streams.pop(key, None)  # it must prove itself quick again
        return whole


def cache_key(document: Any, *context: Hashable) -> Hashable:
    """Equal only for documents that differ in nothing but their seed."""
    if isinstance(document, dict):
        document = {**document, "seed": None}
    return repr(document), context
