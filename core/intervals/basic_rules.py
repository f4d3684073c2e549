"""The interval rules for arithmetic, logic, the elementary functions and gamma."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from core.arrays import BoolArray, FloatArray
from core.expressions.operations import OPERATIONS, whole_power
from core.intervals import arithmetic
from core.intervals.arithmetic import JUMP, KINK, UNDEFINED, Interval, hull
from core.maths.exponentials import exp, power
from core.maths.gamma import gamma, lgamma, log_beta
from core.maths.polygamma import digamma
from core.maths.trigonometry import atan2, cos, sin, tan

_MIN_LGAMMA = -0.12148629053584961  # on the positive axis, at 1.4616
_JUST_UNDER_PI = 3.0


def _flag(flag: int, where: Any) -> Any:
    """The flag for some boxes only."""
    return where.view(np.uint8) * np.uint8(flag)


def _only(where: BoolArray, values: Any) -> FloatArray:
    """Candidate ends that count for some boxes only."""
    return np.where(where, values, np.nan)


def _corners(function: Callable[..., Any], a: FloatArray, b: FloatArray) -> FloatArray:
    return np.asarray(function(a[[0, 0, 1, 1]], b[[0, 1, 0, 1]]))


def _magnitudes(a: Interval) -> FloatArray:
    """The least and greatest absolute values."""
    low, high = a.ends
    magnitudes: FloatArray = (
        np.array([np.maximum(np.maximum(low, -high), 0.0), np.maximum(-low, high)]) + 0.0
    )
    return magnitudes


def _monotone(name: str, start: float = -math.inf, stop: float = math.inf) -> Callable[..., Any]:
    """The rule for a function that only rises or only falls, defined from `start` to `stop`."""
    function = OPERATIONS[name]

    def everywhere(a: Interval) -> Interval:
        return hull(function(a.ends), a.flags)

    def within_domain(a: Interval) -> Interval:
        low, high = a.ends
        if low.min() > start and high.max() < stop:
            return everywhere(a)
        flags = a.flags | _flag(UNDEFINED, (low < start) | (high > stop))
        flags |= _flag(KINK, (low <= start) | (high >= stop))
        inside = _only((high >= start) & (low <= stop), np.clip(a.ends, start, stop))
        return hull(function(inside), flags)

    return everywhere if start == -math.inf else within_domain


def _step_function(name: str) -> Callable[[Interval], Interval]:
    return lambda a: hull(OPERATIONS[name](a.ends), a.flags | _flag(JUMP, a.low < a.high))


def _abs(a: Interval) -> Interval:
    return hull(_magnitudes(a), a.flags | _flag(KINK, (a.low < 0) & (a.high > 0)))


def _whole_power(a: Interval, exponent: Interval) -> Interval:
    whole = exponent.ends[0, 0]
    return hull(np.asarray(whole_power(a.ends if whole % 2 else _magnitudes(a), whole)), a.flags)


def _power(a: Interval, b: Interval) -> Interval:
    flags = a.flags | b.flags
    if a.low.min() > 0 and not (flags & UNDEFINED).any():
        return hull(_corners(power, a.ends, b.ends), flags)
    positive = _corners(power, _only(a.high >= 0, np.maximum(a.ends, 0.0) + 0.0), b.ends)
    # A negative base has a power only at a whole exponent, whose parity gives the sign.
    negative, fixed = a.low < 0, b.low == b.high
    has_whole = negative & (np.floor(b.high) >= b.low)
    magnitudes = _corners(power, np.maximum(-a.ends, 0.0) + 0.0, b.ends)
    even = _only(has_whole & ~(fixed & (b.low % 2 == 1)), magnitudes)
    odd = _only(has_whole & ~(fixed & (b.low % 2 == 0)), -magnitudes)
    # x^0 and 1^x are 1 even where x is NaN, and (-inf)^x is the limit.
    one = _only((flags & UNDEFINED) > 0, np.ones((1, 1)))
    one[0, (_magnitudes(b)[0] != 0) & ~((a.low <= 1) & (a.high >= 1))] = np.nan
    limit = _only(a.low == -np.inf, power(np.full_like(b.ends, np.inf), b.ends))
    at_zero = (a.low <= 0) & (a.high >= 0)
    flags |= _flag(UNDEFINED, negative & ~(fixed & has_whole))
    flags |= _flag(KINK, at_zero & ~(fixed & (b.low % 1 == 0)))
    flags |= _flag(JUMP, at_zero & (b.low <= 0))
    return hull(np.concatenate([positive, even, odd, one, limit]), flags)


def _remainder(a: Interval, b: Interval) -> Interval:
    quotients = _corners(np.floor_divide, a.ends, b.ends)
    one_period = (quotients == quotients[0]).all(axis=0) & (a.high - a.low < _magnitudes(b)[0])
    one_period &= (np.abs(quotients[0]) < 1e15) | ((a.low == a.high) & (b.low == b.high))
    defined = (a.low < np.inf) & (a.high > -np.inf) & (_magnitudes(b)[1] > 0)
    anywhere = _only(~one_period & defined, np.concatenate([b.ends, np.zeros_like(b.ends)]))
    undefined = (_magnitudes(b)[0] == 0) | (_magnitudes(a)[1] == np.inf)
    flags = a.flags | b.flags | _flag(JUMP, ~one_period) | _flag(UNDEFINED, undefined)
    return hull(np.concatenate([_corners(np.remainder, a.ends, b.ends), anywhere]), flags)


def _sinusoid(a: Interval, values: FloatArray, slopes: FloatArray) -> Interval:
    """A sine or cosine, given its values and slopes at the ends."""
    wide = a.high - a.low >= _JUST_UNDER_PI
    crest = wide | ((slopes[0] > 0) & (slopes[1] < 0))
    trough = wide | ((slopes[0] < 0) & (slopes[1] > 0))
    flags = a.flags | _flag(UNDEFINED, np.isinf(a.ends).any(axis=0))
    return hull(np.array([*values, _only(crest, 1.0), _only(trough, -1.0)]), flags)


def _tan(a: Interval) -> Interval:
    cosines = cos(a.ends)
    pole = (a.high - a.low >= _JUST_UNDER_PI) | (cosines[0] * cosines[1] < 0)
    flags = a.flags | _flag(UNDEFINED, np.isinf(a.ends).any(axis=0))
    return hull(np.array([*tan(a.ends), _only(pole, np.inf), _only(pole, -np.inf)]), flags)


def _atan2(y: Interval, x: Interval) -> Interval:
    cut = (x.low <= 0) & (y.low <= 0) & (y.high >= 0)
    around = np.array([_only(cut, math.pi), _only(cut, -math.pi)])
    flags = x.flags | y.flags | _flag(JUMP, cut)
    return hull(np.concatenate([_corners(atan2, y.ends, x.ends), around]), flags)


def _has_gamma_pole(a: Interval) -> BoolArray:
    return np.ceil(a.low) <= np.minimum(a.high, 0.0)


def _min_lgamma(a: Interval) -> FloatArray:
    """A lower bound where the least value may be inside the box. Between poles lgamma is convex."""
    slopes = digamma(a.ends)
    turns = (slopes[0] < 0) & (slopes[1] > 0) | (_has_gamma_pole(a) & (a.low < a.high))
    turns &= (a.low < 0) | (a.high > 1.46)
    # By reflection, |gamma(x)| is at least pi / gamma(1 - x).
    reflected = np.minimum(-lgamma(1 - np.minimum(a.low, 0.0)), _MIN_LGAMMA)
    tangent = _only(~_has_gamma_pole(a), lgamma(a.low) + slopes[0] * (a.high - a.low))
    return _only(turns, np.fmax(tangent, reflected))


def _lgamma(a: Interval) -> Interval:
    pole = _only(_has_gamma_pole(a), np.inf)
    return hull(np.array([*lgamma(a.ends), _min_lgamma(a), pole]), a.flags)


def _gamma(a: Interval) -> Interval:
    values, pole = gamma(a.ends), _has_gamma_pole(a)
    turning = exp(_min_lgamma(a)) * np.where(np.signbit(values[1]), -1.0, 1.0)
    poles = [_only(pole, np.inf), _only(pole & (a.low < 0), -np.inf)]
    return hull(
        np.array([*values, turning, *poles]), a.flags | _flag(UNDEFINED, pole & (a.low < 0))
    )


def _digamma(a: Interval) -> Interval:
    pole = _has_gamma_pole(a)
    poles = [_only(pole, -np.inf), _only(pole & (a.low < 0), np.inf)]
    return hull(np.array([*digamma(a.ends), *poles]), a.flags | _flag(UNDEFINED, pole))


def _log_beta(a: Interval, b: Interval) -> Interval:
    """It falls from infinity as `a` rises from 0."""
    inside = log_beta(a.ends, b.ends[0, 0])
    values = np.where(a.ends <= 0, np.inf, np.where(a.ends == np.inf, -np.inf, inside))
    return hull(values, a.flags | _flag(UNDEFINED, (a.low <= 0) | (a.high == np.inf)))


def _indicator(may_hold: BoolArray, may_fail: BoolArray) -> Interval:
    ends = np.array([~may_fail, may_hold], np.float64)
    return Interval(ends, _flag(JUMP, may_hold & may_fail))


def _may_be_nan(a: Interval, b: Interval) -> BoolArray:
    return ((a.flags | b.flags) & UNDEFINED) > 0


def _ordered(compare: np.ufunc, a: Interval, b: Interval) -> Interval:
    return _indicator(compare(a.low, b.high), ~compare(a.high, b.low) | _may_be_nan(a, b))


def _equality(a: Interval, b: Interval) -> tuple[BoolArray, BoolArray]:
    """Where the two may be equal, and where they may differ."""
    overlap = (a.low <= b.high) & (b.low <= a.high)
    return overlap, (a.low != b.high) | (b.low != a.high) | _may_be_nan(a, b)


def _if(condition: Interval, then: Interval, otherwise: Interval) -> Interval:
    low, high = condition.ends
    may_hold, may_fail = (low < 0) | (high > 0), (low <= 0) & (high >= 0)
    flags: Any = (condition.flags & UNDEFINED) | _flag(JUMP, may_hold & may_fail)
    flags |= then.flags * may_hold | otherwise.flags * may_fail
    return hull(
        np.concatenate([_only(may_hold, then.ends), _only(may_fail, otherwise.ends)]), flags
    )


def _extreme(name: str, a: Interval, b: Interval) -> Interval:
    a_below, b_below = a.high <= b.low, b.high <= a.low
    a_hidden, b_hidden = (a_below, b_below) if name == "max" else (b_below, a_below)
    flags = a.flags * ~a_hidden | b.flags * ~b_hidden | _flag(KINK, ~(a_below | b_below))
    return hull(OPERATIONS[name](a.ends, b.ends), flags | (a.flags | b.flags) & UNDEFINED)


_EVERYWHERE_MONOTONE = (
    *("negate", "exp", "expm1", "atan", "sinh", "tanh", "erf", "erfc"),
    *("normal_cdf", "normal_logcdf", "logistic", "asinh", "erfcx"),
)
BASIC_RULES: dict[str, Callable[..., Interval]] = {
    "add": functools.partial(arithmetic.arithmetic, arithmetic.ADD),
    "subtract": functools.partial(arithmetic.arithmetic, arithmetic.SUBTRACT),
    "multiply": functools.partial(arithmetic.arithmetic, arithmetic.MULTIPLY),
    "divide": functools.partial(arithmetic.arithmetic, arithmetic.DIVIDE),
    **{name: _monotone(name) for name in _EVERYWHERE_MONOTONE},
    **{name: _monotone(name, 0.0) for name in ("sqrt", "log", "log2", "log10")},
    **{name: _monotone(name, -1.0, 1.0) for name in ("asin", "acos")},
    **{name: _step_function(name) for name in ("sign", "floor", "ceil", "round")},
    "log1p": _monotone("log1p", -1.0),
    "acosh": _monotone("acosh", 1.0),
    "atanh": _monotone("atanh", -1.0, 1.0),
    "cbrt": lambda a: hull(OPERATIONS["cbrt"](a.ends), a.flags | _flag(KINK, a.low * a.high <= 0)),
    "normal_quantile": _monotone("normal_quantile", 0.0, 1.0),
    "remainder": _remainder,
    "power": _power,
    "whole_power": _whole_power,
    "less": functools.partial(_ordered, np.less),
    "less_equal": functools.partial(_ordered, np.less_equal),
    "equal": lambda a, b: _indicator(*_equality(a, b)),
    "not_equal": lambda a, b: _indicator(*_equality(a, b)[::-1]),
    "if": _if,
    "abs": _abs,
    "min": functools.partial(_extreme, "min"),
    "max": functools.partial(_extreme, "max"),
    "sin": lambda a: _sinusoid(a, sin(a.ends), cos(a.ends)),
    "cos": lambda a: _sinusoid(a, cos(a.ends), -sin(a.ends)),
    "tan": _tan,
    "atan2": _atan2,
    "cosh": lambda a: hull(OPERATIONS["cosh"](_magnitudes(a)), a.flags),
    "gamma": _gamma,
    "lgamma": _lgamma,
    "digamma": _digamma,
    "log_beta": _log_beta,
    "logaddexp": lambda a, b: hull(OPERATIONS["logaddexp"](a.ends, b.ends), a.flags | b.flags),
}
