"""The routes that answer with numbers about a sample: one for each entry of `ANALYSES`."""

import inspect
from typing import Annotated, Any

from fastapi import APIRouter, Response

from service.analysis import ANALYSES
from service.analysis.resources import Analysis
from service.parsing.payload import Payload
from service.routers.bodies import JsonRoute
from service.routers.dependencies import RunAnalysis
from service.routers.documentation import POST_PROBLEMS, RESULT, examples

router = APIRouter(
    prefix="/v1", tags=["Analysis"], route_class=JsonRoute, responses=RESULT | POST_PROBLEMS
)


def add_route(name: str, analysis: Analysis[Any]) -> None:
    model, description = analysis.request, inspect.getdoc(analysis.request)

    @router.post(f"/{name}", name=name, description=description, response_model=analysis.result)
    async def post(
        payload: Annotated[Payload[model], examples(**{name: model.example})],  # type: ignore[valid-type]
        run: RunAnalysis,
    ) -> Response:
        return await run(payload, analysis)


for entry in ANALYSES.items():
    add_route(*entry)
