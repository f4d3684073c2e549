"""Gamma variates, for the vectors that are built from them."""

from collections.abc import Callable
from math import sqrt

import numpy as np

from core.arrays import FloatArray, Real, taken
from core.maths.exponentials import log, log1p
from core.maths.gamma import lgamma1p
from core.maths.incomplete import gamma_inverse
from core.maths.inverse_table import InverseTable
from core.maths.normal_table import normal_quantiles
from core.sources.draws import Draws

# With fewer degrees of freedom every value is infinite already, and 1 / df could overflow.
MIN_DEGREES = 1e-100
MAX_SEPARATE_SHAPES = 32  # up to this many shapes, each gets its own call or table
_NEARLY_NORMAL = 1e9
_LOG_OF_SMALL = -40.0  # below it, the cdf is x^shape / Γ(shape + 1) to rounding


def for_each_shape(
    draw: Callable[[Draws, Real], FloatArray], draws: Draws, shapes: FloatArray
) -> FloatArray:
    """Independent variates of shape (shapes, rows), from a `draw` such as `standard_gamma`.

    `shapes` is as from `stacked`.
    """
    if shapes.ndim == 2 and shapes.shape[1] == 1:
        shapes = shapes[:, 0]
    if len(shapes) <= MAX_SEPARATE_SHAPES:
        each = shapes.tolist() if shapes.ndim == 1 else shapes
        return np.array([draw(draws.child(i), shape) for i, shape in enumerate(each)])
    items = draws.expand(np.full(draws.size, len(shapes)))
    return (
        draw(items, np.broadcast_to(shapes.T, (draws.size, len(shapes))).flatten())
        .reshape(-1, len(shapes))
        .T.copy()
    )


class LogGamma:
    """log(G / shape) by inversion, for a gamma variate G, which underflows at a small shape."""

    def __init__(self, shape: Real, *, tabulated: bool = True) -> None:
        self._shape, self._table = shape, None
        if tabulated and isinstance(shape, float) and shape < _NEARLY_NORMAL:
            self._table = InverseTable(self._exact, noise=2e-16 * sqrt(shape))

    def quantile(self, u: FloatArray) -> FloatArray:
        if np.all(exact := self._shape < _NEARLY_NORMAL):
            return self._table.quantile(u) if self._table else self._exact(u, 1.0 - u)
        # Wilson and Hilferty's cube of a normal, which errs by 0.006 / shape in probability.
        variance = 1.0 / 9.0 / self._shape
        with np.errstate(all="ignore"):
            values = 3.0 * log1p(np.sqrt(variance) * normal_quantiles(u) - variance)
        if (rows := np.flatnonzero(exact)).size:
            values[rows] = LogGamma(taken(self._shape, rows)).quantile(u[rows])
        return values

    def _exact(self, p: FloatArray, q: FloatArray) -> FloatArray:
        shape = self._shape
        small = (np.where(p < q, log(p), log1p(-q)) + lgamma1p(shape)) / shape
        value, rest = small - log(shape), small > _LOG_OF_SMALL
        shape = taken(shape, rest)
        value[rest] = log(gamma_inverse(shape, p[rest], q[rest]) / shape)
        return value
