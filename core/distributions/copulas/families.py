"""The Archimedean families: the range of θ, its Kendall's tau, and a sampler for each θ."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from math import inf

from core.distributions.copulas import archimedean, kendall, negative
from core.distributions.copulas.copula import Copula, Independence
from core.errors import RefusedError
from core.maths.exponentials import log1p

# Outside these sizes of θ, a copula is its limit to within rounding.
_WEAKEST = 1e-20
_STRONGEST = 1e100
_SLACK = 1e-12  # so that a bound such as -1/3 may be typed as a decimal


@dataclass(frozen=True, kw_only=True)
class Family:
    """`min_theta` is a function of the dimension. `neutral` is the θ of independence."""

    min_theta: Callable[[int], float]
    neutral: float
    max_theta: float = inf
    tau_of: Callable[[float], float]
    theta_of: Callable[[float], float] | None = None
    sampler: Callable[..., Copula]  # takes `theta` and `dimension`

    def from_theta(self, theta: float, dimension: int) -> Copula:
        low = self.min_theta(max(dimension, 2))
        theta = _within("theta", theta, low, self.max_theta, dimension)
        if abs(theta - self.neutral) < _WEAKEST or dimension == 1:
            return Independence(dimension=dimension)
        return self.sampler(theta=min(max(theta, -_STRONGEST), _STRONGEST), dimension=dimension)

    def from_tau(self, tau: float, dimension: int) -> Copula:
        low = max(self.min_theta(max(dimension, 2)), -_STRONGEST)
        high = min(self.max_theta, _STRONGEST)
        min_tau = 0.0 if low == self.neutral else self.tau_of(low)
        tau = _within("tau", tau, min_tau, self.tau_of(high), dimension)
        if tau == 0.0 or abs(tau) == 1.0:
            theta = self.neutral if tau == 0.0 else low if tau < 0.0 else high
        elif self.theta_of:
            theta = max(self.theta_of(tau), low)
        else:
            theta = kendall.theta_for(tau, self.tau_of, low, high)
        return dataclasses.replace(self.from_theta(theta, dimension), diagnostics={"theta": theta})


def _within(name: str, value: float, low: float, high: float, dimension: int) -> float:
    if not low - _SLACK * abs(low) <= value <= high + _SLACK * high:
        span = f"at least {low:.13g}" if high == inf else f"from {low:.13g} to {high:.13g}"
        where = f"with {dimension} components, " if low < 0.0 and dimension > 2 else ""
        raise RefusedError(f"{where}{name} must be {span} for this copula, got {value}", name)
    return min(max(value, low), high)


def _clayton(theta: float, dimension: int) -> Copula:
    kind = archimedean.Clayton if theta > 0.0 else negative.NegativeClayton
    return kind(dimension=dimension, theta=theta)


def _frank(theta: float, dimension: int) -> Copula:
    if theta > 0.0:
        return archimedean.Frank(dimension=dimension, theta=theta)
    kind = negative.NegativeFrankPair if dimension == 2 else negative.NegativeFrank
    return kind(dimension=dimension, theta=theta)


def _ali_mikhail_haq(theta: float, dimension: int) -> Copula:
    if theta > 0.0:
        kind = archimedean.Clayton if theta == 1.0 else archimedean.AliMikhailHaq
        return kind(dimension=dimension, theta=theta)
    if dimension == 2:
        return negative.NegativeAliMikhailHaqPair(dimension=dimension, theta=theta)
    return negative.NegativeAliMikhailHaq(dimension=dimension, theta=theta)


def _min_frank_theta(dimension: int) -> float:
    return -inf if dimension == 2 else -log1p(-negative.PowerSum(dimension - 1).first_root)


CLAYTON = Family(
    min_theta=lambda dimension: -1.0 / (dimension - 1),
    neutral=0.0,
    tau_of=lambda theta: theta / (theta + 2.0),
    theta_of=lambda tau: 2.0 * tau / (1.0 - tau),
    sampler=_clayton,
)
GUMBEL = Family(
    min_theta=lambda _dimension: 1.0,
    neutral=1.0,
    tau_of=lambda theta: 1.0 - 1.0 / theta,
    theta_of=lambda tau: 1.0 / (1.0 - tau),
    sampler=archimedean.Gumbel,
)
FRANK = Family(min_theta=_min_frank_theta, neutral=0.0, tau_of=kendall.frank_tau, sampler=_frank)
JOE = Family(
    min_theta=lambda _dimension: 1.0, neutral=1.0, tau_of=kendall.joe_tau, sampler=archimedean.Joe
)
ALI_MIKHAIL_HAQ = Family(
    min_theta=lambda dimension: negative.PowerSum(dimension).first_root,
    neutral=0.0,
    max_theta=1.0,
    tau_of=kendall.ali_mikhail_haq_tau,
    sampler=_ali_mikhail_haq,
)
