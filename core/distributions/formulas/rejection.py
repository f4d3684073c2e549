"""Acceptance and rejection under a caller's proposal (von Neumann, 1951), with a proved bound."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from core import work_units
from core.arrays import BoolArray, FloatArray
from core.distributions.scalar import Scalar, Values
from core.errors import (
    FieldError,
    LowAcceptanceError,
    RefusedError,
    UnprovedError,
    UnsupportedError,
    inside,
)
from core.expressions import Expression, parse
from core.intervals.bounds import bounds_of, bounds_work
from core.intervals.log_formula import LogFormula
from core.intervals.mass import Mass
from core.intervals.maximum import TOLERANCE, Maximum, Objective, find_maximum
from core.intervals.search import HIGH, LOW, Proof, midpoints
from core.maths.exponentials import exp, log
from core.sources.draws import Draws, Positions
from core.sources.rejection import by_rejection

_ROUNDING = 1e-9  # a bound this little too small is the exact one, rounded
_PEAK_ROUNDING = 1e-12
_LEVELS = np.arange(1, 256) / 256
_MIN_RATE = 1e-9


@dataclass(frozen=True, kw_only=True)
class Rejection:
    """Accepts a proposal x with probability f(x) / (bound * g(x)), g being the proposal's pdf."""

    log_target: Callable[[Values], FloatArray]
    target_work: float
    log_mass: float
    proposal: Scalar
    log_bound: float
    squeeze: Expression | None = None
    upper_squeeze: Expression | None = None
    whole: bool = False

    @property
    def rate(self) -> float:
        return min(exp(self.log_mass - self.log_bound), 1.0)

    @property
    def cost(self) -> float:
        return (self.proposal.cost + self.target_work + 30.0) / self.rate

    @property
    def bitwise(self) -> bool:
        return self.proposal.bitwise and self.proposal.bitwise_law

    @property
    def diagnostics(self) -> dict[str, Any]:
        bound = exp(self.log_bound)
        shown = {"bound": bound} if 0 < bound < math.inf else {"log_bound": self.log_bound}
        return {"acceptance_rate": self.rate, **shown}

    def sample(self, draws: Draws) -> Values:
        return by_rejection(draws, self._propose, self.rate)[0]

    def _propose(self, draws: Draws, _owners: Positions) -> tuple[list[Values], BoolArray]:
        with inside("proposal"):
            x = self.proposal.sample(draws.child("proposal"))
        with np.errstate(all="ignore"):
            level = log(draws.uniform()) + self.log_bound + self.proposal.logpdf(x)
            accepted = self._is_under_target(level, x)
        if self.whole and x.dtype.kind == "f":
            x = np.where(accepted, x, 0).astype(np.int64)
        return [x], accepted

    def _is_under_target(self, level: FloatArray, x: Values) -> BoolArray:
        if self.squeeze is None and self.upper_squeeze is None:
            return level < self.log_target(x)
        accepted = np.zeros(len(x), bool)
        if self.squeeze is not None:
            accepted = level < log(self.squeeze.evaluate({"x": x}))
        decided = accepted.copy()
        if self.upper_squeeze is not None:
            decided |= level > log(self.upper_squeeze.evaluate({"x": x}))
        rest = np.flatnonzero(~decided)
        accepted[rest] = level[rest] < self.log_target(x[rest])
        return accepted


def for_density(
    mass: Mass,
    proposal: Scalar,
    bound: float | None,
    squeeze: Expression | None,
    upper_squeeze: Expression | None,
) -> Rejection:
    """The method for a density, once its bound and squeezes are proved."""
    require_proposal(proposal, discrete=False)
    cuts = np.array(proposal.support, float)
    if proposal.has_cdf:
        cuts = np.r_[cuts, proposal.quantile(_LEVELS, 1.0 - _LEVELS)]
    goal = None if bound is None else log(bound) + _ROUNDING
    maximum = find_maximum(_ratio(mass.formula, proposal), mass, cuts=cuts, goal=goal)
    log_mass = mass.require_table().log_mass
    with inside("squeeze"):
        useful = squeeze is not None and _is_useful_squeeze(squeeze, mass)
    with inside("upper_squeeze"):
        upper_squeeze = upper_squeeze and _with_margin(upper_squeeze, mass)
    return Rejection(
        log_target=mass.formula,
        target_work=mass.formula.work,
        log_mass=log_mass,
        proposal=proposal,
        log_bound=choose_bound(maximum, bound, log_mass, mass.formula.format_point),
        squeeze=_confined(squeeze, mass.formula) if squeeze and useful else None,
        upper_squeeze=upper_squeeze,
    )


def require_proposal(proposal: Scalar, *, discrete: bool) -> None:
    """Refuse a proposal whose density or mass cannot be compared with the target's."""
    wanted = "a discrete distribution of numbers" if discrete else "a continuous distribution"
    if proposal.varies:
        raise UnsupportedError("its parameters must be numbers, not expressions", "proposal")
    if proposal.kind == "label" or proposal.discrete != discrete or not proposal.has_pdf:
        raise FieldError(f"must be {wanted} whose pdf can be computed", "proposal")


