"""Seven classical tests that a sequence is independent and uniform on [0, 1].

Knuth, The Art of Computer Programming, 3.3; Law and Kelton, Simulation Modeling and Analysis, 7.4.
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from core.analysis.blocks import in_blocks
from core.arrays import FloatArray, IntArray
from core.maths.exponentials import exp
from core.maths.incomplete import log_gamma_tails
from core.maths.normal import normal_cdf
from core.maths.sums import power_sum

_BLOCK = 3 << 16  # whole triples
_EXPECTED_PER_CELL = 5
_MAX_CELLS = 1024
_MAX_CELLS_PER_AXIS = 32
# Beyond this many values from a source, Kolmogorov-Smirnov uses as many bins, and loses about
# 0.06% of its statistic.
KEPT_VALUES = 1 << 20

TestResult = dict[str, Any]


def uniformity_tests(chunks: Iterable[FloatArray], n: int, *, keep: bool) -> dict[str, TestResult]:
    """Test `n` values, at least 3. With `keep`, hold them all, for an exact Kolmogorov-Smirnov."""
    counts = _Counts(n, keep)
    for block in in_blocks(chunks, _BLOCK):
        counts.add(block)
    # Under the hypothesis, (u - 1/2)^2 has mean 1/12 and variance 1/180.
    return {
        "mean": _normal(counts.sum / math.sqrt(n / 12)),
        "variance": _normal((counts.squares - n / 12) / math.sqrt(n / 180)),
        "kolmogorov_smirnov": _kolmogorov_smirnov(counts.distance(), n),
        "chi_squared": _chi_squared(counts.cells, 2 * _EXPECTED_PER_CELL),
        "serial": _chi_squared(counts.cubes, 3 * 8 * _EXPECTED_PER_CELL),
        "runs": _normal((counts.runs - (2 * n - 1) / 3) / math.sqrt((16 * n - 29) / 90)),
        "autocorrelation": _normal(12 * counts.products / math.sqrt(n - 1)),
    }


class _Counts:
    def __init__(self, n: int, keep: bool) -> None:
        self.sum = self.squares = self.products = 0.0
        self.runs = 1
        self.cells = np.zeros(max(1, min(_MAX_CELLS, n // _EXPECTED_PER_CELL)), np.int64)
        sides = range(1, _MAX_CELLS_PER_AXIS + 1)
        self._side = max((k for k in sides if k**3 * _EXPECTED_PER_CELL <= n // 3), default=1)
        self.cubes = np.zeros(self._side**3, np.int64)
        self._n = n
        self._kept: list[FloatArray] | None = [] if keep else None
        self._bins = np.zeros(0 if keep else KEPT_VALUES, np.int64)
        self._last = np.empty(0)

    def add(self, u: FloatArray) -> None:
        self.sum += power_sum(u, 1.0, 0.5, 1)
        self.squares += power_sum(u, 1.0, 0.5, 2)
        self.cells += np.bincount(_cell(u, self.cells.size), minlength=self.cells.size)
        x, y, z = _cell(u[: u.size // 3 * 3], self._side).reshape(-1, 3).T
        self.cubes += np.bincount((x * self._side + y) * self._side + z, minlength=self.cubes.size)
        if self._kept is None:
            np.add.at(self._bins, _cell(u, KEPT_VALUES), 1)
        else:
            self._kept.append(u)

        joined = np.concatenate([self._last, u])
        rises = joined[1:] > joined[:-1]
        self.runs += int(np.count_nonzero(rises[1:] != rises[:-1]))
        centred = joined[min(1, self._last.size) :] - 0.5
        self.products += power_sum(centred[1:] * centred[:-1], 1.0, 0.0, 1)
        self._last = joined[-2:]

    def distance(self) -> float:
        """The greatest gap between the sample's cdf and the diagonal."""
        if self._kept is None:
            edges = np.arange(1, KEPT_VALUES + 1) / KEPT_VALUES
            return float(np.abs(self._bins.cumsum() / self._n - edges).max())
        u, steps = np.sort(np.concatenate(self._kept)), np.arange(self._n + 1) / self._n
        return float(max((steps[1:] - u).max(), (u - steps[:-1]).max()))


def _cell(u: FloatArray, cells: int) -> IntArray:
    return np.minimum((u * cells).astype(np.int64), cells - 1)


def _normal(score: float) -> TestResult:
    return {"statistic": score, "p_value": 2 * normal_cdf(-abs(score))}


def _chi_squared(counts: IntArray, min_values: int) -> TestResult:
    if counts.size < 2:
        return {"statistic": None, "p_value": None, "note": f"needs at least {min_values} values"}
    expected = int(counts.sum()) / counts.size
    statistic = power_sum(counts.astype(np.float64), 1.0, expected, 2) / expected
    _, log_tail = log_gamma_tails((counts.size - 1) / 2, statistic / 2)
    return {"statistic": statistic, "p_value": exp(log_tail), "degrees_of_freedom": counts.size - 1}


def _kolmogorov_smirnov(distance: float, n: int) -> TestResult:
    from scipy import stats

    # The exact law takes seconds for long samples, where its limit is as good.
    if n <= 100_000:
        p_value = stats.kstwo.sf(distance, n)
    else:
        p_value = stats.kstwobign.sf(math.sqrt(n) * distance + 1 / (6 * math.sqrt(n)))
    return {"statistic": distance, "p_value": float(p_value)}
