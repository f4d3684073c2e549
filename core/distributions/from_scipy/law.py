"""From SciPy's name and parameters to a `Scalar`."""

import threading
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from cachetools import LRUCache, cached

from core.distributions.discrete.binomial import Bernoulli, Binomial
from core.distributions.discrete.counts import OVERFLOW_CHANCE, Counts
from core.distributions.discrete.geometric import Geometric
from core.distributions.discrete.hypergeometric import Hypergeometric
from core.distributions.discrete.negative_binomial import NegativeBinomial
from core.distributions.discrete.poisson import Poisson
from core.distributions.discrete.uniform import DiscreteUniform
from core.distributions.discrete.zipf import Zipf
from core.distributions.from_scipy import continuous, discrete, limits
from core.distributions.from_scipy.frozen import FrozenScipy
from core.distributions.from_scipy.shifted import Shifted
from core.distributions.scalar import Scalar
from core.domains import FINITE, INTEGER, POSITIVE
from core.errors import RefusedError, UnsupportedError, inside

# Variate has these families too, and its own are bitwise, fast, and accurate at any parameters.
_NATIVE: dict[str, Callable[..., Counts]] = {
    "bernoulli": lambda p: Bernoulli(p=p),
    "binom": lambda n, p: Binomial(trials=n, p=p),
    "geom": lambda p: Geometric(p=p, method="inverse"),
    "hypergeom": lambda size, n, drawn: Hypergeometric(population=size, successes=n, draws=drawn),
    "nbinom": lambda n, p: NegativeBinomial(successes=n, p=p, method="inverse"),
    "poisson": lambda mu: Poisson(mean=mu),
    "randint": lambda low, high: DiscreteUniform(low=low, high=high - 1, method="inverse"),
    "zipf": lambda a: Zipf(exponent=a, method="inverse"),
    "zipfian": lambda a, n: Zipf(exponent=a, size=n, method="inverse"),
}


def scipy_law(name: str, parameters: Mapping[str, Any]) -> Scalar:
    """`loc` and `scale` may differ by row. Shapes may only where the law needs no table."""
    frozen = FrozenScipy(name, parameters)
    with inside("parameters"):
        loc = (INTEGER if frozen.discrete else FINITE).check("loc", parameters.get("loc", 0))
        scale = POSITIVE.check("scale", parameters.get("scale", 1.0))
    if name in _NATIVE:
        return _shifted(_native(frozen), loc)
    _require_tabulable(frozen)
    if frozen.discrete:
        return _shifted(_tabulated(frozen), loc)
    frozen, inversion = _tabulated(frozen)
    return continuous.ScipyContinuous(frozen=frozen, inversion=inversion, loc=loc, scale=scale)


def _native(frozen: FrozenScipy) -> Counts:
    frozen.require_valid()
    try:
        return _NATIVE[frozen.name](*frozen.shapes.values())
    except RefusedError as error:  # its path has our names for the parameters
        error.path = ("parameters",)
        raise


def _require_tabulable(frozen: FrozenScipy) -> None:
    for shape, value in frozen.shapes.items():
        if np.ndarray in map(type, value if isinstance(value, list) else [value]):
            detail = (
                f"{shape} must be fixed, since SciPy's {frozen.name} is drawn from a table; "
                "only loc and scale may differ by row"
            )
            raise UnsupportedError(detail, "parameters", shape)
        limits.require_moderate(frozen.name, shape, value)
    frozen.require_valid()


# A model builds its variables anew for every chunk, and must not pay for a table each time.
@cached(LRUCache(8), key=lambda frozen: (frozen.name, repr(frozen.shapes)), lock=threading.Lock())
def _tabulated(frozen: FrozenScipy) -> Any:
    if frozen.discrete:
        return discrete.tabulated(frozen)
    return frozen, continuous.choose_inversion(frozen)  # which may have changed its density


def _shifted(law: Any, loc: Any) -> Scalar:
    shifted = Shifted(law=law, loc=loc)
    if np.any(loc) and not shifted.varies:  # refuse now what would overflow in a later row
        tails = np.array([OVERFLOW_CHANCE, 1.0 - OVERFLOW_CHANCE])
        shifted.quantile(tails, tails[::-1])
    return shifted
