"""The special functions of formulas against mpmath: values, slopes, logarithms and bounds."""

import itertools
import math

import mpmath as mp
import numpy as np
import pytest

from core.expressions import parse
from core.expressions.rounding import with_error
from core.intervals.bounds import bounds_of
from core.maths.bessel import log_scaled_besseli

SIZES = [5e-324, 1e-200, 1e-9, 0.1, 0.24, 0.26, 0.9, 1 + 1e-9, 1.5, 2.5, 41.5, 1e8, 1e10, 1.7e308]
SIGNED = [*SIZES, *(-size for size in SIZES)]
ORDERS = [0, 1e-5, 0.5, 1, 7.3, 39, 41.5, 150, -0.5, -1.7, -3, -60.25]
PLACES = [1e-200, 1e-5, 0.5, 3.9, 4.1, 25, 39.5, 55, 170, 700]
SHAPES = [1e-300, 1e-9, 0.3, 1, 2.5, 170.2, 1500, 1e9, 1e18, -0.4, -3.25, -1e6 - 0.125]


def pairs(first, second):
    return list(itertools.product(first, second))


def cbrt(x):
    return mp.sign(x) * mp.cbrt(abs(x))


def erfcx(x):
    return mp.erfc(x) * mp.exp(x * x)


def lbeta(a, b):
    return mp.log(abs(mp.beta(a, b)))


def besseli(order, x):
    return mp.besseli(abs(order) if mp.isint(order) else order, x)


# The oracle, its digits, the relative error allowed, and the arguments.
CASES = {
    "asinh": (mp.asinh, 30, 7e-16, SIGNED),
    "acosh": (mp.acosh, 30, 7e-16, [1, *(x for x in SIZES if x > 1)]),
    "atanh": (mp.atanh, 30, 7e-16, [1 - 1e-16, *(x for x in SIGNED if abs(x) < 1)]),
    "cbrt": (cbrt, 30, 2e-16, SIGNED),
    "sinc": (mp.sinc, 30, 5e-16, [0, *(x for x in SIGNED if abs(x) < 1e300)]),
    "erfcx": (erfcx, 60, 5e-16, [x for x in SIGNED if -26 < x < 1e11]),
    "digamma": (mp.digamma, 40, 2e-14, [1.4616321449683622, 1.34, 1.6, -0.3, -41.7, *SIZES[1:]]),
    "factorial": (mp.factorial, 30, 2e-15, [0, 0.5, -0.5, -2.5, 23, 100, 170, 171]),
    "hypot": (mp.hypot, 30, 2e-16, pairs(SIGNED, SIZES)),
    "beta": (mp.beta, 340, 4e-13, pairs(SHAPES[::2], SHAPES)),
    "lbeta": (lbeta, 340, 1e-13, pairs(SHAPES[::2], SHAPES)),
    "choose": (mp.binomial, 60, 4e-13, pairs([-3, *SHAPES[1:]], [0, 0.375, 3, 600, 1e9, -3.5])),
    "besseli": (besseli, 20, 3e-13, pairs(ORDERS, PLACES)),
    "besselk": (
        mp.besselk,
        20,
        3e-13,
        pairs([0, 1e-5, 0.5, 0.95, 7.3, 41.5, -150.5], [9e-10, 2e-9, *PLACES]),
    ),
    "besselj": (mp.besselj, 20, 2e-12, pairs(ORDERS, [*PLACES, 1e20])),
}
ONE = ["asinh", "acosh", "atanh", "cbrt", "sinc", "erfcx", "digamma", "factorial"]


def call(name):
    return parse(f"{name}(x)" if name in ONE else f"{name}(x, y)", "xy")


def at(formula, *point):
    return float(formula.evaluate(dict(zip("xy", point, strict=False))))


@pytest.mark.parametrize("name", CASES)
def test_values(name):
    oracle, digits, tolerance, points = CASES[name]
    formula = call(name)
    with mp.workdps(digits):
        for point in np.reshape(points, (len(points), -1)).tolist():
            exact = float(oracle(*map(mp.mpf, point)))
            assert at(formula, *point) == pytest.approx(exact, rel=tolerance, abs=1e-322), point


def test_the_scaled_logarithm_of_besseli_and_its_excess_over_1():
    for order, x in pairs([-0.5, 0, 50], [3, 1e4, 1e300]):
        with mp.workdps(330):
            exact = float(mp.log(mp.besseli(order, x)) - x)
        assert log_scaled_besseli(order, x) == pytest.approx(exact, rel=1e-14)
    assert at(parse("besseli(0, x) - 1", "x"), 1e-9) == pytest.approx(2.5e-19, rel=1e-15, abs=0)


