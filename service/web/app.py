"""`create_app`: the routers, the middleware around them, and the objects that they share."""

import contextlib
import logging
import os
from collections.abc import AsyncIterator

from fastapi import FastAPI, Request, Response
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.middleware.cors import CORSMiddleware

from service.lifecycle import Lifecycle
from service.memory.account import MemoryAccount
from service.memory.queue import MemoryQueue
from service.problems import ProblemError
from service.routers import analysis, operations, pages, rows
from service.scheduling.analysis import AnalysisScheduler
from service.scheduling.rows import RowsScheduler
from service.scheduling.sampler_cache import SamplerCache
from service.scheduling.threads import ThreadPools
from service.settings import Settings
from service.unknown_settings import check_names
from service.uploads import Uploads
from service.version import version
from service.web import middleware
from service.web.log import AccessLog
from service.web.openapi import Application

_DESCRIPTION = (
    "Seeded random variates. Row *i* depends only on the distribution or process, the source, the "
    "seed, the stream and *i*. The schemas give the plain form of each field; numbers as text, "
    "`1e6` for an integer and `Student-T` are read too."
)
_EXPOSED_HEADERS = (
    "Variate-Seed",
    "Variate-Rows",
    "Variate-Reproducibility",
    "Variate-Warnings",
    "Retry-After",
    "X-Request-Id",
)


def create_app(settings: Settings | None = None) -> FastAPI:
    if settings is None:
        for warning in check_names(os.environ):
            logging.getLogger(__name__).warning(warning)
        settings = Settings()
        settings.check_memory()
    threads, log = ThreadPools(settings), AccessLog(shared=settings.workers > 1)
    samplers = SamplerCache(settings.sampler_cache_bytes, settings.limits)
    memory = MemoryQueue(settings, MemoryAccount(settings, samplers.shrink))

    @contextlib.asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        log.open()
        memory.account.start()
        app.state.lifecycle.start()
        yield
        threads.close()
        memory.account.close()
        log.close()

    app = Application(
        title="Variate",
        version=version(),
        description=_DESCRIPTION,
        middleware=_middleware(settings, log),
        exception_handlers={HTTPException: _routing_problem},
        lifespan=lifespan,
        generate_unique_id_function=lambda route: route.name,
        openapi_url=None,  # our routers serve the document and its page, which then needs no CDN
        telemetry={"tracing": False, "metrics": False, "logs": False},
    )
    app.state.settings = settings
    app.state.lifecycle = Lifecycle(settings)
    app.state.uploads = Uploads(settings, memory)
    app.state.rows = RowsScheduler(settings, threads, samplers, memory)
    app.state.analysis = AnalysisScheduler(settings, threads, samplers, memory)
    # `include_router` would match each request twice, at a tenth of a small request's time.
    app.router.routes += rows.router.routes
    for module in (analysis, operations, pages):
        app.include_router(module.router)
    return app


def _middleware(settings: Settings, log: AccessLog) -> list[Middleware]:
    """Outermost first."""
    stack = [Middleware(middleware.AccessLogMiddleware, log if settings.request_log else None)]
    if settings.cors_origins:
        stack.append(
            Middleware(
                CORSMiddleware,
                allow_origins=settings.cors_origins,
                allow_methods=("GET", "POST"),
                allow_headers=("Authorization", "X-Request-Id"),
                expose_headers=_EXPOSED_HEADERS,
            )
        )
    stack.append(Middleware(middleware.ErrorMiddleware))
    if settings.api_keys:
        stack.append(Middleware(middleware.AuthMiddleware, settings))
    return [*stack, Middleware(middleware.ConnectionLimitMiddleware, settings)]


async def _routing_problem(request: Request, error: Exception) -> Response:
    assert isinstance(error, HTTPException)
    headers, detail = dict(error.headers or {}), error.detail
    if error.status_code == 404:
        detail = "there is no such route; /openapi.json lists them"
    elif "Allow" in headers:
        if headers["Allow"] == "GET":
            headers["Allow"] = "GET, HEAD"  # FastAPI names only the first route of a path
        detail = f"this route does not take {request.method}; use {headers['Allow']}"
    return ProblemError(error.status_code, detail, headers=headers).response()
