"""The routes about the service itself. Those that are not coroutines run on a thread."""

import functools
import json
from collections.abc import Callable
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse

from schemas.catalog import catalog
from schemas.responses import Catalog, Health
from service import metrics
from service.problems import ProblemError
from service.routers.dependencies import LifecycleDep
from service.routers.documentation import problems

router = APIRouter(tags=["Service"])
_head = functools.partial(router.head, include_in_schema=False)
_NO_KEY: dict[str, Any] = {"security": []}


@_head("/v1/catalog")
@router.get("/v1/catalog", name="catalog", response_model=Catalog, responses=problems(401, 503))
def list_types() -> Response:
    """Every type, with its parameters."""
    return Response(_json(catalog), media_type="application/json")


@_head("/healthz")
@router.get("/healthz", response_model=Health, openapi_extra=_NO_KEY)
async def healthz() -> Response:
    """Whether the process is alive."""
    return Response('{"status":"alive"}\n', media_type="application/json")


@_head("/readyz")
@router.get("/readyz", response_model=Health, responses=problems(503), openapi_extra=_NO_KEY)
async def readyz(lifecycle: LifecycleDep) -> Response:
    """Whether it is taking work."""
    if lifecycle.state != "ready":
        raise ProblemError(503, f"the server is {lifecycle.state}")
    return Response('{"status":"ready"}\n', media_type="application/json")


@_head("/metrics")
@router.get("/metrics", name="metrics", response_class=PlainTextResponse, responses=problems(401))
def scrape() -> Response:
    """Prometheus metrics."""
    return Response(metrics.exposition(), media_type=metrics.MEDIA_TYPE)


@router.api_route("/openapi.json", methods=["GET", "HEAD"], include_in_schema=False)
def openapi(request: Request) -> Response:
    """FastAPI's own route would make the document on the event loop, which takes a while."""
    return Response(_json(request.app.openapi), media_type="application/json")


@functools.lru_cache(maxsize=2)
def _json(document: Callable[[], Any]) -> str:
    return json.dumps(document(), allow_nan=False) + "\n"  # orjson stops at 64-bit integers
