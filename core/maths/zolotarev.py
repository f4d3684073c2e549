"""Zolotarev's integrals, which give the density and the tails of a stable law.

They are the integrals of exp(-g), 1 - exp(-g) and g exp(-g) over a range of angles, for the
monotone function g of Nolan (1997), Numerical calculation of stable densities and distribution
functions. An angle is held as its distances from both ends of the range, so that none is lost to
rounding, and the variable of integration is s, the logarithm of their ratio. g rises with s.
"""

from math import inf, pi
from typing import NamedTuple

import numpy as np

from core.arrays import FloatArray
from core.jit import at, inlined, kernel, prefer_wide_vectors
from core.maths.coefficients.quadrature import NODES, WEIGHTS
from core.maths.exponentials import SMALLEST_NORMAL, exp, expm1, log, log1p
from core.maths.trigonometry import sin_and_cos

_NODES, _WEIGHTS = np.array(NODES), np.array(WEIGHTS)
_MAX_S = 200.0
_MAX_PANELS = 200  # on each side of the peak
_MAX_WIDTH = 6.0  # of a panel, in s
_TOLERANCE = 1e-13
_LAPLACE_FROM = 1e6  # a least g from which Laplace's method gives the logarithms to 1e-12
_SPIKE_WIDTH = 1e-5  # a narrower peak is taken as a point, with an error of its width squared
_PEAK = 0.5614594835668851  # exp(E log W), for a standard exponential W


class Integrand(NamedTuple):
    """g for one point z. Nolan's angle runs from -θ₀ to π/2."""

    alpha: float
    beta: float  # positive, if α is 1
    point: float  # log(z cos αθ₀); or z itself, if α is 1
    log_secant: float  # -log cos αθ₀
    length: float  # π/2 + θ₀
    rest: float  # π - length
    gap: float  # π - α length


def log_integrals(*fields: FloatArray) -> FloatArray:
    """The logarithms of the three integrals, as rows, for an array of each `Integrand` field."""
    logs = np.empty((len(fields[0]), 3))
    _integrate_each(logs, np.column_stack(fields), np.empty((3, _NODES.size)))
    return logs.T


@kernel
def _integrate_each(logs: FloatArray, fields: FloatArray, terms: FloatArray) -> None:
    for i in range(len(logs)):
        row = fields[i]
        integrand = Integrand(row[0], row[1], row[2], row[3], row[4], row[5], row[6])
        least = exp(_log_g_at(integrand, -_MAX_S))
        if least > _LAPLACE_FROM:  # a light tail, where g = least (1 + α angle² / 2 + …)
            inner = 0.5 * log(0.5 * pi / (integrand.alpha * least))
            logs[i, 0], logs[i, 1] = inner - least, log(integrand.length)
            logs[i, 2] = -inf if least == inf else inner + log(least) - least
            continue
        s, width = _find_peak(integrand, least)
        if width < _SPIKE_WIDTH:
            within, beyond, density = _at_spike(integrand, s)
        else:
            within, beyond, density = _by_panels(integrand, least, s, terms)
        logs[i, 0], logs[i, 1], logs[i, 2] = log(within) - least, log(beyond), log(density) - least


@inlined
def _find_peak(integrand: Integrand, least: float) -> tuple[float, float]:
    """Where g is `_PEAK` above its least, and the width over which it changes by about 1."""
    low, high, at_low, at_high = -_MAX_S, _MAX_S, least, inf
    for _ in range(62):
        middle = 0.5 * (low + high)
        g = exp(_log_g_at(integrand, middle))
        if g < least + _PEAK:
            low, at_low = middle, g
        else:
            high, at_high = middle, g
        if _SPIKE_WIDTH <= high - low < 2.0 and (at_high - at_low < 1.0 or high == _MAX_S):
            break
    return 0.5 * (low + high), high - low


@inlined
def _at_spike(integrand: Integrand, s: float) -> tuple[float, float, float]:
    """The integrals where exp(-g) is a step at s, as when α is near 1."""
    step = 2.0**-9
    near = _log_g_at(integrand, s + step) - _log_g_at(integrand, s - step)
    far = _log_g_at(integrand, s + 2.0 * step) - _log_g_at(integrand, s - 2.0 * step)
    slope = (8.0 * near - far) / (12.0 * step)
    below, above = _distances(integrand, s)
    return below, above, below * above / (integrand.length * slope)