def choose_bound(
    maximum: Maximum, bound: float | None, log_mass: float, format_point: Callable[[float], str]
) -> float:
    """The logarithm of the bound to use, given what is known of the ratio of target to proposal."""
    if (
        maximum.value == math.inf
        or maximum.bound == math.inf
        or maximum.value - log_mass > -log(_MIN_RATE)
    ):
        where = maximum.unproved_at if maximum.bound == math.inf > maximum.value else maximum.at
        raise LowAcceptanceError(
            "the target over the proposal has no finite bound, or a hopeless one, near "
            f"{format_point(where)}; choose a proposal that covers the support, with tails and "
            "poles at least as heavy, or use the method 'inverse'",
            "proposal",
        )
    if bound is not None and maximum.value > log(bound) + _ROUNDING:
        raise RefusedError(
            f"{bound:.10g} is too small: the target over the proposal reaches "
            f"{exp(maximum.value):.10g} at {format_point(maximum.at)}; leave bound out to have it "
            "found",
            "bound",
        )
    log_bound = maximum.bound if bound is None else log(bound)
    if maximum.bound > (maximum.value if bound is None else log_bound) + 4 * TOLERANCE:
        raise UnprovedError(
            f"no bound could be proved near {format_point(maximum.unproved_at)}; use the method "
            "'inverse'",
            "proposal" if bound is None else "bound",
        )
    if log_bound - log_mass > -log(_MIN_RATE):
        raise LowAcceptanceError(
            f"{bound:.10g} is so large that under {_MIN_RATE:g} of proposals would be accepted; "
            "leave bound out to have it found",
            "bound",
        )
    return log_bound


def _ratio(formula: LogFormula, proposal: Scalar) -> Objective:
    """log f - log g. The proposal has no formula to bound, so its cdf checks a three-point fit."""

    def upper_bounds(lows: FloatArray, highs: FloatArray) -> FloatArray:
        inner = np.array(
            [np.nextafter(lows, highs), lows / 2 + highs / 2, np.nextafter(highs, lows)]
        )
        heights = proposal.logpdf(inner.ravel()).reshape(inner.shape)
        # The dip at the midpoint is a safe allowance for a smooth minimum in the cell.
        dip = np.fmax((heights[0] + heights[2]) / 2 - heights[1], 0.0)
        floors = heights.min(axis=0) - np.fmin(dip, 1.0)
        if proposal.has_cdf:
            left, middle, right = exp(heights + log(highs - lows))
            simpson = (left + 4 * middle + right) / 6
            floors[simpson - (proposal.cdf(highs) - proposal.cdf(lows)) > 1e-10] = -np.inf
        ratios: FloatArray = formula.bounds(lows, highs).high - floors
        return ratios

    return Objective(
        lambda x: formula(x) - proposal.logpdf(x), upper_bounds, formula.bounds_work + 500
    )


def _is_useful_squeeze(squeeze: Expression, mass: Mass, *, upper: bool = False) -> bool:
    """Whether it is proved to lie on its side of the pdf, and is the cheaper.

    Refuses one that is seen on the other side.
    """
    formula, pdf = mass.formula, mass.formula.linear
    sides = {"a": pdf, "b": squeeze} if upper else {"a": squeeze, "b": pdf}
    excess = parse(f"a - {1 + _ROUNDING!r} * b", "ab").substitute(sides)
    allowed = _PEAK_ROUNDING * exp(mass.log_peak)
    claim = Proof(
        lambda lows, highs: ~(bounds_of(excess, {"x": (lows, highs)}).high > allowed),
        lambda lows, highs: excess.evaluate({"x": midpoints(lows, highs)}) > allowed,
        bounds_work(excess),
    )
    edges = np.unique(np.r_[mass.cells[LOW], mass.cells[HIGH], mass.edges])
    false_at, unproved_at = claim.verdict(edges[:-1], edges[1:], work_units.SQUEEZE_PROOF)
    if false_at is not None:
        true, given = (float(each.evaluate({"x": false_at})) for each in (pdf, squeeze))
        side, remedy = ("below", "raise") if upper else ("above", "lower")
        raise RefusedError(
            f"it is {side} the pdf at {formula.format_point(false_at)}, with {given:.10g} against "
            f"{true:.10g}; {remedy} it, or leave it out"
        )
    return unproved_at is None and 3 * squeeze.work + 10 < formula.work


def _with_margin(squeeze: Expression, mass: Mass) -> Expression | None:
    """An upper squeeze, raised past all rounding so that it changes no value. None if useless."""
    margin = 2.0 * _PEAK_ROUNDING * exp(mass.log_peak)
    if not (_is_useful_squeeze(squeeze, mass, upper=True) and 1e-290 < margin < math.inf):
        return None
    return parse(f"{1 + 4 * _ROUNDING!r} * s + m", "sm").substitute({"s": squeeze, "m": margin})


def _confined(squeeze: Expression, formula: LogFormula) -> Expression:
    """The squeeze, and 0 outside the support."""
    replacements: dict[str, float | Expression] = {
        "s": squeeze,
        "a": formula.low,
        "b": formula.high,
    }
    return parse("if(a <= x <= b, s, 0)", "absx").substitute(replacements)
