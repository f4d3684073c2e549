"""Validates a caller's roots at pilot values of the image, which are the same for any seed.

Each check allows for what rounding can do to the caller's formulas, and for little else.
"""

from dataclasses import dataclass
from math import fsum

import numpy as np

from core.arrays import BoolArray, FloatArray
from core.distributions.roots.general.mass_probes import Probes
from core.distributions.roots.general.system import Candidates, System, log_quotients, log_sums
from core.errors import InvalidLawError, PrecisionError
from core.expressions.format_point import format_point
from core.expressions.rounding import EPSILON, with_error
from core.maths.exponentials import exp, log

_SAFETY = 4.0  # times a rounding error's bound
_RESIDUAL_TOLERANCE = 1e-6  # of the image's spread: room for a constant written to seven digits
_DENSITY_TOLERANCE = 1e-3  # between the logs of the image's density and of the sum over the roots
_ROUNDS_TO_ZERO = 1e-12  # of the density's peak
# A root is lost if it misses by this much of the image's spread, through cancellation alone.
_FAR_OFF, _CANCELLED, _MIN_WEIGHT = 0.05, 1e3 * EPSILON, 1e-3
# The shares of the values tried at which a fault is put down to chance rounding.
_MAX_LOST, _MAX_EMPTY, _MAX_DISAGREEING = 1e-2, 1e-3, 5e-4


@dataclass(frozen=True)
class CheckResult:
    """What drawing needs to know from the checks."""

    log_peak: float  # of the density
    inexact_repeats: bool  # whether some roots coincide only to within their rounding errors
    log_mass: float | None  # the roots' total weight over the image's density, if that is known


def check(system: System, level: int, v: FloatArray, log_image: FloatArray | None) -> CheckResult:
    """Refuse a false or missing root, or a wrong image. `log_image` is its density at v."""
    size, scale = system.batch(level), _scales(v, v)
    parts, log_peak, inexact, worst = [], -np.inf, False, None
    for start in range(0, v.shape[1], size):
        batch = np.s_[:, start : start + size]
        candidates = system.candidates(v[batch], level, careful=True)
        far_off = _require_solutions(
            system, candidates, v[batch], scale[batch], _RESIDUAL_TOLERANCE
        )
        totals, slack, lost = _examine(system, candidates, far_off)
        parts.append((totals, np.where(system.summed(candidates, level), slack, np.inf), lost))
        quick = system.candidates(v[batch], level, careful=False)
        inexact |= not np.array_equal(quick.log_weights, candidates.log_weights)
        heights = candidates.log_density[~candidates.negative]
        log_peak = max(log_peak, heights[heights < np.inf].max(initial=-np.inf))
        worst = max(worst or candidates, candidates, key=_log_most_negative)
    require_nonnegative(system, worst or candidates, log_peak)
    totals, slack, lost = map(np.concatenate, zip(*parts, strict=True))
    _require_precision(lost, v)
    _require_some_root(system, totals, v)
    log_mass = None
    if log_image is not None:
        log_mass = _require_agreement(system, totals, slack, log_image, v)
    return CheckResult(float(log_peak), inexact, log_mass)


