"""Values and derivatives against mpmath, and bounds against values, on random formulas."""

import random
import tracemalloc

import mpmath as mp
import numpy as np
import pytest

from core.expressions import Expression, parse
from core.intervals.bounds import bounds_of

SMOOTH = {
    **{name: getattr(mp, name) for name in ["sqrt", "exp", "expm1", "log", "log1p", "log10"]},
    **{name: getattr(mp, name) for name in ["sin", "cos", "tan", "asin", "acos", "atan"]},
    **{name: getattr(mp, name) for name in ["sinh", "cosh", "tanh", "erf", "erfc", "gamma"]},
    "abs": abs,
    "log2": lambda x: mp.log(x, 2),
    "lgamma": lambda x: mp.log(abs(mp.gamma(x))),
    "normal_cdf": mp.ncdf,
    "normal_quantile": lambda p: mp.sqrt(2) * mp.erfinv(2 * p - 1),
}
BINARY = {
    "({} + {})": lambda a, b: a + b,
    "({} - {})": lambda a, b: a - b,
    "({} * {})": lambda a, b: a * b,
    "({} / {})": lambda a, b: a / b,
    "({})^({})": lambda a, b: a**b,
    "({} % {})": lambda a, b: a % b,
    "atan2({}, {})": mp.atan2,
    "min({}, {})": min,
    "max({}, {})": max,
}
ROUGH = ["floor({})", "ceil({})", "round({})", "sign({})", "({} < {})", "({} >= {})", "({} == {})"]
ROUGH += ["({} != {})", "if({}, {}, {})", "({} or {})", "({})^2", "({})^-3", "({})^2.5", "({})^17"]


def agrees(formula, oracle, point):
    values = dict(zip("xy", point, strict=False))
    assert formula.evaluate(values) == pytest.approx(float(oracle(*point)), rel=1e-12, abs=1e-14)
    for axis, name in enumerate(values):
        slope = mp.diff(oracle, point, [int(axis == other) for other in range(len(point))])
        assert formula.derivative(name).evaluate(values) == pytest.approx(float(slope), rel=1e-10)


@pytest.mark.parametrize("name", SMOOTH)
def test_each_function_and_its_derivative(name):
    rng, formula = random.Random(name), parse(f"{name}(x^2*y) / (2 - x)", "xy")
    for _ in range(5):
        point = (rng.uniform(-0.9, 0.9), rng.uniform(0.1, 1))
        agrees(formula, lambda x, y: SMOOTH[name](x * x * y) / (2 - x), point)


@pytest.mark.parametrize("pattern", BINARY)
def test_each_operator_and_its_derivatives(pattern):
    rng, formula = random.Random(pattern), parse(pattern.format("exp(x)", "(x*y)"), "xy")
    for _ in range(8):
        point = (rng.uniform(-2, 2), rng.uniform(-3, 3))
        agrees(formula, lambda x, y: BINARY[pattern](mp.exp(x), x * y), point)


def test_lgamma_has_a_derivative_on_the_negative_axis():
    agrees(parse("lgamma(x)", "x"), SMOOTH["lgamma"], (-2.3,))


def random_formula(rng, depth):
    if depth == 0 or rng.random() < 0.1:
        return rng.choice(["x", "x", "x", "y", "0", "1", "2", "(-1.5)", "0.3"])
    pattern = rng.choice(
        rng.choice([[*BINARY][:4], [*BINARY], ROUGH, [f"{f}({{}})" for f in SMOOTH]])
    )
    return pattern.format(*(random_formula(rng, depth - 1) for _ in range(3)))


def divides_by_zero(formula, values):
    """Where a result hangs on the sign of a zero, which intervals do not keep."""
    steps = formula.program
    divisors = [s.operands[1] for s in steps if s.operation == "divide"]
    divisors += [s.operands[0] for s in steps if s.operation == "power"]
    zeros = [Expression(steps[: index + 1], "").evaluate(values) == 0 for index in divisors]
    return np.any(zeros, axis=0)


@pytest.mark.parametrize("seed", range(4))
def test_bounds_hold_every_value(seed):
    rng, generator = random.Random(seed), np.random.default_rng(seed)
    for _ in range(150):
        formula = parse(random_formula(rng, 3), "xy")
        lows = np.round(generator.normal(0, 2, (2, 60)) * 2) / 2 + (np.arange(60) % 2) * 0.123
        highs = lows + generator.choice([0, 1e-3, 0.25, 0.5, 1, 4, 30], (2, 60))
        shares = np.concatenate([generator.random((30, 2, 60)), np.indices((2, 2, 60))[0]])
        x, y = np.clip(lows + shares * (highs - lows), lows, highs).swapaxes(0, 1)
        values = formula.evaluate({"x": x, "y": y})
        bounds = bounds_of(formula, {"x": (lows[0], highs[0]), "y": (lows[1], highs[1])})
        exempt = divides_by_zero(formula, {"x": x, "y": y})
        assert (bounds.undefined | ~np.isnan(values) | exempt).all(), formula
        slack = 1e-9 * (1 + np.abs(np.where(np.isfinite(values), values, 0)))
        within = (bounds.low <= values + slack) & (values - slack <= bounds.high)
        assert (within | np.isnan(values) | exempt).all(), formula


