"""A quantile exactly at a step of the cdf is the lower value. The steps are exact fractions."""

from fractions import Fraction
from itertools import accumulate
from math import comb

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.direct import ask, of


def evaluate(distribution, function, points):
    points = np.asarray(points).tolist()
    answer = ask("evaluate", distribution=distribution, function=function, points=points)
    return list(answer["values"])


def summed(masses, first=0):
    return dict(enumerate(accumulate(masses), first))


def binomial(n, p):
    return summed(comb(n, k) * Fraction(p) ** k * (1 - Fraction(p)) ** (n - k) for k in range(n))


COINS, HEADS = of("binomial", trials=15, p=0.5), binomial(15, 0.5)
CASES = [
    (COINS, HEADS),
    (of("binomial", trials=1001, p=0.5), dict(list(binomial(1001, 0.5).items())[:560])),
    (of("bernoulli", p=0.9), {0: Fraction(1, 10)}),
    (of("geometric", p=0.1), {k: 1 - Fraction(9, 10) ** k for k in range(1, 60)}),
    (
        of("negative_binomial", successes=4, p=0.5),
        summed(Fraction(comb(k + 3, k), 2 ** (k + 4)) for k in range(30)),
    ),
    (
        of("hypergeometric", population=50, successes=25, draws=11),
        summed(Fraction(comb(25, k) * comb(25, 11 - k), comb(50, 11)) for k in range(11)),
    ),
    (of("zipf", exponent=1, size=5), summed((Fraction(60, 137 * k) for k in range(1, 5)), 1)),
    (of("discrete_uniform", low=1, high=100), {k: Fraction(k, 100) for k in range(1, 100)}),
    (of("categorical", weights=[0.7, 0.1, 0.2], values=[0.5, 1.5, 2]), {0.5: 0.7, 1.5: 0.8}),
    (of("categorical", weights=[0.7, 0.1, 0.1, 0.1], values=list("abcd")), {"a": 0.7, "b": 0.8}),
    (of("pmf", pmf="k", support=[1, 9]), summed((Fraction(k, 45) for k in range(1, 9)), 1)),
    (
        of("pmf", pmf="1/(k*(k+1))", support=[1, None]),
        {k: Fraction(k, k + 1) for k in (1, 2, 3, 9, 99, 999, 99_999, 9_999_999)},
    ),
    (
        of("scipy", name="betabinom", parameters={"n": 9, "a": 1, "b": 1}),
        {k: Fraction(k + 1, 10) for k in range(9)},
    ),
    (of("minimum", components=[COINS, COINS]), {k: 1 - (1 - HEADS[k]) ** 2 for k in range(14)}),
    (
        of("mixture", components=[COINS, of("uniform", low=20, high=21)], weights=[1, 2]),
        {k: step / 3 for k, step in {**HEADS, 15: Fraction(1)}.items()},
    ),
    (
        of("truncated", distribution=COINS, high=12),
        {k: HEADS[k] / HEADS[12] for k in range(12)},
    ),
    (
        of("order_statistic", distribution=COINS, size=3, rank=2),
        {k: 3 * HEADS[k] ** 2 - 2 * HEADS[k] ** 3 for k in range(14)},
    ),
]


def check(distribution, steps):
    values, p = list(steps), np.array(list(steps.values()), float)
    assert evaluate(distribution, "quantile", p) == values
    assert evaluate(distribution, "quantile", evaluate(distribution, "cdf", values)) == values
    above = evaluate(distribution, "quantile", np.minimum(p * (1 + 1e-11), 1))
    assert all(after > value for after, value in zip(above, values, strict=True))


@pytest.mark.parametrize(("distribution", "steps"), CASES, ids=[spec["type"] for spec, _ in CASES])
def test_a_quantile_at_a_step(distribution, steps):
    check(distribution, steps)


@given(st.integers(1, 12), st.integers(1, 7))
def test_any_binomial_with_exact_steps(trials, eighths):
    check(of("binomial", trials=trials, p=eighths / 8), binomial(trials, eighths / 8))


def test_the_allowance_passes_over_no_light_value():
    assert evaluate(of("geometric", p=1e-13), "quantile", [0.5]) == [6931471805600]
    light = of("categorical", weights=[0.5, 1e-14, 0.5])
    assert evaluate(light, "quantile", evaluate(light, "cdf", [0, 1])) == [0, 1]


def test_an_exact_cdf_gets_no_allowance():
    for coin in (of("discrete_uniform", low=0, high=1), of("empirical", values=[0, 1])):
        assert evaluate(coin, "quantile", [0.5, np.nextafter(0.5, 1)]) == [0, 1]
