"""For each operation, the interval of its result, given the intervals of its operands.

The rules here, for special functions, build on `basic_rules`.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from core.arrays import BoolArray, FloatArray
from core.expressions.operations import OPERATIONS
from core.intervals.arithmetic import KINK, UNDEFINED, Interval, hull
from core.intervals.basic_rules import BASIC_RULES
from core.maths.bessel import besselj
from core.maths.elementary import hypot
from core.maths.exponentials import exp
from core.maths.polygamma import psi, trigamma

_add, _subtract = BASIC_RULES["add"], BASIC_RULES["subtract"]
_multiply, _divide = BASIC_RULES["multiply"], BASIC_RULES["divide"]
_gamma, _lgamma = BASIC_RULES["gamma"], BASIC_RULES["lgamma"]

_MIN_GAP = 3.0  # between two extremes of J beyond its turning point, which are over π apart
_EVERYTHING = np.array([[-np.inf], [np.inf]])


def _number(value: float, like: Interval) -> Interval:
    return hull(np.full(like.flags.size, value), np.zeros_like(like.flags))


def _flagged(flags: Any, flag: int, where: BoolArray) -> Any:
    return flags | where * np.uint8(flag)


def _either(where: Any, then: Interval, otherwise: Callable[[], Interval]) -> Interval:
    if where.all():
        return then
    other = otherwise()
    return hull(np.where(where, then.ends, other.ends), np.where(where, then.flags, other.flags))


def _at_corners(name: str, a: Interval, b: Interval) -> Interval:
    """For a function that is monotone in each argument, where both are at least 0."""
    values = OPERATIONS[name](*np.maximum([a.ends[[0, 0, 1, 1]], b.ends[[0, 1, 0, 1]]], 0.0))
    undefined = (a.low < 0) | (b.low < 0) | np.isnan(values).any(axis=0)
    outside = (a.high < 0) | (b.high < 0)
    flags = _flagged(a.flags | b.flags, UNDEFINED, undefined)
    return hull(np.where(outside, np.nan, values), flags)


def _hypot(a: Interval, b: Interval) -> Interval:
    ends = hypot(BASIC_RULES["abs"](a).ends, BASIC_RULES["abs"](b).ends)
    return hull(ends, _flagged(a.flags | b.flags, KINK, ends[0] == 0))


def _psi(a: Interval) -> Interval:
    around = BASIC_RULES["digamma"](a)
    return _either(a.low > 0, hull(psi(a.ends), around.flags), lambda: around)


def _trigamma(a: Interval) -> Interval:
    """It is positive, and convex between its poles."""
    pole = np.ceil(a.low) <= np.minimum(a.high, 0.0)
    extremes = [np.where(pole, np.inf, np.nan), np.where(a.low < 0, 0.0, np.nan)]
    return hull(np.array([*trigamma(a.ends), *extremes]), _flagged(a.flags, UNDEFINED, pole))


def _lbeta(a: Interval, b: Interval) -> Interval:
    return _either(
        (a.low >= 0) & (b.low >= 0),
        _at_corners("lbeta", a, b),
        lambda: _subtract(_add(_lgamma(a), _lgamma(b)), _lgamma(_add(a, b))),
    )


def _beta(a: Interval, b: Interval) -> Interval:
    return _either(
        (a.low >= 0) & (b.low >= 0),
        _at_corners("beta", a, b),
        lambda: _divide(_multiply(_gamma(a), _gamma(b)), _gamma(_add(a, b))),
    )


def _choose(n: Interval, k: Interval) -> Interval:
    """As 1 / ((n + 1) B(k + 1, n - k + 1)), or from gamma functions where any is negative."""
    one = _number(1.0, n)
    top, left, right = (_add(each, one) for each in (n, k, _subtract(n, k)))

    def of_any_sign() -> Interval:
        ratio = _divide(_divide(_gamma(top), _gamma(left)), _gamma(right))
        size = exp(_lgamma(top).high - _lgamma(left).low - _lgamma(right).low)
        flags = _flagged(n.flags | k.flags, UNDEFINED, ~(size < np.inf))
        sizes = np.where(size == size, [-size, size], _EVERYTHING)
        return _either(np.isfinite(ratio.ends).all(axis=0), ratio, lambda: hull(sizes, flags))

    positive = _divide(one, _multiply(top, _at_corners("beta", left, right)))
    exact = hull(OPERATIONS["choose"](n.low, k.low), n.flags | k.flags)
    return _either(
        ~((n.low < n.high) | (k.low < k.high)),
        exact,
        lambda: _either((top.low > 0) & (left.low > 0) & (right.low > 0), positive, of_any_sign),
    )


def _besselj(order: Interval, x: Interval) -> Interval:
    """`x` is a magnitude. Up to x = order, J rises with x and falls with the order."""
    x = hull(np.maximum(x.ends, 0.0), x.flags)

    def oscillating() -> Interval:
        ends = _besselj_of_one_order(order.low, x.ends)
        # Schläfli's integral (DLMF 10.9.6) bounds the slope in the order.
        inverse = 1.0 / (order.low + x.low)
        slope = np.where(order.low >= 0, 2.0 + inverse * (4.0 + inverse), np.inf)
        margin = np.where(order.low < order.high, slope * (order.high - order.low), 0.0)
        ends = ends + np.array([-margin, margin])
        ends = np.where(order.low >= 0, np.clip(ends, -1.0, 1.0), ends)
        undefined = ~np.isfinite(ends).all(axis=0)
        return hull(ends, _flagged(order.flags | x.flags, UNDEFINED, undefined))

    return _either(x.high <= order.low, _at_corners("besselj", order, x), oscillating)


def _log_besseli(order: Interval, x: Interval) -> Interval:
    """Only a derivative in the order reaches below 0, where I is not monotone."""
    unknown = hull(_EVERYTHING.repeat(x.flags.size, axis=1), np.full_like(x.flags, UNDEFINED))
    return _either(order.low < 0, unknown, lambda: _at_corners("log_besseli", order, x))


def _log_besselj(order: Interval, x: Interval) -> Interval:
    return _either(
        x.high <= order.low,
        _at_corners("log_besselj", order, x),
        lambda: BASIC_RULES["log"](BASIC_RULES["abs"](_besselj(order, x))),
    )


def _besselj_of_one_order(order: FloatArray, x: FloatArray) -> FloatArray:
    """The least and greatest values from x[0] to x[1]."""
    (low, high), size = x, np.abs(order)
    values = besselj(order, x)
    slopes = (besselj(order - 1.0, x) - besselj(order + 1.0, x)) / 2.0
    regular = (order >= 0) | (order == np.floor(order))  # the others have a pole at 0
    before, beyond = high <= size, low > size
    # By the Sonine-Pólya theorem, this amplitude falls beyond the turning point.
    amplitude = hypot(values[0], slopes[0] / np.sqrt((1 - size / low) * (1 + size / low)))
    anywhere = np.where(regular, 1.0, np.maximum(np.abs(values[0]), 2.0))
    height = np.where(beyond, np.fmin(amplitude, anywhere), anywhere)
    tiny = high - low <= 1e-8 * np.minimum(low, 1.0)
    wide = ~(before | tiny | ((high - low < _MIN_GAP) & (regular | beyond)))
    rises, falls = ~(slopes < 0), ~(slopes > 0)  # the slope at 0 may be 0, or NaN
    crest = wide | (~tiny & rises[0] & falls[1] & (order + low != 0))
    trough = wide | (~tiny & falls[0] & rises[1] & (low > 0))
    # Before the turning point |J| has no maximum, so any extreme lies between the ends and 0.
    height = np.where(before, 0.0, height)
    crest, trough = np.where(before, ~regular & (crest | trough | (low == 0)), [crest, trough])
    candidates = [*values, np.where(crest, height, np.nan), np.where(trough, -height, np.nan)]
    return np.array([np.fmin.reduce(candidates), np.fmax.reduce(candidates)])


RULES: dict[str, Callable[..., Interval]] = {
    **BASIC_RULES,
    "hypot": _hypot,
    "sinpi": lambda a: _either(
        a.low == a.high,
        hull(OPERATIONS["sinpi"](a.low), a.flags),
        lambda: BASIC_RULES["sin"](_multiply(_number(math.pi, a), a)),
    ),
    "psi": _psi,
    "trigamma": _trigamma,
    "beta": _beta,
    "lbeta": _lbeta,
    "choose": _choose,
    "besselj": _besselj,
    "log_besselj": _log_besselj,
    "log_besseli": _log_besseli,
    "log_besselk": lambda a, b: _at_corners("log_besselk", a, b),
}
