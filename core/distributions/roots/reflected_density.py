"""A density that is a constant plus an odd function: the paper's Example 1."""

import math
from collections.abc import Sequence
from dataclasses import field

import numpy as np

from core.arrays import FloatArray
from core.columns import Column
from core.distributions.vector import VectorSampler, as_columns
from core.errors import FieldError, InvalidLawError
from core.expressions import Expression
from core.expressions.format_point import format_point
from core.expressions.rounding import EPSILON, with_error
from core.intervals.spikes import SpikeSearch
from core.lazy import cached_property
from core.maths.exponentials import log
from core.sources.draws import Draws
from core.sources.pilot import pilot_draws

_TOLERANCE = 1e-5  # of the constant: room for π written to six digits in the bounds
_ROUNDS_TO_ZERO = 1e-12
_PROBE_VALUES, _MIN_PROBES = 1 << 16, 512


class ReflectedDensity(VectorSampler):
    """f(x) ∝ pdf(x) in a box, where pdf(x) + pdf(x') is one constant for mirror images x and x'.

    The paper folds the box along each axis, which gives 2^d roots. One fold through the centre is
    enough: a uniform point is kept with probability pdf(x) / constant, and otherwise mirrored.
    """

    pdf: Expression
    bounds: Sequence[tuple[float, float]]
    _mean: float = field(init=False)  # half the constant

    def __post_init__(self) -> None:
        super().__post_init__()
        for i, (low, high) in enumerate(self.bounds):
            if not -math.inf < low < high < math.inf:
                raise FieldError(
                    f"must be finite, with low below high, got [{low}, {high}]", "bounds", i
                )
        count = max(_PROBE_VALUES // self.dimension, _MIN_PROBES)
        u = pilot_draws(0, count).uniforms(self.dimension)
        means, errors = self._mirror_means(u)
        median = int(np.argsort(means, kind="stable")[count // 2])
        if not means[median] > 0.0:
            raise InvalidLawError("the pdf must be positive somewhere, and never negative", "pdf")
        vars(self)["_mean"] = float(means[median])
        self._require_symmetry(np.hstack([u, self._spike_candidates(u)]), float(errors[median]))

    @property
    def dimension(self) -> int:
        return len(self.bounds)

    def columns(self, draws: Draws) -> Sequence[Column]:
        u = draws.uniforms(self.dimension)
        densities = self._densities(u)
        self._require_defined(u, densities)
        kept = draws.uniform(self.dimension) * self._mean < 0.5 * densities
        return as_columns(self._points(np.where(kept, u, 1.0 - u)))

    has_pdf = True

    def logpdf(self, x: FloatArray) -> FloatArray:
        return log(np.fmax(self._pdf_at(x), 0.0))

    @property
    def cost(self) -> float:
        return 10.0 * self.dimension + self.pdf.work

    def _points(self, u: FloatArray) -> FloatArray:
        """The points at these fractions of the box's sides."""
        lows, highs = self._corners
        with np.errstate(over="ignore"):
            points: FloatArray = np.clip(lows * (1.0 - u) + highs * u, lows, highs)
        return points

    @cached_property
    def _corners(self) -> FloatArray:
        return np.array(self.bounds, np.float64).T[:, :, None]

    def _pdf_at(self, x: FloatArray) -> FloatArray:
        return self.pdf.evaluate(dict(zip(self.column_names, x, strict=True)))

    def _densities(self, u: FloatArray) -> FloatArray:
        return self._pdf_at(self._points(u))

    def _mirror_means(self, u: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The mean of the pdf at each point and its mirror image, and its rounding error."""
        means, errors = np.zeros((2, u.shape[1]))
        input_errors = [EPSILON * max(abs(low), abs(high)) for low, high in self.bounds]
        for side in (u, 1.0 - u):
            rounded = zip(self._points(side), input_errors, strict=True)
            densities, error = with_error(
                self.pdf, dict(zip(self.column_names, rounded, strict=True))
            )
            self._require_defined(side, np.broadcast_to(densities, means.shape))
            means += 0.5 * densities
            errors += 0.5 * error
        return means, errors

    def _require_symmetry(self, u: FloatArray, median_error: float) -> None:
        means, errors = self._mirror_means(u)
        with np.errstate(over="ignore"):
            allowed = _TOLERANCE * self._mean + 4.0 * (errors + median_error)
            excess = np.abs(means - self._mean) - allowed
        if excess.max() > 0.0:
            worst = int(excess.argmax())
            raise InvalidLawError(
                "pdf(x) + pdf(the mirror image of x in the centre) must be constant, but it is "
                f"{2 * float(means[worst]):.8g} at x = {self._format_point(u, worst)} and "
                f"{2 * self._mean:.8g} elsewhere; without that symmetry, use joint_density",
                "pdf",
            )
        for side in (u, 1.0 - u):
            densities = self._densities(side)
            if densities.min() < -_ROUNDS_TO_ZERO * self._mean:
                point = self._format_point(side, int(densities.argmin()))
                raise InvalidLawError(f"the pdf must not be negative, but is at x = {point}", "pdf")

    def _require_defined(self, u: FloatArray, densities: FloatArray) -> None:
        if not np.isfinite(densities).all():
            position = int(np.isfinite(densities).argmin())
            raise InvalidLawError(
                f"the pdf must be a finite number, but is {densities[position]} at x = "
                f"{self._format_point(u, position)}",
                "pdf",
            )

    def _format_point(self, u: FloatArray, position: int) -> str:
        return format_point(self._points(u[:, position, None]).ravel())

    def _spike_candidates(self, probes: FloatArray) -> FloatArray:
        """Points where the pdf or a subexpression is far from its values at the random `probes`.

        A spike can be too narrow for any random point to meet and still hold much of the mass.
        """
        search = SpikeSearch(self.column_names, self._points)
        found, proved = search.beyond(self.pdf, self._overshoot)
        if proved:
            return found
        peaks = search.peaks_of_parts(self.pdf, probes)
        defined = np.isfinite(self._densities(peaks)) & np.isfinite(self._densities(1.0 - peaks))
        return np.hstack([found, peaks[:, defined]])

    def _overshoot(self, densities: FloatArray) -> FloatArray:
        """Positive outside the range from 0 to the constant."""
        with np.errstate(over="ignore"):
            return np.abs(densities / self._mean - 1.0) - 1.0 - 2.0 * _TOLERANCE
