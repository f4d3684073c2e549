"""`Motions`: Brownian motions and their barriers, brought to one standard form."""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Self

import numpy as np

from core.arrays import FloatArray, IntArray
from core.distributions.correlation import Correlation
from core.domains import require
from core.errors import PrecisionError

# Beyond this product of distance and drift, noise moves a time by less than its rounding.
_NOISELESS = 10**40
_DUPLICATE_TOLERANCE = 1e-14


@dataclass(frozen=True, kw_only=True, eq=False)
class Motions:
    """Motion i is `distance[i] + drift[i] t + side[i] W_i(t)`, and it exits at 0.

    So a positive drift leads away from the barrier. `correlation` and its `factor` are those of
    the W. Only distinct random motions are kept: component j of the request follows motion
    `source[j]`, or exits at `fixed[j]` if that source is -1.

    Where rows differ, `distance`, `drift`, `side` and `fixed` have an axis for the rows. Every
    component then has a motion, which stands aside in the rows where its `fixed` is not NaN.
    """

    distance: FloatArray
    drift: FloatArray
    side: FloatArray
    correlation: FloatArray
    factor: FloatArray
    source: IntArray
    fixed: FloatArray

    @classmethod
    def standardised(
        cls, components: Sequence[tuple[float, float, float, float]], correlation: Correlation
    ) -> Self:
        """From each component's start, barrier, drift and volatility."""
        forms = [_standard_form(j, *component) for j, component in enumerate(components)]
        distance, drift, side, fixed = np.array(forms).T
        source = np.full(len(forms), -1)
        kept: list[int] = []
        for j in np.flatnonzero(np.isnan(fixed)):
            copies = np.flatnonzero(
                (correlation.matrix[j, kept] * side[j] == side[kept])
                & np.isclose(distance[kept], distance[j], rtol=_DUPLICATE_TOLERANCE, atol=0.0)
                & np.isclose(drift[kept] / 2, drift[j] / 2, rtol=_DUPLICATE_TOLERANCE, atol=0.0)
            )
            source[j] = copies[0] if copies.size else len(kept)
            kept += [] if copies.size else [int(j)]
        return cls(
            distance=distance[kept],
            drift=drift[kept],
            side=side[kept],
            correlation=correlation.matrix[kept][:, kept],
            factor=correlation.factor[kept],
            source=source,
            fixed=fixed,
        )

    @classmethod
    def for_each_row(cls, *parameters: FloatArray, correlation: Correlation) -> Self:
        """From starts, barriers, drifts and volatilities, each of shape (components, rows)."""
        start, barrier, drift, volatility = parameters
        side = np.where(start > barrier, 1.0, -1.0)
        with np.errstate(all="ignore"):
            gap, away = np.abs(start - barrier), side * drift
            distance, speed = gap / volatility, away / volatility
            noiseless = (volatility == 0.0) | (distance * np.abs(speed) >= float(_NOISELESS))
            fixed = np.where((distance == 0.0) | (distance == np.inf), distance, np.nan)
            fixed = np.where(noiseless, np.where(away < 0.0, gap / -away, np.inf), fixed)
        fixed[gap == 0.0] = 0.0
        detail = "the distance to the barrier is beyond float64; use larger units"
        require(np.isfinite(gap).all(axis=0), detail, at="barrier", error=PrecisionError)
        random = np.isnan(fixed)
        return cls(
            distance=np.where(random, distance, 0.0),
            drift=np.where(random, speed, 0.0),
            side=side,
            correlation=correlation.matrix,
            factor=correlation.factor,
            source=np.arange(len(side)),
            fixed=fixed,
        )

    def __len__(self) -> int:
        return len(self.distance)

    @property
    def distance_correlations(self) -> FloatArray:
        """The correlation between the distances of each pair of motions, or a bound on it."""
        signed = np.abs(self.correlation)
        if self.side.ndim == 1:
            signed = self.correlation * self.side * self.side[:, None]
        return signed[np.triu_indices(len(self), 1)]

    def subset(self, members: IntArray) -> "Motions":
        """Some of the motions, as if they were the request's components."""
        factor = self.factor[members]
        return Motions(
            distance=self.distance[members],
            drift=self.drift[members],
            side=self.side[members],
            correlation=self.correlation[np.ix_(members, members)],
            factor=factor[:, factor.any(axis=0)],
            source=np.arange(len(members)),
            fixed=np.full(len(members), np.nan),
        )

    def independent_groups(self) -> list[IntArray]:
        """Sets of motions with no correlation between them. All lone motions share one set."""
        from scipy.sparse.csgraph import connected_components

        labels = connected_components(self.correlation != 0.0, directed=False)[1]
        labels[np.bincount(labels)[labels] == 1] = -1
        groups = (np.flatnonzero(labels == label) for label in np.unique(labels))
        return sorted(groups, key=min)

    def components(self, times: FloatArray) -> FloatArray:
        """The exit times of the request's components, given a row of them for each motion."""
        if self.fixed.ndim == 2:
            return np.where(np.isnan(self.fixed), times, self.fixed)
        out = self.fixed[:, None].repeat(times.shape[1], axis=1)
        out[self.source >= 0] = times[self.source[self.source >= 0]]
        return out


def _standard_form(
    position: int, start: float, barrier: float, drift: float, volatility: float
) -> tuple[float, float, float, float]:
    """Distance, drift, side, and the exit time if it is not random (else NaN)."""
    side = 1 if start > barrier else -1
    # Exact, because any of these differences and products may overflow.
    gap, away = abs(Fraction(start) - Fraction(barrier)), side * Fraction(drift)
    scale = Fraction(volatility)
    if not gap:
        return 0.0, 0.0, side, 0.0
    if gap * abs(away) >= _NOISELESS * scale * scale:
        return 0.0, 0.0, side, _rounded(gap / -away) if away < 0 else math.inf
    distance, speed = _rounded(gap / scale), _rounded(abs(away) / scale)
    if distance in (0.0, math.inf):
        return 0.0, 0.0, side, distance
    if speed == math.inf:
        raise PrecisionError(
            f"drift / volatility is beyond float64, at {drift} / {volatility}; "
            "measure time in a smaller unit",
            "drift",
            position,
        )
    return distance, speed if away >= 0 else -speed, side, math.nan


def _rounded(value: Fraction) -> float:
    return float(value) if value <= sys.float_info.max else math.inf
