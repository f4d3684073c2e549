"""Intervals where rows may agree by chance, and the warnings where none can be trusted."""

import collections
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from core.analysis.extremes import FEW, Extremes
from tests.direct import ask, codes, of

NORMAL, UNIFORM = of("normal"), of("uniform")
SOURCES = ["philox", "antithetic", "sobol", "latin_hypercube"]
PATH = of("geometric_brownian_motion", start=100, volatility=0.2, horizon=1, steps=4)


def estimate(subject, expression, **fields):
    section = "process" if "horizon" in subject else "distribution"
    return ask("estimate", **{section: subject, "expression": expression, "seed": 1, **fields})


def interval(answer):
    return tuple(map(float, answer["confidence_interval"]))


@pytest.mark.parametrize(("chance", "n"), [(0, 1000), (0.002, 1000), (0.5, 7), (0.999, 50_000)])
def test_a_condition_has_the_exact_binomial_interval(chance, n):
    answer = estimate(NORMAL, f"x < {stats.norm.ppf(chance or 1e-9)}", n=n)
    expected = stats.binomtest(round(answer["estimate"] * n), n).proportion_ci()
    assert interval(answer) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    ("law", "expression", "exact", "n", "source"),
    [
        (UNIFORM, "x < 0.001", 0.001, 1000, "philox"),
        (UNIFORM, "x < 0.501", 0.501, 1024, "latin_hypercube"),
        (UNIFORM, "7 - 100*(x < 0.03225)", 3.775, 1024, "sobol"),
        (UNIFORM, "x < 0.501", 0.501, 1000, "antithetic"),
        (UNIFORM, "abs(x - 0.5) > 0.498", 0.004, 1000, "antithetic"),
        (UNIFORM, "(x > 0.25) + (x > 0.501)", 1.249, 1024, "sobol"),
        (UNIFORM, "0.1*x + 0.1*(x > 0.999)", 0.0501, 1000, "antithetic"),
    ],
)
def test_coverage_where_rows_often_agree(law, expression, exact, n, source):
    """Student's t alone covers under 90% of each, and under 70% of most."""
    answers = (estimate(law, expression, n=n, source=source, seed=seed) for seed in range(100))
    low, high = np.transpose(list(map(interval, answers)))
    assert np.mean((low <= exact) & (exact <= high)) >= 0.93
    assert (low < high).all()


def test_scramblings_still_narrow_the_interval_of_a_condition():
    plain, even = (np.ptp(interval(estimate(NORMAL, "x > 1", source=s))) for s in SOURCES[::2])
    assert even < plain / 10


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize(
    ("law", "expression", "floor", "ceiling"),
    [
        (NORMAL, "x > 6", 0, 1e-2),
        (NORMAL, "x < 6 and x > -6", 0.99, 1),
        (of("bernoulli", p=1e-9), "x", 0, 1e-2),
        (of("model", variables={"z": NORMAL}, outputs={"hit": "z > 6"}), "5*hit", 0, 5e-2),
        (of("model", variables={"hit": of("bernoulli", p=1e-9)}), "hit", 0, 1e-2),
        (PATH, "min(path) < 1", 0, 1e-2),
    ],
)
def test_an_event_that_no_row_met(law, expression, floor, ceiling, source):
    answer = estimate(law, expression, n=1000, source=source)
    low, high = interval(answer)
    assert floor <= low <= answer["estimate"] <= high <= ceiling
    assert high - low > 3e-3
    assert codes(answer) == ["few_events"]


def test_an_unmet_event_of_any_size_has_no_upper_bound():
    assert interval(estimate(NORMAL, "max(x - 6, 0)")) == (0, math.inf)


@pytest.mark.parametrize("source", SOURCES)
def test_only_what_is_exact_has_no_width(source):
    fields = {"n": 64, "source": source}
    for answer, exact in [
        (estimate(NORMAL, "0.1", **fields), 0.1),
        (estimate(UNIFORM, "x > 2", **fields), 0),
        (estimate(of("constant", value=3), "x^2", **fields), 9),
        (estimate(PATH, "first(path) + count(path)", **fields), 105),
        (ask("integrate", integrand="2", bounds=[[0, 3]], **fields), 6),
    ]:
        assert (interval(answer), answer["warnings"]) == ((exact, exact), [])
    for expression in ("x", "x > 0", "1e16 + x"):
        low, high = interval(estimate(NORMAL, expression, **fields))
        assert low < high


