"""What each operation of a formula computes. All give the same bits anywhere."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from core.arrays import Real
from core.jit import elementwise
from core.maths import bessel, beta, elementary, exponentials, normal, polygamma, trigonometry
from core.maths.exponentials import exp, log
from core.maths.gamma import gamma, lgamma, log_beta

# A function of arrays or numbers.
Operation: TypeAlias = Callable[..., Any]


@elementwise
def _select(condition: float, then: float, otherwise: float) -> float:
    chosen = then if condition != 0.0 else otherwise
    return chosen if condition == condition else condition


# NumPy's own minimum and maximum choose between 0 and -0 differently on different CPUs.
@elementwise
def _minimum(a: float, b: float) -> float:
    return a if (a <= b) | (a != a) else b


@elementwise
def _maximum(a: float, b: float) -> float:
    return a if (a >= b) | (a != a) else b


@elementwise
def _logistic(x: float) -> float:
    small = exp(-abs(x))
    return (1.0 if x > 0.0 else small) / (1.0 + small)


def whole_power(base: Real, exponent: float) -> Real:
    """By repeated squaring, for an exponent of 2 or more."""
    result = base
    for bit in bin(int(exponent))[3:]:
        result = result * result
        if bit == "1":
            result *= base
    return result


def _indicator(compare: np.ufunc) -> Operation:
    return lambda a, b: compare(a, b).astype(np.float64)


OPERATIONS: dict[str, Operation] = {
    "add": np.add,
    "subtract": np.subtract,
    "multiply": np.multiply,
    "divide": np.divide,
    "remainder": np.remainder,
    "negate": np.negative,
    "power": exponentials.power,
    "whole_power": whole_power,
    "less": _indicator(np.less),
    "less_equal": _indicator(np.less_equal),
    "equal": _indicator(np.equal),
    "not_equal": _indicator(np.not_equal),
    "if": _select,
    "abs": np.abs,
    "sign": np.sign,
    "floor": np.floor,
    "ceil": np.ceil,
    "round": np.rint,
    "min": _minimum,
    "max": _maximum,
    "sqrt": np.sqrt,
    "exp": exp,
    "expm1": exponentials.expm1,
    "log": log,
    "log1p": exponentials.log1p,
    "log2": exponentials.log2,
    "log10": exponentials.log10,
    "sin": trigonometry.sin,
    "cos": trigonometry.cos,
    "tan": trigonometry.tan,
    "asin": trigonometry.asin,
    "acos": trigonometry.acos,
    "atan": trigonometry.atan,
    "atan2": trigonometry.atan2,
    "sinh": exponentials.sinh,
    "cosh": exponentials.cosh,
    "tanh": exponentials.tanh,
    "erf": normal.erf,
    "erfc": normal.erfc,
    "gamma": gamma,
    "lgamma": lgamma,
    "normal_cdf": normal.normal_cdf,
    "normal_quantile": normal.normal_quantile,
    "asinh": elementary.asinh,
    "acosh": elementary.acosh,
    "atanh": elementary.atanh,
    "hypot": elementary.hypot,
    "cbrt": elementary.cbrt,
    "erfcx": normal.erfcx,
    "beta": beta.beta,
    "lbeta": beta.lbeta,
    "choose": beta.choose,
    # No caller can write the rest: they arise in definitions, derivatives and logarithms.
    "sinpi": trigonometry.sinpi,
    "besselj": bessel.besselj,
    "log_besselj": bessel.log_besselj,
    "log_besseli": bessel.log_besseli,
    "log_besselk": bessel.log_besselk,
    "psi": polygamma.psi,
    "trigamma": polygamma.trigamma,
    "digamma": polygamma.digamma,
    "log_beta": log_beta,  # its second operand is a positive number
    "logistic": _logistic,
    "logaddexp": exponentials.logaddexp,
    "normal_logcdf": normal.normal_logcdf,
}
