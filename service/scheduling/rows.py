"""`RowsScheduler`: takes a request for rows through the steps of `service.pipeline`.

A small request of a kind that has proved quick runs on the event loop. Any other runs on threads.
"""

import asyncio
import contextlib
import functools
import time
from collections.abc import AsyncGenerator
from typing import Any, NamedTuple

from core.warnings import collected, collecting
from schemas.requests import RowsRequest
from service.admission import AdmissionQueue
from service.connection import Connection
from service.memory.account import THREAD_BYTES
from service.memory.lease import Lease, ShortOfMemory
from service.memory.queue import MemoryQueue
from service.parsing.payload import Payload
from service.pipeline import check_before_set_up, make_plan, parse
from service.scheduling.latency import BUDGET_SECONDS, WouldBlock, latency_of_new, no_compiling
from service.scheduling.request_cache import RequestCache, cache_key
from service.scheduling.sampler_cache import CachedSampler, SamplerCache, key_of
from service.scheduling.threads import ThreadPools
from service.settings import Settings
from service.streaming.response import RowsResponse
from service.streaming.row_stream import Chunk, Rest, RowStream

# A request of more bytes than this is not even parsed on the loop.
_QUICK_BYTES = 1 << 11


class _Prepared(NamedTuple):
    stream: RowStream
    cached: CachedSampler
    first: Chunk | None  # drawn already, if the stream was expected to be small


class RowsScheduler:
    def __init__(
        self, settings: Settings, threads: ThreadPools, samplers: SamplerCache, memory: MemoryQueue
    ) -> None:
        self._memory = memory
        self._limits, self._threads, self._samplers = settings.limits, threads, samplers
        self._requests = RequestCache()
        self._setups = AdmissionQueue("setups", settings)
        self._streams = AdmissionQueue("streams", settings)

    async def respond(self, connection: Connection, payload: Payload[RowsRequest]) -> RowsResponse:
        """The first chunk is drawn before this returns, so that a fault in it is a 422."""
        with collecting():
            started = self._start_on_loop(connection, payload)
        if started:
            return RowsResponse(*started, _no_chunks())
        connection.watch_for_hang_up()
        attempt = functools.partial(self._start_on_thread, connection, payload)
        return await self._memory.run(connection, payload.memory, attempt)

    def _start_on_loop(
        self, connection: Connection, payload: Payload[RowsRequest]
    ) -> tuple[RowStream, Chunk] | None:
        """A whole small response, or None unless that is known to be quick."""
        if payload.size > _QUICK_BYTES or self._memory.account.exhausted:
            return None
        document = payload.document()
        # Two queries may give one document, and only one of them a warning.
        key = cache_key(document, payload.model, connection.accept, collected())
        try:
            with no_compiling:
                if stream := self._requests.find(key, document):
                    _log(connection, stream.request, stream.seed)
                    whole = self._requests.draw(key, stream)
                else:
                    request = self._parse(connection, payload.model, document)
                    stream, cached, first = self._prepare(request, on_loop=True)
                    assert first is not None
                    self._requests.remember(key, stream, whole := first, cached)
        except WouldBlock:
            return None
        return (stream, whole) if stream.small else None  # its rows may have proved very long

    async def _start_on_thread(
        self,
        connection: Connection,
        payload: Payload[RowsRequest],
        lease: Lease,
        held: contextlib.AsyncExitStack,
    ) -> RowsResponse:
        def prepare() -> _Prepared:
            lease.take(payload.memory)
            with collecting():
                prepared = self._prepare(self._parse(connection, payload.model, payload.document()))
            take = lease.take if prepared.stream.single else lease.take_for_long
            take(prepared.stream.encoding_memory)
            return prepared

        async with self._setups.slot():
            stream, cached, first = await self._threads.run(
                connection.watched(lease.charged(prepare))
            )
        if not stream.small:
            cached.may_grow = True
            await held.enter_async_context(self._streams.slot(stream.weight))
        draw = connection.watched(lease.charged(self._first_of_many))
        first = first or await self._threads.run(draw, stream, cached)
        if stream.single:
            lease.close()  # the whole body is resident now
            return RowsResponse(stream, first, _no_chunks())
        encoded, peak = stream.later_memory()
        lease.settle_for(max(encoded, peak - THREAD_BYTES), besides=encoded)  # the socket's copy
        return RowsResponse(
            stream, first, self._later_chunks(connection, lease, stream, first.rest)
        )

    def _parse(
        self, connection: Connection, model: type[RowsRequest], document: Any
    ) -> RowsRequest:
        request = parse(model, document, connection.accept, self._limits)
        _log(connection, request, request.seed)
        return request

    def _prepare(self, request: RowsRequest, *, on_loop: bool = False) -> _Prepared:
        """Build and plan; draw and encode too if the stream is small; and record the time."""
        spec, rows = request.subject, request.n
        key = key_of(spec)
        known = self._samplers.find(key)
        kind = (request.format, request.source.tag)
        # A sampler in the cache has its own record. A new one is judged by those like it.
        latency = known.latency if known else latency_of_new(spec)
        if on_loop and not latency.is_quick(kind, rows):
            raise WouldBlock
        check_before_set_up(request, self._limits)
        started, drawn = time.thread_time(), False
        try:
            cached = known or self._samplers.build(key, spec)
            encoder = cached.encoder(request)
            plan = make_plan(request, cached.sampler, self._limits, spec.section)
            stream = RowStream(request, plan, encoder, self._limits)
            if on_loop and (not stream.small or rows * plan.sampler.cost > 1e9 * BUDGET_SECONDS):
                raise WouldBlock
            if not stream.small:
                return _Prepared(stream, cached, None)
            first, drawn = stream.first_chunk(), rows > 0
        finally:
            seconds = time.thread_time() - started
            if known and not drawn:  # it may have been stopped among its tables
                known.may_grow = True
            if drawn or seconds > BUDGET_SECONDS:
                latency.record(kind, rows, seconds)
        if not known:
            cached.latency.record(kind, rows, seconds)
        if seconds > BUDGET_SECONDS or not (known or on_loop):  # it may have made a table
            self._samplers.keep(cached)
        elif not known:
            self._samplers.keep_if_seen(cached)
        return _Prepared(stream, cached, first)

    def _first_of_many(self, stream: RowStream, cached: CachedSampler) -> Chunk:
        first = stream.first_chunk()
        self._samplers.keep(cached)
        return first

    async def _later_chunks(
        self, connection: Connection, lease: Lease, stream: RowStream, rest: Rest | None
    ) -> AsyncGenerator[Chunk]:
        """They are drawn ahead, but only as fast as they are taken."""
        draw = connection.watched(lease.charged(stream.chunk))
        try:
            while rest:  # of the first chunk
                yield (chunk := await self._threads.run(draw, rest))
                rest = chunk.rest
            depth = lease.depth(min(self._threads.depth, stream.max_prefetch))
            futures = self._threads.prefetch(draw, stream.later_batches(), depth)
            with contextlib.closing(futures):
                for future in futures:
                    yield (chunk := await asyncio.wrap_future(future))
                    while chunk.rest:
                        yield (chunk := await self._threads.run(draw, chunk.rest))
        except ShortOfMemory:  # its tables have grown, and it is too late to start again
            raise self._memory.overloaded() from None


async def _no_chunks() -> AsyncGenerator[Chunk]:
    return
    yield


def _log(connection: Connection, request: RowsRequest, seed: int) -> None:
    tag = request.subject.tag
    connection.log_fields.update(type=tag, n=request.n, seed=str(seed), format=request.format)