def test_whole_answers_are_exact():
    n, k = np.array(pairs([*range(70), 1000, 1029], range(0, 1031, 3))).T
    exact = [float(math.comb(*pair)) for pair in zip(n.tolist(), k.tolist(), strict=True)]
    values, exact = call("choose").evaluate({"x": n, "y": k}), np.array(exact)
    assert np.array_equal(values[exact <= 2**53], exact[exact <= 2**53])
    np.testing.assert_array_max_ulp(values, exact, 1)
    roots = np.arange(-200_000, 200_000, 37.0)
    assert np.array_equal(call("cbrt").evaluate({"x": roots * roots * roots}), roots)
    assert [at(call("factorial"), k) for k in range(23)] == [math.factorial(k) for k in range(23)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        *[("hypot(3, 4, 12)", 13), ("hypot(0, 0)", 0), ("hypot(inf, 1)", math.inf)],
        *[
            ("beta(1, 0.125)", 8),
            ("beta(0.5, 2)*3", 4),
            ("lbeta(1, 1)", 0),
            ("beta(0, 1)", math.inf),
        ],
        *[("choose(-3, 3)", -10), ("choose(5, -1)", 0), ("choose(2000, 1000)", math.inf)],
        *[("choose(1e15, 1e15 - 1)", 1e15), ("choose(-1, 1e18)", 1), ("atanh(-1)", -math.inf)],
        *[("besseli(0, 0)", 1), ("besselj(0, 0)", 1), ("besseli(2, 0)", 0), ("besselj(2, 0)", 0)],
        *[("besselk(0, 0)", math.inf), ("besselk(1, inf)", 0), ("besseli(1, -inf)", -math.inf)],
        *[("besseli(1, -2) + besseli(1, 2)", 0), ("besselj(3, -9) + besselj(3, 9)", 0)],
        *[
            (text, math.nan)
            for text in ("acosh(0.5)", "acosh(-1e10)", "atanh(-2)", "factorial(-2)")
        ],
        *[(f"bessel{kind}(0.5, -1)", math.nan) for kind in "ijk"],
    ],
)
def test_special_values(text, expected):
    np.testing.assert_equal(parse(text, ()).constant, expected)


@pytest.mark.parametrize("name", [name for name in CASES if name not in ONE])
def test_extreme_arguments_end_and_nan_stays_nan(name):
    ends = np.array([0, 5e-324, 0.5, 1, 1e9, 1e15, 1e300, 1.7e308, np.inf])
    x, y = np.meshgrid(np.r_[ends, -ends, np.nan], np.r_[ends, -ends, np.nan])
    values = call(name).evaluate({"x": x, "y": y})
    assert np.isnan(values[np.isnan(x + 0 * np.sign(y)) & ~np.isinf(x)]).all()
    assert not np.isnan(values[(x > 0) & (y > 0) & (x < 1e301) & (y < 1e301) & (x >= y)]).any()


@pytest.mark.parametrize("order", [1000.3, 1e6, 1e9 - 1, 1e12])
def test_besselj_near_its_turning_point(order):
    """By a Wronskian (DLMF 10.5.1), and at the point itself by DLMF 10.19.8."""
    order, j = math.floor(order) + 0.5, call("besselj")
    for x in order + order ** (1 / 3) * np.array([-1, 0, 3, 10, 12, 40]):
        cross = at(j, order + 1, x) * at(j, -order, x) + at(j, order, x) * at(j, -order - 1, x)
        assert abs(cross) == pytest.approx(2 / (math.pi * x), rel=1e-12 * order ** (5 / 6), abs=0)
    airy = (2 / order) ** (1 / 3) * float(mp.airyai(0))
    assert at(j, order, order) == pytest.approx(airy, rel=1e-11 + 0.02 * order ** (-4 / 3), abs=0)


