"""Items of a row: the same uniforms however they are batched, and the row that they belong to."""

import numpy as np
import pytest

from core.sources import philox
from core.sources.draws import PhiloxDraws
from core.sources.items import fixed_items
from core.sources.keys import root_key
from core.sources.sobol import Sobol

pytestmark = pytest.mark.quick
KEY = root_key(1, "")


def test_long_runs_have_the_uniforms_of_single_items():
    counts = np.array([0, 1, 2, 1023, 1024, 1025, 3000, 0, 64, 7])
    items = PhiloxDraws(KEY, range(5, 15)).expand(counts, np.arange(10)).child("a")
    singly = items.take(np.arange(items.size))
    assert type(items) is not type(singly)
    assert np.array_equal(items.uniforms(2, 3), singly.uniforms(2, 3))
    assert np.array_equal(items.bits(1), singly.bits(1))
    rows = np.arange(5, 15).repeat(counts)
    assert np.array_equal(items.rows_at(slice(None)), rows)
    inner = singly.take(slice(2, None, 50))
    inner = inner.expand(np.full(inner.size, 2))
    assert np.array_equal(inner.rows_at(slice(None)), rows[2::50].repeat(2))


def test_a_run_wraps_at_the_last_row():
    run, singly = np.empty((2, 1, 9), np.int64)
    rows = np.array([2**63 - 3, 2**63 - 2, 2**63 - 1, *range(6)])
    philox.fill_runs(run, (1, 2, rows[:1], np.array([3])), np.array([9]), 0, True)
    philox.fill_across(singly, (1, 2, rows, np.full(9, 3)), 0, True)
    assert np.array_equal(run, singly)


def test_items_of_points_take_successive_coordinates():
    draws = Sobol(KEY, 6).draws(range(3, 7))
    items, points = fixed_items(draws, 3, 2), draws.along(6)
    assert np.array_equal(items.child("b", 1).uniform(), points[:, 1::2].ravel())
    assert items.take(np.array([7])).along(2).tolist() == [points[2, 2:4].tolist()]
    assert items.take(np.array([7])).row(0) == 5
