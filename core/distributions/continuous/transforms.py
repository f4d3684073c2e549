"""Small compiled transforms that the samplers share: affine maps, exponentials and logarithms.

A function named `to_…` overwrites its first array.
"""

from math import copysign, inf

import numpy as np

from core.arrays import FloatArray, Real
from core.jit import elementwise, fma, inlined, polynomial
from core.jit.passes import overwriting
from core.maths.coefficients.exponentials import EXP, LN2, LOG2_E
from core.maths.exponentials import (
    ROUNDER,
    binary_split,
    log,
    log_of_split,
    split_positive,
    times_power_of_two,
)


@inlined
def affine(z: float, location: float, scale: float) -> float:
    """location + scale z, where only the result can overflow, and a scale of 0 gives location."""
    return location if scale == 0.0 else fma(z, scale, location)


@overwriting
def to_affine(z: float, location: float, scale: float) -> float:
    """location + scale z."""
    return affine(z, location, scale)


def rescaled(z: FloatArray, location: Real, scale: Real) -> FloatArray:
    """`to_affine`, skipped if it would change nothing."""
    fixed = not isinstance(location, np.ndarray) and not isinstance(scale, np.ndarray)
    return z if fixed and location == 0.0 and scale == 1.0 else to_affine(z, location, scale)


@inlined
def _scaled_exp_parts(y: float, scale: float) -> tuple[float, float]:
    """(m, k) such that scale e^y = m 2^k."""
    scale_exponent, fraction = split_positive(scale)
    mantissa = 0.0 if scale == 0.0 else 1.0 + fraction
    y = min(max(y, -2400.0), 2400.0)
    exponent = fma(y, LOG2_E[0], ROUNDER) - ROUNDER
    r = fma(exponent, -LN2[1], fma(exponent, -LN2[0], y))
    return fma(fma(polynomial(r, EXP), r, 1.0) * r, mantissa, mantissa), exponent + scale_exponent


@inlined
def _shifted(mantissa: float, exponent: float) -> float:
    return times_power_of_two(mantissa, min(max(exponent, -1100.0), 1100.0))


@inlined
def scaled_exp(y: float, scale: float) -> float:
    """scale e^y for a finite scale >= 0, where only the result can overflow or underflow."""
    return _shifted(*_scaled_exp_parts(y, scale))


@inlined
def affine_exp(z: float, y: float, location: float, scale: float) -> float:
    """location + scale z e^y, where only the result can overflow or underflow."""
    mantissa, exponent = _scaled_exp_parts(y, scale)
    z_exponent, fraction = split_positive(abs(z))
    mantissa = z if (z == 0.0) | (abs(z) == inf) else copysign(mantissa * (1.0 + fraction), z)
    exponent += z_exponent
    last = 4.0 if exponent > 0.0 else 1.0  # applied in the fma, where location may cancel it
    offset = _shifted(mantissa, exponent - (2.0 if exponent > 0.0 else 0.0))
    return location if scale == 0.0 else fma(offset, last, location)


@overwriting
def to_affine_exp(z: float, y: float, location: float, scale: float) -> float:
    """location + scale z e^y."""
    return affine_exp(z, y, location, scale)


@overwriting
def to_log(value: float, factor: float) -> float:
    """factor log(value)."""
    return factor * log(value)


@elementwise
def minus_log(p: float, q: float) -> float:
    """-log p, where q = 1 - p is the precise one if it is the smaller."""
    k, f = split_positive(p)
    return inf if p == 0.0 else 0.0 - log_of_split(k, -q if k == 0.0 else f, -0.0)


@overwriting
def to_exponential(u: float, scale: float) -> float:
    """scale times `minus_log(1 - u, u)`, but faster, for a uniform u."""
    k, f = binary_split(1.0 - u)
    return (0.0 - log_of_split(k, -u if k == 0.0 else f, -0.0)) * scale
