"""Inverse hyperbolic functions, `hypot` and `cbrt`: within 3 ulp, and the same on every CPU."""

from math import copysign, inf, nan, sqrt

from core.jit import elementwise, fma
from core.maths.exponentials import exp, log, log1p
from core.maths.pairs import pair_product, pair_sum

LOG_TWO = 0.6931471805599453

_HUGE = 1e9  # beyond this, x² ± 1 rounds to x²
# Scaling by a power of 2 is exact, and keeps squares and cubes in range.
_UP, _CUBE_ROOT_OF_UP = float(1 << 600), float(1 << 200)


@elementwise
def asinh(x: float) -> float:
    """The inverse hyperbolic sine."""
    size = abs(x)
    if size > _HUGE:
        return copysign(log(size) + LOG_TWO, x)
    return copysign(log1p(fma(size, size / (1.0 + sqrt(fma(size, size, 1.0))), size)), x)


@elementwise
def acosh(x: float) -> float:
    """The inverse hyperbolic cosine."""
    if x > _HUGE:
        return log(x) + LOG_TWO
    excess = x - 1.0
    return nan if x < 1.0 else log1p(excess + sqrt(fma(excess, excess, 2.0 * excess)))


@elementwise
def atanh(x: float) -> float:
    """The inverse hyperbolic tangent."""
    size = abs(x)
    return nan if size > 1.0 else copysign(0.5 * log1p(2.0 * size / (1.0 - size)), x)


@elementwise
def hypot(x: float, y: float) -> float:
    """√(x² + y²), with no overflow on the way, and exact whenever a double can hold it."""
    size = abs(x) + abs(y)
    scale = 1.0 / _UP if size > 1e100 else _UP if size < 1e-100 else 1.0
    a, b = (x * scale, 0.0), (y * scale, 0.0)
    head, tail = pair_sum(pair_product(a, a), pair_product(b, b))
    root = sqrt(head)
    root += (fma(-root, root, head) + tail) / (2.0 * root)
    return root / scale if (size > 0.0) & (abs(x) < inf) & (abs(y) < inf) else size


@elementwise
def cbrt(x: float) -> float:
    """The real cube root, exact whenever a double can hold it."""
    size = abs(x)
    scale = 1.0 / _CUBE_ROOT_OF_UP if size > 1e100 else _CUBE_ROOT_OF_UP if size < 1e-100 else 1.0
    cube = size * (scale * scale * scale)
    root = exp(log(cube) / 3.0)
    square = pair_product((root, 0.0), (root, 0.0))
    head, tail = pair_product(square, (root, 0.0))
    root -= ((head - cube) + tail) / (3.0 * square[0])  # Newton's step
    return copysign(root / scale, x) if (size > 0.0) & (size < inf) else x
