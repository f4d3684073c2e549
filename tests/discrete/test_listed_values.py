"""Weights, categorical, empirical and constant laws."""

import itertools
import json
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from core.distributions.discrete.categorical import Categorical, Constant
from core.distributions.discrete.empirical import Interpolated, Resampled
from core.errors import RefusedError
from core.maths.weights import WeightTable, weight_table
from tests.direct import built, head, of, refused, sample
from tests.laws import happens

U = sample(of("uniform"), 500)
WEIGHTS = st.lists(
    st.one_of(st.just(0.0), st.floats(0, 1), st.floats(0, 1.7e308)), min_size=1, max_size=40
).filter(any)


@given(WEIGHTS, st.booleans())
def test_any_weights_are_inverted_as_exact_fractions_would_be(weights, by_row):
    sums = list(itertools.accumulate(map(Fraction, weights)))
    shares = np.array([float(part / sums[-1]) for part in sums])
    table = weight_table([np.full(len(U), weights[0]), *weights[1:]] if by_row else weights)
    assert np.array_equal(table.overwrite(U.copy()), np.searchsorted(shares, U))
    assert np.array_equal(table.quantile(U, 1 - U), np.searchsorted(shares, U))
    for p in (0.0, 5e-324, 1 - 2**-53, 1.0):
        assert weights[table.quantile(np.full(len(U), p), np.full(len(U), 1 - p))[0]] > 0


def test_a_crowded_cell_of_the_guide():
    table = WeightTable([1.0, *[1e-9] * 5000, 1.0])
    p = table.cdf[:-1]
    assert np.array_equal(table.quantile(p, 1 - p), np.arange(5001))


def test_the_upper_tail_keeps_its_precision():
    law = built(of("categorical", weights=[1, 1e-30, 1e-60, 0]))
    assert law.quantile(np.ones(4), np.array([1e-20, 1e-40, 1e-70, 0])).tolist() == [0, 1, 2, 2]
    assert law.sf(np.arange(3)) == pytest.approx([1e-30, 1e-60, 0], rel=1e-15, abs=0)
    assert law.logcdf(np.array([0])) == pytest.approx(-1e-30, rel=1e-15, abs=0)


def test_a_share_too_small_for_a_double_has_a_logarithm():
    law = built(of("categorical", weights=[1e-300, 1e308, 1e308, 1e-300]))
    expected = pytest.approx(-608 * math.log(10) - math.log(2))
    assert law.logcdf(np.array([0.5])) == expected
    assert law.logsf(np.array([2])) == expected
    assert law.logpdf(np.array([3])) == expected


@pytest.mark.parametrize("weight", [1, 0.1, 1 / 1533, 1e308, 5e-324])
def test_equal_weights_step_at_the_round_fractions(weight):
    p = np.arange(1, 11) / 10
    law = built(of("categorical", weights=[weight] * 10))
    assert law.quantile(p, 1 - p).tolist() == list(range(10))


def test_numbers_are_inverted_in_their_own_order():
    spec = of("categorical", weights=[1, 2, 3, 2], values=[9.5, -1, 4, -1])
    assert np.array_equal(sample(spec, len(U)), np.select([U <= 0.5, U <= 0.875], [-1, 4], 9.5))
    assert built(spec).pdf(np.array([-1, 0, 4, 9.5, np.inf])).tolist() == [0.5, 0, 0.375, 0.125, 0]


@pytest.mark.parametrize(
    ("values", "dtype"),
    [
        ([1, 2.0], np.int64),
        ([2**63 - 1, -(2**63)], np.int64),
        ([1, 2.5], np.float64),
        ([1, 2**63], np.float64),
        ([1e300, 1], np.float64),
    ],
)
def test_whole_values_are_exact_integers_and_survive_the_echo(values, dtype):
    for spec in (of("categorical", weights=[1, 1], values=values), of("empirical", values=values)):
        x = sample(spec, 100)
        assert x.dtype == dtype
        assert set(x.tolist()) == set(values)
        echo = json.loads(json.dumps(head(distribution=spec)["request"]["distribution"]))
        assert sample(echo, 100).tolist() == x.tolist()


def test_integers_and_doubles_are_compared_without_rounding():
    big = 2**62
    for law in (built(of("constant", value=big + 1)), built(of("empirical", values=[big + 1]))):
        assert law.cdf(np.array([big, big + 1])).tolist() == [0, 1]
        assert law.cdf(np.array([float(big), 1e19, -1e19])).tolist() == [0, 1, 0]
        assert law.pdf(np.array([float(big)])) == 0
    halves = built(of("empirical", values=[0.5, big]))
    assert halves.cdf(np.array([big - 1, big])).tolist() == [0.5, 1]


