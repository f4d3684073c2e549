"""A formula's value at one point, with as many digits as it takes. Slow, and only for checks.

mpmath works in integers, so its results are the same on every machine.
"""

import math
import threading
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

import mpmath
import numpy as np

from core.checkpoints import checkpoint
from core.expressions import Expression
from core.expressions.graph import Program
from core.expressions.operations import OPERATIONS
from core.expressions.rounding import EPSILON, own_error

# Where its operands are this accurate, a jump is taken as computed: floor(0.3*10) is meant to be 3.
ACCURATE = 1e-12
JUMPS = ("less", "less_equal", "equal", "not_equal", "floor", "ceil", "round", "remainder")
EXACT_OPERATIONS = ("negate", "abs", "sign", "min", "max", "if")

_PRECISIONS = (128, 512, 2048)  # in bits
_GUARD_BITS = 8
_MAX_CONSTANT_BITS = 1 << 14  # in all the constant steps, beyond which precision is not raised
_MAX_ARGUMENT_BITS = 4096  # exp or sin of a larger number could take for ever

_mp = mpmath.MPContext()
_LOCK = threading.Lock()  # for its precision
_ARITHMETIC = {"add": _mp.fadd, "subtract": _mp.fsub, "multiply": _mp.fmul, "divide": _mp.fdiv}
_SAME_NAMES = (
    "sign floor ceil sqrt exp expm1 log log1p log10 sin cos tan asin acos atan atan2 sinh cosh "
    "tanh asinh acosh atanh hypot erf erfc gamma power"
)
# Any other operation is computed in doubles, and so has their error.
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **_ARITHMETIC,
    **{name: getattr(_mp, name) for name in _SAME_NAMES.split()},
    "negate": lambda a: -a,
    "abs": abs,
    "min": min,
    "max": max,
    "less": lambda a, b: a < b,
    "less_equal": lambda a, b: a <= b,
    "equal": lambda a, b: a == b,
    "not_equal": lambda a, b: a != b,
    "whole_power": _mp.power,
    "log2": lambda a: _mp.log(a, 2),
    "lgamma": lambda a: _mp.loggamma(a).real,
    "erfcx": lambda a: _mp.exp(_mp.fmul(a, a, exact=True)) * _mp.erfc(a),
    "normal_cdf": lambda a: _mp.erfc(-a / _mp.sqrt(2)) / 2,
}


def log_error(
    formula: Expression,
    point: Mapping[str, float],
    computed: float,
    log_allowed: float,
    scale: str,
) -> tuple[float, float, bool]:
    """The logs of the error in `computed` and of the true size, and whether those are known.

    If not, they are bounds from above and from below. They are NaN if the formula is undefined.
    `scale` is "linear" if `computed` is the formula's value, "log" if it is the log of its size,
    and "logpdf" if both are logarithms of the value in question.
    """
    with _LOCK:
        for _mp.prec in _PRECISIONS:
            value, radius = _evaluate(formula, point)
            if scale == "logpdf" and not _mp.isnan(value):
                value, top = (_mp.exp(_clipped(v)) for v in (value, value + radius))
                radius = top - value
            if not _mp.isfinite(value):
                return math.nan, math.nan, True
            if known := radius <= _mp.exp(log_allowed) or radius <= 1e-9 * abs(value):
                break
        error = value - computed if scale == "linear" else abs(value) - _mp.exp(computed)
        size = max(abs(value) - radius, 0)
        return float(_mp.log(abs(error) + radius)), float(_mp.log(size)), bool(known)


def constant_steps(program: Program) -> dict[int, tuple[Any, Any]]:
    """For each finite step with no variable, its value and a bound on the error of that.

    A jump and all that follows from it are left out, and so are taken as computed.
    """
    results: dict[int, tuple[Any, Any]] = {}
    with _LOCK:
        for _mp.prec in _PRECISIONS:
            checkpoint()
            results.clear()
            for index, (operation, operands, label) in enumerate(program):
                if operation == "number":
                    results[index] = _number(float(label))
                elif operands and operation not in JUMPS and results.keys() >= set(operands):
                    value, radius = _step(operation, [results[i] for i in operands])
                    if _mp.isfinite(value):
                        results[index] = value, radius
            known = not any(radius > ACCURATE * abs(value) for value, radius in results.values())
            if known or len(results) * _mp.prec > _MAX_CONSTANT_BITS:
                break
    return results


