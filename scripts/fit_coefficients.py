"""Derive the constants of `core.maths.coefficients` with mpmath, and write its modules.

    python scripts/fit_coefficients.py [exponentials normal ...]

Released results depend on every bit of these, so a run must leave the files as they are.
"""

import sys
from pathlib import Path

import mpmath as mp

FOLDER = Path(__file__).parents[1] / "core" / "maths" / "coefficients"


def fit(function, low, high, terms, *, centre=0, weight=lambda x: 1):
    """A polynomial in x - centre, by least squares at Chebyshev nodes: close to minimax."""
    count = 4 * terms
    low, high = mp.mpf(low), mp.mpf(high)
    nodes = [
        low + (high - low) * mp.cospi((i + 0.5) / mp.mpf(2 * count)) ** 2 for i in range(count)
    ]
    rows = mp.matrix([[weight(x) * (x - centre) ** n for n in range(terms)] for x in nodes])
    values = mp.matrix([weight(x) * function(x) for x in nodes])
    solution = mp.lu_solve(rows.T * rows, rows.T * values)
    error = mp.norm(rows * solution - values, mp.inf)
    print(f"{function.__name__}: {terms} terms, weighted error 2^{float(mp.log(error, 2)):.1f}")
    return tuple(map(float, solution))


def split(value, parts=2):
    """Doubles, largest first, whose sum is the value."""
    head = float(value)
    return (head,) if parts == 1 else (head, *split(value - head, parts - 1))


def exponentials():
    def exp_rest(r):
        return (mp.expm1(r) - r) / r**2

    def exp_fine_rest(r):
        return (exp_rest(r) - 0.5) / r

    def log_rest(z):
        return (2 * mp.atanh(mp.sqrt(z)) / mp.sqrt(z) - 2) / z

    def log_fine_rest(z):
        return (log_rest(z) - mp.mpf(2) / 3) / z

    ln2_head = mp.floor(mp.ln2 * 2**40) / 2**40
    radius = 0.3467  # ln(2) / 2
    square = 0.02944  # of (√2 - 1) / (√2 + 1)
    yield (
        "LN2",
        "ln 2, with a head so short that multiples are exact",
        (float(ln2_head), *split(mp.ln2 - ln2_head)),
    )
    yield "LOG2_E", "1 / ln 2", split(1 / mp.ln2)
    yield "LOG10_E", "1 / ln 10", split(1 / mp.ln10)
    yield "TWO_THIRDS", "2 / 3", split(mp.mpf(2) / 3)
    yield (
        "EXP",
        "exp(r) = 1 + r + r² P(r)",
        fit(exp_rest, -radius, radius, 10, weight=lambda r: r * r),
    )
    yield (
        "EXP_FINE",
        "exp(r) = 1 + r + r²/2 + r³ P(r)",
        fit(exp_fine_rest, -radius, radius, 11, weight=lambda r: r * r),
    )
    yield "LOG", "2 atanh(s) = 2s + s³ P(s²)", fit(log_rest, 0, square, 7, weight=lambda z: z)
    yield (
        "LOG_FINE",
        "2 atanh(s) = 2s + 2s³/3 + s⁵ P(s²)",
        fit(log_fine_rest, 0, square, 8, weight=lambda z: z),
    )


def normal():
    def erf_rest(z):
        return mp.erf(mp.sqrt(z)) / mp.sqrt(z) - 1

    def erfcx(x):
        return mp.erfc(x) * mp.exp(x * x)

    def erfcx_rest(u):
        x = 3 * u / (1 - u)
        return (1 + mp.sqrt(mp.pi) * x - 1 / erfcx(x)) / u

    def centre_rest(w):
        q = mp.sqrt(-mp.expm1(-w)) / 2
        return mp.sqrt(2) * mp.erfinv(2 * q) / q - 2.5 - w * 29 / 64 / mp.ln2

    def tail_rest(u):
        depth = u**-4
        first = mp.log(4 * mp.pi * depth) / 2
        half_square = depth - first
        for _ in range(8):  # Newton's method
            y = mp.sqrt(half_square)
            ratio = mp.hyperu(0.5, 0.5, half_square) / mp.sqrt(mp.pi)  # erfcx(y)
            half_square += (depth - half_square + mp.log(ratio / 2)) * mp.sqrt(mp.pi) * y * ratio
        return (half_square - depth + first) * depth - first / 2

    yield "SQRT_HALF", "1 / √2", split(mp.sqrt(0.5))
    yield "SQRT_PI", "√π", split(mp.sqrt(mp.pi))
    yield "INVERSE_SQRT_PI", "1 / √π", split(1 / mp.sqrt(mp.pi))
    yield "ERF", "erf(x) = x + x P(x²) for |x| ≤ 1", fit(erf_rest, 0, 1, 13)
    yield (
        "ERFCX",
        "1 / erfcx(x) = 1 + √π x - u P(u - 1/2), where u = x / (x + 3)",
        fit(erfcx_rest, 0, 1, 28, centre=0.5, weight=lambda u: u * (1 - u) / (1 + 3 * u)),
    )
    yield (
        "CENTRE",
        "x / (p - 1/2) = 5/2 + 29 w / (64 ln 2) + P(w - 3), w = -log(4p(1 - p))",
        fit(centre_rest, 0, 6.25, 24, centre=3, weight=lambda w: 1 / (2.5 + 0.65 * w)),
    )
    yield (
        "TAIL",
        "x² / 2 = d - f + (f/2 + P(d^-¼ - 3/8)) / d, d = -log p, f = log(4πd) / 2",
        fit(tail_rest, 0, 0.603, 20, centre=0.375, weight=lambda u: u**8),
    )


