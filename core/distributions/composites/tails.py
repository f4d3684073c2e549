"""The tails and quantiles of any law, in logarithms where probabilities would underflow."""

from collections.abc import Callable
from typing import Any

import numpy as np

from core.arrays import FloatArray, IntArray, Real
from core.distributions.scalar import Scalar, Tails, Values
from core.domains import LARGEST_COUNT
from core.jit import elementwise
from core.maths.exponentials import exp, log1mexp
from core.maths.roots import invert_increasing_each
from core.maths.zeros import maximum, minimum

LOG_TINY = -660.0  # a smaller probability is too near underflow to be passed as it is
ROUNDING = 1e-15  # of a logarithm, relative to its size
TOLERANCE = 1e-10  # in probability; a law that would be less accurate is refused


def tails_of(law: Scalar, x: Values) -> Tails:
    return law.tails(typed_points(law, x))


def log_tails_of(law: Scalar, x: Values) -> Tails:
    return law.log_tails(typed_points(law, x))


def normalised_tails(lower: FloatArray, upper: FloatArray) -> Tails:
    """The tails with the greater recomputed from the smaller, so that they add up to 1."""
    return np.where(upper < lower, 1.0 - upper, lower), np.where(upper < lower, upper, 1.0 - lower)


def typed_points(law: Scalar, x: Values) -> Values:
    """x as floats if the law has floats. Counts keep their type, and so stay exact."""
    return np.asarray(x, np.float64) if law.kind == "float" else x


def log_tails_before(law: Scalar, x: Values) -> Tails:
    """The logarithms of P(X < x) and P(X >= x)."""
    if law.kind == "float":
        x = np.asarray(x, np.float64)
        smooth = not law.varies and law.has_pdf and not law.discrete
        before, unbounded = (x if smooth else np.nextafter(x, -np.inf)), x == -np.inf
    else:
        first = to_int64(np.ceil(x)) if x.dtype.kind == "f" else x
        before, unbounded = first - 1, first == -LARGEST_COUNT - 1
    lower, upper = log_tails_of(law, before)
    return np.where(unbounded, -np.inf, lower), np.where(unbounded, 0.0, upper)


@elementwise
def log_between(below_a: float, above_a: float, below_b: float, above_b: float) -> float:
    """log P(a < X <= b) from the log tails at a and b, by way of the smaller tail."""
    outer, inner = (below_b, below_a) if below_b < above_a else (above_a, above_b)
    return outer + log1mexp(inner - outer) if inner < outer else -np.inf


def to_int64(x: Real | IntArray) -> Any:
    """Whole numbers as int64, with those out of its range at its ends."""
    if isinstance(x, int):
        return np.int64(max(min(x, LARGEST_COUNT), -LARGEST_COUNT - 1))
    if _is_whole(x):
        return x
    inside = np.clip(x, -(2.0**63), 2.0**63 - 1024).astype(np.int64)
    return np.where(x >= 2.0**63, LARGEST_COUNT, inside)


def typed_support(law: Scalar) -> tuple[Any, Any]:
    """The support, in the type of the law's values."""
    low, high = law.support
    if law.kind == "float":
        return np.asarray(low, np.float64), np.asarray(high, np.float64)
    return to_int64(low), to_int64(high)


def clip_to_support(law: Scalar, low: Any, high: Any) -> tuple[Any, Any]:
    """The bounds cut to the law's support, in the type of its values. They cross if it is empty."""
    bottom, top = typed_support(law)
    if law.kind == "float":
        return maximum(1.0 * low, bottom), minimum(1.0 * high, top)
    first = to_int64(np.ceil(low) if np.asarray(low).dtype.kind == "f" else low)
    last = to_int64(np.floor(high) if np.asarray(high).dtype.kind == "f" else high)
    return np.maximum(first, bottom), np.minimum(last, top)


def support_top(high: Any) -> Any:
    """The top from `typed_support` as `support` reports it: infinite for unbounded counts."""
    return np.inf if np.ndim(high) == 0 and high == LARGEST_COUNT and _is_whole(high) else high


def _is_whole(x: Any) -> bool:
    return np.asarray(x).dtype.kind == "i"


def search_quantile(
    law: Scalar, levels: Tails, ends: tuple[Any, Any], *, logs: bool = False
) -> Values:
    """The quantile within `ends`, by a search of the smaller tail. `levels` is (p, q), or logs."""
    p, q = levels
    low, high = (np.broadcast_to(end, p.shape) for end in ends)
    x = np.empty(len(p), np.result_type(low, high))

    def search(rows: IntArray, tail: Callable[[Scalar, Values], Any], targets: Any) -> None:
        if len(rows):
            x[rows] = invert_increasing_each(
                lambda x, at: tail(law.take(rows[at]), x),
                targets[rows],
                low[rows],
                high[rows],
            )

    search(np.flatnonzero(p <= q), lambda part, x: part.logcdf(x) if logs else part.cdf(x), p)
    search(np.flatnonzero(p > q), lambda part, x: -(part.logsf(x) if logs else part.sf(x)), -q)
    return x


def quantile_of_logs(law: Scalar, log_p: FloatArray, log_q: FloatArray, ends: Any) -> Values:
    """The quantile at probabilities that may be too small for a double. It lies within `ends`."""
    tiny = np.minimum(log_p, log_q) < LOG_TINY
    if tiny.any():
        low, high = (np.broadcast_to(end, tiny.shape) for end in ends)
        x = np.empty(len(tiny), low.dtype)
        near, far = np.flatnonzero(~tiny), np.flatnonzero(tiny)
        x[far] = search_quantile(
            law.take(far), (log_p[far], log_q[far]), (low[far], high[far]), logs=True
        )
        if len(near):
            x[near] = law.take(near).quantile(exp(log_p[near]), exp(log_q[near]))
    else:
        x = law.quantile(exp(log_p), exp(log_q))
    clipped: Values = np.clip(x, *ends)
    return clipped
