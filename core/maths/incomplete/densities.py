"""Log densities in the saddle-point form of Loader (2000), accurate for huge parameters too.

"Excess" is always a mean less a count. It is an argument of its own because for counts beyond
2^53 a caller may know it better than the difference of two doubles does.
"""

from math import inf

from core.jit import elementwise, fma, inlined
from core.maths.coefficients.gamma import LOG_SQRT_TWO_PI
from core.maths.exponentials import log, log1p
from core.maths.gamma import deviance, log_ratio, stirling_error
from core.maths.pairs import exact_sum

TINY = 1e-290  # a product below this may have lost bits to underflow


@elementwise
def log_poisson_mass(k: float, mean: float, excess: float) -> float:
    """log(mean^k exp(-mean) / k!) for real k >= 0, where excess = mean - k."""
    spread = stirling_error(k) + fma(0.5, log(k), LOG_SQRT_TWO_PI[0])
    return -mean if k == 0.0 else -(deviance(k, mean, excess) + spread)


@inlined
def log_of_part(p: float, q: float) -> float:
    """log p, from whichever of p and q = 1 - p is the more precise."""
    return log(p) if p < 0.5 else log1p(-q)


@inlined
def _deviance_of_share(k: float, n: float, p: float, excess: float) -> float:
    if n * p < TINY:
        return fma(k, log_ratio(k, n) - log(p), excess)
    return deviance(k, n * p, excess)


@elementwise
def log_binomial_mass(k: float, rest: float, p: float, q: float, excess: float) -> float:
    """log(C(n, k) p^k q^rest) for real k, rest >= 0, where n = k + rest and excess = n p - k."""
    n = k + rest
    small, large = (k, rest) if k < rest else (rest, k)
    if small == 0.0:
        kept, lost = (q, p) if k == 0.0 else (p, q)
        return 0.0 if n == 0.0 else n * log_of_part(kept, lost)
    errors = stirling_error(small) + (stirling_error(large) - stirling_error(n))
    spread = errors + fma(0.5, log(small * (large / n)), LOG_SQRT_TWO_PI[0])
    return -(_deviance_of_share(k, n, p, excess) + _deviance_of_share(rest, n, q, -excess) + spread)


@elementwise
def beta_excess(a: float, b: float, x: float, y: float) -> float:
    """(a + b) x - a, from the smaller of x and y = 1 - x."""
    n, lost = exact_sum(a, b)
    return fma(lost, x, fma(n, x, -a)) if x <= y else -fma(lost, y, fma(n, y, -b))


@elementwise
def log_gamma_density(a: float, x: float) -> float:
    """log(x^(a - 1) exp(-x) / Γ(a))."""
    lowered = 1.0 if a >= 1.0 else 0.0
    mass = log_poisson_mass(a - lowered, x, (x - a) + lowered)
    if (x < 0.0) | (x == inf):
        return -inf
    return mass if lowered else (inf if x == 0.0 else mass + log_ratio(a, x))


@elementwise
def log_beta_density(a: float, b: float, x: float, y: float) -> float:
    """log(x^(a - 1) y^(b - 1) / B(a, b)), where y = 1 - x."""
    # A binomial mass, with each shape less 1 if it can be; the rest is in `factor`.
    k, rest = (a - 1.0 if a >= 1.0 else a), (b - 1.0 if b >= 1.0 else b)
    excess = beta_excess(a, b, x, y) + (y if a >= 1.0 else 0.0) - (x if b >= 1.0 else 0.0)
    if (a >= 1.0) & (b >= 1.0):
        factor = log(k + rest + 1.0)
    else:
        factor = (log_ratio(a, x) if a < 1.0 else 0.0) + (log_ratio(b, y) if b < 1.0 else 0.0)
        factor -= log(a + b) if (a < 1.0) & (b < 1.0) else 0.0
    if (x < 0.0) | (y < 0.0):
        return -inf
    if ((x == 0.0) & (a < 1.0)) | ((y == 0.0) & (b < 1.0)):
        return inf
    return factor + log_binomial_mass(k, rest, x, y, excess)
