"""Pearson's correlation between the columns of a long sample."""

import numpy as np

from core.arrays import FloatArray
from core.maths.sums import add_products


class CorrelationAccumulator:
    """Columns are centred and scaled by the pilot, against cancellation and overflow."""

    def __init__(self, pilots: FloatArray) -> None:
        self._centres = np.sort(pilots)[:, pilots.shape[1] // 2, None]
        exponents = np.frexp(np.abs(pilots).max(axis=1, keepdims=True))[1]
        self._scales = np.ldexp(1.0, -np.maximum(exponents, -1000))
        # A leading column of ones brings the count and the plain sums with it.
        self._products = np.zeros((len(pilots) + 1,) * 2)

    def add(self, values: FloatArray) -> None:
        columns = np.ones((len(self._products), values.shape[1]))
        with np.errstate(all="ignore"):
            columns[1:] = values * self._scales - self._centres * self._scales
        add_products(self._products, columns)

    def matrix(self) -> list[list[float | None]]:
        """None for a column that is constant or not finite."""
        means = (self._products + np.tril(self._products, -1).T) / self._products[0, 0]
        with np.errstate(all="ignore"):
            covariance = means[1:, 1:] - means[1:, :1] * means[:1, 1:]
            sd = np.sqrt(np.diagonal(covariance))
            correlation = covariance / (sd[:, None] * sd)
        defined = np.isfinite(correlation)
        np.fill_diagonal(correlation, 1.0)
        entries = correlation.clip(-1, 1).astype(object)
        entries[~defined] = None
        rows: list[list[float | None]] = entries.tolist()
        return rows
