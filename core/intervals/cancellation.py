"""Keeps, rewrites or refuses a formula, by the error that cancellation puts into its law.

Outward rounding bounds the error at points that stand for the mass. Where that bound matters, the
error is measured in high precision, for it is often far less. So a formula keeps its bits unless it
is truly wrong. Then its rewritten form is judged in the same way.
"""

from collections.abc import Callable, Mapping
from typing import TypeAlias

import numpy as np

from core import work_units
from core.arrays import FloatArray, IntArray
from core.errors import PrecisionError
from core.expressions import Expression
from core.expressions.constants import has_rounded_one, with_exact_constants
from core.expressions.differences import without_differences
from core.expressions.format_point import format_variables
from core.expressions.high_precision import log_error
from core.expressions.overflow import expanded_sign_and_logarithm
from core.expressions.precision_loss import MAX_LOST_SHARE
from core.intervals.budget import spend
from core.intervals.enclosure import enclose, may_cancel
from core.intervals.probes import log_sum, mass_probes
from core.maths.exponentials import expm1, log

Points: TypeAlias = Mapping[str, FloatArray]
# log |formula|, computed as its user will compute it.
LogSize: TypeAlias = Callable[[Expression, Points], FloatArray]

MAX_ERROR = 1e-4  # of the mass
_LOG_MARGIN = -7.0  # below that, for each point that is not measured
_LOG_ZERO = -27.6  # an integral of 1e-12 will do for one of 0
_LOG_MISSED = -1e6  # if no probe is higher, they have missed a narrow ridge, and show nothing
_FAR = 1e15  # an overflow beyond this is left to the checks on tails
_NEAR = 1e-100
_REACH = 1e9  # times the distance of an integrand's mass: no random point comes so far out
_STEPS_PER_MPMATH_STEP = 2000
_NORMALISED = ("density", "pmf")  # a wrong factor leaves their laws as they are
_MIN_MEASURED, _MAX_MEASURED = 4, 40  # points of each kind


def accurate_density(
    formula: Expression,
    bounds: Mapping[str, tuple[float, float]],
    noun: str = "density",
    *,
    logarithmic: bool = False,
    whole: bool = False,
    integrand: LogSize | None = None,
) -> Expression:
    """A form of the formula that misplaces next to none of its mass within the bounds."""
    exact = with_exact_constants(formula)
    if not all(low <= high for low, high in bounds.values()):
        return formula
    if not formula.variables and exact is formula:
        return formula
    if not may_cancel(formula, bounds):
        return formula
    nonnegative = [name for name, (low, _) in bounds.items() if low >= 0]

    def log_form(form: Expression) -> Expression:
        return (
            form.with_stable_logs(nonnegative) if logarithmic else form.log_magnitude(nonnegative)
        )

    best = without_differences(exact)
    logs = log_form(best) if logarithmic else expanded_sign_and_logarithm(best)[1]
    x, volumes = mass_probes(logs, bounds, whole=whole)
    points = dict(zip(bounds, x, strict=True))
    if len(bounds) > 1:
        heights = enclose(logs, _as_boxes(points))[1]
        if -np.inf < heights[np.abs(x).max(axis=0) < _FAR].max(initial=-np.inf) < _LOG_MISSED:
            return formula  # the samplers check the points that they find
    if exact is not formula and noun in _NORMALISED:
        read, right = (log_form(form).evaluate(points) for form in (formula, exact))
        if _are_proportional(read, right, volumes):
            formula = Expression(formula.program, formula.text)  # its constants count as exact
    return accurate_sum(formula, points, volumes, noun, log_form, logarithmic, integrand)


@np.errstate(all="ignore")
def accurate_sum(
    formula: Expression,
    points: Points,
    log_weights: FloatArray,
    noun: str,
    log_form: Callable[[Expression], Expression] = Expression.log_magnitude,
    logarithmic: bool = False,
    integrand: LogSize | None = None,
) -> Expression:
    """A form of the formula whose errors at the points, weighted, are next to none of its sum."""
    best = without_differences(with_exact_constants(formula))
    low, high = enclose(log_form(best), _as_boxes(points))
    if not logarithmic and not (high < np.inf).all():
        wider = enclose(expanded_sign_and_logarithm(best)[1], _as_boxes(points))
        low, high = np.where(high < np.inf, [low, high], wider)
    distances = np.abs(list(points.values())).max(axis=0)
    remote = distances > _FAR
    if integrand:  # 1/x^2 - 1/sinh(x)^2 overflows too near 0 for any random point to meet it
        remote |= distances < _NEAR

    log_share = log(MAX_ERROR if len(points) == 1 else MAX_LOST_SHARE)

    def worst_point(form: Expression) -> int | None:
        logs = log_form(form)
        computed = integrand(form, points) if integrand else logs.evaluate(points)
        computed = np.where(computed < np.inf, computed, -np.inf)
        # An infinite step does no harm where the logarithm avoids it.
        overflowed = remote & (form.largest_intermediate(points) == np.inf)
        overflowed &= ~np.isfinite(logs.evaluate(points)) | (computed > high) | (high == low)
        weights = np.where(overflowed | np.isnan(high), -np.inf, log_weights)
        sizes = np.where(low < np.inf, low, -np.inf) + weights
        if integrand:
            reach = _REACH * max(distances[np.fmax(sizes, -np.inf).argmax()], 1.0)
            computed = np.where(distances > reach, np.minimum(computed, low), computed)
        top = np.maximum(high, computed)
        gap = np.fmax(np.minimum(low, computed) - top, -np.inf)
        doubts = np.fmax(top + log(-expm1(gap)) + weights, -np.inf)
        allowed = log_sum(sizes) + log_share + _LOG_MARGIN
        doubtful = np.flatnonzero(doubts > allowed)
        if not doubtful.size:
            return None
        heights = np.where(top < np.inf, top, -np.inf)  # an overflow must not crowd out a peak
        chosen = _some(doubtful, best, distances, -heights, -computed - weights)
        scale = "logpdf" if logarithmic else "log"
        errors, true, known = _measure(best, points, chosen, computed, allowed - weights, scale)
        sizes[chosen], errors = true + weights[chosen], errors + weights[chosen]
        total = log_sum(sizes)
        # No precision can follow exp(x)*(1 - erf(x)) for ever, so such a tail is judged nearer in.
        outermost = distances[chosen] >= min(0.8 * distances.max(), _REACH)
        if total > -np.inf and (outermost & ~known).any():
            errors[~known] = -np.inf
        errors = np.fmax(errors, -np.inf)
        rest = np.setdiff1d(doubtful, chosen)
        between = _lesser_neighbours(distances[rest], distances[chosen], errors - weights[chosen])
        unmeasured = np.minimum(between + weights[rest], doubts[rest])
        limit = _LOG_ZERO if integrand and total == -np.inf else total + log_share
        if max(log_sum(np.r_[errors, unmeasured]), errors.max()) <= limit:
            return None
        return int(chosen[errors.argmax()])

    return _first_accurate(formula, best, worst_point, points, noun)