def log_size(value: Any) -> float:
    with _LOCK:
        _mp.prec = _PRECISIONS[0]
        return float(_mp.log(abs(value)))


def _clipped(value: Any) -> Any:
    return min(max(value, -1e300), 1e300)


def _evaluate(formula: Expression, point: Mapping[str, float]) -> tuple[Any, Any]:
    """The value and a bound on its error, by running error analysis."""
    results: list[tuple[Any, Any]] = []
    for operation, operands, label in formula.program:
        if operation == "number":
            results.append(_number(float(label)))
        elif operation == "variable":
            results.append((_mp.mpf(point[label]), _mp.zero))
        else:
            results.append(_step(operation, [results[i] for i in operands]))
    return results[-1]


def _number(value: float) -> tuple[Any, Any]:
    """What a double stands for: 0.3, 1/3 and pi/2 must cancel as they would on paper."""
    if not math.isfinite(value) or (value * 1024).is_integer():
        return _mp.mpf(value), _mp.zero
    meant = +_mp.e if value == math.e else _mp.mpf(repr(value))
    for unit in (_mp.one, +_mp.pi, 1 / _mp.pi):
        ratio = Fraction(value / float(unit)).limit_denominator(1000)
        if abs(float(ratio) * float(unit) - value) <= 2 * EPSILON * abs(value):
            meant = unit * ratio.numerator / ratio.denominator
            break
    return meant, _mp.ldexp(abs(meant), _GUARD_BITS - _mp.prec)


def _step(operation: str, operands: list[tuple[Any, Any]]) -> tuple[Any, Any]:
    centres = [centre for centre, _ in operands]
    if operation == "if":
        (condition, doubt), then, otherwise = operands
        value, radius = then if condition else otherwise
        if doubt and doubt >= abs(condition):
            radius = abs(then[0] - otherwise[0]) + then[1] + otherwise[1]
        return value, radius
    if operation in JUMPS and all(radius <= ACCURATE * abs(c) for c, radius in operands):
        return _in_doubles(operation, centres), _mp.zero
    value = _apply(operation, centres)
    radius = _own_error(operation, centres, value)
    for i, (centre, error) in enumerate(operands):
        rounded = operation not in _FUNCTIONS and centre != float(centre)
        if spread := error + rounded * EPSILON * abs(centre):
            moved = (
                _apply(operation, [*centres[:i], centre + shift, *centres[i + 1 :]])
                for shift in (-spread, spread)
            )
            radius += max((abs(m - value) for m in moved if not _mp.isnan(m)), default=0)
    return value, radius


def _own_error(operation: str, centres: list[Any], value: Any) -> Any:
    if operation in EXACT_OPERATIONS or operation in JUMPS or not _mp.isfinite(value):
        return _mp.zero
    if operation not in _FUNCTIONS:
        return 2 * own_error(operation, abs(value))
    apply = _ARITHMETIC.get(operation)
    if apply and apply(*centres, rounding="f") == apply(*centres, rounding="c"):
        return _mp.zero
    return _mp.ldexp(abs(value), _GUARD_BITS - _mp.prec)


def _apply(operation: str, arguments: list[Any]) -> Any:
    """NaN where it is undefined, complex or out of reach."""
    if any(map(_mp.isnan, arguments)):
        return _mp.mpf(operation == "not_equal") if operation in JUMPS[:4] else _mp.nan
    if operation not in _FUNCTIONS:
        value = _in_doubles(operation, arguments)
        return value if value or operation in JUMPS else _mp.nan  # 0 may be an underflow
    cheap = operation in (*_ARITHMETIC, *EXACT_OPERATIONS, "log", "log1p", "sqrt", "whole_power")
    if not cheap and _mp.mag(arguments[-1]) > _MAX_ARGUMENT_BITS:
        return _mp.nan
    try:
        value = _FUNCTIONS[operation](*arguments)
    except (ArithmeticError, ValueError):
        return _mp.nan
    return _mp.nan if isinstance(value, _mp.mpc) else _mp.mpf(value)


def _in_doubles(operation: str, arguments: list[Any]) -> Any:
    with np.errstate(all="ignore"):
        return _mp.mpf(float(OPERATIONS[operation](*map(float, arguments))))