def test_text_stays_text():
    assert built(of("categorical", weights=[1, 1], values=["007", "1e3"])).labels == ("007", "1e3")


@pytest.mark.parametrize(
    ("spec", "at", "says"),
    [
        (of("categorical", weights=[0, 0]), "/weights", "positive total"),
        (of("categorical", weights=[]), "/weights", "1 or more"),
        (of("categorical", weights=[1, -1]), "/weights/1", "at least 0"),
        (of("categorical", weights=[1, 1], values=[1]), "/values", "one value for each"),
        (of("categorical", weights=[1, 1], values=[1, "a"]), "/values", "all numbers or all text"),
        (of("categorical", weights=[1, 1], values=[1, True]), "/values/1", "number"),
        (of("categorical", weights=[1], values="a"), "/values", "list"),
        (of("empirical", values=[]), "/values", "1 or more"),
        (of("empirical", values=[1, math.nan]), "/values/1", "finite"),
        (of("constant", value="inf"), "/value", "finite"),
    ],
    ids=str,
)
def test_refused(spec, at, says):
    refused(distribution=spec, at=f"/distribution{at}", says=says)


@given(st.lists(st.floats(-1e300, 1e300), min_size=1, max_size=30))
def test_empirical_laws_are_the_sample_quantiles(values):
    resampled = sample(of("empirical", values=values), len(U))
    assert np.array_equal(resampled, np.quantile(values, U, method="inverted_cdf"))
    joined = sample(of("empirical", values=values, interpolate=True), len(U))
    scale = max(map(abs, values))
    np.testing.assert_allclose(joined, np.quantile(values, U), atol=1e-13 * scale + 1e-320)


def test_interpolation_with_ties_and_with_a_width_beyond_float64():
    tied = of("empirical", values=[0, 1, 1, 1, 5], interpolate=True)
    happens(sample(tied) == 1, 0.5)
    assert built(tied).cdf(np.array([-1, 0.5, 1, 3, 5])).tolist() == [0, 0.125, 0.75, 0.875, 1]
    assert built(tied).sf(np.array([-1, 0.5, 1, 3, 5])).tolist() == [1, 0.875, 0.25, 0.125, 0]
    assert not built(tied).has_pdf
    plain = built(of("empirical", values=[0, 1, 5], interpolate=True))
    assert plain.pdf(np.array([-1, 0.5, 2, 6])) == pytest.approx([0, 0.5, 0.125, 0])
    wide = sample(of("empirical", values=[-1.7e308, 1.7e308], interpolate=True))
    happens(wide > 0.85e308, 0.25)


def test_entries_that_differ_by_row_act_as_each_row_would_alone():
    varying = np.random.default_rng(0).uniform(0, 4, 40)
    u, x = U[:40], np.full(40, 2.0)
    for make in (
        lambda entry: Categorical(weights=[entry, 1.0, 0.0, 2.0], values=[3.0, 1.0, 0.0, 2.0]),
        lambda entry: Categorical(weights=[1.0, 2.0, 3.0], values=[3.0, entry, 2.0]),
        lambda entry: Resampled.of([entry, 1.0, 2.5]),
        lambda entry: Interpolated(values=[entry, 1.0, 2.5]),
        lambda entry: Constant(value=entry),
    ):
        law, alone = make(varying), [make(entry) for entry in varying.tolist()]
        expected = [row.quantile(u[[i]], 1 - u[[i]])[0] for i, row in enumerate(alone)]
        assert law.quantile(u, 1 - u).tolist() == expected
        assert law.take(np.arange(3)).quantile(u[:3], 1 - u[:3]).tolist() == expected[:3]
        assert law.take(np.arange(0)).quantile(u[:0], u[:0]).shape == (0,)
        for name in ("cdf", "sf", "pdf"):
            expected = [getattr(row, name)(x[:1])[0] for row in alone]
            assert getattr(law, name)(x) == pytest.approx(expected)


def test_a_row_with_no_weight_is_named():
    with pytest.raises(RefusedError, match="positive total") as caught:
        Categorical(weights=[np.array([1.0, 0.0]), 0.0])
    assert caught.value.position == 1
