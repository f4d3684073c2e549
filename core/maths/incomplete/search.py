"""What the gamma and beta inverses share: Halley's step, and a bracket that bounds the search.

Points are bracketed by their rank among the doubles, so 64 halvings always suffice.
"""

from core.jit import inlined
from core.maths.coefficients.exponentials import LN2
from core.maths.incomplete.tails import Tails

_TRUSTED_STEPS = 12  # after these, every other step halves the bracket
MAX_STEPS = _TRUSTED_STEPS + 2 * 64
_FLAT_BEYOND = -30.0  # where one log tail is below this, the other has no slope to follow


@inlined
def halley_step(
    tails: Tails, excess: float, log_p: float, log_q: float
) -> tuple[float, bool, bool]:
    """The step in the natural variable; whether the root lies above; whether this is the last."""
    lower = log_p <= log_q
    if tails[1 if lower else 0] < _FLAT_BEYOND:
        lower, log_p, log_q = not lower, -LN2[0], -LN2[0]  # head for the median by the other tail
    if lower:
        target, miss, slope = log_p, log_p - tails[0], tails[2]
    else:
        target, miss, slope = log_q, log_q - tails[1], -tails[3]
    newton = miss / slope if miss else 0.0
    bend = -0.5 * newton * (excess + slope)
    step = newton / (1.0 + bend) if -0.5 < bend < 1.0 else newton
    converged = abs(miss) < 1e-5 and abs(step) < 1e-5
    at_rounding = abs(step) < 2e-16 or abs(miss) < 4e-16 * abs(target)
    if at_rounding and abs(step) > 1e-5:  # the tail is so flat that the step is noise
        step = 0.0
    return step, (miss > 0.0) == lower, converged or at_rounding


@inlined
def next_rank(proposed: int, low: int, high: int, steps: int) -> int:
    """A rank strictly inside the bracket: the proposed one, as far as it can be trusted."""
    if low <= proposed <= high and (steps < _TRUSTED_STEPS or steps & 1):
        return min(max(proposed, low + 1), high - 1)
    return low + ((high - low) >> 1)
