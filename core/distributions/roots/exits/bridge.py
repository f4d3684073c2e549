"""Exit times from long exact steps, with a Brownian bridge between their ends.

A step is as long as it can be while at most one motion has a real chance of exiting in it. Its
ends have their exact joint law. Given them, each motion's bridge says whether it crossed, and when.
So every margin is exact. The one approximation is that crossings within a step are independent,
which matters only if a second motion moves `sigmas` standard deviations.
"""

from math import inf, sqrt
from typing import TypeAlias

import numpy as np

from core.arrays import FloatArray, IntArray, Real, row_mean, taken
from core.distributions.roots.exits.motions import Motions
from core.jit import at, entry, fma, inlined, kernel, prefer_wide_vectors
from core.lazy import cached_property
from core.maths.exponentials import exp, log
from core.maths.normal import normal_cdf, normal_quantile
from core.maths.normal_table import fill_normal_quantiles
from core.sources.draws import Draws
from core.sources.philox import Addresses, pair_at

# A second motion crosses in one step of 2 million at 5 sigmas, and of 500 million at 6.
_SIGMAS, _SAFER_SIGMAS, _HIGH_CORRELATION = 5.0, 6.0, 0.9
_BLOCK = 64  # normals made at a time
_NO_CROSSING = 18.5  # exp(-2 * this) is below every uniform
_MIN_RELATIVE_SD = 2.0**-26  # times √t: the sd of the shortest step that still changes t
_CALL_NANOSECONDS = 5e7
_MIN_SD, _MAX_SD = 1e-320, 1.3e154

# The distances and indices of a row's motions that have not exited, in the first `count` entries.
Active: TypeAlias = tuple[FloatArray, IntArray]


class Bridge:
    """Draws the motions' exit times. Those after `horizon` may be returned as infinite."""

    def __init__(self, motions: Motions, horizon: Real = inf) -> None:
        self._count = len(motions)
        self._groups = [
            (members, _Group(motions.subset(members), horizon))
            for members in motions.independent_groups()
        ]

    @cached_property
    def cost(self) -> float:
        """Roughly the nanoseconds a row takes."""
        return sum(group.cost for _, group in self._groups)

    def times(self, draws: Draws) -> FloatArray:
        """Shape (motions, rows)."""
        out = np.empty((self._count, draws.size))
        # A kernel passes no checkpoint, so it gets few rows at a time.
        step = max(1, int(_CALL_NANOSECONDS / max(self.cost, 1.0)))
        for start in range(0, draws.size, step):
            rows = slice(start, start + step)
            for number, (members, group) in enumerate(self._groups):
                out[members, rows] = group.times(draws.take(rows).child(number), rows)
        return out


class _Group:
    """Motions that step together, or else independent ones, which need no steps at all."""

    def __init__(self, motions: Motions, horizon: Real) -> None:
        self._motions, self._horizon = motions, horizon
        self._max_correlation = float(motions.distance_correlations.max(initial=0.0))
        self._sigmas = _SAFER_SIGMAS if self._max_correlation > _HIGH_CORRELATION else _SIGMAS
        pairs = motions.correlation[np.triu_indices(len(motions), 1)]
        # One correlation for all pairs needs no factor, so that a step is linear in the dimension.
        self._common = float(pairs[0]) if pairs.size else 0.0
        needed = 0 if np.all(pairs == self._common) else motions.factor.shape[1]
        self._factor = np.ascontiguousarray(motions.factor.T[:needed])
        self._dependent = bool(pairs.any())

    @property
    def cost(self) -> float:
        """Most steps are the short ones just before each exit."""
        motions, exits = self._motions, (len(self._motions) - 1.0) * self._dependent
        if (horizon := row_mean(self._horizon)) < inf and motions.distance.ndim == 1:
            with np.errstate(over="ignore"):
                left = motions.distance + np.minimum(motions.drift, 0.0) * horizon
                chances = 2.0 * normal_cdf(-left / sqrt(horizon or 1e-300))
            exits = min(exits, 1.0 + sum(np.minimum(chances, 1.0).tolist()))
        crowding = 1.0 - 0.3 * log(max(1.0 - self._max_correlation, 1e-16))
        steps = self._sigmas * self._sigmas * max(exits, 0.0) * crowding
        per_step = 20.0 + 5.0 * len(motions) + 6.0 * len(self._factor) + 0.2 * self._factor.size
        return 80.0 * len(motions) + steps * per_step

    def times(self, draws: Draws, rows: slice) -> FloatArray:
        motions, count = self._motions, len(self._motions)
        forms = motions.distance, motions.drift, motions.side
        distance, drift, side = (x if x.ndim == 1 else x[:, rows].T.copy() for x in forms)
        out = np.full((count, draws.size), inf)
        width = _BLOCK + max(count, len(self._factor))
        # A motion whose drift times distance passes this is unlikely ever to exit.
        escape = -0.5 * log(2.0 * normal_cdf(-self._sigmas))
        _walk(
            out,
            (draws.child("steps").addresses(), draws.child("crossings").addresses()),
            (distance, drift, side),
            (self._factor, self._common),
            (self._sigmas, escape, taken(self._horizon, rows), self._dependent),
            (np.empty(count), np.empty(count, np.int64)),
            (np.empty(_BLOCK), np.empty(width), np.empty(count)),
        )
        return out