def check_masses(system: System, level: int, probes: Probes, log_mass: float) -> None:
    """Theorem 2 again, where the density has its mass, though the image may never fall there."""
    size, shares = system.batch(level), np.zeros(probes.log_shares.size)
    for start in range(0, shares.size, size):
        rows = np.s_[start : start + size]
        candidates = system.candidates(probes.v[:, rows], level, careful=True)
        totals, slack, _ = _examine(system, candidates, np.zeros(candidates.negative.shape, bool))
        with np.errstate(all="ignore"):
            allowed = 2.0 * _DENSITY_TOLERANCE + slack + 64.0 * EPSILON * np.abs(totals)
            surplus = totals - probes.log_image[rows] - log_mass > allowed
            # The roots set the support, so mass at any other point is not wanted.
            x = probes.x[:, rows, None]
            near = _SAFETY * candidates.errors + _RESIDUAL_TOLERANCE * (
                np.abs(x) + probes.widths[rows, None]
            )
            same = (np.abs(candidates.x - x) <= near)[0] & (candidates.log_weights > -np.inf)
        counted = surplus & same.any(axis=1)
        shares[rows] = np.where(counted, exp(np.fmin(probes.log_shares[rows], 0.0)), 0.0)
    if fsum(shares) > _MAX_DISAGREEING:
        worst_row = shares.argmax()
        raise InvalidLawError(
            f"the image's {'mass' if system.discrete else 'density'} is not proportional to the "
            f"sum of the roots' weights: the {system.density_name} has mass near x = "
            f"{format_point(probes.x[:, worst_row])}, but the image too seldom falls near v = "
            f"{format_point(probes.v[:, worst_row])}; correct the image, or make the "
            f"{system.density_name} 0 there",
            "roots",
        )


def check_tails(system: System, level: int, pilot: FloatArray, rare: FloatArray) -> None:
    """Refuse a root that is far off only at values too rare to be among the pilot values.

    Small misses pass, since a far tail magnifies the rounding of a constant as it was typed.
    """
    size = system.batch(level)
    for start in range(0, rare.shape[1], size):
        v = rare[:, start : start + size]
        candidates = system.candidates(v, level, careful=True)
        _require_solutions(system, candidates, v, _scales(pilot, v), _FAR_OFF)


def require_nonnegative(system: System, candidates: Candidates, log_peak: float) -> None:
    """Refuse a density that is below 0 at a root, by more than rounding."""
    faults = candidates.negative & (candidates.log_density > log_peak + log(_ROUNDS_TO_ZERO))
    if faults.any():
        row, root = np.argwhere(faults)[0]
        raise InvalidLawError(
            f"the {system.density_name} is negative at the root x = "
            f"{format_point(candidates.x[:, row, root])}; make it 0 outside its support, "
            "with a factor such as (x > 0)",
            system.density_name,
        )


def _log_most_negative(candidates: Candidates) -> float:
    return float(candidates.log_density[candidates.negative].max(initial=-np.inf))


