"""A margin as a function g of a standard normal Z, approximated by a step function.

The steps are as fine as g needs: about 1/2000 wide where it is smooth, and a jump is found to a
millionth. So moments and correlations are good to about 1e-6, for counts and mixtures too.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import pi, sqrt

import numpy as np

from core.arrays import FloatArray
from core.distributions.copulas.elliptical import at_scores
from core.distributions.formulas.pmf import Pmf
from core.distributions.scalar import Scalar
from core.distributions.vectors.norta.variance import (
    Function,
    norm,
    variance_grid,
    weighted_deviations,
)
from core.jit import at, fma, kernel
from core.lazy import cached_property
from core.maths.exponentials import exp
from core.maths.normal import normal_cdf

_MAX_TERMS = 4096
_MIN_TERMS = 128
_MAX_UNEXPLAINED = 1e-6
_STEP_TOLERANCE = 2.0**-22  # on a step's jump in standard deviations, times its width and weight
_MAX_BISECTIONS = 24


@dataclass(frozen=True, eq=False)
class StepFunction:
    """g rises by `jumps[i]` standard deviations at z = `locations[i]`, which are sorted."""

    locations: FloatArray
    jumps: FloatArray

    @cached_property
    def series(self) -> FloatArray:
        """g's coefficients on the orthonormal Hermite polynomials, from the first degree up."""
        terms = np.zeros(_MAX_TERMS)
        weighted = self.jumps * exp(-0.5 * self.locations * self.locations) / sqrt(2.0 * pi)
        count = _hermite_coefficients(terms, self.locations, weighted, np.zeros(len(weighted)))
        return terms[:count].copy()

    @property
    def smooth(self) -> bool:
        """Whether `series` holds all the variance. With a jump it never does."""
        return len(self.series) < _MAX_TERMS

    def mirrored(self) -> "StepFunction":
        """The step function -g(-z)."""
        return StepFunction(-self.locations[::-1], self.jumps[::-1].copy())

    def merged(self, width: float) -> "StepFunction":
        """With one step for each cell of this width, at the centre of those that it replaces."""
        cells = np.unique(np.floor(self.locations / width), return_inverse=True)[1]
        jumps = np.bincount(cells, self.jumps).astype(np.float64)
        return StepFunction(np.bincount(cells, self.jumps * self.locations) / jumps, jumps)


def steps_of_values(margin: Scalar) -> StepFunction:
    """For Pearson's correlation."""
    if isinstance(margin, Pmf):
        margin = margin.with_far_tails()
    centre = at_scores(margin, np.zeros(1))

    def deviation(z: FloatArray) -> FloatArray:
        x = at_scores(margin, z)
        with np.errstate(invalid="ignore"):
            halved: FloatArray = 0.5 * x - 0.5 * centre
        # Doubles would round away small differences between huge counts.
        return (
            halved
            if x.dtype.kind == "f"
            else np.where(abs(halved) < 2.0**61, 0.5 * (x - centre), halved)
        )

    return _approximate(deviation, _unbounded_sides(margin))


def steps_of_ranks(margin: Scalar) -> StepFunction | None:
    """For Spearman's correlation, in which ties share their mean rank. None if ties are rare."""
    probe = at_scores(margin, np.arange(-5120, 5121) / 1024)
    if not margin.discrete and (probe[1:] > probe[:-1]).all():
        return None

    def rank(z: FloatArray) -> FloatArray:
        x, which = np.unique(at_scores(margin, z), return_inverse=True)
        if x.dtype.kind == "f":
            with np.errstate(over="ignore"):
                below = np.nextafter(x, -np.inf)
        else:
            below = np.where(x - 1 < x, x - 1, x)
        return (margin.cdf(x) + margin.cdf(below))[which]

    return _approximate(rank)


def steps_of_uniform() -> StepFunction:
    """The ranks of any margin that has no ties."""
    return _approximate(normal_cdf)


def _unbounded_sides(margin: Scalar) -> list[int]:
    """-1 and 1 for tails with no bound, or one so far off that a table may stop short of it."""
    sides, bounds = np.array([-1, 1]), np.array(margin.support, np.float64)
    unbounded = np.isinf(bounds)
    if margin.discrete and not unbounded.all():
        centre, *ends = at_scores(margin, np.array([0.0, -8.0, 8.0])).astype(np.float64) / 2.0
        unbounded |= np.abs(ends - centre) < 0.5 * np.abs(bounds / 2.0 - centre)
    return [int(side) for side in sides[unbounded]]


def _approximate(function: Function, unbounded: Sequence[int] = ()) -> StepFunction:
    z, g = variance_grid(function, unbounded)
    sd = norm(weighted_deviations(z, g))
    for _ in range(_MAX_BISECTIONS):
        middles, widths = 0.5 * (z[1:] + z[:-1]), np.diff(z)
        coarse = np.flatnonzero(np.diff(g) * _weight(middles) / sd * widths > _STEP_TOLERANCE)
        if not coarse.size:
            break
        z = np.insert(z, coarse + 1, middles[coarse])
        g = np.insert(g, coarse + 1, np.clip(function(middles[coarse]), g[coarse], g[coarse + 1]))
    locations, jumps = 0.5 * (z[1:] + z[:-1]), np.diff(g) / norm(weighted_deviations(z, g))
    significant = jumps * _weight(locations) > 1e-14
    return StepFunction(locations[significant], jumps[significant])


def _weight(z: FloatArray) -> FloatArray:
    """The square root of the normal density, up to a constant: how much a step at z can matter."""
    return exp(-0.25 * z * z)


@kernel
def _hermite_coefficients(
    terms: FloatArray, locations: FloatArray, current: FloatArray, previous: FloatArray
) -> int:
    """Fill terms until they explain the variance, and count them.

    By parts, term k is Σ jump φ(z) h_(k-1)(z) / √k, and h follows Hermite's recurrence.
    """
    unexplained = 1.0
    for k in range(1, terms.size + 1):
        total, ahead, behind = 0.0, 1.0 / sqrt(k), sqrt((k - 1.0) / k)
        for i in range(locations.size):
            value = at(current, i)
            total += value
            current[i] = fma(ahead * at(locations, i), value, -behind * at(previous, i))
            previous[i] = value
        terms[k - 1] = total * ahead
        unexplained -= terms[k - 1] * terms[k - 1]
        if k >= _MIN_TERMS and unexplained < _MAX_UNEXPLAINED:
            return k
    return terms.size
