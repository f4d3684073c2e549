"""The hypergeometric law.

A count k fills a two-by-two table: the successes drawn (a = k) and left (b), and the failures
drawn (c) and left (d). Its mass is in proportion to 1 / (a! b! c! d!).
"""

from math import sqrt
from typing import Any

import numpy as np

from core.arrays import FloatArray, IntArray
from core.distributions.discrete.brackets import Moments, Recurrence
from core.distributions.discrete.classical import Classical, moments_from
from core.distributions.discrete.split import Split, pair_of, split
from core.distributions.scalar import Tails
from core.domains import Count, require
from core.jit import at, elementwise, inlined, kernel, prefer_wide_vectors
from core.jit.intrinsics import each_at
from core.lazy import cached_property
from core.maths.coefficients.quadrature import NODES, WEIGHTS
from core.maths.exponentials import exp, log, log1mexp, log1p, log1pmx
from core.maths.gamma import stirling_error
from core.maths.incomplete import log_binomial_mass
from core.maths.pairs import exact_sum, pair_product, pair_quotient, pair_sum

# A tail is added up term by term unless the variance is above this, and the terms fall slowly.
_SUMMED_VARIANCE = 1e4
_SUMMED_RATIO = 0.98
_DEPTH = 42.0  # an integral stops where its integrand is down to exp(-42)

# Gregory's formula to the seventh difference: a sum less its integral, from its first terms.
_GREGORY = np.array([2558783, -1908311, 2696283, -2899075, 2134045, -1012293, 278921, -33953])
_OFFSETS = np.concatenate([np.arange(len(_GREGORY)), NODES])
_WEIGHTS = np.concatenate([_GREGORY / 3628800, WEIGHTS])
_FIRST_NODE = len(_GREGORY)


class Hypergeometric(Classical):
    """The successes among `draws` items taken without replacement from a population."""

    population: Count
    successes: Count
    draws: Count

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("successes", "draws"):
            part = getattr(self, name)
            detail = f"{name} must be at most the population, got {{}} of {{}}"
            require(part <= self.population, detail, part, self.population, at=name)

    @property
    def support(self) -> tuple[Any, Any]:
        bottom, top = np.maximum(-self._diagonal_gap, 0), np.minimum(self.successes, self.draws)
        return (bottom, top) if self.varies else (int(bottom), int(top))

    @property
    def cdf_cost(self) -> float:
        return 30.0 if self._table else 1500.0

    @property
    def cost(self) -> float:
        return super().cost if self._table else 50.0

    @property
    def _diagonal_gap(self) -> Any:
        """d - a, the same for every k."""
        return self.population - self.successes - self.draws

    @cached_property
    def _moments(self) -> Moments:
        return moments_from(_fill_moments, self.population, self.successes, self.draws)

    def mass_ratio(self, k: IntArray) -> FloatArray:
        failures_left: FloatArray = self._diagonal_gap + k + 1.0
        return (self.successes - k) / (k + 1.0) * (self.draws - k) / failures_left

    def _recurrence(self) -> Recurrence:
        # Count in the cell that is expected to be the smallest.
        failures, left = self.population - self.successes, self.population - self.draws
        kind, side = np.minimum(self.successes, failures), np.minimum(self.draws, left)
        down = (failures < self.successes) != (left < self.draws)
        origin = np.where(down, *self.support[::-1])
        rest = (self.population - kind - side).astype(np.float64)
        first_mass = exp(_log_mass_of_none(kind, side, rest))
        fraction = side * 1.0, rest + 1.0
        return Recurrence(origin, 1 - 2 * down, first_mass, kind * 1.0, -1.0, fraction)

    def _cells(self, k: Split) -> FloatArray:
        """The lines a, b, c, d, and the excess of the mean over k: (b c - a d) / population."""
        cells = np.empty((5, len(k.head)))
        margins = (*split(self.successes), *split(self.draws), *split(self._diagonal_gap))
        _fill_cells(cells, *k, margins)
        return cells

    def _log_mass(self, k: Split) -> FloatArray:
        a, b, c, d, excess = self._cells(k)
        whole = np.maximum(a + b + c + d, 1.0)
        drawn, left = (a + c) / whole, (b + d) / whole
        result: FloatArray = (
            log_binomial_mass(a, b, drawn, left, excess)
            + log_binomial_mass(c, d, drawn, left, -excess)
            - log_binomial_mass(a + c, b + d, drawn, left, 0.0 * excess)
        )
        return result

    def _log_tails(self, k: Split) -> Tails:
        # The smaller tail starts at k and runs down, or at k + 1 and runs up.
        up = self._cells(k)[4] < 0.5
        start = Split(k.head, k.tail + up)
        a, b, c, d, excess = self._cells(start)
        sums = np.empty(len(up))
        _fill_tail_sums(sums, np.where(up, [a, b, c, d, excess], [b, a, d, c, -excess]))
        smaller = np.minimum(self._log_mass(start) + log(sums), 0.0)
        return np.where(up, log1mexp(smaller), smaller), np.where(up, smaller, log1mexp(smaller))


