"""Built samplers, kept for the next request in a cache that is bounded by bytes."""

import gc
import hashlib
import sys
import threading
from collections import deque
from dataclasses import dataclass, field
from types import FunctionType, ModuleType

import numpy as np
from cachetools import LRUCache
from numba.core.dispatcher import Dispatcher

from core.sampler import Sampler
from core.warnings import Notice, collecting, warn
from schemas.drawing import build
from schemas.limits import Limits
from schemas.requests import RowsRequest
from schemas.spec import SamplerSpec
from service import metrics
from service.formats import encoder_type, make_encoder
from service.formats.encoder import Encoder
from service.formats.json_writer import json_parts
from service.scheduling.latency import LatencyEstimate

_ENTRY_BYTES = 1 << 14  # for an entry's own records and its recent streams
_SHRUNK_BYTES = 1 << 23
_RECENT_STREAMS = 4
_MAX_SEEN = 4096
_LEAVES = {float, int, str}
_SHARED = (type, ModuleType, Dispatcher)


@dataclass(slots=True)
class CachedSampler:
    """A sampler, with what its requests have in common."""

    key: bytes
    sampler: Sampler
    warnings: tuple[Notice, ...] = ()  # from building it
    size: int = _ENTRY_BYTES
    may_grow: bool = False  # some request may make tables that `size` does not count
    latency: LatencyEstimate = field(default_factory=LatencyEstimate)
    encoders: dict[tuple[type[Encoder], str], Encoder] = field(default_factory=dict)
    # Keeps alive what `service.scheduling.request_cache` remembers.
    recent: deque[object] = field(default_factory=lambda: deque(maxlen=_RECENT_STREAMS))

    def encoder(self, request: RowsRequest) -> Encoder:
        kind, dtype = encoder_type(request), request.dtype
        if (kind, dtype) not in self.encoders:
            self.encoders[kind, dtype] = make_encoder(request, self.sampler)
        return self.encoders[kind, dtype]


class SamplerCache:
    """Safe on any thread. The least recently used samplers go first."""

    def __init__(self, capacity: int, limits: Limits) -> None:
        self._entries = LRUCache[bytes, CachedSampler](
            capacity, getsizeof=lambda cached: cached.size
        )
        self._limits = limits
        self._lock = threading.Lock()
        self._seen: set[bytes] = set()

    def find(self, key: bytes) -> CachedSampler | None:
        """A sampler that is found warns again, as it did when it was built."""
        with self._lock:
            cached = self._entries.get(key)
        for warning in cached.warnings if cached else ():
            warn(*warning)
        return cached

    def build(self, key: bytes, spec: SamplerSpec) -> CachedSampler:
        """A new sampler. `keep` it once it has drawn, since its tables are made only then."""
        metrics.BUILDS.inc()
        with collecting() as warnings:
            sampler = build(spec, self._limits)
        return CachedSampler(key, sampler, tuple(warnings))

    def keep_if_seen(self, cached: CachedSampler) -> None:
        """Keep a sampler that is quick to build only the second time, as many never come back."""
        if cached.key in self._seen:
            self.keep(cached)
        elif len(self._seen) < _MAX_SEEN:
            self._seen.add(cached.key)
        else:
            self._seen.clear()

    def keep(self, cached: CachedSampler) -> None:
        """Measure a sampler as it is now, and keep it if it fits."""
        size = _ENTRY_BYTES + bytes_held((cached.sampler, cached.encoders))
        with self._lock:
            self._entries.pop(cached.key, None)
            cached.size = size
            if size <= self._entries.maxsize:
                self._entries[cached.key] = cached
            metrics.CACHE_BYTES.set(self._entries.currsize)

    def shrink(self) -> None:
        """Make room for requests. The little that stays keeps small ones quick."""
        with self._lock:
            while self._entries.currsize > _SHRUNK_BYTES:
                self._entries.popitem()
            for key in [key for key, cached in self._entries.items() if cached.may_grow]:
                del self._entries[key]
            metrics.CACHE_BYTES.set(self._entries.currsize)


def key_of(spec: SamplerSpec) -> bytes:
    digest = hashlib.sha256(spec.section.encode())
    for part in json_parts(spec.echo()):
        digest.update(part)
    return digest.digest()


def bytes_held(root: object) -> int:
    """The memory that an object keeps alive, apart from code and modules."""
    seen, waiting, total = set(), [root], 0
    while waiting:
        value = waiting.pop()
        if id(value) in seen or isinstance(value, _SHARED):
            continue
        seen.add(id(value))
        total += sys.getsizeof(value)  # which counts an array's data, if it is the owner
        if isinstance(value, np.ndarray):
            waiting.append(value.base)
        elif isinstance(value, FunctionType):
            waiting += [value.__closure__, value.__defaults__]
        elif isinstance(value, list | tuple) and value and type(value[0]) in _LEAVES:
            # There may be millions, so they are not remembered, and a shared one counts again.
            total += sum(member.__sizeof__() for member in value if type(member) in _LEAVES)
            waiting += [member for member in value if type(member) not in _LEAVES]
        else:
            waiting += gc.get_referents(value)
    return total
