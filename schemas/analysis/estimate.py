"""`POST /v1/estimate` and `POST /v1/integrate`."""

from typing import Any

from pydantic import Field, field_validator

from core.analysis.integrand import Integrand
from core.errors import FieldError
from core.expressions import is_name
from schemas.analysis.base import MonteCarloRequest, Number, Result
from schemas.context import within
from schemas.distributions.vectors.vector import formula
from schemas.fields import Bounds, ExpressionText, Names
from schemas.spec import AnyDistribution, AnyProcess


class EstimateResult(Result):
    estimate: Number
    standard_error: Number
    confidence_interval: list[Number] = Field(min_length=2, max_length=2)


class EstimateRequest(MonteCarloRequest):
    """The mean of an expression over rows of a distribution or paths of a process.

    The standard error is taken by pairs under `antithetic`. Under `sobol` and `latin_hypercube`
    the rows are shared between 32 independent scramblings. The interval is 95%: Student's t,
    or binomial for a condition.
    """

    example = {"distribution": {"type": "normal"}, "expression": "max(x, 0)", "seed": 42}

    distribution: AnyDistribution | None = None
    """What a row is. Give this or `process`."""
    process: AnyProcess | None = None
    """What a path is."""
    expression: ExpressionText
    """In the columns' names. A list goes inside first, last, min, max, mean, sum or count."""

    forms = ({"distribution": None}, {"process": None})

    @field_validator("distribution", "process", mode="wrap")
    @classmethod
    def _for_an_estimate(cls, document: Any, read: Any) -> Any:
        with within(estimating=True):
            return read(document)


class IntegrateRequest(MonteCarloRequest):
    """The integral of an expression over a box, by Monte Carlo, with its error as in `estimate`.

    Beyond an open bound the points thin out as 1 / x^2, on a scale found from the integrand. If
    interval bounds show peaks that such points would miss, points are drawn under those bounds.
    """

    example = {"integrand": "exp(-x^2)", "bounds": [[None, None]], "source": "sobol", "seed": 42}

    integrand: ExpressionText
    """In x1, x2 and so on (x too, in one dimension), or in `names`."""
    bounds: Bounds
    """[low, high] for each variable, with null for an open end."""
    names: Names | None = None
    """A name for each variable."""

    def build(self) -> Integrand:
        names = self.names or [f"x{axis + 1}" for axis in range(len(self.bounds))]
        if len(names) != len(self.bounds) or len(set(filter(is_name, names))) < len(names):
            raise FieldError(
                f"must be {len(self.bounds)} different names that a formula can use", "names"
            )
        expression = formula(self.integrand, "x", names, "integrand")
        return Integrand(expression=expression, names=names, bounds=self.bounds)