@inlined
def _by_panels(
    integrand: Integrand, least: float, peak: float, terms: FloatArray
) -> tuple[float, float, float]:
    """Gauss's rule on panels outwards from the peak. The first and last are times exp(least)."""
    within = beyond = density = 0.0
    for direction in (1.0, -1.0):
        s, log_g, width = peak, _log_g_at(integrand, peak), _MAX_WIDTH
        g = remaining = 0.0
        for _ in range(_MAX_PANELS):
            width, log_g = _next_panel(integrand, s, log_g, direction * width)
            _fill_terms(terms, integrand, least, s, direction * width)
            for j in range(_NODES.size):
                within += terms[0, j]
                beyond += terms[1, j]
                density += terms[2, j]
            s, g, width = s + direction * width, exp(log_g), min(2.0 * width, _MAX_WIDTH)
            below, above = _distances(integrand, s)
            remaining = above if direction > 0.0 else below
            # As g is monotone, this bounds the error of taking it as constant from here on.
            change = (1.0 + g) * exp(least - g) if direction > 0.0 else (1.0 + least) * (g - least)
            if not remaining * change > _TOLERANCE * density or direction * s > _MAX_S:
                break
        within += remaining * exp(least - g)
        beyond -= remaining * expm1(-g)
        density += remaining * exp(log_g + least - g)
    return within, beyond, density


@inlined
def _next_panel(integrand: Integrand, s: float, log_g: float, step: float) -> tuple[float, float]:
    """A width, up to that of `step`, over which g changes gently; and log g at its end."""
    end = log_g
    for _ in range(40):
        end = _log_g_at(integrand, s + step)
        if abs(end - log_g) <= 6.0 - min(max(end, log_g), 0.0) and exp(end) - exp(log_g) <= 45.0:
            break
        step *= 0.5
    return abs(step), end


@kernel
def _fill_terms(
    terms: FloatArray, integrand: Integrand, least: float, start: float, step: float
) -> None:
    prefer_wide_vectors()
    within, beyond, density = terms[0], terms[1], terms[2]
    for j in range(within.size):
        below, above = _distances(integrand, start + step * at(_NODES, j))
        within[j], beyond[j] = below, above
    if integrand.alpha == 1.0:
        for j in range(within.size):
            density[j] = _log_g_at_one(integrand, within[j], beyond[j])
    else:
        for j in range(within.size):
            density[j] = _log_g(integrand, within[j], beyond[j])
    for j in range(within.size):
        weight = abs(step) * at(_WEIGHTS, j) * within[j] * beyond[j] / integrand.length
        g = exp(density[j])
        within[j] = weight * exp(least - g)
        beyond[j], density[j] = -weight * expm1(-g), g * within[j]


@inlined
def _distances(integrand: Integrand, s: float) -> tuple[float, float]:
    """From the end of the range at which g is least, and from the other."""
    ratio = exp(s)
    above = integrand.length / (1.0 + ratio)
    return ratio * above, above


@kernel
def _log_g_at(integrand: Integrand, s: float) -> float:
    below, above = _distances(integrand, s)
    if integrand.alpha == 1.0:
        return _log_g_at_one(integrand, below, above)
    return _log_g(integrand, below, above)


@inlined
def _sine(angle: float, supplement: float) -> float:
    """From whichever is smaller, and so the more precise."""
    return max(sin_and_cos(min(angle, supplement))[0], SMALLEST_NORMAL)


@inlined
def _log_g(integrand: Integrand, below: float, above: float) -> float:
    alpha, _, point, log_secant, _, rest, gap = integrand
    a, b = (below, above) if alpha < 1.0 else (above, below)  # θ + θ₀ and π/2 - θ
    c = rest + (1.0 - alpha) * a if alpha < 1.0 else gap + (alpha - 1.0) * b  # π - αa - b
    sine_a, sine_b = _sine(alpha * a, gap + alpha * b), _sine(b, rest + a)
    # The sines' ratio is raised to a high power if α is near 1, so their difference must be exact.
    excess = 2.0 * sin_and_cos(0.5 * c)[0] * sin_and_cos(0.5 * (alpha * a - b))[0] / sine_b
    log_ratio = log1p(excess) if abs(excess) < 0.5 else log(sine_a / sine_b)
    power = alpha / (alpha - 1.0) * (point - log_ratio)
    return power + log(_sine(c, alpha * a + b) / sine_b) + log_secant


@inlined
def _log_g_at_one(integrand: Integrand, below: float, above: float) -> float:
    beta = integrand.beta
    sine, cosine = sin_and_cos(min(below, above))
    ratio = (0.5 * pi * (1.0 - beta) + beta * below) / sine
    tangent_term = ratio * (-cosine if below < above else cosine)
    return (tangent_term - 0.5 * pi * integrand.point) / beta + log(2.0 / pi * ratio)
