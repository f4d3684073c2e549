"""The analyses: each builds its request's sampler, plans its rows, and calls `core.analysis`."""

from typing import Any

from core.warnings import collecting
from schemas.analysis.estimate import EstimateRequest, EstimateResult, IntegrateRequest
from schemas.analysis.evaluate import EvaluateRequest, EvaluateResult
from schemas.analysis.summary import SummaryRequest, SummaryResult
from schemas.analysis.uniformity import UniformityRequest, UniformityResult
from schemas.drawing import build
from schemas.limits import Limits
from schemas.reading import read
from service.analysis.evaluation import evaluate
from service.analysis.means import estimate, integrate
from service.analysis.resources import Analysis, Resources
from service.analysis.statistics import summary, uniformity

# Each is served at POST /v1/<name>.
ANALYSES: dict[str, Analysis[Any]] = {
    "evaluate": Analysis(EvaluateRequest, evaluate, EvaluateResult),
    "estimate": Analysis(EstimateRequest, estimate, EstimateResult),
    "integrate": Analysis(IntegrateRequest, integrate, EstimateResult),
    "summary": Analysis(SummaryRequest, summary, SummaryResult),
    "uniformity": Analysis(UniformityRequest, uniformity, UniformityResult),
}


def analyse(route: str, document: Any, limits: Limits) -> dict[str, Any]:
    """What `POST /v1/<route>` would answer, with no server."""
    analysis, resources = ANALYSES[route], Resources(limits, lambda spec: build(spec, limits))
    with collecting():
        return analysis.run(read(analysis.request, document, limits), resources)
