"""The analyses: each builds its request's sampler, plans its rows, and calls `core.analysis`."""

from typing import Any

from schemas.analysis.base import AnalysisRequest
from schemas.analysis.estimate import EstimateRequest, IntegrateRequest
from schemas.analysis.evaluate import EvaluateRequest
from schemas.analysis.summary import SummaryRequest
from schemas.analysis.uniformity import UniformityRequest
from schemas.drawing import build
from schemas.limits import Limits
from schemas.reading import read
from service.analysis.evaluation import evaluate
from service.analysis.means import estimate, integrate
from service.analysis.resources import Analysis, Resources
from service.analysis.statistics import summary, uniformity

__all__ = ["ANALYSES", "analyse", "estimate", "evaluate", "integrate", "summary", "uniformity"]

ANALYSES: dict[str, tuple[type[AnalysisRequest], Analysis[Any]]] = {
    "estimate": (EstimateRequest, estimate),
    "evaluate": (EvaluateRequest, evaluate),
    "integrate": (IntegrateRequest, integrate),
    "summary": (SummaryRequest, summary),
    "uniformity": (UniformityRequest, uniformity),
}


def analyse(route: str, document: Any, limits: Limits) -> dict[str, Any]:
    """What `POST /v1/<route>` would answer, with no server."""
    model, analysis = ANALYSES[route]
    return analysis(read(model, document, limits), Resources(limits, lambda s: build(s, limits)))
