"""How much of a formula's variation over a box could hide between a few sample points.

Bounds alone do not show a low, narrow bump such as the one in `1 + exp(-(1e6 * x)^2) / 100`. But a
formula is as easy to integrate as a polynomial on any box where each function in it is given only
a short part of its domain. So a step that is given a longer one, or that may jump, counts its whole
range as hidden variation, and every later step propagates that in proportion to its own slope.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from core.arrays import BoolArray, FloatArray
from core.intervals.arithmetic import JUMP, KINK, Interval
from core.maths.exponentials import exp

Variation: TypeAlias = FloatArray | None  # None is 0 in every box

_MAX_LOG_RANGE = 12.0  # the range of an exponent that a few points still follow
_MAX_RADIANS = 4.0
_MAX_RATIO = 8.0  # of the greatest to the least distance from a singularity
_LINEAR = ("add", "subtract", "negate")


def variation_bound(
    operation: str, result: Interval, operands: Sequence[Interval], variations: Sequence[Variation]
) -> Variation:
    """The hidden variation of a step, given the interval and hidden variation of each operand."""
    inherited = [
        _propagated(operation, position, result, operands, each)
        for position, each in enumerate(variations)
        if each is not None
    ]
    total = sum(inherited[1:], inherited[0]) if inherited else None
    if operation in _LINEAR or operation == "multiply":
        return None if total is None else np.fmin(total, _width(result))
    if operation in _IS_SMOOTH:
        smooth = _IS_SMOOTH[operation](*operands)
    else:
        smooth = result.flags & (JUMP | KINK) == 0
    own = _width(result)
    if operation == "logaddexp":  # the smaller term cannot move it by more than their ratio
        a, b = operands
        own = np.fmin(own, exp(np.fmin(a.high - b.low, b.high - a.low)))
    own[smooth] = 0.0
    if total is None:
        return own if own.any() else None
    return np.fmin(total + own, _width(result))


def _width(a: Interval) -> FloatArray:
    """The width of each interval: 0 if it is empty or a single infinity."""
    return np.fmax(a.high - a.low, 0.0)


def _propagated(
    operation: str, position: int, result: Interval, operands: Sequence[Interval], size: FloatArray
) -> FloatArray:
    if operation in _LINEAR or operation in ("min", "max"):
        return size
    own, other = operands[position], operands[position - 1]
    slope: Any
    if operation == "multiply":
        slope = _max_abs(other)
    elif operation == "divide":
        slope = (_max_abs(result) if position else 1.0) / _min_abs(operands[1])
    elif operation == "logaddexp":
        slope = exp(np.fmin(own.high - other.low, 0.0))
    elif operation == "if":
        low, high = operands[0].ends
        slope = [0.0, (low < 0) | (high > 0), (low <= 0) & (high >= 0)][position]
    else:
        slope = _MAX_LOG_RANGE * _width(result) / _width(own)
    propagated: FloatArray = np.fmax(slope * size, 0.0)
    return propagated


def _max_abs(a: Interval) -> FloatArray:
    return np.maximum(-a.low, a.high)


def _min_abs(a: Interval, centre: float = 0.0) -> FloatArray:
    """The least distance from `centre`."""
    return np.maximum(np.maximum(a.low - centre, centre - a.high), 0.0)


def _shorter_than(length: float) -> Callable[[Interval], BoolArray]:
    return lambda a: _width(a) <= length


def _clear_of(*singularities: float, offset: float = 0.0) -> Callable[[Interval], BoolArray]:
    """Short compared with its distance from some points, which lie `offset` off the real line."""

    def is_smooth(a: Interval) -> BoolArray:
        distance = np.min([_min_abs(a, each) for each in singularities], axis=0) + offset
        return _width(a) <= (_MAX_RATIO - 1) * distance  # type: ignore[no-any-return]

    return is_smooth


_clear_of_zero = _clear_of(0.0)


def _smooth_power(base: Interval, exponent: Interval) -> Any:
    size, smallest = _max_abs(exponent), _min_abs(base)
    octaves = np.abs(np.frexp(np.array([smallest, _max_abs(base)]))[1]).max(axis=0) + 1
    log_range = np.fmax(size * _width(base) / smallest, 0.0) + _width(exponent) * octaves
    return _clear_of_zero(base) & (log_range <= 2 * _MAX_LOG_RANGE)


def _smooth_whole_power(base: Interval, exponent: Interval) -> Any:
    return np.full(base.flags.size, True) if exponent.low[0] <= 4 else _smooth_power(base, exponent)


def _smooth_gamma(a: Interval) -> BoolArray:
    distance = np.where(a.low > 0, a.low, np.minimum(a.low % 1, np.floor(a.low) + 1 - a.high))
    return _width(a) <= (_MAX_RATIO - 1) * distance


def _smooth_gaussian(a: Interval) -> BoolArray:
    return _width(a) * (1 + _max_abs(a)) <= _MAX_LOG_RANGE


def _smooth_pair(a: Interval, b: Interval) -> BoolArray:
    return _smooth_gamma(a) & _smooth_gamma(b)


def _smooth_log_bessel(order: Interval, x: Interval) -> BoolArray:
    return _clear_of(0.0, offset=0.5)(order) & _clear_of_zero(x)


def _are_short(a: Interval, b: Interval) -> BoolArray:
    return _width(a) + _width(b) <= _MAX_RADIANS


_IS_SMOOTH: dict[str, Callable[..., Any]] = {
    **dict.fromkeys(("exp", "expm1", "sinh", "cosh", "logistic"), _shorter_than(_MAX_LOG_RANGE)),
    **dict.fromkeys(("sin", "cos", "tanh"), _shorter_than(_MAX_RADIANS)),
    **dict.fromkeys(("sqrt", "log", "log2", "log10"), _clear_of_zero),
    **dict.fromkeys(("erf", "erfc", "normal_cdf"), _smooth_gaussian),
    **dict.fromkeys(("asin", "acos"), _clear_of(-1.0, 1.0)),
    **dict.fromkeys(("atan", "normal_logcdf"), _clear_of(0.0, offset=0.5)),
    **dict.fromkeys(("lgamma", "digamma"), _smooth_gamma),
    **dict.fromkeys(("psi", "trigamma"), _smooth_gamma),
    **dict.fromkeys(("log_besseli", "log_besselk"), _smooth_log_bessel),
    "log_besselj": lambda order, x: _smooth_log_bessel(order, x) & (x.high <= order.low),
    "besselj": lambda order, x: _are_short(order, x) & _clear_of_zero(x),
    "lbeta": _smooth_pair,
    "beta": lambda a, b: _smooth_pair(a, b) & _are_short(a, b),
    "choose": _are_short,
    "sinpi": _shorter_than(1.0),
    "asinh": _clear_of(0.0, offset=0.5),
    "acosh": _clear_of(1.0),
    "atanh": _clear_of(-1.0, 1.0),
    "cbrt": _clear_of_zero,
    "erfcx": lambda a: _smooth_gaussian(a) | ((a.low > 0) & _clear_of_zero(a)),
    "hypot": lambda a, b: _width(a) + _width(b) <= (_MAX_RATIO - 1) * (_min_abs(a) + _min_abs(b)),
    "log1p": _clear_of(-1.0),
    "normal_quantile": _clear_of(0.0, 1.0),
    "gamma": lambda a: _smooth_gamma(a) & (_width(a) <= _MAX_RADIANS),
    "log_beta": lambda a, _: _clear_of_zero(a),
    "divide": lambda _, b: _clear_of_zero(b),
    "power": _smooth_power,
    "whole_power": _smooth_whole_power,
    "atan2": lambda y, x: (
        (_width(y) + _width(x) <= _min_abs(y) + _min_abs(x)) & ((x.low > 0) | (_min_abs(y) > 0))
    ),
    "logaddexp": lambda a, b: _width(a) + _width(b) <= _MAX_LOG_RANGE,
}
