import math
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from core.analysis.blocks import in_blocks
from core.analysis.moments import Moments
from core.columns import Ragged
from core.expressions.lists import REDUCTIONS
from core.plan import Plan
from schemas.drawing import build
from schemas.reading import read
from service.analysis import ANALYSES
from service.analysis.resources import Resources
from tests.direct import LIMITS, ask, of, refused, sample
from tests.laws import happens

SOURCES = ["philox", "antithetic", "sobol", "latin_hypercube"]
UNIFORM = of("uniform")
COIN = of("categorical", weights=[1, 1], values=["heads", "tails"])
TOSSES = of("compound_poisson", rate=3, horizon=1, marks=COIN)
SQUARE = {"integrand": "exp(x1*x2)", "bounds": [[0, 1]] * 2}
SQUARE_INTEGRAL = math.fsum(1 / (k * math.factorial(k)) for k in range(1, 30))  # by its series


def test_it_is_the_mean_of_the_same_rows_however_far_from_zero():
    far = of("uniform", low=1e9, high=1e9 + 1)
    x = sample(far, 200_001)
    answer = ask("estimate", distribution=far, expression="x", n=len(x), seed=1)
    assert answer["estimate"] == pytest.approx(math.fsum(x) / len(x), rel=2e-16)
    assert answer["standard_error"] == pytest.approx(stats.sem(x - 1e9), rel=1e-12)
    expected = stats.t.interval(0.95, len(x) - 1, answer["estimate"], answer["standard_error"])
    assert answer["confidence_interval"] == pytest.approx(expected, rel=1e-15)


@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_squares_neither_overflow_nor_underflow(scale):
    plain, scaled = (
        ask("estimate", distribution=UNIFORM, expression=f"x*{k}", n=999, seed=1)
        for k in (1, scale)
    )
    assert scaled["standard_error"] / scale == pytest.approx(plain["standard_error"], rel=1e-12)


def test_a_constant_has_no_error():
    answer = ask("estimate", distribution=UNIFORM, expression="0.1", n=70_001)
    assert (answer["estimate"], answer["standard_error"]) == (0.1, 0)


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=70))
def test_moments_against_exact_arithmetic(values):
    moments = Moments(4)
    for block in in_blocks([np.array(values)], 16):
        moments.add(block)
    exact = [Fraction(value) for value in values]
    mean = sum(exact) / len(exact)
    spread = max(exact) - min(exact)
    assert abs(moments.mean - mean) <= spread / 10**14
    for k in (2, 3, 4):
        expected = sum((value - mean) ** k for value in exact) / len(exact)
        assert abs(moments.central(k) - expected) <= spread**k / 10**13


@pytest.mark.parametrize("source", SOURCES)
def test_the_interval_covers_95_percent(source):
    answers = (ask("integrate", **SQUARE, n=513, seed=seed, source=source) for seed in range(600))
    low, high = np.array([answer["confidence_interval"] for answer in answers]).T
    happens((low <= SQUARE_INTEGRAL) & (high >= SQUARE_INTEGRAL), 0.95)


def test_what_each_source_saves():
    error = {
        source: ask("integrate", **SQUARE, n=2**15, seed=1, source=source)["standard_error"]
        for source in SOURCES
    }
    assert error["sobol"] < error["philox"] / 50
    assert max(error["antithetic"], error["latin_hypercube"]) < 0.7 * error["philox"]


def test_antithetic_pairs_keep_their_partners_from_an_odd_offset():
    body = {"distribution": UNIFORM, "source": "antithetic", "n": 200_000, "offset": 1, "seed": 1}
    answer = ask("estimate", **body, expression="x")
    # Pairs cancel exactly, which leaves the two rows at the ends.
    assert answer["standard_error"] == pytest.approx(math.sqrt(2 / 12) / 200_000, rel=0.01)
    assert answer["estimate"] == pytest.approx(sample(**body).mean(), rel=1e-14)