@kernel
def _fill_moments(out: FloatArray, population: Any, successes: Any, draws: Any) -> None:
    prefer_wide_vectors()
    for i in range(out.shape[1]):
        size, good, drawn = max(at(population, i), 1), at(successes, i), at(draws, i)
        out[0, i], out[1, i] = pair_quotient(
            pair_product(pair_of(good), pair_of(drawn)), pair_of(size)
        )
        share = 1.0 / size
        a, b = good * share * ((size - good) * share), drawn * share * ((size - drawn) * share)
        out[2, i] = a * b * size * size / max(size - 1.0, 1.0)
        out[3, i] = (size - good - good) * share * (size - drawn - drawn) / max(size - 2.0, 1.0)
        out[4, i], out[5, i] = a, b


@kernel
def _fill_cells(cells: FloatArray, head: FloatArray, tail: FloatArray, margins: Any) -> None:
    for i in range(head.size):
        good, good_tail, drawn, drawn_tail, spare, spare_tail = each_at(margins, i)
        a, less_a = exact_sum(head[i], tail[i]), exact_sum(-head[i], -tail[i])
        b, c = pair_sum((good, good_tail), less_a), pair_sum((drawn, drawn_tail), less_a)
        d = pair_sum((spare, spare_tail), a)
        determinant = pair_sum(pair_product(b, c), pair_product(less_a, d))[0]
        cells[0, i], cells[1, i], cells[2, i], cells[3, i] = a[0], b[0], c[0], d[0]
        cells[4, i] = determinant / max(a[0] + b[0] + c[0] + d[0], 1.0)


@elementwise
def _log_mass_of_none(b: float, c: float, d: float) -> float:
    """log((b + d)! (c + d)! / ((b + c + d)! d!)), by Stirling's formula."""
    # With 1 added to d these are gamma functions, whose formula needs no case for 0!.
    d += 1.0
    whole = b + c + d
    errors = stirling_error(b + d) + stirling_error(c + d) - stirling_error(whole)
    powers = b * log1p(-c / whole) + c * log1p(-b / whole) + (d - 0.5) * log1p(b / d * (c / whole))
    return powers + (errors - stirling_error(d))


@kernel
def _fill_tail_sums(out: FloatArray, cells: FloatArray) -> None:
    """The sum of the masses from each table upwards, in units of the first."""
    for i in range(out.size):
        a, b, c, d = cells[0, i], cells[1, i], cells[2, i], cells[3, i]
        variance = 1.0 / (1.0 / a + 1.0 / b + 1.0 / c + 1.0 / d)
        total = 0.0
        if variance <= _SUMMED_VARIANCE or b * c <= _SUMMED_RATIO * a * d:
            term, j = 1.0, 0.0
            while term > 1e-19 * total:
                total += term
                term *= (b - j) / (a + j + 1.0) * ((c - j) / (d + j + 1.0))
                j += 1.0
        else:
            slope = log1p(cells[4, i] * (a + b + c + d) / (a * d))
            length = 2.0 * _DEPTH / (sqrt(slope * slope + 2.0 * _DEPTH / variance) - slope)
            for node in range(_OFFSETS.size):
                scale = length if node >= _FIRST_NODE else 1.0
                t = _OFFSETS[node] * scale
                height = slope * t
                for cell in range(4):
                    height -= _bend(cells[cell, i], t if cell % 3 == 0 else -t)
                total += _WEIGHTS[node] * scale * exp(height)
        out[i] = total


@inlined
def _bend(m: float, t: float) -> float:
    """log((m + t)! / m!) - t log m, for a large m."""
    x = t / m
    return (m + t + 0.5) * log1pmx(x) + (t + 0.5) * x - x / (12.0 * (m + t))
