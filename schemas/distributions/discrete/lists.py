"""Distributions on values that the caller lists."""

from typing import Any, Literal

from core.distributions.discrete.categorical import Categorical, Constant
from core.distributions.discrete.empirical import Interpolated, Resampled
from schemas.distributions.discrete.values import ExactNumber, ExactNumbers, NumbersOrLabels
from schemas.fields import Flag, Weights
from schemas.spec import DistributionSpec


class ConstantSpec(DistributionSpec):
    """Always the same number."""

    tag = "constant"
    sampler = Constant
    example = {"value": 2.5}
    method_notes = {"inverse": "The value, whatever the uniform."}
    equivalents = {
        "NumPy": "np.full(n, value)",
        "R": "rep(value, n)",
    }

    value: ExactNumber
    """The number. A whole one comes out as int64, exactly."""
    method: Literal["inverse"] = "inverse"


class CategoricalSpec(DistributionSpec):
    """One of a list of numbers or labels, with probability in proportion to its weight.

    A value of weight 0 never appears. Inversion takes numbers in rising order, and labels in the
    order given.
    """

    tag = "categorical"
    sampler = Categorical
    example = {"weights": [5, 3, 2], "values": ["red", "green", "blue"]}
    method_notes = {"inverse": "Exact inversion by a guide table (Chen and Asau, 1974)."}
    equivalents = {
        "NumPy": "rng.choice(values, p=np.divide(weights, sum(weights)))",
        "R": "values[sample.int(length(values), n, replace = TRUE, prob = weights)]",
    }

    weights: Weights
    """A weight of 0 or more for each value, with any positive total."""
    values: NumbersOrLabels | None = None
    """All numbers, or all text, which stays text. Whole numbers come out as int64, exactly.
    The default is 0, 1, 2 and so on."""
    method: Literal["inverse"] = "inverse"

    def echo(self) -> dict[str, Any]:
        # A large integer is usually echoed as text, but here that would read back as a label.
        return super().echo() | ({} if self.values is None else {"values": self.values})


class EmpiricalSpec(DistributionSpec):
    """Observed values, resampled with replacement or joined by straight lines."""

    tag = "empirical"
    example = {"values": [2.1, 3.4, 3.4, 5, 8.9]}
    method_notes = {"inverse": "The uniform's place in the sorted values."}
    equivalents = {
        "NumPy": "np.quantile(values, rng.random()) if interpolate else rng.choice(values)",
        "R": "quantile(values, runif(n), names = FALSE, type = if (interpolate) 7 else 1)",
    }

    values: ExactNumbers
    """The observations, in any order. Whole numbers are resampled as int64, exactly."""
    interpolate: Flag = False
    """Draw from the piecewise-linear quantile function that passes through the i-th least of m
    values at (i - 1) / (m - 1)."""
    method: Literal["inverse"] = "inverse"

    def build(self) -> Interpolated | Resampled:
        return Interpolated(values=self.values) if self.interpolate else Resampled.of(self.values)
