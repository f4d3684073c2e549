import statistics

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from core.analysis.order_statistics import OrderStatistics
from tests.direct import ask, of, refused, sample, table


def summary(distribution, n=200_000, **fields):
    return ask("summary", distribution=distribution, n=n, seed=1, **fields)


@pytest.mark.parametrize(
    "distribution",
    [of("gamma", shape=2), of("normal", mean=1e9), of("cauchy"), of("poisson", mean=300)],
    ids=lambda distribution: distribution["type"],
)
@pytest.mark.parametrize("n", [5, 200_001])
def test_it_describes_the_same_rows(distribution, n):
    x, probabilities = sample(distribution, n), [0, 1e-4, 0.5, 0.99, 1]
    found = summary(distribution, n, probabilities=probabilities, bins=20)["columns"]["x"]
    d = x - np.median(x)
    assert (found["min"], found["max"]) == (x.min(), x.max())
    assert [found[name] for name in ("mean", "variance", "skewness", "excess_kurtosis")] == (
        pytest.approx([x.mean(), d.var(), stats.skew(d), stats.kurtosis(d)], rel=1e-9)
    )
    assert found["cumulants"][1:] == pytest.approx([stats.kstat(d, k) for k in (2, 3, 4)], rel=1e-8)
    assert found["quantiles"] == pytest.approx(np.quantile(x, probabilities), rel=1e-12)
    counts = found["histogram"]["counts"]
    assert counts == np.histogram(x, found["histogram"]["edges"])[0].tolist()
    assert sum(counts) == n
    assert len(counts) <= 20


def test_heavy_tails_do_not_empty_the_bins():
    counts = summary(of("cauchy"))["columns"]["x"]["histogram"]["counts"]
    assert len(counts) == 50
    assert min(counts) > 0
    assert max(counts) < 0.4 * sum(counts)


@pytest.mark.parametrize("bins", [2, 3, 50])
@pytest.mark.parametrize(
    "heavy", [of("lognormal", sigma=4), of("levy"), of("zipf", exponent=1.2, size=10**12)]
)
def test_no_bin_swallows_a_very_heavy_tail(heavy, bins):
    found = summary(heavy, 80_000, bins=bins)["columns"]["x"]["histogram"]
    assert found["counts"] == np.histogram(sample(heavy, 80_000), found["edges"])[0].tolist()
    assert sum(found["counts"]) == 80_000
    assert len(found["counts"]) <= bins
    assert max(found["counts"]) < 80_000 * max(1.1 / bins, 0.25)


@pytest.mark.parametrize("bins", [1, 3])
@pytest.mark.parametrize(
    ("low", "high"), [(2**62, 2**62 + 10), (-(2**53) - 3, -(2**53)), (1 - 2**63, 2**63 - 1)]
)
def test_huge_counts_keep_their_spread(low, high, bins):
    counts = of("discrete_uniform", low=low, high=high)
    x, found = sample(counts, 1000).tolist(), summary(counts, 1000, bins=bins)["columns"]["x"]
    assert found["variance"] == pytest.approx(statistics.pvariance(x), rel=1e-12)
    assert found["mean"] == pytest.approx(statistics.mean(x), rel=1e-12)
    assert (int(found["min"]), int(found["max"])) == (min(x), max(x))
    assert sum(found["histogram"]["counts"]) == 1000
    assert len(found["histogram"]["counts"]) <= bins


def test_labels_beside_numbers_and_huge_counts():
    variables = {
        "side": of("categorical", weights=[1, 2], values=["heads", "tails"]),
        "big": of("discrete_uniform", low=2**62, high=2**62 + 9),
        "small": of("normal"),
    }
    model = of("model", variables=variables)
    x, found = table(distribution=model, n=5000), summary(model, 5000)
    assert found["columns"]["side"]["counts"]["tails"] == x["side"].sum()
    assert found["correlation"] == pytest.approx(np.corrcoef(x["big"] - 2**62, x["small"]))


def test_each_small_count_has_its_own_bin():
    found = summary(of("binomial", trials=3, p=0.5))["columns"]["x"]
    assert found["histogram"]["edges"] == [-0.5, 0.5, 1.5, 2.5, 3.5]
    assert (found["min"], found["max"], type(found["max"])) == (0, 3, int)


def test_a_constant_and_a_single_row():
    found = summary(of("normal", mean=0.1, sd=0), 1)["columns"]["x"]
    assert (found["variance"], found["skewness"]) == (0, None)
    assert found["cumulants"] == [0.1, None, None, None]
    assert found["histogram"]["counts"] == [1]


def test_infinite_values_are_counted_apart():
    wild = of("lognormal", sigma=2000)
    x, found = sample(wild, 200_000), summary(wild)["columns"]["x"]
    assert (found["mean"], found["max"], found["variance"]) == ("Infinity", "Infinity", None)
    assert found["histogram"]["above"] == np.isinf(x).sum()
    assert sum(found["histogram"]["counts"]) == np.isfinite(x).sum()
    assert found["quantiles"][3:5] == [pytest.approx(np.median(x)), "Infinity"]


def test_labels_get_frequencies():
    labels = of("categorical", weights=[1, 0, 3], values=["a", "never", "c"])
    found = summary(labels, 1000)["columns"]["x"]
    assert list(found["counts"].values()) == np.bincount(sample(labels, 1000)).tolist()
    assert found["frequencies"] == {name: k / 1000 for name, k in found["counts"].items()}


def test_correlation_of_columns_of_very_different_sizes():
    vector = of("multivariate_normal", mean=[1e9, 0, 5], sd=[1, 1e-150, 0], correlation=0.3)
    x, found = sample(vector, 200_000), summary(vector)["correlation"]
    expected = np.corrcoef(x[:, 0] - 1e9, x[:, 1] * 1e150)[0, 1]
    assert found == [[1, pytest.approx(expected), None], [found[0][1], 1, None], [None] * 3]


def test_wide_rows_have_room_for_fewer_quantiles():
    wide = of("joint", copula=of("independence"), dimension=200)
    probabilities = np.linspace(0, 1, 506).tolist()
    refused(
        "summary", at="/probabilities", says="505", distribution=wide, probabilities=probabilities
    )


@given(
    st.lists(st.floats(allow_nan=False) | st.sampled_from([0.0, 1.0]), min_size=1, max_size=60),
    st.integers(1, 60),
)
def test_selection_is_exact_with_little_memory_and_a_poor_pilot(values, capacity):
    x = np.array(values)
    selection = OrderStatistics(range(x.size), x[:1], capacity)
    for _ in range(23):  # eight splits a pass settle 64 bits in 22, and one pass comes first
        for chunk in np.array_split(x, 3):
            selection.add(selection.scan(np.sort(chunk)))
        selection.end_pass()
    assert selection.done
    assert [selection.found[rank] for rank in range(x.size)] == sorted(values)


def test_correlation_of_many_columns():
    vector = of("multivariate_normal", mean=[0] * 37, correlation=0.3)
    found = np.array(summary(vector, 1001)["correlation"])
    assert found == pytest.approx(np.corrcoef(sample(vector, 1001).T), abs=1e-13)
