"""The first two derivatives of lgamma, the same on every CPU."""

from math import pi

from core.jit import elementwise, polynomial
from core.maths.exponentials import log
from core.maths.trigonometry import cospi, sinpi

# B(2n) / 2n and B(2n), for the asymptotic series (Abramowitz and Stegun, 6.3.18 and 6.4.12).
_DIGAMMA_SERIES = (1 / 12, -1 / 120, 1 / 252, -1 / 240, 1 / 132, -691 / 32760, 1 / 12)
_TRIGAMMA_SERIES = (1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730, 7 / 6, -3617 / 510)
# Digamma's positive zero as a pair, and its Taylor series there, from the linear term.
_ZERO = (1.4616321449683622, 9.549995429965697e-17)
_AT_ZERO = (
    *(0.9676722454476212, -0.4427631689835921, 0.258499760955651, -0.16394270544240652),
    *(0.10782405069126237, -0.07219956125645471, 0.04880428816414311, -0.03316112647484736),
    *(0.022597648232218104, -0.01542476590494896, 0.010538791616612175, -0.007204534386356869),
    *(0.004926781395729853, -0.003369801655439328, 0.002305126326734928),
)


@elementwise
def digamma(x: float) -> float:
    """The derivative of lgamma, to about 1e-15 of the larger of 1 and itself."""
    y = x if x > 0.0 else 1.0 - x
    total = 0.0 if x > 0.0 else -pi * cospi(x) / sinpi(x)
    while y < 10.0:
        total -= 1.0 / y
        y += 1.0
    inverse_square = 1.0 / (y * y)
    return total + log(y) - 0.5 / y - inverse_square * polynomial(inverse_square, _DIGAMMA_SERIES)


@elementwise
def psi(x: float) -> float:
    """`digamma`, which released streams fix, but precise near its positive zero too."""
    offset = (x - _ZERO[0]) - _ZERO[1]
    return offset * polynomial(offset, _AT_ZERO) if abs(offset) < 0.125 else digamma(x)


@elementwise
def trigamma(x: float) -> float:
    """The derivative of digamma."""
    y = x if x > 0.0 else 1.0 - x
    total = 0.0
    while y < 10.0:
        total += 1.0 / (y * y)
        y += 1.0
    inverse = 1.0 / y
    series = polynomial(inverse * inverse, _TRIGAMMA_SERIES)
    total += inverse * (1.0 + inverse * (0.5 + inverse * series))
    reflection = pi / sinpi(x)
    return total if x > 0.0 else reflection * reflection - total
