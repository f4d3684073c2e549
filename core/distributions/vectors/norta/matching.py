"""NORTA, "normal to anything" (Cario and Nelson, 1997): the Gaussian copula that gives margins a
wanted correlation.

For normals with correlation r, Mehler's formula gives the correlation of g(Z1) and h(Z2) as
Σ a_k b_k r^k, where a and b are the Hermite coefficients of g and h. If both have jumps, the series
is too slow near r = ±1, and the rest of the way is Plackett's (1954) integral over pairs of steps.
"""

from collections.abc import Sequence
from functools import cache
from math import copysign, pi

import numpy as np

from core.arrays import FloatArray, IntArray
from core.checkpoints import checkpoint
from core.distributions.copulas.elliptical import Gaussian
from core.distributions.correlation import (
    Correlation,
    IndefiniteError,
    Matrix,
    first_index,
    unit_symmetric,
)
from core.distributions.repair import ROUNDING, report, valid_correlation
from core.distributions.scalar import Scalar
from core.distributions.vectors.joint import require_quantiles
from core.distributions.vectors.norta.step_function import (
    StepFunction,
    steps_of_ranks,
    steps_of_uniform,
    steps_of_values,
)
from core.errors import InvalidLawError, LimitError, UnsupportedError, inside
from core.jit import at, fma, inlined, kernel
from core.maths.exponentials import exp, power
from core.maths.trigonometry import cos, sin

_ACCURACY = 1e-5  # a correlation this near the end of its range counts as that end
_SERIES_ANGLE = 1 / 16  # with jumps, the series holds while r = cos(angle) has a wider angle
_MAX_SERIES_R = 0.9980475107000991  # its cosine
_MERGED_WIDTH = 1 / 256
_INTERACTION_RANGE = 6.0  # steps further apart than this many angles do not interact
_ADVICE = "set repair to true to use correlations nearby that can be reached"
_QUANTILES_PER_MARGIN = 20_000
_MAX_NANOSECONDS = 1.5e10


def norta_copula(
    marginals: Sequence[Scalar], wanted: float | Matrix, kind: str, *, repair: bool
) -> Gaussian:
    """`kind` is "pearson" or "spearman". Margins that are one object are worked out once.

    A valid target may still be out of reach. `repair` then takes the nearest valid Gaussian
    correlation, and reports what that gives the margins.
    """
    require_quantiles(marginals)
    size = len(marginals)
    target = valid_correlation(wanted, size, repair=repair)
    matcher = _Matcher(marginals, kind)
    matrix = matcher.solve(target.matrix, every_pair=repair)
    unattainable, diagnostics = np.isnan(matrix), target.report
    if unattainable.any() and not repair:
        raise matcher.refusal(
            target.matrix, first_index(unattainable), isinstance(wanted, int | float)
        )
    if unattainable.any() or not (correlation := _semidefinite(matrix)):
        if not repair:
            raise InvalidLawError(
                "each pair can attain its correlation, but not all at once: the Gaussian "
                "correlations that they need are not positive semi-definite; bring the "
                f"correlations nearer to 0, or {_ADVICE}",
                "correlation",
            )
        matrix[unattainable] = np.sign(target.matrix[unattainable])
        correlation = valid_correlation(matrix, size, repair=True)
        given = unit_symmetric(wanted, size, "correlation", ROUNDING)
        diagnostics = report("correlation", given, matcher.reached(correlation.matrix))
    return Gaussian(
        dimension=size,
        correlation=correlation,
        diagnostics={"gaussian_correlation": correlation.matrix.tolist(), **diagnostics},
    )


def _semidefinite(matrix: FloatArray) -> Correlation | None:
    """The error of the search can push a singular matrix just past semi-definite; shrink it."""
    identity = np.eye(len(matrix))
    for shrinkage in (0.0, 1e-7, 1e-6, 1e-5, 1e-4):
        try:
            return Correlation(matrix + shrinkage * (identity - matrix), len(matrix))
        except IndefiniteError:
            continue
    return None


