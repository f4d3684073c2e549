"""`AnalysisScheduler`: runs an analysis on a request thread, with its rows on the drawing ones."""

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
from service.parsing.payload import Payload
from service.scheduling.sampler_cache import CachedSampler, SamplerCache, key_of
from service.scheduling.threads import ThreadPools
from service.settings import Settings


class AnalysisScheduler:
    def __init__(self, settings: Settings, threads: ThreadPools, samplers: SamplerCache) -> None:
        self._limits, self._threads, self._samplers = settings.limits, threads, samplers
        self._queue = AdmissionQueue("questions", settings)

    async def respond(
        self, connection: Connection, payload: Payload[Request], analysis: Analysis[Request]
    ) -> Response:
        connection.watch_for_hang_up()
        await connection.admit(self._queue)
        return await self._threads.run(connection.watched(self._run), connection, payload, analysis)

    def _run(
        self, connection: Connection, payload: Payload[Request], analysis: Analysis[Request]
    ) -> Response:
        used: dict[bytes, CachedSampler] = {}

        def build(spec: SamplerSpec) -> Sampler:
            if (key := key_of(spec)) not in used:
                used[key] = self._samplers.find(key) or self._samplers.build(key, spec)
            return used[key].sampler

        with within(limits=self._limits), collecting() as warnings:
            request = read(payload.model, payload.document(), self._limits)
            if (seed := getattr(request, "seed", None)) is not None:
                connection.log_fields["seed"] = str(seed)
            result = analysis.run(request, Resources(self._limits, build, self._threads.map))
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
