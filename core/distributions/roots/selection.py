"""Choosing among roots."""

import numpy as np

from core.arrays import FloatArray, IntArray
from core.maths.exponentials import exp


def relative_weights(log_weights: FloatArray) -> FloatArray:
    """Each row's weights over its largest. Infinite ones count as 1; all -inf gives zeros."""
    top = log_weights.max(axis=1, keepdims=True)
    with np.errstate(invalid="ignore"):
        weights: FloatArray = np.where(log_weights == top, top > -np.inf, exp(log_weights - top))
    return weights


def choose(log_weights: FloatArray, u: FloatArray) -> IntArray:
    """A position in each row, in proportion to its weight; 0 if the row has no weight."""
    running = relative_weights(log_weights).cumsum(axis=1)
    chosen: IntArray = (running >= (u * running[:, -1])[:, None]).argmax(axis=1)
    return chosen