class _Matcher:
    """Solves for each pair's Gaussian correlation, and refuses once that has taken too long."""

    def __init__(self, marginals: Sequence[Scalar], kind: str) -> None:
        self._kind, self._nanoseconds = kind, 0.0
        self._steps: list[StepFunction] = []
        self._uniform = cache(steps_of_uniform)
        self._end_curve = cache(self._integrate_end_curve)
        indices: dict[Scalar, int] = {}
        for position, margin in enumerate(marginals):
            if margin not in indices:
                with inside("marginals", position):
                    indices[margin] = self._add(margin)
        self._indices = np.array([indices[margin] for margin in marginals])

    def _add(self, margin: Scalar) -> int:
        if margin.kind == "label":
            raise UnsupportedError("labels have no correlation; give this margin numbers as values")
        self._spend(_QUANTILES_PER_MARGIN * margin.cost)
        if self._kind == "pearson":
            steps = steps_of_values(margin)
        else:
            steps = steps_of_ranks(margin) or self._uniform()
        if steps not in self._steps:
            self._steps.append(steps)
            self._spend(5e6 + len(steps.locations) * len(steps.series))
        return self._steps.index(steps)

    def solve(self, target: FloatArray, *, every_pair: bool) -> FloatArray:
        """NaN for a pair that is out of reach. Unless `every_pair`, the first ends the search."""
        rows, columns = np.nonzero(np.triu(target, 1))
        pairs = np.array([self._indices[rows], self._indices[columns]])
        wanted = target[rows, columns]
        found = self._by_series(pairs, wanted)
        for i in np.flatnonzero(np.isnan(found)).tolist():
            first, second = pairs[:, i].tolist()
            found[i] = self._near_an_end(first, second, float(wanted[i]))
            if np.isnan(found[i]) and not every_pair:
                break
        matrix = np.eye(len(target))
        matrix[rows, columns] = matrix[columns, rows] = found
        return matrix

    def reached(self, gaussian: FloatArray) -> FloatArray:
        """The margins' correlations under these Gaussian ones: the inverse of `solve`."""
        matrix = np.eye(len(gaussian))
        rows, columns = np.nonzero(np.triu(gaussian, 1))
        for i, j in zip(rows.tolist(), columns.tolist(), strict=True):
            first, second, r = int(self._indices[i]), int(self._indices[j]), float(gaussian[i, j])
            if abs(r) <= _MAX_SERIES_R:
                g, h = self._steps[first].series, self._steps[second].series
                length = min(len(g), len(h), int(20.0 / (1.0 - abs(r))))
                self._spend(5e3 + 2.0 * length)
                value = _sums(g[:length] * h[:length], np.array([r]))[0]
            else:
                self._spend(2e4)
                angles, sizes = self._end_curve(first, second, sign := copysign(1.0, r))
                ends = cos(angles)
                k = min(max(int(np.searchsorted(ends, abs(r), "right")), 1), len(ends) - 1)
                share = min((abs(r) - ends[k - 1]) / max(ends[k] - ends[k - 1], 1e-300), 1.0)
                value = sign * min(sizes[k - 1] + share * (sizes[k] - sizes[k - 1]), 1.0)
            matrix[i, j] = matrix[j, i] = value
        return matrix

    def _by_series(self, pairs: IntArray, wanted: FloatArray) -> FloatArray:
        """NaN where the solution is too near ±1 for the series."""
        lengths = np.array([len(steps.series) for steps in self._steps])
        series = np.zeros((len(lengths), lengths.max()))
        for row, steps in zip(series, self._steps, strict=True):
            row[: len(steps.series)] = steps.series
        found = np.empty(len(wanted))
        allowance = _MAX_NANOSECONDS - self._nanoseconds
        self._spend(_solve_series(found, wanted, pairs, (series, lengths), allowance))
        return found

    def _near_an_end(self, first: int, second: int, wanted: float) -> float:
        """The Gaussian correlation, or NaN if there is none."""
        self._spend(1e4)
        sign, size = (1.0, wanted) if wanted > 0.0 else (-1.0, -wanted)
        angles, reached = self._end_curve(first, second, sign)
        if size >= reached[-1] or size == 1.0:
            return sign if size <= reached[-1] + _ACCURACY else np.nan
        k = max(int(np.searchsorted(reached, size, "right")), 1)
        share = max(size - reached[k - 1], 0.0) / max(reached[k] - reached[k - 1], 1e-300)
        return sign * cos(float(angles[k - 1] + share * (angles[k] - angles[k - 1])))

    def _integrate_end_curve(
        self, first: int, second: int, sign: float
    ) -> tuple[FloatArray, FloatArray]:
        """Angles that fall to 0, and the size of the correlation at r = sign * cos(angle)."""
        g, h = self._steps[first], self._steps[second]
        length = min(len(g.series), len(h.series))
        terms = g.series[:length] * h.series[:length]
        angles = _angles()
        if g.smooth or h.smooth:
            self._spend(1e5)
            angles = np.append(angles[:256], 0.0)
            return angles, np.maximum.accumulate(sign * _sums(terms, sign * cos(angles)))
        g, h = g.merged(_MERGED_WIDTH), (h if sign > 0.0 else h.mirrored()).merged(_MERGED_WIDTH)
        slopes, sines = np.empty(len(angles)), sin(0.5 * angles)
        self._spend(2e5 + _plackett(slopes, sines, (g.locations, g.jumps), (h.locations, h.jumps)))
        start = sign * _sums(terms, np.array([sign * _MAX_SERIES_R]))
        gains = -0.5 * (slopes[1:] + slopes[:-1]) * np.diff(angles)
        return angles, np.cumsum(np.concatenate([start, gains]))

    def refusal(
        self, target: FloatArray, entry: tuple[int, ...], one_number: bool
    ) -> InvalidLawError:
        """For a pair whose correlation is out of reach."""
        (first, second), wanted = self._indices[list(entry)].tolist(), float(target[entry])
        ends = [sign * self._end_curve(first, second, sign)[1][-1] for sign in (-1.0, 1.0)]
        detail = (
            f"margins {entry[0] + 1} and {entry[1] + 1} cannot have a {self._kind} correlation of "
            f"{wanted}: the attainable range is {ends[0]:.3f} to {ends[1]:.3f}"
        )
        if round(ends[0], 3) <= wanted <= round(ends[1], 3) or min(map(abs, ends)) < 1e-3:
            detail += f" (more closely, {ends[0]:.5g} to {ends[1]:.5g})"
        path = () if one_number else entry
        return InvalidLawError(f"{detail}; change it, or {_ADVICE}", "correlation", *path)

    def _spend(self, nanoseconds: float) -> None:
        checkpoint()
        self._nanoseconds += nanoseconds
        if self._nanoseconds > _MAX_NANOSECONDS:
            raise LimitError(
                "matching these correlations would take too long; use fewer or simpler margins, "
                "or give a gaussian copula to joint"
            )


