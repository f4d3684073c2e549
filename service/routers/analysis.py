"""The routes that answer with numbers about a sample. `service.analysis` works them out."""

from typing import Annotated

from fastapi import APIRouter, Response

from schemas.analysis.estimate import EstimateRequest, EstimateResult, IntegrateRequest
from schemas.analysis.evaluate import EvaluateRequest, EvaluateResult
from schemas.analysis.summary import SummaryRequest, SummaryResult
from schemas.analysis.uniformity import UniformityRequest, UniformityResult
from service import analysis
from service.parsing.payload import Payload
from service.routers.bodies import PayloadRoute
from service.routers.dependencies import AnalysisDep, ConnectionDep
from service.routers.documentation import POST_PROBLEMS, RESULT, examples

router = APIRouter(
    prefix="/v1", tags=["Analysis"], route_class=PayloadRoute, responses=RESULT | POST_PROBLEMS
)


@router.post("/evaluate", response_model=EvaluateResult)
async def evaluate(
    payload: Annotated[Payload[EvaluateRequest], examples(evaluate=EvaluateRequest.example)],
    connection: ConnectionDep,
    scheduler: AnalysisDep,
) -> Response:
    """The density, a tail or the quantiles of a scalar distribution."""
    return await scheduler.respond(connection, payload, analysis.evaluate)


@router.post("/estimate", response_model=EstimateResult)
async def estimate(
    payload: Annotated[Payload[EstimateRequest], examples(estimate=EstimateRequest.example)],
    connection: ConnectionDep,
    scheduler: AnalysisDep,
) -> Response:
    """The mean of an expression, with its error."""
    return await scheduler.respond(connection, payload, analysis.estimate)


@router.post("/integrate", response_model=EstimateResult)
async def integrate(
    payload: Annotated[Payload[IntegrateRequest], examples(integrate=IntegrateRequest.example)],
    connection: ConnectionDep,
    scheduler: AnalysisDep,
) -> Response:
    """The integral of an expression over a box, with its error."""
    return await scheduler.respond(connection, payload, analysis.integrate)


@router.post("/summary", response_model=SummaryResult)
async def summary(
    payload: Annotated[Payload[SummaryRequest], examples(summary=SummaryRequest.example)],
    connection: ConnectionDep,
    scheduler: AnalysisDep,
) -> Response:
    """Moments, quantiles and a histogram of a sample, without sending it."""
    return await scheduler.respond(connection, payload, analysis.summary)


@router.post("/uniformity", response_model=UniformityResult)
async def uniformity(
    payload: Annotated[Payload[UniformityRequest], examples(uniformity=UniformityRequest.example)],
    connection: ConnectionDep,
    scheduler: AnalysisDep,
) -> Response:
    """Tests that a sequence is independent and uniform."""
    return await scheduler.respond(connection, payload, analysis.uniformity)
