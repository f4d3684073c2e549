"""The hyperexponential law."""

from typing import Annotated, Literal

from core.distributions.composites.hyperexponential import Hyperexponential
from core.distributions.continuous.family import RATE
from core.distributions.continuous.hazards import Exponential
from core.domains import require
from schemas.fields import Weights, numbers
from schemas.spec import DistributionSpec


class HyperexponentialSpec(DistributionSpec):
    """An exponential whose rate is picked at random: a wait more variable than any one of them.

    P(X > x) = Σ wᵢ exp(-rateᵢ x) / Σ wᵢ.
    """

    tag = "hyperexponential"
    example = {"rates": [1, 10], "weights": [0.3, 0.7]}
    method_notes = {
        "composition": "One uniform picks a rate, and another gives the exponential.",
        "inverse": "The quantile of one uniform, to 1e-10 in probability.",
    }
    equivalents = {
        "NumPy": "rng.exponential(1 / rng.choice(rates, p=np.divide(weights, sum(weights))))",
        "R": "rexp(n, rates[sample.int(length(rates), n, replace = TRUE, prob = weights)])",
    }

    rates: Annotated[list[float], numbers(RATE, limit="max_dimension")]
    """The rate of each exponential."""
    weights: Weights
    """How likely each rate is. They may have any positive total."""
    method: Literal["composition", "inverse"] = "composition"

    def build(self) -> Hyperexponential:
        detail = "weights must have one entry for each of the {} rates, got {}"
        lengths = len(self.rates), len(self.weights)
        require(lengths[0] == lengths[1], detail, *lengths, at="weights")
        components = [Exponential(scale=1.0 / rate) for rate in RATE.check("rates", self.rates)]
        return Hyperexponential(components=components, weights=self.weights, method=self.method)
