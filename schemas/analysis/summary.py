"""`POST /v1/summary`."""

from typing import Annotated, Any

from pydantic import BaseModel

from core.analysis.summary import summarise
from core.domains import PROBABILITY, Domain
from core.errors import FieldError
from schemas.analysis.study import Finding, Number, Study
from schemas.fields import number, numbers
from schemas.question import Resources
from schemas.spec import AnyDistribution

_MOST_PROBABILITIES = 1001
_MOST_QUANTILES = 101_000  # of all columns together
_BINS = number(Domain("a whole number from 1 to 10,000", 1, 10_000, whole=True))


class Histogram(BaseModel):
    edges: list[Number]
    counts: list[int]
    below: int
    above: int


class NumberSummary(BaseModel):
    mean: Number | None
    variance: Number | None
    skewness: Number | None
    excess_kurtosis: Number | None
    cumulants: list[Number | None]
    min: Number | str
    max: Number | str
    quantiles: list[Number]
    histogram: Histogram


class LabelSummary(BaseModel):
    frequencies: dict[str, float]
    counts: dict[str, int]


class SummaryFinding(Finding):
    columns: dict[str, NumberSummary | LabelSummary]
    correlation: list[list[float | None]] | None = None


class SummaryQuestion(Study):
    """Moments, exact quantiles and a histogram of each column of a sample, without sending it.

    Labels get frequencies, and vectors a correlation matrix. What is undefined is null.
    """

    route = "summary"
    example = {"distribution": {"type": "gamma", "shape": 2}, "bins": 10, "seed": 42}
    answer_model = SummaryFinding

    distribution: AnyDistribution
    """What a row is."""
    probabilities: Annotated[list[float], numbers(PROBABILITY, least=0)] = [
        *(0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)
    ]
    """Where the quantiles are taken; at most 1,001, and 101,000 for all columns together."""
    bins: Annotated[int, _BINS] = 50
    """The most bins in a histogram. Where a tail is far out, their widths differ."""

    def answer(self, resources: Resources) -> dict[str, Any]:
        sampler = resources.build(self.distribution)
        d = len(sampler.fields)
        if len(self.probabilities) > (most := min(_MOST_PROBABILITIES, _MOST_QUANTILES // d)):
            raise FieldError(
                f"must have at most {most:,} entries for these columns; ask for the rest under "
                "the same seed",
                "probabilities",
            )
        resources.limits.check("max_row_values", d * self.bins, "bins")
        # Two more passes, three sorts of each column, and a product for each pair of columns.
        further = 2 * sampler.cost + 20.0 * d + 0.2 * d * d
        plan = self.plan(sampler, resources.limits, further_cost=further)
        results = summarise(plan, self.probabilities, self.bins, resources.map)
        return self.finding(results, bitwise=sampler.bitwise)
