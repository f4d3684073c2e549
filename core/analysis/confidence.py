"""A mean's 95% confidence interval, and warnings where none can be trusted.

Student's t serves unless the rows have only two values, or nearly all agree. Then their variance
may be 0 by chance, and the interval must allow for what no row has met.
"""

import math
from collections.abc import Callable
from fractions import Fraction

from core.analysis.estimate import Estimate
from core.analysis.extremes import FEW, Extremes
from core.analysis.heavy_tail import suggests_infinite_variance
from core.analysis.moments import rounded
from core.maths.incomplete import beta_inverse
from core.warnings import warn

_UNSEEN = 3.69  # -log(0.025): an event that no row met may still be expected in so many
_Z = 1.959963984540054
_COUNT_VARIANCE = 4  # what replicates that agree by chance may hide, in rows squared


def confidence_interval(
    found: Estimate,
    rows: Extremes,
    possible: Callable[[], tuple[float, float]],
    more: Callable[[], Extremes],
) -> list[float]:
    """`possible` gives bounds on any row's value, and `more` other rows. Both are seldom called."""
    mean, (low, high) = rounded(found.mean), rows.ends
    if low == high:
        floor, ceiling = possible()
        if floor == ceiling:
            return found.t_interval
        share = Fraction(_binomial_interval(0.0, _independent_rows(found, rows.count))[1])
        bottom, top = found.t_interval
        bottom = min(bottom, _between(low, min(floor, low), share))
        top = max(top, _between(high, max(ceiling, high), share))
    elif rows.two_valued and (rows.count >= FEW or (low, high) == (0, 1)):
        chance = (found.mean - Fraction(low)) / (Fraction(high) - Fraction(low))
        variance = found.variance / (Fraction(high) - Fraction(low)) ** 2
        n = _effective_rows(found, rows.count, chance * (1 - chance), variance)
        bottom, top = (_between(low, high, Fraction(p)) for p in _binomial_interval(chance, n))
    elif rows.mostly_equal or found.replicates_agree:
        margin = (0.5 * high - 0.5 * low) * (2 * _UNSEEN / rows.count)
        bottom, top = found.t_interval
        bottom, top = bottom - margin, top + margin
    else:
        bottom, top = found.t_interval
    _warn_of(rows, possible, more)
    if bottom == top:  # the error is below the estimate's last digit, but it is not 0
        return [math.nextafter(mean, -math.inf), math.nextafter(mean, math.inf)]
    return [bottom, top]


def _warn_of(
    rows: Extremes, possible: Callable[[], tuple[float, float]], more: Callable[[], Extremes]
) -> None:
    if rows.exceptions < FEW:
        warn(
            "few_events",
            f"{rows.exceptions or 'none'} of the {rows.count:,} rows differed from the most common "
            "value, which is too few to measure the rest; raise n",
        )
    elif suggests_infinite_variance(rows, possible, more):
        warn(
            "heavy_tail",
            "the largest values suggest an infinite variance, so the true mean may lie far outside "
            "the interval, or not exist; cap the values with min(...) and max(...) at a level that "
            "some rows reach, or ask /v1/summary for quantiles",
        )


def _between(start: float, end: float, share: Fraction) -> float:
    if math.isinf(end):
        return end
    return rounded(Fraction(start) + share * (Fraction(end) - Fraction(start)))


def _independent_rows(found: Estimate, n: int) -> float:
    """With no events to go by, allow for their coming in pairs."""
    return n if found.independent else n / 2


def _effective_rows(found: Estimate, n: int, row_variance: Fraction, variance: Fraction) -> float:
    """How many independent rows would give a proportion this variance (Korn and Graubard, 1998)."""
    if found.independent:
        return n
    cautious = min(variance + Fraction(_COUNT_VARIANCE, n * n), row_variance / n)
    return float(row_variance / max(variance, cautious)) * (_Z / found.t) ** 2


def _binomial_interval(chance: Fraction | float, n: float) -> tuple[float, float]:
    """That of Clopper and Pearson (1934), which covers at least 95% at any chance."""
    hits, misses = float(chance * Fraction(n)), float((1 - chance) * Fraction(n))
    low = beta_inverse(hits, misses + 1.0, 0.025, 0.975)[0] if hits else 0.0
    high = beta_inverse(hits + 1.0, misses, 0.975, 0.025)[0] if misses else 1.0
    return float(low), float(high)
