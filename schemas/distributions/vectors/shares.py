"""Vectors with a fixed total."""

from typing import Literal

from core.distributions.vectors.dirichlet import Dirichlet
from core.distributions.vectors.multinomial import Multinomial
from schemas.distributions.vectors.vector import NonNegativeVector, VectorSpec
from schemas.fields import Count


class DirichletSpec(VectorSpec):
    """Random shares that sum to 1.

    Share i has the mean alpha[i] / sum(alpha). Tiny shapes are fine, and a shape of 0 gives 0.
    """

    tag = "dirichlet"
    sampler = Dirichlet
    example = {"alpha": [0.5, 2, 3]}
    method_notes = {
        "gamma": "Gamma variates by Marsaglia and Tsang (2000), over their total.",
        "inverse": "Gamma variates by inversion, one uniform a component, over their total.",
    }
    equivalents = {"NumPy": "rng.dirichlet(alpha)", "SciPy": "dirichlet(alpha)"}

    alpha: NonNegativeVector
    """A shape for each component: the larger they are, the less the shares vary."""
    method: Literal["gamma", "inverse"] = "gamma"


class MultinomialSpec(VectorSpec):
    """How many of a number of independent trials fall in each category."""

    tag = "multinomial"
    sampler = Multinomial
    example = {"trials": 20, "weights": [2, 3, 5]}
    equivalents = {
        "NumPy": "rng.multinomial(trials, np.divide(weights, sum(weights)))",
        "SciPy": "multinomial(trials, np.divide(weights, sum(weights)))",
        "R": "t(rmultinom(n, trials, weights))",
    }

    trials: Count
    """The total of each row."""
    weights: NonNegativeVector
    """The chance of each category, with any positive total."""
