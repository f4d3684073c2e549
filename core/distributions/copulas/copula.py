"""`Copula`: a joint law of uniforms, and the three that have no parameter."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from core.arrays import FloatArray
from core.distributions.scalar import Scalar, Values
from core.errors import RefusedError, UnsupportedError
from core.jit import at, bits_of, kernel, prefer_wide_vectors
from core.sources.draws import Draws

# p and q = 1 - p, each of shape (dimension, rows). The smaller of the two is the precise one.
Probabilities: TypeAlias = tuple[FloatArray, FloatArray]
# Given a margin and a slice of the components, their quantiles, concatenated.
Quantiles: TypeAlias = Callable[[Scalar, slice], Values]

_MIN_TAIL = 1e-300


def from_signed_tails(tails: FloatArray) -> Probabilities:
    """Both probabilities from the smaller, given as -p or +q. Overwrites `tails`."""
    p = np.empty(tails.shape)
    _fill_from_tails(p.ravel(), q := tails.ravel())
    return p, q.reshape(p.shape)


@kernel
def _fill_from_tails(p: FloatArray, q: FloatArray) -> None:
    prefer_wide_vectors()
    for i in range(p.size):
        lower, tail = bits_of(at(q, i)) < 0, max(abs(at(q, i)), _MIN_TAIL)
        p[i], q[i] = (tail, 1.0 - tail) if lower else (1.0 - tail, tail)


@dataclass(frozen=True, kw_only=True, eq=False)
class Copula(ABC):
    """The members that it shares with `Sampler` mean the same."""

    dimension: int
    diagnostics: dict[str, Any] = field(default_factory=dict)

    @abstractmethod
    def probabilities(self, draws: Draws) -> Probabilities:
        """A dependent uniform for each component of each row, with its complement."""

    def quantiles(self, draws: Draws) -> Quantiles:
        """Draw the rows, and return a function that maps their components to margins."""
        p, q = self.probabilities(draws)
        return lambda margin, run: margin.invert(p[run].ravel(), q[run].ravel())

    @property
    def has_pdf(self) -> bool:
        return False

    def logpdf(self, p: FloatArray, q: FloatArray) -> FloatArray:
        raise UnsupportedError("this copula has no density in a usable form")

    @property
    def coordinates(self) -> int | None:
        return self.dimension

    @property
    def cost(self) -> float:
        return 1.5 * self.dimension


class Independence(Copula):
    """C(u) = u1 u2 … ud."""

    def probabilities(self, draws: Draws) -> Probabilities:
        u = draws.uniforms(self.dimension)
        return u, 1.0 - u


class Comonotonic(Copula):
    """C(u) = min(u): one uniform serves every component."""

    def probabilities(self, draws: Draws) -> Probabilities:
        u = draws.uniforms(1).repeat(self.dimension, axis=0)
        return u, 1.0 - u

    coordinates = 1


@dataclass(frozen=True, kw_only=True, eq=False)
class Countermonotonic(Copula):
    """C(u, v) = max(u + v - 1, 0): the second uniform is 1 minus the first."""

    def __post_init__(self) -> None:
        if self.dimension != 2:
            raise RefusedError(
                f"a countermonotonic copula has exactly 2 components, not {self.dimension}; "
                "for more, use a gaussian copula with a negative correlation"
            )

    def probabilities(self, draws: Draws) -> Probabilities:
        u = draws.uniform()
        return np.array([u, 1.0 - u]), np.array([1.0 - u, u])

    coordinates = 1