@np.errstate(all="ignore")
def accurate_values(
    formula: Expression, points: Points, tolerances: FloatArray, noun: str
) -> Expression:
    """A form of the formula that is within tolerance at each point where it does not overflow."""
    best = without_differences(with_exact_constants(formula))
    ends = enclose(best, _as_boxes(points))
    distances = np.abs(list(points.values())).max(axis=0)

    def worst_point(form: Expression) -> int | None:
        computed = form.evaluate(points)
        doubts = np.abs(ends - computed).max(axis=0) / tolerances
        finite = with_exact_constants(form).largest_intermediate(points) < np.inf
        doubtful = np.flatnonzero((doubts > 1.0) & finite)
        if not doubtful.size:
            return None
        chosen, allowed = _some(doubtful, best, distances, doubts, -doubts), log(tolerances)
        errors = _measure(best, points, chosen, computed, allowed + _LOG_MARGIN, "linear")[0]
        excess = np.fmax(errors - allowed[chosen], 0.0)
        return int(chosen[excess.argmax()]) if excess.any() else None

    return _first_accurate(formula, best, worst_point, points, noun)


@np.errstate(all="ignore")
def _are_proportional(logs: FloatArray, right_logs: FloatArray, log_weights: FloatArray) -> bool:
    """Whether the two differ only by a factor, wherever the right one has mass."""
    masses = np.where(right_logs < np.inf, right_logs + log_weights, -np.inf)
    ratios = (logs - right_logs)[masses > masses.max() + _LOG_ZERO]
    return not ratios.size or bool(np.ptp(ratios) < MAX_ERROR)


def _first_accurate(
    formula: Expression,
    rewritten: Expression,
    worst_point: Callable[[Expression], int | None],
    points: Points,
    noun: str,
) -> Expression:
    if has_rounded_one(formula):  # a rule would take erf(7) - erf(x) for 1 - erf(x)
        rewritten = with_exact_constants(formula)
    for form in dict.fromkeys([formula, rewritten]):
        if (worst := worst_point(form)) is None:
            return form
    point = {name: float(x[worst]) for name, x in points.items()}
    far = ", or its mass is infinite or too far out" if max(map(abs, point.values())) > _FAR else ""
    raise PrecisionError(
        f"terms of the {noun} cancel or overflow near {format_variables(point)}, so that float64 "
        f"loses its value{far}; write it without a difference of nearly equal terms (expm1, log1p "
        "and erfc may help), or leave that place out"
    )


def _as_boxes(points: Points) -> Points:
    return {name: np.array([x, x]) for name, x in points.items()}


def _some(
    doubtful: IntArray, formula: Expression, distances: FloatArray, *keys: FloatArray
) -> IntArray:
    """As many as can be measured: the first by each key, and others from near to far."""
    count = int(work_units.CANCELLATION_SEARCH / _work(formula) / (len(keys) + 1))
    count = min(max(count, _MIN_MEASURED), _MAX_MEASURED)
    firsts = [doubtful[np.argsort(key[doubtful], kind="stable")[: count // 2]] for key in keys]
    outwards = doubtful[np.argsort(distances[doubtful], kind="stable")]
    steps = np.arange(2 * count + 1)  # squared, to favour the near ones
    spread = outwards[steps * steps * (doubtful.size - 1) // (2 * count) ** 2]
    return np.unique(np.concatenate([*firsts, spread]))


def _lesser_neighbours(at: FloatArray, places: FloatArray, values: FloatArray) -> FloatArray:
    """For each of `at`, the lesser of the values at the places on either side."""
    order = np.argsort(places, kind="stable")
    after, padded = np.searchsorted(places[order], at), np.r_[-np.inf, values[order], -np.inf]
    lesser: FloatArray = np.minimum(padded[after], padded[after + 1])
    return lesser


def _measure(
    formula: Expression,
    points: Points,
    chosen: IntArray,
    computed: FloatArray,
    log_allowed: FloatArray,
    scale: str,
) -> list[np.ndarray]:
    """`log_error` at the chosen points, as three arrays."""
    spend(chosen.size * _work(formula))
    found = []
    for i in chosen:
        point = {name: float(x[i]) for name, x in points.items()}
        found.append(log_error(formula, point, float(computed[i]), float(log_allowed[i]), scale))
    return [np.array(column) for column in zip(*found, strict=True)]


def _work(formula: Expression) -> float:
    return _STEPS_PER_MPMATH_STEP * work_units.INTERVAL_STEP * len(formula.program)
