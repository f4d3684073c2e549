"""Two exit times as the roots of two chi-squared variates: the paper's Example 5.

(distance + drift τ)² / τ is chi-squared with one degree of freedom (Shuster 1968). The pair is
drawn from a Gaussian copula with the true rank correlation, which is the approximation. Each
equation has two roots if its drift is not 0, and a pair of roots (s, t) weighs f(s, t) s t.
"""

import dataclasses
import math
from typing import Any

import numpy as np

from core.arrays import FloatArray
from core.distributions.roots.exits.bridge import Bridge
from core.distributions.roots.exits.density import OrderedDensity
from core.distributions.roots.exits.motions import Motions
from core.distributions.roots.selection import choose
from core.errors import PrecisionError, UnsupportedError
from core.maths.exponentials import log
from core.maths.normal import erfc, normal_cdf
from core.maths.normal_table import normal_quantiles
from core.maths.trigonometry import sinpi
from core.sources.draws import Draws
from core.sources.pilot import pilot_draws

_PILOT_ROWS = 1 << 18  # a standard error of 0.002 in the rank correlation
_CHECK_ROWS, _CHECK_GRID = 1 << 16, 32
_MAX_CORRELATION = 0.9999
_MAX_EXPONENT = 1e11  # exponents of this size cancel in the density, and leave five digits
_USE_BRIDGE = "use the method bridge"


class ChiSquares:
    """Draws the exit times of two motions, neither of which drifts away from its barrier."""

    def __init__(self, motions: Motions) -> None:
        # Time is measured in units of the square of the greater distance.
        self._unit = float(motions.distance.max())
        self._distance, self._drift = motions.distance / self._unit, motions.drift * self._unit
        self._correlation = float(motions.distance_correlations[0])
        self._require_resolvable()
        self._densities = [
            OrderedDensity(self._distance[::order], self._drift[::order], self._correlation)
            for order in ((1, -1) if self._drift.any() else ())
        ]
        scaled = dataclasses.replace(motions, distance=self._distance, drift=self._drift)
        pilot = Bridge(scaled).times(pilot_draws(0, _PILOT_ROWS))
        self._gaussian = 2.0 * sinpi(self._rank_correlation(pilot) / 6.0)
        error = _max_cdf_difference(pilot, self._scaled_times(pilot_draws(0, _CHECK_ROWS)))
        self.diagnostics: dict[str, Any] = {
            "gaussian_correlation": self._gaussian,
            "joint_cdf_error": round(error, 3),
        }

    @property
    def cost(self) -> float:
        """Roughly the nanoseconds a row takes."""
        return 40.0 + 20.0 * sum(len(density.terms) for density in self._densities)

    def times(self, draws: Draws) -> FloatArray:
        """Shape (2, rows)."""
        with np.errstate(over="ignore"):
            return self._scaled_times(draws) * self._unit * self._unit

    def _require_resolvable(self) -> None:
        r, distance = self._correlation, self._distance
        if self._drift.any() and abs(r) > _MAX_CORRELATION:
            raise UnsupportedError(
                f"with a drift, the method multiple_roots needs a correlation from "
                f"-{_MAX_CORRELATION} to {_MAX_CORRELATION}; {_USE_BRIDGE}",
                "correlation",
            )
        with np.errstate(all="ignore"):
            exponent = float(((1.0 / distance - self._drift) / distance).max())
        if not exponent <= (_MAX_EXPONENT * (1.0 - r * r) if self._drift.any() else 1e200):
            raise PrecisionError(
                "the method multiple_roots cannot resolve distances so unequal, or drifts so "
                f"strong, for these volatilities; {_USE_BRIDGE}",
                "method",
            )

    def _rank_correlation(self, times: FloatArray) -> float:
        scores = (self._distance[:, None] + self._drift[:, None] * times) / np.sqrt(2.0 * times)
        first, second = erfc(np.abs(scores))
        return 1.0 - 6.0 * math.fsum(np.square(first - second)) / len(first)

    def _scaled_times(self, draws: Draws) -> FloatArray:
        u = draws.uniforms(3)
        z = normal_quantiles(u[:2])
        r = min(self._gaussian, 1.0)
        z[1] = r * z[0] + math.sqrt((1.0 - r) * (1.0 + r)) * z[1]
        return self.roots_of(np.abs(normal_quantiles(0.5 * normal_cdf(-z))), u[2])

    def roots_of(self, chi: FloatArray, u: FloatArray) -> FloatArray:
        """The scaled times that each uniform chooses, given the chi-squares' square roots."""
        distance, speed = self._distance[:, None], np.abs(self._drift[:, None])
        with np.errstate(all="ignore"):
            half_root = 0.5 * (chi + np.sqrt(chi * chi + 4.0 * distance * speed))
            early: FloatArray = np.square(distance / half_root)
            if not self._densities:
                return early
            late = np.square(half_root / speed)  # infinite with no drift, and then never chosen
        s = np.column_stack([early[0], early[0], late[0], late[0]])
        t = np.column_stack([early[1], late[1], early[1], late[1]])
        rows, chosen = np.arange(u.size), choose(self._log_weights(s, t), u)
        return np.array([s[rows, chosen], t[rows, chosen]])

    def _log_weights(self, s: FloatArray, t: FloatArray) -> FloatArray:
        weights = np.full(s.shape, -np.inf)
        for density, first, last in zip(self._densities, (s, t), (t, s), strict=True):
            where = (first < last) & (last < np.inf)
            first, last = first[where], last[where]
            weights[where] = density.log(first, last) + log(first) + log(last)
        # The copula can give a pair that the true law all but rules out: weigh it by its margins.
        unweighted = np.flatnonzero(weights.max(axis=1) == -np.inf)
        weights[unweighted] = -0.5 * (log(s[unweighted]) + log(t[unweighted]))
        return weights


def _max_cdf_difference(exact: FloatArray, approximate: FloatArray) -> float:
    """The largest difference between two samples' joint cdfs, on a grid of quantiles."""
    stride = exact.shape[1] // _CHECK_GRID
    edges = [[-np.inf, *np.sort(times)[stride::stride], np.inf] for times in exact]
    cdfs = [
        np.histogramdd(sample.T, edges)[0].cumsum(axis=0).cumsum(axis=1) / sample.shape[1]
        for sample in (exact, approximate)
    ]
    return float(np.abs(cdfs[0] - cdfs[1]).max())
