"""How much of a formula's variation over a box could hide between a few sample points.

Bounds alone do not show a low, narrow bump such as the one in `1 + exp(-(1e6 * x)^2) / 100`. But a
formula is as easy to integrate as a polynomial on any box where each function in it is given only
a short stretch of its domain. So a step that is given a longer one, or that may jump, counts its
whole spread as ripple, and every later step passes that on in proportion to its own slope.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from core.arrays import BoolArray, FloatArray
from core.intervals.arithmetic import JUMP, KINK, Interval
from core.maths.exponentials import exp

Ripple: TypeAlias = FloatArray | None  # None is 0 in every box

_NATS = 12.0  # the range of an exponent that a few points still follow
_RADIANS = 4.0
_RATIO = 8.0  # of the greatest to the least distance from a singularity
_LINEAR = ("add", "subtract", "negate")


def ripple(
    operation: str, result: Interval, operands: Sequence[Interval], ripples: Sequence[Ripple]
) -> Ripple:
    """The ripple of a step, given the intervals and ripples of its operands."""
    inherited = [
        _passed_on(operation, position, result, operands, each)
        for position, each in enumerate(ripples)
        if each is not None
    ]
    total = sum(inherited[1:], inherited[0]) if inherited else None
    if operation in _LINEAR or operation == "multiply":
        return None if total is None else np.fmin(total, spread(result))
    if operation in _IS_GENTLE:
        gentle = _IS_GENTLE[operation](*operands)
    else:
        gentle = result.flags & (JUMP | KINK) == 0
    own = spread(result)
    if operation == "logaddexp":  # the smaller term cannot move it by more than their ratio
        a, b = operands
        own = np.fmin(own, exp(np.fmin(a.high - b.low, b.high - a.low)))
    own[gentle] = 0.0
    if total is None:
        return own if own.any() else None
    return np.fmin(total + own, spread(result))


def spread(a: Interval) -> FloatArray:
    """The width of each interval: 0 if it is empty or a single infinity."""
    return np.fmax(a.high - a.low, 0.0)


def _passed_on(
    operation: str, position: int, result: Interval, operands: Sequence[Interval], size: FloatArray
) -> FloatArray:
    if operation in _LINEAR or operation in ("min", "max"):
        return size
    own, other = operands[position], operands[position - 1]
    slope: Any
    if operation == "multiply":
        slope = _greatest(other)
    elif operation == "divide":
        slope = (_greatest(result) if position else 1.0) / _least(operands[1])
    elif operation == "logaddexp":
        slope = exp(np.fmin(own.high - other.low, 0.0))
    elif operation == "if":
        low, high = operands[0].ends
        slope = [0.0, (low < 0) | (high > 0), (low <= 0) & (high >= 0)][position]
    else:
        slope = _NATS * spread(result) / spread(own)
    passed: FloatArray = np.fmax(slope * size, 0.0)
    return passed


def _greatest(a: Interval) -> FloatArray:
    return np.maximum(-a.low, a.high)


def _least(a: Interval, centre: float = 0.0) -> FloatArray:
    """The least distance from `centre`."""
    return np.maximum(np.maximum(a.low - centre, centre - a.high), 0.0)


def _shorter_than(length: float) -> Callable[[Interval], BoolArray]:
    return lambda a: spread(a) <= length


def _clear_of(*singularities: float, offset: float = 0.0) -> Callable[[Interval], BoolArray]:
    """Short beside its distance from some points, which lie `offset` off the real line."""

    def is_gentle(a: Interval) -> BoolArray:
        distance = np.min([_least(a, each) for each in singularities], axis=0) + offset
        return spread(a) <= (_RATIO - 1) * distance  # type: ignore[no-any-return]

    return is_gentle


_clear_of_zero = _clear_of(0.0)


def _gentle_power(base: Interval, exponent: Interval) -> Any:
    size, least = _greatest(exponent), _least(base)
    octaves = np.abs(np.frexp(np.array([least, _greatest(base)]))[1]).max(axis=0) + 1
    nats = np.fmax(size * spread(base) / least, 0.0) + spread(exponent) * octaves
    return _clear_of_zero(base) & (nats <= 2 * _NATS)


def _gentle_whole_power(base: Interval, exponent: Interval) -> Any:
    return np.full(base.flags.size, True) if exponent.low[0] <= 4 else _gentle_power(base, exponent)


def _gentle_gamma(a: Interval) -> BoolArray:
    distance = np.where(a.low > 0, a.low, np.minimum(a.low % 1, np.floor(a.low) + 1 - a.high))
    return spread(a) <= (_RATIO - 1) * distance


def _gentle_bell(a: Interval) -> BoolArray:
    return spread(a) * (1 + _greatest(a)) <= _NATS


_IS_GENTLE: dict[str, Callable[..., Any]] = {
    **dict.fromkeys(("exp", "expm1", "sinh", "cosh", "logistic"), _shorter_than(_NATS)),
    **dict.fromkeys(("sin", "cos", "tanh"), _shorter_than(_RADIANS)),
    **dict.fromkeys(("sqrt", "log", "log2", "log10"), _clear_of_zero),
    **dict.fromkeys(("erf", "erfc", "normal_cdf"), _gentle_bell),
    **dict.fromkeys(("asin", "acos"), _clear_of(-1.0, 1.0)),
    **dict.fromkeys(("atan", "normal_logcdf"), _clear_of(0.0, offset=0.5)),
    **dict.fromkeys(("lgamma", "digamma"), _gentle_gamma),
    "log1p": _clear_of(-1.0),
    "normal_quantile": _clear_of(0.0, 1.0),
    "gamma": lambda a: _gentle_gamma(a) & (spread(a) <= _RADIANS),
    "log_beta": lambda a, _: _clear_of_zero(a),
    "divide": lambda _, b: _clear_of_zero(b),
    "power": _gentle_power,
    "whole_power": _gentle_whole_power,
    "atan2": lambda y, x: (
        (spread(y) + spread(x) <= _least(y) + _least(x)) & ((x.low > 0) | (_least(y) > 0))
    ),
    "logaddexp": lambda a, b: spread(a) + spread(b) <= _NATS,
}
