"""Tables built from quantile functions and cdfs, and the solver behind the second."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numba import TypingError
from scipy import special, stats

from core.maths.inverse_table import InverseTable
from core.maths.roots import CdfInverse, invert_increasing, invert_increasing_each

U = np.sort(np.random.default_rng(1).random(50_000))


def normal_quantile(p, q):
    return np.where(q < p, -special.ndtri(q), special.ndtri(p))


def test_a_smooth_law_seldom_calls_the_slow_function():
    asked = []
    table = InverseTable(lambda p, q: asked.append(len(p)) or normal_quantile(p, q))
    asked.clear()
    assert abs(special.ndtr(table.quantile(U)) - U).max() < 1e-11
    assert not asked


def test_far_tails_and_ends():
    t = np.concatenate([[0.0, 0.5], np.geomspace(1e-300, 0.4, 3000)])
    table = InverseTable(normal_quantile)
    np.testing.assert_allclose(special.ndtr(table.quantile(t, 1 - t)), t, rtol=1e-9)
    np.testing.assert_allclose(special.ndtr(-table.quantile(1 - t, t)), t, rtol=1e-9)


def test_it_rises_across_the_joints_of_cells():
    joints = np.ldexp(np.arange(32, 64), np.arange(-30, -6)[:, None]).ravel()
    t = (joints.view(np.int64)[:, None] + np.arange(-8, 8)).view(float).ravel()
    table = InverseTable(normal_quantile)
    assert (np.diff(table.quantile(t, 1 - t)) >= 0).all()
    assert (np.diff(table.quantile(1 - t, t)) <= 0).all()


def test_atoms_and_gaps_are_exact():
    def cdf(x):
        return np.where(x < 1, x * 0.3, np.where(x < 2, 0.7, 0.7 + 0.3 * (x - 2)))

    u = np.concatenate([U, 0.3 + np.arange(-50, 50) * 1e-12, 0.7 + np.arange(-50, 50) * 1e-16])
    x = InverseTable(CdfInverse(cdf, None, 0.0, 3.0), noise=1e-15).quantile(u)
    assert np.array_equal(x == 1, (u >= 0.3) & (u <= 0.7))
    assert not ((x > 1) & (x < 2)).any()
    assert abs(cdf(x) - u)[x != 1].max() < 1e-11


def test_a_staircase_is_exact():
    law = stats.poisson(6)
    table = InverseTable(CdfInverse(law.cdf, law.sf, 0.0, np.inf))
    assert np.array_equal(table.quantile(U), law.ppf(U))


def test_mass_beyond_the_doubles_is_infinite():
    inverse = CdfInverse(lambda x: np.full(len(x), 0.5), None, -np.inf, np.inf)
    assert inverse(np.array([0.2, 0.8]), np.array([0.8, 0.2])).tolist() == [-np.inf, np.inf]


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_step_is_found_to_the_last_bit(place):
    found = invert_increasing(
        lambda x: 1.0 * (x >= place), np.ones(1), -np.finfo(float).max, np.inf
    )
    assert found[0] == place


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.integers(-(2**63), 2**63 - 1), min_size=1, max_size=4))
def test_integers_are_searched_exactly(places):
    steps, ones = np.array(places), np.ones(len(places))
    found = invert_increasing_each(lambda k, i: 1.0 * (k >= steps[i]), ones, -(2**63), 2**63 - 1)
    assert found.dtype == np.int64
    assert found.tolist() == places


def test_a_smooth_function_takes_few_steps():
    asked = []
    x = invert_increasing(lambda x: asked.append(len(x)) or x / 7, U, 0.0, np.inf)
    assert (x / 7 >= U).all()
    assert (np.nextafter(x, 0) / 7 < U).all()
    assert sum(asked) < 25 * len(U)


@pytest.mark.parametrize(("target", "expected"), [(-1.0, 2.0), (9.0, 5.0)])
def test_a_target_out_of_range_gives_the_end(target, expected):
    assert invert_increasing(lambda x: x, np.array([target]), 2.0, 5.0)[0] == expected


def test_overwriting_gives_the_same_bits_in_branches_gaps_and_far_tails():
    table = InverseTable(lambda p, q: normal_quantile(p, q) + (p > 0.3) + abs(p - 0.7) * (p > 0.7))
    u = np.concatenate([np.linspace(0.2999, 0.3001, 701), np.linspace(0, 1, 1001), [0.3, 1e-12]])
    expected = [table.quantile(np.array([one]))[0] for one in u]
    np.testing.assert_array_equal(table.overwrite(u.copy()), expected)
    np.testing.assert_allclose(expected[-2:], normal_quantile(u[-2:], 1 - u[-2:]), rtol=1e-9)


def test_a_strided_array_is_not_overwritten_as_if_it_were_contiguous():
    with pytest.raises(TypingError, match="need contiguous arrays"):
        InverseTable(normal_quantile).overwrite(U.copy()[::2])
