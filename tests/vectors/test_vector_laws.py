import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from tests.cases.vectors import COVARIANCE, INDEFINITE, REPAIRED, SHOCKS, SINGULAR
from tests.direct import built, head, of, refused, sample
from tests.laws import averages, follows, follows_counts, happens

magnitudes = st.floats(-323, 308).map(lambda exponent: 10.0**exponent)


def normal(dimension=2, **parameters):
    return of("multivariate_normal", **{"mean": [0] * dimension, **parameters})


def test_columns_are_named():
    assert head(distribution=normal(1, sd=1))["columns"] == ["x"]
    assert head(distribution=normal(sd=1))["columns"] == ["x1", "x2"]
    assert head(distribution=normal(sd=1, names=["a", "b c"]))["columns"] == ["a", "b c"]


def test_a_singular_covariance_stays_in_its_plane():
    x = sample(normal(3, covariance=SINGULAR), 10_000)
    assert np.abs(x @ [1, 1, -1]).max() < 1e-14


def test_a_covariance_from_too_few_rows_stays_in_their_span():
    rng = np.random.default_rng(0)
    scales = 10.0 ** rng.uniform(-100, 100, 200)
    data = rng.normal(size=(12, 200))
    x = sample(normal(200, covariance=np.cov((data * scales).T).tolist()), 2000) / scales
    follows(x[:, 150], stats.norm(0, data[:, 150].std(ddof=1)).cdf)
    assert np.linalg.svd(x, compute_uv=False)[11] < 1e-10


def test_a_correlation_next_to_one_is_not_rounded_to_one():
    x = sample(normal(correlation=1 - 1e-12), 10_000)
    follows(x[:, 0] - x[:, 1], stats.norm(0, np.sqrt(2e-12)).cdf)


def test_the_least_correlation_for_all_pairs_in_the_largest_dimension():
    x = sample(normal(1000, correlation=-1 / 999), 500)
    assert np.abs(x.sum(axis=1)).max() < 1e-8
    follows(x[:, -1], "norm")


@pytest.mark.parametrize("df", [1e-320, 1e-3, 3, 1e308])
def test_no_variance_gives_the_location_exactly(df):
    x = sample(of("multivariate_t", df=df, location=[0.1, 0], shape=[[0, 0], [0, 1]]), 10_000)
    assert (x[:, 0] == 0.1).all()
    happens(x[:, 1] > 0, 0.5)


def test_a_t_overflows_only_as_often_as_it_should():
    x = sample(of("multivariate_t", df=0.002, location=[0], shape=[[1e-300]]))
    # The tail is a power, so two levels' chances are in a known ratio.
    beyond = 2 * stats.t(0.002).sf(1e100) * 10 ** (-0.002 * (308.25 + 150 - 100))
    happens(np.isinf(x), beyond)


@given(st.lists(magnitudes, min_size=2, max_size=5), st.floats(0, 1))
def test_any_standard_deviations_only_scale_the_rows(sd, correlation):
    x = sample(normal(len(sd), sd=sd, correlation=correlation), 40)
    with np.errstate(over="ignore"):
        assert (x == sample(normal(len(sd), correlation=correlation), 40) * sd).all()


def test_a_repair_is_reported():
    report = built(normal(3, sd=[1, 2, 3], correlation=INDEFINITE, repair=True)).diagnostics
    np.testing.assert_allclose(report["repaired_correlation"], REPAIRED, atol=1e-10)
    assert report["repair_distance"] == pytest.approx(0.4 * np.sqrt(6))
    report = built(normal(3, correlation=-0.9, repair=True)).diagnostics
    assert report["repaired_correlation"][0] == [1, -0.5, -0.5]
    assert not built(normal(3, covariance=COVARIANCE, repair=True)).diagnostics


