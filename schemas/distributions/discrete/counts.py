"""Distributions on a run of whole numbers."""

from typing import Annotated, Literal, TypeAlias

from core.distributions.discrete.binomial import Bernoulli, Binomial
from core.distributions.discrete.counts import POSITIVE_PROBABILITY
from core.distributions.discrete.geometric import Geometric
from core.distributions.discrete.hypergeometric import Hypergeometric
from core.distributions.discrete.negative_binomial import NegativeBinomial
from core.distributions.discrete.poisson import Poisson
from core.distributions.discrete.uniform import DiscreteUniform
from core.distributions.discrete.zipf import Zipf
from schemas.fields import Count, Integer, NonNegative, PositiveCount, Probability, number
from schemas.spec import DistributionSpec

_INVERSE = (
    "Exact inversion: by a guide table (Chen and Asau, 1974) for up to 65,536 likely values, and "
    "otherwise by a Cornish-Fisher expansion that is checked against the cdf near its steps."
)
_DITHER = "Counts above 2^36 take their low bits from a second uniform, so that they have no gaps."

PositiveProbability: TypeAlias = Annotated[float, number(POSITIVE_PROBABILITY)]


class BernoulliSpec(DistributionSpec):
    """1 with probability `p`, and otherwise 0."""

    tag = "bernoulli"
    sampler = Bernoulli
    example = {"p": 0.3}
    method_notes = {"inverse": "1 if the uniform is above 1 - p."}
    equivalents = {"NumPy": "rng.binomial(1, p)", "SciPy": "bernoulli(p)", "R": "rbinom(n, 1, p)"}

    p: Probability
    """The probability of 1."""
    method: Literal["inverse"] = "inverse"


class BinomialSpec(DistributionSpec):
    """The number of successes in independent trials.

    P(X = k) = C(trials, k) p^k (1 - p)^(trials - k).
    """

    tag = "binomial"
    sampler = Binomial
    example = {"trials": 100, "p": 0.3}
    method_notes = {"inverse": _INVERSE}
    equivalents = {
        "NumPy": "rng.binomial(trials, p)",
        "SciPy": "binom(trials, p)",
        "R": "rbinom(n, trials, p)",
    }

    trials: Count
    """The number of trials."""
    p: Probability
    """The probability of success in each."""
    method: Literal["inverse"] = "inverse"


class PoissonSpec(DistributionSpec):
    """The number of events that occur independently at a steady rate.

    P(X = k) = exp(-mean) mean^k / k!.
    """

    tag = "poisson"
    sampler = Poisson
    example = {"mean": 30}
    method_notes = {"inverse": _INVERSE}
    equivalents = {"NumPy": "rng.poisson(mean)", "SciPy": "poisson(mean)", "R": "rpois(n, mean)"}

    mean: NonNegative
    """The expected count, up to about 9.2e18."""
    method: Literal["inverse"] = "inverse"


class GeometricSpec(DistributionSpec):
    """The number of trials up to and including the first success: 1, 2 and so on.

    P(X = k) = p (1 - p)^(k - 1).
    """

    tag = "geometric"
    sampler = Geometric
    example = {"p": 0.2}
    method_notes = {
        "dithered": f"An exponential variate rounded up (Devroye, 1986, X.2). {_DITHER}",
        "inverse": "The same formula, checked against the cdf near its steps.",
    }
    equivalents = {"NumPy": "rng.geometric(p)", "SciPy": "geom(p)", "R": "rgeom(n, p) + 1"}

    p: PositiveProbability
    """The probability of success in each trial: at least 3.75e-18, so that counts fit int64."""
    method: Literal["dithered", "inverse"] = "dithered"


class NegativeBinomialSpec(DistributionSpec):
    """The number of failures before a given number of successes.

    P(X = k) = Γ(k + r) / (Γ(r) k!) p^r (1 - p)^k, where r is `successes`. The mean is
    r (1 - p) / p.
    """

    tag = "negative_binomial"
    sampler = NegativeBinomial
    example = {"successes": 2.5, "p": 0.3}
    method_notes = {
        "auto": "A guide table (Chen and Asau, 1974) for up to 65,536 likely values, and "
        "otherwise a Poisson count whose mean is a gamma variate.",
        "inverse": f"{_INVERSE} A wide law with few successes costs microseconds a value.",
    }
    equivalents = {
        "NumPy": "rng.negative_binomial(successes, p)",
        "SciPy": "nbinom(successes, p)",
        "R": "rnbinom(n, successes, p)",
    }

    successes: NonNegative
    """The number of successes awaited, which need not be whole."""
    p: PositiveProbability
    """The probability of success in each trial."""
    method: Literal["auto", "inverse"] = "auto"


class HypergeometricSpec(DistributionSpec):
    """The number of successes in a sample drawn without replacement.

    P(X = k) = C(successes, k) C(population - successes, draws - k) / C(population, draws).
    """

    tag = "hypergeometric"
    sampler = Hypergeometric
    example = {"population": 50, "successes": 20, "draws": 12}
    method_notes = {"inverse": _INVERSE}
    equivalents = {
        "NumPy": "rng.hypergeometric(successes, population - successes, draws)",
        "SciPy": "hypergeom(population, successes, draws)",
        "R": "rhyper(n, successes, population - successes, draws)",
    }

    population: Count
    """The number of items."""
    successes: Count
    """How many of the items count as a success."""
    draws: Count
    """How many of the items are drawn."""
    method: Literal["inverse"] = "inverse"


class DiscreteUniformSpec(DistributionSpec):
    """Any whole number from `low` to `high`, both included, with equal probability."""

    tag = "discrete_uniform"
    sampler = DiscreteUniform
    example = {"low": 1, "high": 6}
    method_notes = {
        "lemire": "64 random bits times the width, with the rare redraw that removes all bias "
        "(Lemire, 2019).",
        "inverse": "Exact inversion. One uniform reaches at most 2^52 different values.",
    }
    equivalents = {
        "NumPy": "rng.integers(low, high, endpoint=True)",
        "SciPy": "randint(low, high + 1)",
        "R": "low - 1 + sample.int(high - low + 1, n, replace = TRUE)",
    }

    low: Integer
    """The least value."""
    high: Integer
    """The greatest value."""
    method: Literal["lemire", "inverse"] = "lemire"


class ZipfSpec(DistributionSpec):
    """A rank 1, 2 and so on, with probability falling as a power of the rank.

    P(X = k) is in proportion to k^-exponent.
    """

    tag = "zipf"
    sampler = Zipf
    example = {"exponent": 1.2, "size": 100}
    method_notes = {
        "auto": "A guide table for the first 16,384 ranks, and the inverse of the "
        "Euler-Maclaurin sum beyond; rejection-inversion (Hörmann and Derflinger, 1996) if the "
        f"parameters differ by row. {_DITHER}",
        "inverse": "The same table and formula, checked against the cdf near its steps.",
    }
    equivalents = {
        "NumPy": "rng.zipf(exponent) if size is None else "
        "1 + rng.choice(size, p=(w := np.arange(1.0, size + 1) ** -exponent) / w.sum())",
        "SciPy": "zipf(exponent) if size is None else zipfian(exponent, size)",
        "R": "sample.int(size, n, replace = TRUE, prob = (1:size)^-exponent)",
    }

    exponent: NonNegative
    """How fast the masses fall. With no `size` it must be above about 1.78, so that ranks fit
    int64."""
    size: PositiveCount | None = None
    """The greatest rank. By default there is none."""
    method: Literal["auto", "inverse"] = "auto"
