"""`AnalysisScheduler`: runs an analysis on a request thread, with its rows on the drawing ones."""

import functools
from contextlib import AsyncExitStack
from typing import Any

from starlette.responses import Response

from core.sampler import Sampler
from core.warnings import codes_of, collecting
from schemas.context import within
from schemas.reading import read
from schemas.spec import SamplerSpec
from service.admission import AdmissionQueue
from service.analysis.resources import Analysis, Request, Resources
from service.connection import Connection
from service.formats.json_writer import json_bytes
from service.memory.lease import Lease
from service.memory.queue import MemoryQueue
from service.parsing.payload import Payload
from service.scheduling.sampler_cache import CachedSampler, SamplerCache, key_of
from service.scheduling.threads import ThreadPools
from service.settings import Settings


class AnalysisScheduler:
    def __init__(
        self, settings: Settings, threads: ThreadPools, samplers: SamplerCache, memory: MemoryQueue
    ) -> None:
        self._memory = memory
        self._limits, self._threads, self._samplers = settings.limits, threads, samplers
        self._queue = AdmissionQueue("questions", settings)

    async def respond(
        self, connection: Connection, payload: Payload[Request], analysis: Analysis[Request]
    ) -> Response:
        async def attempt(lease: Lease, held: AsyncExitStack) -> Response:
            await held.enter_async_context(self._queue.slot())
            run = connection.watched(lease.charged(self._run))
            response = await self._threads.run(run, connection, payload, analysis, lease)
            lease.close()  # the answer is resident now
            return response

        connection.watch_for_hang_up()
        return await self._memory.run(connection, payload.memory, attempt)

    def _run(
        self,
        connection: Connection,
        payload: Payload[Request],
        analysis: Analysis[Request],
        lease: Lease,
    ) -> Response:
        lease.take(payload.memory)
        parallel_map = functools.partial(self._threads.map, lease=lease)
        used: dict[bytes, CachedSampler] = {}

        def build(spec: SamplerSpec) -> Sampler:
            if (key := key_of(spec)) not in used:
                used[key] = self._samplers.find(key) or self._samplers.build(key, spec)
                used[key].may_grow = True
            return used[key].sampler

        with within(limits=self._limits), collecting() as warnings:
            request = read(payload.model, payload.document(), self._limits)
            if (seed := getattr(request, "seed", None)) is not None:
                connection.log_fields["seed"] = str(seed)
            result = analysis.run(request, Resources(self._limits, build, parallel_map))
        for cached in used.values():
            self._samplers.keep(cached)
        headers = _headers(result, codes_of(warnings))
        return Response(json_bytes(result, b"\n"), 200, headers, "application/json")


def _headers(result: dict[str, Any], warnings: str) -> dict[str, str]:
    facts = {
        "variate-seed": result["request"].get("seed"),
        "variate-rows": result["request"].get("n"),
        "variate-reproducibility": result.get("reproducibility"),
        "variate-warnings": warnings or None,
    }
    return {name: str(fact) for name, fact in facts.items() if fact is not None}
