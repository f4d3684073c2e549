"""Every order is equally likely, and a permutation is never drawn twice for one row."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from tests.direct import ask, codes, head, of, refused, sample
from tests.laws import happens

ALPHA = 1e-4
DECK = of("permutation", size=52)


def orders(size, count):
    return sample(of("permutation", size=size), size * count).reshape(count, size)


def is_odd(order):
    """By counting cycles: each element learns the least in its own, by pointer doubling."""
    least = np.broadcast_to(np.arange(order.shape[1]), order.shape)
    for _ in range(order.shape[1].bit_length()):
        least = np.minimum(least, np.take_along_axis(least, order, 1))
        order = np.take_along_axis(order, order, 1)
    return (least != np.arange(order.shape[1])).sum(axis=1) % 2 == 1


@given(st.integers(1, 5000), st.integers(0, 2**50))
def test_each_run_of_size_rows_has_every_number(size, number):
    x = sample(of("permutation", size=size), size, offset=number * size)
    assert np.array_equal(np.sort(x), np.arange(size))


@pytest.mark.parametrize("size", [3, 6])
def test_short_orders_are_equally_likely(size):
    _, counts = np.unique(orders(size, 50_000) @ size ** np.arange(size), return_counts=True)
    assert len(counts) == math.factorial(size)
    assert stats.chisquare(counts).pvalue > ALPHA


@pytest.mark.parametrize("size", [13, 64, 65, 128, 300])
def test_parity_fixed_points_and_pairs(size):
    x = orders(size, 5000)
    happens(is_odd(x), 0.5)
    happens((x != np.arange(size)).all(axis=1), math.exp(-1))
    for lag in (1, 8):
        steps = np.bincount(((x[:, lag:] - x[:, :-lag]) % size).ravel())
        assert stats.chisquare(steps[1:]).pvalue > ALPHA


@pytest.mark.parametrize(
    ("body", "at"),
    [
        (of("truncated", distribution=DECK, low=0, high=60), "/distribution"),
        (of("sum", distribution=DECK, count=3), "/distribution/distribution"),
        (of("sum", distribution=DECK, count=of("poisson", mean=1e-9)), "/distribution"),
        (of("repeat", distribution=DECK, count=3), "/distribution/distribution"),
        (of("repeat", distribution=DECK, count=of("poisson", mean=1e-9)), "/distribution"),
        (of("order_statistic", distribution=DECK, size=3, rank=1), "/distribution"),
        (of("model", variables={"k": DECK}, given="k >= 0"), "/distribution/variables/k"),
        (of("compound_poisson", rate=1e-9, horizon=1, marks=DECK), "/process/marks"),
        (of("renewal", interarrival=DECK, horizon=100), "/process"),
    ],
)
def test_it_is_refused_where_it_would_be_drawn_again(body, at):
    refused(at=at, says="one value for each row", **{at.split("/")[1]: body})


def test_it_can_stand_beside_a_condition():
    variables = {"k": DECK, "u": of("uniform")}
    x = sample(of("model", variables=variables, given="u < 0.1"), 52)
    assert sorted(x[:, 0]) == list(range(52))


def test_a_lookup_of_it_can_be_repeated():
    card = of("lookup", distribution=DECK, row="5*row + range(5)", stream="deck")
    hands = sample(of("model", variables={"hand": of("repeat", distribution=card)}), 4)
    assert np.array_equal(hands.ravel(), sample(DECK, 20, stream="deck"))


def test_other_refusals():
    for size in (0, 2**62 + 1, 1.5):
        refused(at="/distribution/size", distribution=of("permutation", size=size))
    refused(at="/source", says="philox", distribution=DECK, source="sobol")
    variables = {"n": of("poisson", mean=99), "k": of("permutation", size="n")}
    refused(at="/distribution/variables/k/size", distribution=of("model", variables=variables))


def test_only_estimates_warn():
    inside = of("model", variables={"x": DECK})
    for distribution in (DECK, inside):
        answer = ask("estimate", distribution=distribution, expression="x", n=100)
        assert codes(answer) == ["dependent_rows"]
    assert not codes(head(distribution=DECK))
