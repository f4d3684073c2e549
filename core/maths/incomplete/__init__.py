"""The regularised incomplete gamma and beta functions, their densities and their inverses.

They give the same bits on every CPU, in bounded time, for shapes from 1e-300 to 1e300. Tails are
returned as logarithms, so none underflows; the error in the smaller is below 1e-14
(1 + its size), or 1e-13 for shapes beyond 1e19. Arguments broadcast, and numbers give numbers.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from core.arrays import Real
from core.maths.exponentials import log
from core.maths.incomplete.beta import fill_beta_inverse, fill_beta_tails
from core.maths.incomplete.densities import (
    beta_excess,
    log_beta_density,
    log_binomial_mass,
    log_gamma_density,
    log_poisson_mass,
)
from core.maths.incomplete.gamma import fill_gamma_inverse, fill_gamma_tails

__all__ = [
    "beta_inverse",
    "beta_inverse_of_logs",
    "gamma_inverse",
    "gamma_inverse_of_logs",
    "log_beta_density",
    "log_beta_tails",
    "log_binomial_mass",
    "log_gamma_density",
    "log_gamma_tails",
    "log_poisson_mass",
]


def log_gamma_tails(a: Real, x: Real, excess: Real | None = None) -> tuple[Any, Any]:
    """log P(a, x) and log Q(a, x). Give excess = x - a if it is known better than a and x are."""
    return _apply(fill_gamma_tails, 2, a, x, np.subtract(x, a) if excess is None else excess)


def log_beta_tails(
    a: Real, b: Real, x: Real, y: Real, excess: Real | None = None
) -> tuple[Any, Any]:
    """log I_x(a, b) and log(1 - I_x(a, b)), where y = 1 - x and excess = (a + b) x - a."""
    if excess is None:
        excess = beta_excess(a, b, x, y)
    return _apply(fill_beta_tails, 2, a, b, x, y, excess)


def gamma_inverse(a: Real, p: Real, q: Real) -> Any:
    """The x at which P(a, x) = p and Q(a, x) = q. The smaller of p and q decides."""
    return gamma_inverse_of_logs(a, log(p), log(q))


def gamma_inverse_of_logs(a: Real, log_p: Real, log_q: Real) -> Any:
    """`gamma_inverse`, for tails too small for a double."""
    return _apply(fill_gamma_inverse, 1, a, log_p, log_q)[0]


def beta_inverse(a: Real, b: Real, p: Real, q: Real) -> tuple[Any, Any]:
    """The x, and 1 - x, at which I_x(a, b) = p = 1 - q. The smaller of p and q decides."""
    return beta_inverse_of_logs(a, b, log(p), log(q))


def beta_inverse_of_logs(a: Real, b: Real, log_p: Real, log_q: Real) -> tuple[Any, Any]:
    """`beta_inverse`, for tails too small for a double."""
    return _apply(fill_beta_inverse, 2, a, b, log_p, log_q)


def _apply(fill: Callable[..., None], results: int, *arguments: Real) -> tuple[Any, ...]:
    """Run a kernel on the broadcast arguments. As rows of one array they need one compilation."""
    shape = np.broadcast(*arguments).shape
    table = np.empty((len(arguments), *shape))
    for row, argument in enumerate(arguments):
        table[row] = argument
    out = np.empty((results, *shape))
    fill(out.reshape(results, -1), table.reshape(len(arguments), -1))
    return tuple(out if shape else map(float, out))