@given(st.lists(st.floats(-1e300, 1e300), min_size=10, max_size=10))
def test_any_symmetric_matrix_is_repaired_to_one_that_is_accepted(entries):
    matrix = np.zeros((4, 4))
    matrix[np.triu_indices(4)] = matrix.T[np.triu_indices(4)] = entries
    report = built(normal(4, covariance=matrix.tolist(), repair=True)).diagnostics
    repaired = json.loads(json.dumps(report, allow_nan=False)).get("repaired_covariance")
    assert not np.isnan(sample(normal(4, covariance=repaired or matrix.tolist()), 20)).any()


@given(st.lists(magnitudes, min_size=2, max_size=4), st.sampled_from(["gamma", "inverse"]))
def test_dirichlet_shares_for_any_shapes(alpha, method):
    x = sample(of("dirichlet", alpha=[0, *alpha], method=method), 50)
    assert x.min() >= 0
    assert not x[:, 0].any()
    np.testing.assert_allclose(x.sum(axis=1), 1, rtol=1e-14)


@pytest.mark.parametrize("method", ["gamma", "inverse"])
def test_dirichlet_with_huge_shapes(method):
    x = sample(of("dirichlet", alpha=[1e18, 3e18], method=method), 20_000)
    follows(x[:, 0], stats.norm(0.25, np.sqrt(3 / 16 / 4e18)).cdf)
    x = sample(of("dirichlet", alpha=[1e308, 1.5e308], method=method), 5)
    np.testing.assert_allclose(x, [[0.4, 0.6]] * 5)


@given(st.integers(0, 2**63 - 1), st.lists(magnitudes | st.just(0), max_size=9))
def test_multinomial_counts_for_any_trials_and_weights(trials, weights):
    k = sample(of("multinomial", trials=trials, weights=[*weights, 0, 1]), 10)
    assert k.min() >= 0
    assert not k[:, np.equal([*weights, 0, 1], 0)].any()
    assert {sum(row) for row in k.tolist()} == {trials}


def test_multinomial_keeps_a_tiny_weight_beside_a_huge_one():
    k = sample(of("multinomial", trials=2**62, weights=[1, 2.0**-61, 1, 2.0**-60]), 10_000)
    follows_counts(k[:, 1], stats.poisson(1).cdf)
    follows_counts(k[:, 3], stats.poisson(2).cdf)
    happens(k[:, 0] % 2 == 1, 0.5)


def test_many_shocks_and_one_that_never_comes():
    shocks = [{"rate": 0, "hits": [1]}] + [
        {"rate": 0.01, "hits": [1, 2 + i % 2]} for i in range(200)
    ]
    x = sample(of("multivariate_exponential", shocks=shocks), 10_000)
    assert (x[:, 0] == x[:, 1:].min(axis=1)).all()
    averages(x[:, 0], 0.5)


@pytest.mark.parametrize(
    ("distribution", "oracle"),
    [
        (
            normal(mean=[1, 2, 3], covariance=COVARIANCE),
            stats.multivariate_normal([1, 2, 3], COVARIANCE).logpdf,
        ),
        (
            of("multivariate_t", df=2.5, location=[1, 2, 3], shape=COVARIANCE),
            stats.multivariate_t([1, 2, 3], COVARIANCE, 2.5).logpdf,
        ),
        (of("dirichlet", alpha=[0.5, 1, 3]), lambda x: stats.dirichlet([0.5, 1, 3]).logpdf(x.T)),
        (
            of("multinomial", trials=9, weights=[1, 0, 3]),
            stats.multinomial(9, [0.25, 0, 0.75]).logpmf,
        ),
        (
            of(
                "joint",
                copula="independence",
                marginals=[of("normal"), of("exponential"), of("uniform")],
            ),
            lambda x: stats.norm.logpdf(x[:, 0]) - x[:, 1],
        ),
    ],
)
def test_logpdf(distribution, oracle):
    x, sampler = sample(distribution, 50).astype(float), built(distribution)
    assert sampler.has_pdf
    np.testing.assert_allclose(sampler.logpdf(x.T.copy()), oracle(x), rtol=1e-11, atol=1e-12)
    assert (sampler.logpdf(np.array([[np.inf, 1], [-np.inf, -np.inf], [0, 1]])) == -np.inf).all()