@cache
def _angles() -> FloatArray:
    """32 to an octave, down to where cos(angle) rounds to 1."""
    return _SERIES_ANGLE * power(0.5, np.arange(23 * 32) / 32)


def _sums(terms: FloatArray, r: FloatArray) -> FloatArray:
    sums = np.empty(len(r))
    _fill_sums(sums, terms, np.ones(len(terms)), r)
    return sums


@inlined
def _mehler(a: FloatArray, b: FloatArray, length: int, r: float) -> tuple[float, float]:
    """Σ a_k b_k r^k from k = 1, and its derivative."""
    value = slope = 0.0
    for k in range(length - 1, -1, -1):
        slope = fma(slope, r, value)
        value = fma(value, r, at(a, k) * at(b, k))
    return value * r, fma(slope, r, value)


@kernel
def _fill_sums(sums: FloatArray, a: FloatArray, b: FloatArray, r: FloatArray) -> None:
    for i in range(r.size):
        sums[i] = _mehler(a, b, a.size, r[i])[0]


@kernel
def _solve_series(
    found: FloatArray,
    wanted: FloatArray,
    pairs: IntArray,
    margins: tuple[FloatArray, IntArray],
    allowance: float,
) -> float:
    """Newton's method, kept inside a bracket. Returns about the nanoseconds that it took."""
    series, lengths = margins
    spent = 0.0
    for i in range(found.size):
        a, b = series[pairs[0, i]], series[pairs[1, i]]
        length = min(lengths[pairs[0, i]], lengths[pairs[1, i]])
        low, high = -_MAX_SERIES_R, _MAX_SERIES_R
        r, found[i] = min(max(wanted[i], low), high), np.nan
        for _ in range(60):
            needed = min(length, int(20.0 / (1.0 - abs(r))))  # later powers are below e^-20
            value, slope = _mehler(a, b, needed, r)
            spent += 1.5 * needed
            step = (wanted[i] - value) / slope
            if abs(step) <= 1e-9 * abs(r):
                found[i] = r + step
                break
            low, high = (r, high) if value < wanted[i] else (low, r)
            if low == high:
                break
            r = r + step if low < r + step < high else 0.5 * (low + high)
        if spent > allowance:
            break
    return spent


@kernel
def _plackett(
    slopes: FloatArray,
    half_sines: FloatArray,
    g: tuple[FloatArray, FloatArray],
    h: tuple[FloatArray, FloatArray],
) -> float:
    """How fast the correlation falls as the angle opens. Returns about the nanoseconds taken."""
    terms = 0
    for k in range(slopes.size):
        versine = 2.0 * half_sines[k] * half_sines[k]  # 1 - r
        radius, total, first = 2.0 * _INTERACTION_RANGE * half_sines[k], 0.0, 0
        for i in range(g[0].size):
            s = g[0][i]
            while first < h[0].size and h[0][first] < s - radius:
                first += 1
            j = first
            while j < h[0].size and h[0][j] <= s + radius:
                t = h[0][j]
                exponent = ((s - t) * (s - t) / (2.0 * versine) + s * t) / (2.0 - versine)
                total += g[1][i] * exp(-exponent) * h[1][j]
                j += 1
            terms += j - first + 1
        slopes[k] = total / (2.0 * pi)
    return 5.0 * terms
