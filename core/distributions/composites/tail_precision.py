"""Refuses truncations and order statistics that magnify the rounding error in a formula's tail.

The cdf `0.5 + atan(x)/pi` moves in steps of 1e-16. Beyond x = 1e14 it has only 29 steps left, so a
truncation to that region would give 29 atoms in place of a density.
"""

from collections.abc import Iterator
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from core.arrays import FloatArray, Real
from core.distributions.composites.composite import Composite
from core.distributions.composites.tails import (
    TOLERANCE,
    log_tails_before,
    log_tails_of,
    typed_support,
)
from core.distributions.continuous.family import Continuous
from core.distributions.formulas.cdf import Cdf
from core.distributions.formulas.density import Density
from core.distributions.formulas.pmf import Pmf
from core.distributions.formulas.quantile import Quantile
from core.distributions.scalar import Scalar, Values
from core.domains import require
from core.errors import PrecisionError
from core.maths.exponentials import exp, log
from core.sampler import rows_of

MIN_MAGNIFICATION = 1e6  # less leaves a step of 1e-16 within the tolerance
_LEVELS = np.array([0.03, 0.37, 0.81])
_DOUBLES = 8
_MIN_ATOM = 1e-14  # a smaller last step is taken for rounding
_LOG_UNDERFLOW = -746.0
_TOO_FAR = (
    "this lies so far out that the distribution's cdf or quantile function has too few digits "
    "left; use a named family, or truncate a density or a pmf directly, with fixed bounds"
)
# A model asks again for every chunk, and the answer takes several searches.
_TAIL_LIMITS: WeakKeyDictionary[Scalar, list[tuple[bool, float, Any]]] = WeakKeyDictionary()


def has_precise_tails(law: Scalar) -> bool:
    """Whether each tail has a formula of its own, which keeps its digits however small it is."""
    if isinstance(law, Composite):
        return all(map(has_precise_tails, law.parts))
    return law.discrete or isinstance(law, Continuous | Density)


@np.errstate(all="ignore")
def require_resolution(law: Composite) -> None:
    """Refuse if the cdf jumps where there is a density."""
    if has_precise_tails(law):
        return
    if not law.has_pdf:
        require_reliable_median(law)
        return
    p = np.full(rows_of(law), _LEVELS[1]) if law.varies else _LEVELS
    x = law.quantile(p, 1.0 - p)
    step = _DOUBLES * np.spacing(abs(x))
    before, after = x - step, x + step
    low, high = law.support
    # A jump that the density explains is just the rounding of x. An end may be a pole, so skip it.
    explained = 8 * step * np.fmax(law.pdf(before), law.pdf(after))
    inner = (low < before) & (after < high)
    jump = np.fmax(law.cdf(after), p) - np.fmin(law.cdf(before), p)
    fine = ~(inner & (jump > TOLERANCE + explained))
    require(fine if law.varies else bool(fine.all()), _TOO_FAR, error=PrecisionError)


def require_reliable_median(law: Composite) -> None:
    """`require_reliable_tail` for the median."""
    if any(_formulas_in(law, 1.0)):
        half = np.full(rows_of(law) if law.varies else 1, 0.5)
        medians = law.quantile(half, half)
        median = medians if law.varies else medians[0]
        require_reliable_tail(law, median, median, 0.0)


def require_reliable_tail(law: Scalar, low: Any, high: Any, log_mass: Real) -> None:
    """Refuse an interval of this mass if it lies where a formula's tail has lost its precision."""
    for formula, magnification in _formulas_in(law, 1.0):
        for upper, level, edge in _tail_limits(formula):
            beyond = low > edge if upper else high < edge
            matters = log(level) + log(magnification) > log_mass
            require(np.logical_not(beyond & matters), _TOO_FAR, error=PrecisionError)


def _tail_limits(formula: Scalar) -> list[tuple[bool, float, Any]]:
    """For each tail that rounds to 0: whether it is the upper, and its last reliable p and x."""
    if formula not in _TAIL_LIMITS:
        levels = {upper: _lost_mass(formula, upper) / TOLERANCE for upper in (False, True)}
        _TAIL_LIMITS[formula] = [
            (upper, level, _at_tail(formula, np.array([level]), upper)[0])
            for upper, level in levels.items()
            if level
        ]
    return _TAIL_LIMITS[formula]


def _formulas_in(law: Scalar, magnification: float) -> Iterator[tuple[Scalar, float]]:
    law = getattr(law, "law", law)  # a truncation may have rebuilt its formula on the bounds
    if isinstance(law, Composite):
        own = float(np.max(getattr(law, "size", 1), initial=1))
        for part in law.parts:
            yield from _formulas_in(part, magnification * own)
    elif isinstance(law, Cdf | Density | Pmf | Quantile):
        yield law, magnification


@np.errstate(all="ignore")
def _lost_mass(formula: Scalar, upper: bool) -> float:
    """The mass that a tail may have lost where it drops to 0, judged from its last step."""
    if isinstance(formula, Density):
        return formula.mass.cdf_error
    last, median = _at_tail(formula, np.array([5e-324, 0.5]), upper)[:, None]
    counts = formula.kind == "integer"
    if not np.isfinite(last[0]) or (counts and last[0] == typed_support(formula)[upper]):
        return 0.0
    if -np.inf < log_tails_of(formula, 2.0 * last - median)[upper][0] < _LOG_UNDERFLOW:
        return 0.0  # the log tail is still finite
    step = exp((log_tails_before if upper else log_tails_of)(formula, last)[upper])
    if not step[0] < _MIN_ATOM:
        return 0.0
    if counts:  # what a table leaves out falls at least as fast as a power
        return min(float(step[0]) * abs(int(last[0]) - int(median[0])), TOLERANCE / 2)
    near = _at_tail(formula, 4 * step, upper)
    return float(step[0]) if abs(last - near)[0] > 64 * np.spacing(abs(last[0])) else 0.0


def _at_tail(law: Scalar, tail: FloatArray, upper: bool) -> Values:
    """The quantile with this much of the mass beyond it."""
    return law.quantile(1.0 - tail, tail) if upper else law.quantile(tail, 1.0 - tail)