def trigonometry():
    def sin_rest(z):
        return (mp.sinc(mp.sqrt(z)) - 1) / z

    def cos_rest(z):
        return (mp.cos(mp.sqrt(z)) - 1 + z / 2) / z**2

    def atan_rest(z):
        return (mp.atan(mp.sqrt(z)) / mp.sqrt(z) - 1) / z

    with mp.workprec(1500):
        digits = tuple(float(int(2 / mp.pi * 2 ** (24 * i)) % 2**24) for i in range(1, 54))
    yield "HALF_PI", "π / 2", split(mp.pi / 2, 3)
    yield "SIN", "sin r = r + r³ P(r²)", fit(sin_rest, 0, 0.618, 7, weight=lambda z: z)
    yield "COS", "cos r = 1 - r²/2 + r⁴ P(r²)", fit(cos_rest, 0, 0.618, 6, weight=lambda z: z * z)
    yield "ATAN", "atan t = t + t³ P(t²)", fit(atan_rest, 0, 0.1717, 12, weight=lambda z: z)
    yield "TWO_OVER_PI_DIGITS", "2 / π in base 2^24", digits


def gamma():
    slope, curvature = 1 - mp.euler, (mp.zeta(2) - 1) / 2

    def lgamma_rest(t):
        return (mp.loggamma(2 + t) - slope * t - curvature * t * t) / t**3

    def stirling_rest(u):
        n = 3 / u - 2
        return n * (mp.loggamma(n) - (n - 0.5) * mp.log(n) + n - mp.log(2 * mp.pi) / 2)

    yield "LOG_SQRT_TWO_PI", "log √(2π)", split(mp.log(2 * mp.pi) / 2)
    yield "SLOPE_AT_TWO", "1 - γ", split(slope)
    yield "CURVATURE_AT_TWO", "(ζ(2) - 1) / 2", split(curvature)
    yield (
        "LGAMMA",
        "lgamma(2 + t) = slope t + curvature t² + t³ P(t)",
        fit(lgamma_rest, -0.5, 0.5, 20, weight=lambda t: t * t),
    )
    yield (
        "STIRLING",
        "Stirling's error is P(3 / (n + 2) - 1/2) / n for n ≥ 1",
        fit(stirling_rest, 0, 1, 28, centre=0.5),
    )
    yield (
        "STIRLING_SERIES",
        "It is also P(1 / n²) / n for n ≥ 10",
        tuple(float(mp.bernoulli(k) / (k * (k - 1))) for k in range(2, 20, 2)),
    )


def quadrature():
    nodes, weights = mp.gauss_quadrature(32, "legendre01")
    yield "NODES", "Gauss-Legendre nodes on (0, 1)", tuple(map(float, nodes))
    yield "WEIGHTS", "Their weights", tuple(map(float, weights))


MODULES = (exponentials, normal, trigonometry, gamma, quadrature)


@mp.workdps(80)
def source_of(module):
    """The text of one module of constants."""
    lines = [f'"""Written by `{module.__name__}` in scripts/fit_coefficients.py."""']
    for name, meaning, values in module():
        lines += ["", f"# {meaning}"]
        if len(values) <= 3:
            lines += [f"{name} = {values!r}".replace("e+", "e")]
        else:
            lines += [
                f"{name} = (",
                *(f"    {value!r},".replace("e+", "e") for value in values),
                ")",
            ]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    for module in MODULES:
        if module.__name__ in sys.argv or len(sys.argv) == 1:
            (FOLDER / f"{module.__name__}.py").write_text(source_of(module), encoding="utf-8")