@pytest.mark.parametrize(
    ("name", "point"),
    [
        *[(name, (x,)) for name in ONE if name != "acosh" for x in (0.2, -0.6)],
        *[("acosh", (1.5,)), ("sinc", (1e-9,)), ("erfcx", (39,)), ("erfcx", (1e4,))],
        *[
            (name, point)
            for name in CASES
            if name not in ONE
            for point in [(2.5, 7.2), (-0.3, 1.1)]
        ],
        ("besseli", (0, 3)),
    ],
)
def test_derivatives(name, point):
    for axis, variable in enumerate("xy"[: len(point)]):
        orders = [int(axis == other) for other in range(len(point))]
        oracle = mp.besseli if name == "besseli" else CASES[name][0]
        if point == (0, 3) and not axis:
            continue  # the order is used through its absolute value, which has a kink there
        with mp.workdps(25):
            slope = float(mp.diff(oracle, point, orders))
        assert at(call(name).derivative(variable), *point) == pytest.approx(slope, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("text", "x", "oracle"),
    [
        ("besseli(1, x)", -1e4, lambda x: mp.besseli(1, x)),
        ("besseli(-1.5, x)", 1e4, lambda x: mp.besseli(-1.5, x)),
        ("besseli(x, 2)", 1e6, lambda x: mp.besseli(x, 2)),
        ("besselk(0.5, x)", 1e9, lambda x: mp.besselk(0.5, x)),
        ("besselk(x, 1e-300)", 20.5, lambda x: mp.besselk(x, 1e-300)),
        ("besselj(300, x)", 0.01, lambda x: mp.besselj(300, x)),
        ("besselj(0, x)", 3, lambda x: mp.besselj(0, x)),
        ("choose(1e9, x)", 5000, lambda x: mp.binomial(1e9, x)),
        ("choose(x + 4, x)", 1e18, lambda x: mp.binomial(x + 4, 4)),
        ("choose(-2.5, x)", 3, lambda x: mp.binomial(-2.5, x)),
        ("x*choose(5000, 2500)/factorial(300)", 1, lambda x: mp.binomial(5000, 2500) / mp.fac(300)),
        ("beta(x, 2000)", 3000, lambda x: mp.beta(x, 2000)),
        ("beta(x, 2)", -0.5, lambda x: mp.beta(x, 2)),
        ("erfcx(x)", -100, erfcx),
        ("cbrt(-exp(x))*hypot(exp(x), 1)", 900, lambda x: -mp.exp(4 * x / 3)),
    ],
)
def test_logarithms_do_not_overflow(text, x, oracle):
    formula = parse(text, "x")
    with mp.workdps(40):
        exact = oracle(mp.mpf(x))
    assert at(formula.log_magnitude(), x) == pytest.approx(float(mp.log(abs(exact))), rel=1e-13)
    assert (at(formula.sign(), x) < 0) == (exact < 0)


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("form", ["value", "logarithm", "derivative"])
def test_bounds_hold_every_value(name, form):
    formula, generator = call(name), np.random.default_rng(1)
    if form != "value":
        formula = formula.log_magnitude() if form == "logarithm" else formula.derivative("x")
    lows = np.round(generator.normal(2, 5, (2, 400)) * 2) / 2 + (np.arange(400) % 2) * 0.123
    highs = lows + generator.choice([0, 0, 0, 1e-3, 0.25, 1, 2.9, 30], (2, 400))
    shares = np.concatenate([generator.random((12, 2, 400)), np.indices((2, 2, 400))[0]])
    x, y = np.clip(lows + shares * (highs - lows), lows, highs).swapaxes(0, 1)
    values = formula.evaluate({"x": x, "y": y})
    bounds = bounds_of(formula, {"x": (lows[0], highs[0]), "y": (lows[1], highs[1])})
    slack = 1e-9 * (1 + np.abs(np.where(np.isfinite(values), values, 0)))
    within = (bounds.low <= values + slack) & (values - slack <= bounds.high)
    held = np.where(np.isfinite(values), within, bounds.undefined | ~bounds.continuous | within)
    assert held.all(), [(lows[:, i], highs[:, i]) for i in np.flatnonzero(~held.all(axis=0))[:4]]


@pytest.mark.parametrize("name", ["besseli", "besselj", "besselk", "beta", "lbeta", "choose"])
def test_the_rounding_error_is_not_understated(name):
    for point in pairs([0.5, 7.3, 41.5], [0.625, 4.125, 27.5, 2500.25]):
        radius = 2e-16 * point[1] * (name == "choose")  # it rounds n - k
        value, error = with_error(call(name), {"x": (point[0], 0.0), "y": (point[1], radius)})
        with mp.workdps(30):
            assert np.isinf(value) or abs(CASES[name][0](*point) - float(value)) <= error + 5e-324


def test_a_variable_hides_a_function_and_no_prefixed_name():
    formula = parse("beta(x, beta) + sinc + pi - np.pi", ["x", "beta", "sinc", "pi"])
    values = {"x": 1, "beta": 0.25, "sinc": 10, "pi": 100}
    assert formula.evaluate(values) == pytest.approx(114 - math.pi)