@pytest.mark.parametrize(("hits", "expected"), [(9, ["few_events"]), (10, [])])
def test_few_events_are_under_ten(hits, expected):
    counter = of("lcg", multiplier=1, increment=1, modulus=1000)
    answer = estimate(UNIFORM, f"max({hits - 0.5} - 1000*x, 0)", n=1000, source=counter)
    assert codes(answer) == expected


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize(
    ("law", "expression"),
    [
        (of("cauchy"), "x"),
        (of("pareto", shape=1.1), "1e9 - x"),
        (of("pareto", shape=1.5), "1e-200*x"),
        (UNIFORM, "1/x"),
    ],
)
def test_an_infinite_variance_warns(law, expression, source):
    answer = estimate(law, expression, source=source)
    assert codes(answer) == ["heavy_tail"]
    assert np.ptp(interval(answer)) > 0


@pytest.mark.parametrize(
    ("shape", "expression", "n"),
    [
        (1.1, "max(x - 1000, 0)", 100_000),
        (1.1, "max(x - 100, 0)", 10_000),
        (1.1, "min(100 - x, 0)", 10_000),
        (1.1, "min(x, 1e9)", 10_000),
        (1.1, "max(-x, -1e9)", 10_000),
        (1.5, "x", 10_000),
    ],
)
def test_a_heavy_tail_warns_with_few_rows_in_it_or_a_far_cap(shape, expression, n):
    for seed in range(12):
        answer = estimate(of("pareto", shape=shape), expression, n=n, seed=seed)
        assert codes(answer) == ["heavy_tail"]


@pytest.mark.parametrize(
    ("name", "strike"), [("lognormal", 15), ("normal", 2.7), ("exponential", 5.5)]
)
def test_a_light_tail_with_few_rows_in_it_does_not_warn(name, strike):
    for seed in range(12):
        assert not codes(estimate(of(name), f"max(x - {strike}, 0)", n=10_000, seed=seed))


def test_a_fault_in_the_further_rows_does_not_fail_the_estimate():
    expression = "max(x - 100, 0) + 0*sqrt(20000 - x)"
    counter = of("lcg", multiplier=1, increment=1, modulus=10_000)
    assert estimate(of("pareto", shape=1.1), expression, n=9990, source=counter)["estimate"] > 0


def test_an_analysis_reports_a_repair():
    matrix = [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]
    law = of("multivariate_normal", mean=[0, 0, 0], correlation=matrix, repair=True)
    for answer in estimate(law, "x1", n=100), ask("summary", distribution=law, n=100):
        assert answer["diagnostics"]["repair_distance"] > 0.1
    assert "diagnostics" not in estimate(UNIFORM, "x", n=100)


@pytest.mark.parametrize(
    ("subject", "expression"),
    [
        *((of(name), "x") for name in ("normal", "uniform", "exponential", "lognormal")),
        (of("student_t", df=5), "x"),
        (of("pareto", shape=4), "x"),
        (of("pareto", shape=1.1), "min(x, 300)"),
        (of("gamma", shape=0.05), "x"),
        (of("poisson", mean=0.02), "x"),
        (NORMAL, "x^4"),
        (NORMAL, "max(x - 2.5, 0)"),
        (NORMAL, "x + 1000*(x > 2.5)"),
        (PATH, "max(mean(path) - 100, 0)"),
    ],
)
def test_an_ordinary_estimate_does_not_warn(subject, expression):
    for seed, source in enumerate(SOURCES):
        for n in (10_000, 100_000):
            assert not codes(estimate(subject, expression, n=n, source=source, seed=seed))


@pytest.mark.parametrize(
    ("integrand", "bounds"),
    [
        ("exp(-x^2)", [[None, None]]),
        ("log(x)", [[0, 1]]),
        ("x1^2 + x2^2 < 1", [[-1, 1]] * 2),
        ("exp(-50*(x1^2 + x2^2 + x3^2))", [[0, 1]] * 3),
    ],
)
def test_an_ordinary_integral_does_not_warn(integrand, bounds):
    assert not codes(ask("integrate", integrand=integrand, bounds=bounds, n=10_000, seed=1))


@given(
    st.lists(st.floats(-9, 9) | st.just(1.0), min_size=1, max_size=30),
    st.integers(0, 60),
    st.integers(1, 40),
    st.randoms(),
)
def test_extremes_depend_on_neither_order_nor_chunks(values, repeats, size, random):
    values = values + values[:1] * repeats
    random.shuffle(values)
    extremes, counts = Extremes(0), collections.Counter(values)
    for start in range(0, len(values), size):
        extremes.add(np.array(values[start : start + size]))
    assert extremes.lowest.tolist() == sorted(values)[: 2 * FEW]
    assert extremes.highest.tolist() == sorted(values, reverse=True)[: 2 * FEW]
    assert extremes.two_valued == (len(counts) == 2)
    assert extremes.exceptions == min(len(values) - max(counts.values()), FEW)
