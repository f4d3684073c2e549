"""Archimedean copulas with negative dependence, which have no frailty.

McNeil and Nešlehová (2009): ψ gives a copula in d dimensions if its first d derivatives alternate
in sign. So the more dimensions, the nearer to 0 a negative θ must be.
"""

from abc import abstractmethod
from dataclasses import dataclass
from math import comb, ldexp, sqrt

import numpy as np

from core.arrays import BoolArray, FloatArray
from core.distributions.copulas.archimedean import Frank, signed_tail_of_log
from core.distributions.copulas.copula import Copula, Probabilities, from_signed_tails
from core.jit import elementwise
from core.lazy import cached_property
from core.maths.exponentials import exp, expm1, log, log1p, power
from core.maths.sums import column_sums
from core.sources.draws import Draws, Positions
from core.sources.points import open_uniforms
from core.sources.rejection import by_rejection

_EULERIAN_TERMS = 14  # up to the first root, later terms are below rounding


@dataclass(frozen=True, kw_only=True, eq=False)
class _Negative(Copula):
    theta: float

    @property
    def cost(self) -> float:
        return 15.0 * self.dimension


class NegativeClayton(_Negative):
    """ψ(t) = (1 - t)^a with a = -1/θ >= d - 1. The components' t come from stick breaking."""

    def probabilities(self, draws: Draws) -> Probabilities:
        strength = -1.0 / self.theta
        powers = np.maximum(strength - np.arange(self.dimension), 1e-100)
        log_kept = log(open_uniforms(draws, self.dimension)) / powers[:, None]
        log_left = np.cumsum(log_kept, axis=0)
        log_before = np.concatenate([np.zeros((1, draws.size)), log_left[:-1]])
        t = exp(log_before) * -expm1(log_kept)
        other_pieces = exp(log_left) - expm1(log_before)
        log_rest = np.where(t < 0.5, log1p(-t), log(other_pieces))
        return from_signed_tails(signed_tail_of_log(log_rest, strength))


class NegativeFrankPair(_Negative):
    """Frank's copula for -θ, with the second component reflected."""

    def probabilities(self, draws: Draws) -> Probabilities:
        p, q = Frank(dimension=2, theta=-self.theta).probabilities(draws)
        return np.array([p[0], q[1]]), np.array([q[0], p[1]])

    coordinates = 4


class NegativeAliMikhailHaqPair(_Negative):
    """The second component by inverting its law given the first."""

    def probabilities(self, draws: Draws) -> Probabilities:
        u, level = open_uniforms(draws, 2)
        first = np.where(u < 0.5, -u, 1.0 - u)
        return from_signed_tails(np.array([first, _conditional_tail(u, level, self.theta)]))


@elementwise
def _conditional_tail(u: float, level: float, theta: float) -> float:
    """v and 1 - v each solve a quadratic, and the two have the same discriminant."""
    b = theta * (1.0 - u)
    for_q = 1.0 + theta - 2.0 * level * b
    for_p = 1.0 - theta - 2.0 * level * b * (1.0 - b)
    root = sqrt(for_q * for_q - 4.0 * (theta - level * b * b) * (1.0 - level))
    p = 2.0 * level * (1.0 - b) * (1.0 - b) / (for_p + root)
    return -p if p < 0.5 else 2.0 * (1.0 - level) / (for_q + root)


class _NearlyIndependent(_Negative):
    """From 3 dimensions up, the density is below 4, so independent uniforms make good proposals."""

    @abstractmethod
    def _acceptance(self, u: FloatArray) -> FloatArray:
        """The density over its bound."""

    def probabilities(self, draws: Draws) -> Probabilities:
        def propose(attempts: Draws, _owners: Positions) -> tuple[list[FloatArray], BoolArray]:
            u = attempts.uniforms(self.dimension + 1)
            return list(u[1:]), u[0] < self._acceptance(u[1:])

        u = np.array(by_rejection(draws, propose, 0.25))
        return u, 1.0 - u

    coordinates = None

    @property
    def cost(self) -> float:
        return 50.0 * self.dimension


class NegativeFrank(_NearlyIndependent):
    """c(u) ∝ exp(θ Σ(1 - u)) Σ k^(d-1) z^(k-1), where z = (1 - e^-θ) exp(-Σ ψ⁻¹(u))."""

    @cached_property
    def _series(self) -> "PowerSum":
        return PowerSum(self.dimension - 1)

    def _acceptance(self, u: FloatArray) -> FloatArray:
        gain = expm1(-self.theta)
        z = -gain * np.cumprod(expm1(-self.theta * u) / gain, axis=0)[-1]
        total = column_sums(1.0 - u)
        return exp(self.theta * total) * self._series(z)


class NegativeAliMikhailHaq(_NearlyIndependent):
    """c(u) ∝ Π(1 - θ(1 - u))^-2 Σ k^d z^(k-1), where z = θ exp(-Σ ψ⁻¹(u))."""

    @cached_property
    def _series(self) -> "PowerSum":
        return PowerSum(self.dimension)

    def _acceptance(self, u: FloatArray) -> FloatArray:
        divisor: FloatArray = np.cumprod(1.0 - self.theta * (1.0 - u), axis=0)[-1]
        z = self.theta * np.cumprod(u, axis=0)[-1] / divisor
        return self._series(z) / (divisor * divisor)


class PowerSum:
    """Σ k^n z^(k-1) over k >= 1, for n >= 2: Euler's polynomial A_n(z) over (1 - z)^(n+1).

    It falls from 1 at z = 0 to 0 at `first_root`, which is about -2^-n, and holds only that far.
    """

    def __init__(self, n: int) -> None:
        self._n = n
        # Of the powers of 2^n z, so that none overflows.
        self._coefficients = [
            sum((-1) ** i * comb(n + 1, i) * (j + 1 - i) ** n for i in range(j + 1)) / 2 ** (n * j)
            for j in range(min(n, _EULERIAN_TERMS))
        ]

    def __call__(self, z: FloatArray) -> FloatArray:
        polynomial = np.polyval(self._coefficients[::-1], np.ldexp(z, self._n))
        return polynomial / power(1.0 - z, self._n + 1.0)

    @property
    def first_root(self) -> float:
        x, polynomial = 0.0, np.array(self._coefficients[::-1])
        for _ in range(12):  # all roots are real, so Newton's steps never pass the first
            x -= float(np.polyval(polynomial, x) / np.polyval(np.polyder(polynomial), x))
        return ldexp(x, -self._n)
