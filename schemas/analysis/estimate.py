"""`POST /v1/estimate` and `POST /v1/integrate`."""

import dataclasses
from collections.abc import Iterator
from typing import Any, Self

from pydantic import Field, model_validator

from core.analysis import estimate
from core.analysis.importance import choose_proposal
from core.analysis.integrand import Integrand
from core.analysis.row_expression import RowExpression
from core.errors import FieldError
from core.expressions import is_name
from core.plan import Plan
from core.sources.keys import child_key, root_key
from schemas.analysis.study import Finding, Number, Study
from schemas.distributions.vectors.vector import formula
from schemas.fields import Bounds, ExpressionText, Names
from schemas.question import Resources
from schemas.sources import AntitheticSpec, ScrambledSpec
from schemas.spec import AnyDistribution, AnyProcess


class EstimateFinding(Finding):
    estimate: Number
    standard_error: Number
    confidence_interval: list[Number] = Field(min_length=2, max_length=2)


class _Average(Study):
    answer_model = EstimateFinding

    def average(
        self, plan: Plan, measure: estimate.Measure, resources: Resources, doubt: float = 0.0
    ) -> Any:
        if isinstance(self.source, ScrambledSpec):
            plans = list(self._scramblings(plan, self.source))
            found = estimate.from_scramblings(plans, measure, resources.map)
        elif isinstance(self.source, AntitheticSpec):
            found = estimate.from_pairs(plan, measure, resources.map)
        else:
            found = estimate.from_independent_rows(plan, measure, resources.map)
        found = found.widened(doubt)
        results = {
            "estimate": float(found.mean),
            "standard_error": found.standard_error,
            "confidence_interval": found.confidence_interval,
        }
        return self.finding(results, bitwise=plan.sampler.bitwise)

    def _scramblings(self, plan: Plan, source: ScrambledSpec) -> Iterator[Plan]:
        """Row r is row r // 32 of scrambling r % 32."""
        key, parts = child_key(root_key(self.seed, self.stream), "scrambling"), estimate.SCRAMBLINGS
        for part in range(parts):
            start, stop = (len(range(part, end, parts)) for end in (self.offset, self.rows.stop))
            if start < stop:
                coordinates = plan.sampler.coordinates or 0
                scrambled = source.share(part, parts).keyed(child_key(key, part), coordinates)
                yield dataclasses.replace(plan, source=scrambled, rows=range(start, stop))


class EstimateQuestion(_Average):
    """The mean of an expression over rows of a distribution or paths of a process.

    The standard error is taken by pairs under `antithetic`. Under `sobol` and `latin_hypercube`
    the rows are shared between 32 independent scramblings. The interval is 95%, by Student's t.
    """

    route = "estimate"
    example = {"distribution": {"type": "normal"}, "expression": "max(x, 0)", "seed": 42}

    distribution: AnyDistribution | None = None
    """What a row is. Give this or `process`."""
    process: AnyProcess | None = None
    """What a path is."""
    expression: ExpressionText
    """In the columns' names. A list goes inside first, last, min, max, mean, sum or count."""

    @model_validator(mode="after")
    def _one_subject(self) -> Self:
        self.choose({"distribution": None}, {"process": None})
        return self

    def answer(self, resources: Resources) -> Any:
        subject = self.distribution or self.process
        assert subject is not None
        sampler = resources.build(subject)
        outcome = RowExpression.of(self.expression, sampler.fields)
        plan = self.plan(sampler, resources.limits, subject.section, outcome.expression.work)
        return self.average(plan, outcome, resources)


class IntegrateQuestion(_Average):
    """The integral of an expression over a box, by Monte Carlo, with its error as in `estimate`.

    Beyond an open bound the points thin out as 1 / x^2, on a scale found from the integrand. If
    interval bounds show peaks that such points would miss, points are drawn under those bounds.
    """

    route = "integrate"
    example = {"integrand": "exp(-x^2)", "bounds": [[None, None]], "source": "sobol", "seed": 42}

    integrand: ExpressionText
    """In x1, x2 and so on (x too, in one dimension), or in `names`."""
    bounds: Bounds
    """[low, high] for each variable, with null for an open end."""
    names: Names | None = None
    """A name for each variable."""

    def answer(self, resources: Resources) -> Any:
        names = self.names or [f"x{axis + 1}" for axis in range(len(self.bounds))]
        if len(names) != len(self.bounds) or len(set(filter(is_name, names))) < len(names):
            raise FieldError(
                f"must be {len(self.bounds)} different names that a formula can use", "names"
            )
        expression = formula(self.integrand, "x", names, "integrand")
        integrand = Integrand(expression=expression, names=names, bounds=self.bounds)
        sampler, doubt = choose_proposal(integrand, self.n)
        plan = self.plan(sampler, resources.limits, "integrand")
        return self.average(plan, RowExpression.of("x", integrand.fields), resources, doubt)
