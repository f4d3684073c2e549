"""`POST /v1/summary`."""

from typing import Annotated

from pydantic import BaseModel

from core.domains import PROBABILITY, Domain
from schemas.analysis.base import MonteCarloRequest, Number, Result
from schemas.fields import number, numbers
from schemas.spec import AnyDistribution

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


class NumberListSummary(BaseModel):
    """Each figure by position. `quantiles` has such a list for each probability."""

    mean: list[Number | None]
    variance: list[Number | None]
    min: list[Number | str]
    max: list[Number | str]
    quantiles: list[list[Number]]


class LabelListSummary(BaseModel):
    frequencies: dict[str, list[float]]
    counts: dict[str, list[int]]


class SummaryResult(Result):
    columns: dict[str, NumberSummary | LabelSummary | NumberListSummary | LabelListSummary]
    correlation: list[list[float | None]] | None = None


class SummaryRequest(MonteCarloRequest):
    """Moments, exact quantiles and a histogram of each column of a sample, without sending it.

    Labels get frequencies, and vectors a correlation matrix. A list of fixed length is
    summarised by position. What is undefined is null.
    """

    example = {"distribution": {"type": "gamma", "shape": 2}, "bins": 10, "seed": 42}

    distribution: AnyDistribution
    """What a row is."""
    probabilities: Annotated[list[float], numbers(PROBABILITY, least=0)] = [
        *(0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)
    ]
    """Where the quantiles are taken; at most 1,001, and 101,000 for all columns together."""
    bins: Annotated[int, _BINS] = 50
    """The most bins in a histogram. Where a tail is far out, their widths differ."""