@pytest.mark.parametrize(
    ("route", "body"),
    [
        *(("integrate", {**SQUARE, "source": source}) for source in SOURCES),
        ("estimate", {"distribution": UNIFORM, "expression": "x^2"}),
        ("summary", {"distribution": UNIFORM}),
        ("uniformity", {}),
    ],
)
def test_threads_and_chunks_change_no_bit(route, body, monkeypatch):
    expected = ask(route, **body, n=1_100_001, seed=1)
    monkeypatch.setattr(Plan.chunks, "__defaults__", (7777,))
    monkeypatch.setattr("core.analysis.estimate._CHUNK_VALUES", 7777)
    with ThreadPoolExecutor(3) as pool:
        resources = Resources(LIMITS, lambda spec: build(spec, LIMITS), pool.map)
        analysis = ANALYSES[route]
        assert (
            analysis.run(read(analysis.request, expected["request"], LIMITS), resources) == expected
        )


def test_labels_can_be_counted():
    answer = ask("estimate", process=TOSSES, expression="count(marks)", n=5000, seed=1)
    assert answer["estimate"] == pytest.approx(3, abs=5 * math.sqrt(3 / 5000))


def test_the_expression_has_lists_labels_and_the_grid():
    walk = of("brownian_motion", horizon=1, steps=4)
    area = ask("estimate", process=walk, expression="integral(path, times)^2", n=20_000, seed=1)
    assert abs(area["estimate"] - (1 / 3 - 1 / 192)) < 4 * area["standard_error"]
    heads = ask("estimate", distribution=COIN, expression="x1 == 'heads'", n=20_000, seed=1)
    assert abs(heads["estimate"] - 0.5) < 4 * heads["standard_error"]


@pytest.mark.parametrize(
    ("expression", "most"),
    [
        ("any(path[times <= 0.5] > 9)", 1),
        ("sum(path[1:] > 9)", 4),
        ("mean(path > 9)", 1),
        ("max(min(max(path - 9, 0), 2))", 2),
        ("sum(max(path - 9, 0))", np.inf),
        ("path[0] + count(path) - 5", 0),
    ],
)
def test_rows_that_all_agree_allow_for_what_a_list_could_give(expression, most):
    walk = of("brownian_motion", horizon=1, steps=4)
    answer = ask("estimate", process=walk, expression=expression, n=1000, seed=1)
    ends = [float(end) for end in answer["confidence_interval"]]
    assert ends == pytest.approx([0, most * 3.68e-3], rel=0.01, abs=1e-12)


def test_reductions_of_lists_some_of_them_empty():
    lists = Ragged(np.array([3.0, 1e100, 1.0, -1e100, 5.0]), np.array([0, 4, 4, 5]))
    expected = {
        "first": [3, np.inf, 5],
        "last": [-1e100, -np.inf, 5],
        "min": [-1e100, np.inf, 5],
        "max": [1e100, -np.inf, 5],
        "sum": [4, 0, 5],
        "mean": [1, np.nan, 5],
        "count": [4, 0, 1],
    }
    for reduction, values in expected.items():
        with np.errstate(invalid="ignore"):
            np.testing.assert_array_equal(REDUCTIONS[reduction][0](lists), values)


@pytest.mark.parametrize(
    ("at", "says", "body"),
    [
        ("", "distribution or process", {"expression": "x"}),
        ("/n", "at least 2", {"distribution": UNIFORM, "expression": "x", "n": 1}),
        ("/expression", "y", {"distribution": UNIFORM, "expression": "y"}),
        ("/expression", "row 0", {"distribution": UNIFORM, "expression": "log(-x)"}),
        ("/expression", "reduce it", {"process": TOSSES, "expression": "times"}),
        ("/expression", "row 0", {"process": TOSSES, "expression": "times[999]"}),
        ("/expression", "count(times) = ", {"process": TOSSES, "expression": "log(-count(times))"}),
        ("/expression", "labels", {"distribution": COIN, "expression": "x1"}),
        ("/expression", "labels", {"process": TOSSES, "expression": "sum(marks)"}),
    ],
)
def test_refusals(at, says, body):
    refused("estimate", at=at, says=says, **body)