@pytest.mark.parametrize(
    ("text", "low", "high", "expected"),
    [
        ("sqrt(1 - x^2)", -0.5, 0.5, "smooth"),
        ("sqrt(1 - x^2)", 0, 1, "kink"),
        ("sqrt(x - x^2)", 0, 0.1, "kink"),
        ("abs(x)", -1, 1, "kink"),
        ("max(x, 2 - x)", 0, 2, "kink"),
        ("max(abs(x), 5)", -1, 1, "smooth"),
        ("floor(x)", 0.5, 1.5, "jump"),
        ("floor(x)", 1, 1.5, "smooth"),
        ("1/x", -1, 1, "jump"),
        ("tan(x)", 1, 2, "jump"),
        ("if(x > 0, log(x), 0)", -2, -1, "smooth"),
        ("log(x)", -1, 1, "undefined"),
        ("x^2*exp(-x)", 1e200, 1e201, "undefined"),
    ],
)
def test_bounds_tell_what_may_go_wrong(text, low, high, expected):
    bounds = bounds_of(parse(text, "x"), {"x": (low, high)})
    found = {"undefined": bounds.undefined, "jump": ~bounds.continuous, "kink": ~bounds.smooth}
    assert next((kind for kind, may in found.items() if may), "smooth") == expected


def test_bounds_see_through_a_repeated_variable():
    formula = parse("x - x^2", "x")
    assert bounds_of(formula, {"x": (0.0, 0.25)})[:2] == (0, 0.1875)
    assert 0.25 <= bounds_of(formula, {"x": (0.499, 0.501)}).high < 0.25 + 3e-6


def test_a_derivative_that_underflows_does_not_flatten_the_bounds():
    formula = parse("x^-1.25 * ((1e201 - x)/1e201) * (x - 1e200)", "x")
    inside = formula.evaluate({"x": np.linspace(1e200, 1e201, 50)})
    assert bounds_of(formula, {"x": (1e200, 1e201)}).high >= inside.max() > 0


@pytest.mark.parametrize(
    ("text", "x", "oracle"),
    [
        ("x^999*exp(-x)/gamma(1000)", 1e3, lambda x: x**999 * mp.exp(-x) / mp.gamma(1000)),
        ("3^x/gamma(x + 1)", 1e4, lambda x: 3**x / mp.gamma(x + 1)),
        ("exp(-x^2) + 2*exp(-x^2 - 1)", 100, lambda x: mp.exp(-x * x) * (1 + 2 / mp.e)),
        ("-x^3/cosh(x)", 900, lambda x: -(x**3) / mp.cosh(x)),
        ("erfc(x)*(1 - x)^3", 40, lambda x: mp.erfc(x) * (1 - x) ** 3),
        ("x^x", 0, lambda x: 1),
    ],
)
def test_logarithms_do_not_overflow(text, x, oracle):
    formula, exact = parse(text, "x"), oracle(mp.mpf(x))
    size = formula.log_magnitude().evaluate({"x": x})
    assert size == pytest.approx(float(mp.log(abs(exact))), rel=1e-14, abs=1e-11)
    assert (formula.sign().evaluate({"x": x}) < 0) == (exact < 0)


def test_results_do_not_depend_on_blocks_or_layout():
    formula, x = parse("exp(-x^2/y) + (x > y)", "xy"), np.linspace(-3, 3, 20_001)
    whole = formula.evaluate({"x": x, "y": 2})
    assert np.array_equal(formula.evaluate({"x": x[::7], "y": np.full(2858, 2)}), whole[::7])
    assert formula.evaluate({"x": x[9000], "y": 2}) == whole[9000]
    assert parse("1", "x").evaluate({"x": x}).shape == x.shape


def test_memory_is_bounded_when_many_results_are_held():
    formula = parse("".join(f"x*{i}+(" for i in range(2, 1002)) + "x" + ")" * 1000, "x")
    tracemalloc.start()
    formula.evaluate({"x": np.ones(20_000)})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6


def test_substitution():
    ratio = parse("a/b + x", "abx").substitute({"a": parse("x^2", "x"), "b": 4.0})
    assert ratio.variables == {"x"}
    assert ratio.evaluate({"x": 6}) == 15