def test_a_singular_normal_has_no_density():
    assert not built(normal(3, covariance=SINGULAR)).has_pdf
    assert not built(normal(sd=[1, 0])).has_pdf


@pytest.mark.parametrize(
    "distribution",
    [
        normal(3, covariance=SINGULAR),
        of("multivariate_t", df=3, location=[0, 0, 0], shape=COVARIANCE),
        of("dirichlet", alpha=[0.5, 0.5]),
        of("multivariate_exponential", shocks=SHOCKS),
        of("joint", copula=of("gumbel", theta=2), dimension=3),
        of("joint", copula=of("clayton", theta=-0.5), dimension=3),
    ],
)
def test_a_uniform_of_zero_is_harmless(distribution):
    source = of("lcg", multiplier=13, increment=13, modulus=16)
    assert np.isfinite(sample(distribution, 32, source=source)).all()


@pytest.mark.parametrize(
    ("distribution", "at", "says"),
    [
        (normal(3, covariance=INDEFINITE), "/covariance", "repair"),
        (normal(3, correlation=INDEFINITE), "/correlation", "repair"),
        (normal(3, correlation=-0.6), "/correlation", "at least -0.5"),
        (normal(correlation=1.5), "/correlation", "from -1 to 1"),
        (normal(correlation=[[1, 1e300], [1e300, 1]], repair=True), "/correlation/0/1", "-1 to 1"),
        (normal(correlation=[[4, 0], [0, 1]]), "/correlation/0/0", "diagonal"),
        (normal(covariance=[[1, 0.5], [0.1, 1]]), "/covariance/0/1", "symmetric"),
        (normal(covariance=[[1e-30, 5e-31], [1e-31, 1e-30]]), "/covariance/0/1", "symmetric"),
        (normal(covariance=[[1e12, 1.001], [1.001, 1e-12]]), "/covariance/0/1", "repair"),
        (normal(covariance=[[0, 1e-300], [1e-300, 1]]), "/covariance/0/1", "repair"),
        (normal(covariance=[[1, 0], [0, -1e-30]]), "/covariance/1/1", "at least 0"),
        (normal(covariance=[[1, 0], [0]]), "/covariance/1", "2 by 2"),
        (normal(covariance=COVARIANCE), "/covariance", "2 by 2"),
        (normal(sd=[1, 2, 3]), "/sd", "2 components"),
        (normal(sd=1, covariance=[[1, 0], [0, 1]]), "", "not both"),
        (normal(), "", "give either"),
        (normal(1001, sd=1), "/mean", "VARIATE_MAX_DIMENSION"),
        (normal(sd=1, names=["a"]), "/names", "2 components"),
        (normal(sd=1, names=["a", "a"]), "/names", "differ"),
        (normal(sd=1, names=["a", ""]), "/names/1", "empty"),
        (of("multivariate_t", df=3, location=[0] * 3, shape=INDEFINITE), "/shape", "definite"),
        (of("dirichlet", alpha=[0, 0]), "/alpha", "positive"),
        (of("dirichlet", alpha=[1, -1]), "/alpha/1", "at least 0"),
        (of("multinomial", trials=3, weights=[0, 0]), "/weights", "positive"),
        (of("multivariate_exponential", shocks=SHOCKS[1:2]), "/shocks", "component 1"),
        (of("multivariate_exponential", shocks=[{"rate": 1, "hits": [0]}]), "/shocks/0/hits/0", ""),
        (of("truncated", distribution=normal(sd=1), low=0), "/distribution", "scalar"),
        (
            of("model", variables={"a": "normal", "b": normal(correlation="a")}),
            "/variables/b",
            "vary",
        ),
    ],
)
def test_refusals(distribution, at, says):
    refused(at=f"/distribution{at}", says=says, distribution=distribution)
