"""Matrices that need repair or were rounded, and one number in place of a list."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from core.warnings import collecting
from tests.direct import of, prepare, refused, sample, table
from tests.laws import averages

INDEFINITE = [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]
NEAREST = [[1, 0.5, -0.5], [0.5, 1, 0.5], [-0.5, 0.5, 1]]
NORMAL, EXPONENTIAL = of("normal"), of("exponential")
KINDS = [
    "multivariate_normal",
    "gaussian",
    "student_t",
    "norta",
    "first_exit_times",
    "brownian_motion",
    "geometric_brownian_motion",
]


def body(kind, size, **fields):
    if kind.endswith("motion"):
        return {"process": of(kind, start=[1] * size, times=[1], **fields)}
    joint = of("joint", marginals=[NORMAL] * size)
    return {
        "distribution": {
            "multivariate_normal": of(kind, mean=[0] * size, **fields),
            "gaussian": {**joint, "copula": of(kind, **fields)},
            "student_t": {**joint, "copula": of(kind, df=4, **fields)},
            "norta": of(kind, marginals=[NORMAL] * size, **fields),
            "first_exit_times": of(kind, barrier=[1] * size, drift=1, **fields),
        }[kind]
    }


def build(**request):
    """The diagnostics, and the codes of the warnings."""
    with collecting() as notices:
        diagnostics = prepare(**request)[1].sampler.diagnostics
    return diagnostics, [notice.code for notice in notices]


def rows(request, n=200):
    return np.array(list(table(n=n, **request).values()))


def of_rank(rank, size, seed=0):
    factor = np.random.default_rng(seed).normal(size=(size, rank))
    factor /= np.linalg.norm(factor, axis=1)[:, None]
    return factor @ factor.T


def six_digits(matrix):
    return np.vectorize(lambda x: float(f"{x:.6g}"))(matrix)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("matrix", "nearest"), [(INDEFINITE, NEAREST), (-0.9, 1.5 * np.eye(3) - 0.5)]
)
def test_repair_draws_from_the_nearest_correlation(kind, matrix, nearest):
    refused(at="/", says="set repair to true", **body(kind, 3, correlation=matrix))
    request = body(kind, 3, correlation=matrix, repair=True)
    diagnostics, codes = build(**request)
    assert not codes
    used = diagnostics["repaired_correlation"]
    np.testing.assert_allclose(used, nearest, atol=1e-9)
    assert np.array_equal(rows(request), rows(body(kind, 3, correlation=used)))


@pytest.mark.parametrize("kind", KINDS)
def test_a_valid_matrix_is_left_alone(kind):
    plain = body(kind, 4, correlation=of_rank(2, 4).tolist())
    diagnostics, codes = build(**plain)
    assert not codes
    assert "repaired_correlation" not in diagnostics
    asked = body(kind, 4, correlation=of_rank(2, 4).tolist(), repair=True)
    assert np.array_equal(rows(plain), rows(asked))


ROUNDED = {
    "indefinite": of_rank(2, 5).round(6).tolist(),
    "asymmetric": [[1, 0.300001], [0.3, 1]],
    "diagonal": [[0.999999, 0.3], [0.3, 1.0000001]],
    "over 1": [[1, -1.0000001], [-1.0000001, 1]],
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("fault", ROUNDED)
def test_a_rounded_correlation_is_used_with_a_warning(kind, fault):
    matrix = ROUNDED[fault]
    diagnostics, codes = build(**body(kind, len(matrix), correlation=matrix))
    assert codes == ["rounded_matrix"]
    np.testing.assert_allclose(diagnostics["repaired_correlation"], matrix, atol=2e-6)
    assert not build(**body(kind, len(matrix), correlation=matrix, repair=True))[1]


@pytest.mark.parametrize(("size", "number"), [(7, -0.166667), (2, 1.0000001)])
def test_one_rounded_number(size, number):
    assert build(**body("gaussian", size, correlation=number))[1] == ["rounded_matrix"]


@settings(max_examples=30)
@given(st.integers(1, 4), st.integers(8, 30), st.integers(0, 999), st.booleans())
def test_a_rounded_covariance_on_any_scales(rank, size, seed, single):
    sd = 10 ** np.random.default_rng(seed).uniform(-12, 12, size)
    exact = of_rank(rank, size, seed) * np.outer(sd, sd)
    rounded = exact.astype("float32") if single else six_digits(exact)
    diagnostics, codes = build(**body("multivariate_normal", size, covariance=rounded.tolist()))
    assert codes == ["rounded_matrix"]
    used = diagnostics["repaired_covariance"] / np.outer(sd, sd)
    np.testing.assert_allclose(used, exact / np.outer(sd, sd), atol=3e-5)
    assert np.linalg.eigvalsh(used)[0] > -1e-9


def test_rows_have_the_rounded_covariance():
    covariance = [[1e10, 0.3000001], [0.3, 1e-10]]
    assert build(**body("multivariate_normal", 2, covariance=covariance))[1] == ["rounded_matrix"]
    x = rows(body("multivariate_normal", 2, covariance=covariance), 20_000)
    for i, j in (0, 0), (0, 1), (1, 1):
        averages(x[i] * x[j], covariance[i][j])


@pytest.mark.parametrize("name", ["correlation", "covariance"])
@pytest.mark.parametrize("size", [4, 40])
def test_more_than_rounding_is_refused(name, size):
    matrix = of_rank(2, size) * (1 + 2e-4)
    np.fill_diagonal(matrix, 1)
    request = body("multivariate_normal", size, **{name: matrix.clip(-1, 1).tolist()})
    refused(at=f"/distribution/{name}", says="set repair to true", **request)


def test_tau_is_repaired_as_the_correlations_that_it_gives():
    tau = (2 / np.pi * np.arcsin(INDEFINITE)).tolist()
    refused(at="/distribution/copula/tau", says="repair", **body("gaussian", 3, tau=tau))
    diagnostics, _ = build(**body("gaussian", 3, tau=tau, repair=True))
    np.testing.assert_allclose(diagnostics["repaired_correlation"], NEAREST, atol=1e-9)
    for rounded in (
        ROUNDED["diagonal"],
        [[1, -0.333334, -0.333334], [-0.333334, 1, -0.333334], [-0.333334, -0.333334, 1]],
    ):
        assert build(**body("gaussian", len(rounded), tau=rounded))[1] == ["rounded_matrix"]


@pytest.mark.parametrize(
    ("margins", "wanted"),
    [
        ([EXPONENTIAL] * 3, INDEFINITE),
        ([EXPONENTIAL] * 3, -0.45),
        ([of("bernoulli", p=0.2), of("poisson", mean=1)], 0.99),
    ],
)
def test_norta_reports_the_correlation_that_its_repair_reaches(margins, wanted):
    law = of("norta", marginals=margins, correlation=wanted)
    refused(at="/distribution/correlation", says="set repair to true", distribution=law)
    reached = build(distribution={**law, "repair": True})[0]["repaired_correlation"]
    np.testing.assert_allclose(np.corrcoef(sample({**law, "repair": True}).T), reached, atol=0.012)


def test_norta_repairs_to_the_end_of_a_range():
    law = of("norta", marginals=[EXPONENTIAL] * 2, correlation=-0.9, repair=True)
    reached = build(distribution=law)[0]["repaired_correlation"][0][1]
    assert reached == pytest.approx(1 - np.pi**2 / 6, abs=1e-5)
    assert stats.spearmanr(sample(law, 100)).statistic == pytest.approx(-1)


@pytest.mark.parametrize(
    ("law", "numbers"),
    [
        (of("first_exit_times", barrier=[1, 2]), {"start": -1, "drift": 0.5, "volatility": 2}),
        (of("first_exit_times", barrier=[1, 2], drift=[1, 1]), {"volatility": 0}),
        (of("first_exit_times", drift=[1, 2]), {"barrier": 3}),
        (of("first_exit_times", correlation=[[1, 0.5], [0.5, 1]]), {"barrier": 3}),
        (of("multivariate_normal", covariance=[[2, 1], [1, 2]]), {"mean": 0}),
        (of("multivariate_normal", sd=[1, 2]), {"mean": 3}),
        (of("multivariate_t", df=3, shape=[[2, 1], [1, 2]]), {"location": 1}),
        (of("superellipsoid", radii=[1, 2]), {"center": 1}),
        (of("superellipsoid", center=[1, 2]), {"radii": 2}),
        (of("sine_product", frequencies=[1, 2]), {"phases": 1}),
        (of("sine_product", phases=[1, 2]), {"frequencies": 3}),
    ],
)
def test_one_number_serves_every_component(law, numbers):
    lists = {name: [number] * 2 for name, number in numbers.items()}
    assert np.array_equal(sample({**law, **numbers}, 50), sample({**law, **lists}, 50))
