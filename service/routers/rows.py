"""The routes that stream rows."""

import functools
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Path, Request, Response

from schemas.catalog import json_schema, names_alone
from schemas.requests import PathsRequest, RowsRequest, SampleRequest
from schemas.responses import Rows
from schemas.spec import specs_in
from service.parsing.payload import Payload
from service.parsing.query import read_query
from service.routers.bodies import PayloadRoute
from service.routers.dependencies import DrawRows, draw_rows
from service.routers.documentation import POST_PROBLEMS, ROWS, examples, problems

router = APIRouter(
    prefix="/v1",
    tags=["Drawing"],
    route_class=PayloadRoute,
    responses=ROWS,
    generate_unique_id_function=lambda route: route.name,
)


def _examples(section: str) -> Any:
    specs = {tag: {"type": tag, **spec.example} for tag, spec in specs_in(section).items()}
    return examples(**{tag: {section: spec, "n": 5, "seed": 42} for tag, spec in specs.items()})


@router.post("/sample", response_model=Rows, responses=POST_PROBLEMS)
async def sample(
    payload: Annotated[Payload[SampleRequest], _examples("distribution")], request: Request
) -> Response:
    """`n` rows of a distribution."""
    draw = await draw_rows(request)  # `Depends` would add a tenth to the busiest route's time
    return await draw(payload)


@router.post("/paths", response_model=Rows, responses=POST_PROBLEMS)
async def paths(
    payload: Annotated[Payload[PathsRequest], _examples("process")], draw: DrawRows
) -> Response:
    """`n` paths of a process."""
    return await draw(payload)


_TYPES: Any = {"enum": list(specs_in("distribution")), "examples": ["uniform"]}


async def _query(
    request: Request, type: Annotated[str, Path(json_schema_extra=_TYPES)]
) -> Payload[SampleRequest]:
    query = request.scope["query_string"]
    return Payload(SampleRequest, functools.partial(read_query, type, query), len(query))


def _query_parameters() -> list[dict[str, Any]]:
    """Which parameters there are depends on the type, so FastAPI cannot derive them."""
    common = json_schema(RowsRequest)["properties"]
    common["source"] = {"enum": names_alone("source"), "description": "Or an object, as JSON."}
    own = {
        "name": "parameters",
        "in": "query",
        "description": "The type's own, by name. A list is comma-separated; a matrix or a "
        "distribution inside another is JSON.",
        "style": "form",
        "explode": True,
        "schema": {"type": "object", "additionalProperties": {"type": "string"}},
        "example": {"low": "-2", "high": "3"},
    }
    return [own, *({"name": name, "in": "query", "schema": s} for name, s in common.items())]


@router.head("/sample/{type}", include_in_schema=False)
@router.get(
    "/sample/{type}",
    response_model=Rows,
    responses=problems(401, 404, 406, 422, 431, 503),
    openapi_extra={"parameters": _query_parameters()},
)
async def sample_by_query(
    payload: Annotated[Payload[SampleRequest], Depends(_query)], draw: DrawRows
) -> Response:
    """`n` rows of a distribution, with its parameters in the query."""
    return await draw(payload)