@kernel
def _walk(
    out: FloatArray,
    addresses: tuple[Addresses, Addresses],
    motions: tuple[FloatArray, FloatArray, FloatArray],
    dependence: tuple[FloatArray, float],
    settings: tuple[float, float, Real, bool],
    active: Active,
    scratch: tuple[FloatArray, FloatArray, FloatArray],
) -> None:
    step_draws, crossing_draws = addresses
    starts, drifts, sides = motions
    factor, common = dependence
    sigmas, escape, horizons, dependent = settings
    distance, indices = active
    uniforms, normals, shocks = scratch
    drift, side = np.empty(len(out)), np.empty(len(out))
    for row in range(out.shape[1]):
        count, time, blocks, unused, tests = 0, 0.0, 0, 0, 0
        horizon = at(horizons, row)
        for i in range(len(out)):
            distance[count], indices[count] = entry(starts, row, i), i
            drift[i], side[i] = entry(drifts, row, i), entry(sides, row, i)
            count += distance[count] > 0.0
        while dependent and count > 1 and time <= horizon:
            sd = _step_sd(active, count, drift, sigmas, escape)
            if sd > _MAX_SD:
                break
            sd = max(sd, sqrt(time) * _MIN_RELATIVE_SD, _MIN_SD)
            needed = factor.shape[0] or count
            while unused < needed:
                _add_normals(normals[unused : unused + _BLOCK], uniforms, step_draws, row, blocks)
                blocks, unused = blocks + 1, unused + _BLOCK
            unused -= needed
            if factor.shape[0]:
                _mix_by_factor(shocks, normals, unused, factor)
            else:
                _mix_equicorrelated(shocks, normals, unused, indices, count, common)
            survivors = 0
            for i in range(count):
                motion, before = indices[i], distance[i]
                shock, gap = side[motion] * shocks[motion], before / sd
                # Both ends' distances multiplied, over the duration, in a form that stays in range.
                margin = gap * (gap + shock) + drift[motion] * before
                after = before + sd * (drift[motion] * sd + shock)
                if after <= 0.0 or margin < _NO_CROSSING:
                    tests += 1
                    wait = _exit_wait(before, margin, after <= 0.0, crossing_draws, row, tests)
                    if wait >= 0.0:
                        out[motion, row] = time + 1.0 / (1.0 / (sd * sd) + 1.0 / wait)
                        continue
                distance[survivors], indices[survivors] = after, motion
                survivors += 1
            count, time = survivors, time + sd * sd
        # The rest are independent, or at most one is likely ever to exit: each finishes alone.
        for i in range(count if time <= horizon else 0):
            tests += 1
            margin = drift[indices[i]] * distance[i]
            wait = _exit_wait(distance[i], margin, False, crossing_draws, row, tests)
            out[indices[i], row] = time + wait if wait >= 0.0 else inf


@inlined
def _step_sd(active: Active, count: int, drift: FloatArray, sigmas: float, escape: float) -> float:
    """√t for the longest duration t in which all motions but one are unlikely to exit."""
    distance, indices = active
    smallest, second = inf, inf
    for i in range(count):
        pull = drift[indices[i]] * distance[i]
        sd = distance[i] / (0.5 * (sigmas + sqrt(sigmas * sigmas - 4.0 * min(pull, 0.0))))
        if pull < escape:
            smallest, second = min(smallest, sd), min(second, max(smallest, sd))
    return second


@kernel
def _add_normals(
    out: FloatArray, uniforms: FloatArray, addresses: Addresses, row: int, block: int
) -> None:
    prefer_wide_vectors()
    half = uniforms.size // 2
    for i in range(half):
        uniforms[i], uniforms[np.uint64(half + i)] = pair_at(addresses, row, block * half + i)
    fill_normal_quantiles(out, uniforms)


@inlined
def _mix_equicorrelated(
    shocks: FloatArray,
    normals: FloatArray,
    first: int,
    indices: IntArray,
    count: int,
    common: float,
) -> None:
    """Apply the symmetric square root of the matrix that has `common` off its diagonal."""
    total = 0.0
    for i in range(count):
        total += normals[first + i]
    own = sqrt(1.0 - common)
    shared = (sqrt(max(1.0 + (count - 1) * common, 0.0)) - own) / count * total
    for i in range(count):
        shocks[indices[i]] = fma(own, normals[first + i], shared)


@kernel
def _mix_by_factor(shocks: FloatArray, normals: FloatArray, first: int, factor: FloatArray) -> None:
    for i in range(shocks.size):
        shocks[i] = 0.0
    for column in range(factor.shape[0]):
        normal = normals[first + column]
        for i in range(shocks.size):
            shocks[i] = fma(factor[column, i], normal, shocks[i])


@kernel
def _exit_wait(
    distance: float, margin: float, crossed: bool, addresses: Addresses, row: int, test: int
) -> float:
    """How long a motion whose drift is margin / distance takes to exit, or -1 if it never does.

    A bridge is such a motion after a time change. Given an exit, the time is inverse Gaussian: one
    of two roots, as in Michael, Schucany and Haas (1976), written so that nothing cancels.
    """
    if not crossed and margin > 0.0 and pair_at(addresses, row, 2 * test)[0] >= exp(-2.0 * margin):
        return -1.0
    first, second = pair_at(addresses, row, 2 * test + 1)
    normal, pull = normal_quantile(first), abs(margin)
    half_root = 0.5 * (abs(normal) + sqrt(normal * normal + 4.0 * pull))
    early = second * (1.0 + pull / (half_root * half_root)) <= 1.0
    root = distance / half_root if early else distance * (half_root / pull)
    return root * root