def _scales(pilot: FloatArray, v: FloatArray) -> FloatArray:
    """For each value, the scale against which a root's residual is judged."""
    low, middle, high = np.sort(pilot)[:, np.arange(1, 4) * pilot.shape[1] // 4].T[:, :, None]
    with np.errstate(all="ignore"):
        scales: FloatArray = np.abs(v - middle) + np.where(high > low, high - low, np.abs(middle))
    return scales


def _examine(
    system: System, candidates: Candidates, far_off: BoolArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Each row's log total, how far rounding may move that, and the root that is lost, or -1."""
    x, errors, totals = candidates.x, candidates.errors, candidates.log_totals
    repeats = (candidates.log_weights == -np.inf) & (log_quotients(*system.weigh(x)) > -np.inf)
    alternating = np.where(np.arange(len(x)) % 2, -1.0, 1.0)[:, None, None]
    lightest = heaviest = candidates.log_weights
    with np.errstate(all="ignore"):
        for direction in (1.0, -1.0, alternating, -alternating)[: 2 * len(x)]:
            moved = log_quotients(*system.weigh(x + direction * errors))
            moved[repeats] = -np.inf
            lightest, heaviest = np.minimum(lightest, moved), np.maximum(heaviest, moved)
        slack = _SAFETY * (log_sums(heaviest) - log_sums(lightest))
        cancelled = (errors > _CANCELLED * np.abs(x)).any(axis=0)
    lost = far_off & cancelled & (heaviest > totals[:, None] + log(_MIN_WEIGHT))
    slack[candidates.critical | lost.any(axis=1)] = np.inf
    return totals, slack, np.where(lost.any(axis=1), candidates.owners[lost.argmax(axis=1)], -1.0)


def _require_solutions(
    system: System, candidates: Candidates, v: FloatArray, scale: FloatArray, tolerance: float
) -> BoolArray:
    """Refuse a root with weight that does not solve g(x) = v, and tell which are far off."""
    x = candidates.x
    points = dict(zip(system.variables, zip(x, candidates.errors, strict=True), strict=True))
    far_off = np.zeros(x.shape[1:], bool)
    for i, formula in enumerate(system.transform):
        value, error = with_error(formula, points)
        wanted, spread = v[i, :, None], scale[i, :, None]
        with np.errstate(all="ignore"):
            residual = np.abs(value - wanted)
            allowed = tolerance * spread + _SAFETY * (error + EPSILON * np.abs(wanted))
            far_off |= ~(residual <= _FAR_OFF * spread)
        false = (candidates.log_weights > -np.inf) & ~(residual <= allowed) & (value != wanted)
        if false.any():
            row, root = np.argwhere(false)[0]
            found = np.broadcast_to(value, false.shape)[row, root]
            raise InvalidLawError(
                f"this does not solve g(x) = v: at v = {format_point(v[:, row])} it gives x = "
                f"{format_point(x[:, row, root])}, where {system.image_variables[i]} would be "
                f"{'undefined' if np.isnan(found) else format(found, '.8g')}; correct it, or "
                f"make the {system.density_name} 0 there",
                "roots",
                int(candidates.owners[root]),
            )
    return far_off


def _require_precision(lost: FloatArray, v: FloatArray) -> None:
    if np.count_nonzero(lost >= 0) > _MAX_LOST * lost.size:
        row = int((lost >= 0).argmax())
        raise PrecisionError(
            "this root loses too many digits by cancellation, as at v = "
            f"{format_point(v[:, row])}; rewrite it, for instance a - sqrt(a^2 - b) as "
            "b / (a + sqrt(a^2 - b))",
            "roots",
            int(lost[row]),
        )


def _require_some_root(system: System, totals: FloatArray, v: FloatArray) -> None:
    empty = totals == -np.inf
    if np.count_nonzero(empty) > _MAX_EMPTY * empty.size:
        raise InvalidLawError(
            f"the image takes the value v = {format_point(v[:, empty.argmax()])}, where no root is "
            f"defined and has a positive {system.density_name}; add the missing root, or "
            "correct the image",
            "roots",
        )


def _require_agreement(
    system: System, totals: FloatArray, slack: FloatArray, log_image: FloatArray, v: FloatArray
) -> float | None:
    """Theorem 2: the image's density is the weights' sum, up to a constant. Gives its log."""
    usable = np.flatnonzero(np.isfinite(totals) & np.isfinite(log_image) & (slack < 1.0))
    if not usable.size:
        return None
    ratios = totals[usable] - log_image[usable]
    allowed = _DENSITY_TOLERANCE + slack[usable] + 64.0 * EPSILON * np.abs(totals[usable])
    tightest = np.flatnonzero(allowed <= 2.0 * allowed.min())
    median = tightest[np.argsort(ratios[tightest], kind="stable")[tightest.size // 2]]
    excess = np.abs(ratios - ratios[median]) - allowed - slack[usable[median]]
    if np.count_nonzero(excess > 0.0) > _MAX_DISAGREEING * usable.size:
        worst_row = excess.argmax()
        raise InvalidLawError(
            f"the image's {'mass' if system.discrete else 'density'} is not proportional to the "
            f"sum of the roots' weights: from v = {format_point(v[:, usable[median]])} to v = "
            f"{format_point(v[:, usable[worst_row]])} their ratio changes by a factor of "
            f"{exp(abs(ratios[worst_row] - ratios[median])):.4g}; a root is missing, or the image "
            "is not the distribution of the transform",
            "roots",
        )
    return float(ratios[median] + slack[usable[median]])
