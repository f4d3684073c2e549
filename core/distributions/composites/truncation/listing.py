"""Discrete laws whose tails are too large, or too nearly equal, to subtract.

Their masses between the bounds are listed instead.
"""

from typing import Any

import numpy as np

from core.arrays import FloatArray, IntArray
from core.distributions.discrete.categorical import Categorical
from core.distributions.discrete.classical import Classical
from core.distributions.discrete.geometric import Geometric
from core.distributions.scalar import Scalar

_MAX_LISTED = 1 << 17
_NEGLIGIBLE = 1e-40


def listed_values(law: Scalar, low: Any, high: Any) -> Categorical | None:
    """`law` from low to high, if it is a list of values with some of them there."""
    if not isinstance(law, Categorical):
        return None
    values = np.arange(len(law.weights)) if law.values is None else np.array(law.values)
    weights = np.array(law.weights, float)
    if not (kept := (low <= values) & (values <= high) & (weights > 0)).any():
        return None
    return Categorical(weights=weights[kept].tolist(), values=values[kept].tolist())


def listed_counts(law: Scalar, low: int, high: int) -> Categorical | None:
    """`law` from low to high, if the ratios of its masses are known and they fall fast enough."""
    if not isinstance(law, Classical | Geometric):
        return None
    steps = np.arange(min(high - low + 1, _MAX_LISTED))
    with np.errstate(over="ignore", divide="ignore"):
        if _ratios(law, np.array([low]))[0] <= 1.0:
            counts = low + steps
            factors = _ratios(law, counts[:-1])
        else:
            counts = high - steps
            factors = 1.0 / _ratios(law, counts[1:])
        weights = np.concatenate([[1.0], np.cumprod(factors)])
    if weights.max() > 1.0 or (len(steps) <= high - low and weights[-1] > _NEGLIGIBLE):
        return None
    kept = weights > 1e-300
    return Categorical(weights=weights[kept].tolist(), values=counts[kept].tolist())


def _ratios(law: Classical | Geometric, k: IntArray) -> FloatArray:
    """P(X = k + 1) / P(X = k)."""
    return law.mass_ratio(k) if isinstance(law, Classical) else np.full(len(k), 1.0 - law.p)
