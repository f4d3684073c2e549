from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from core.errors import RefusedError
from core.maths import nearest_matrix
from core.maths.cholesky import cholesky, solve_lower
from core.maths.eigen import symmetric_eigen
from core.maths.linear_map import LinearMap, RunningMap, product
from core.maths.nearest_matrix import nearest_correlation, nearest_covariance

generators = st.integers(0, 2**32).map(np.random.default_rng)


def unit_symmetric(rng, size):
    upper = np.triu(rng.uniform(-1, 1, (size, size)), 1)
    return upper + upper.T + np.eye(size)


@given(generators, st.integers(1, 20), st.integers(0, 20), st.integers(0, 50))
def test_product_of_any_shapes(rng, height, width, count):
    left, right = rng.normal(size=(height, width)), rng.normal(size=(width, count))
    left *= np.arange(width) < rng.integers(0, width + 1, (height, 1))
    np.testing.assert_allclose(product(left, right), left @ right, rtol=0, atol=1e-13)


def test_each_entry_is_one_chain_of_fused_multiply_adds():
    rng = np.random.default_rng(0)
    left, right = rng.normal(size=(7, 9)), rng.normal(size=(9, 19))
    for (row, column), found in np.ndenumerate(product(left, right)):
        total = 0.0
        for a, b in zip(left[row], right[:, column], strict=True):
            total = float(Fraction(a) * Fraction(b) + Fraction(total))
        assert found == total


@given(generators, st.integers(1, 40), st.floats(-0.02, 0.99), st.integers(0, 20))
def test_one_correlation_for_all_pairs_is_a_running_sum_with_the_same_bits(rng, size, r, count):
    factor = cholesky(np.where(np.eye(size), 1, r), 1e-10)
    arguments = rng.normal(size=(size, count)), *rng.normal(size=(2, size))
    assert RunningMap.fits(factor)
    np.testing.assert_array_equal(RunningMap(factor)(*arguments), LinearMap(factor)(*arguments))
    assert not RunningMap.fits(np.tril(rng.normal(size=(size + 2, size + 2))))


@given(generators, st.integers(2, 60), st.integers(3, 80))
def test_cholesky_finds_the_rank_of_an_estimated_matrix(rng, size, rows):
    matrix = np.corrcoef(rng.normal(size=(size, rows)))
    factor = cholesky(matrix, 1e-10)
    assert factor.shape == (size, min(size, rows - 1))
    np.testing.assert_allclose(factor @ factor.T, matrix, rtol=0, atol=1e-13)


@given(generators, st.integers(3, 40), st.sampled_from([1e-15, 1e-13, 1e-11, 9e-11, 1.2e-10, 1e-6]))
def test_cholesky_judges_the_least_eigenvalue(rng, size, deficit):
    matrix = np.corrcoef(rng.normal(size=(size, rng.integers(2, size + 1))))
    matrix += deficit * (matrix - np.eye(size))
    factor = cholesky(matrix, 1e-10)
    if deficit > 1e-10:
        assert factor is None
    else:
        np.testing.assert_allclose(factor @ factor.T, matrix, rtol=0, atol=1e-7)


def test_cholesky_of_a_smooth_kernel_whose_eigenvalues_fade_away():
    t = np.linspace(0, 3, 300)
    matrix = np.exp(-(np.subtract.outer(t, t) ** 2))
    factor = cholesky(matrix, 1e-10)
    np.testing.assert_allclose(factor @ factor.T, matrix, rtol=0, atol=1e-12)


@pytest.mark.parametrize("near", [0.5, 1 - 1e-9])
def test_solve_lower_with_and_without_pivoting(near):
    factor = cholesky(np.array([[1, near, 0.1], [near, 1, 0.1], [0.1, 0.1, 1]]), 1e-10)
    z = np.random.default_rng(0).normal(size=(3, 5))
    np.testing.assert_allclose(solve_lower(factor, factor @ z), z, atol=1e-10)


@given(
    generators,
    st.integers(1, 40),
    st.sampled_from(["full", "repeated", "graded", "sparse"]),
    st.sampled_from([1e-300, 1.0, 1e300]),
)
def test_symmetric_eigen(rng, size, kind, scale):
    matrix = unit_symmetric(rng, size)
    grades = 10.0 ** rng.uniform(-100, 0, size)
    matrix = {
        "full": matrix,
        "repeated": np.ones((size, size)) - np.eye(size),
        "graded": matrix * np.outer(grades, grades) / grades.max() ** 2,
        "sparse": np.round(0.55 * matrix) - np.eye(size),
    }[kind]
    values, vectors = symmetric_eigen(scale * matrix)
    np.testing.assert_allclose(vectors @ vectors.T, np.eye(size), atol=1e-13)
    np.testing.assert_allclose(vectors.T * (values / scale) @ vectors, matrix, atol=1e-12)


def test_nearest_correlation_of_highams_example():
    nearest = nearest_correlation(np.array([[1.0, 1, 0], [1, 1, 1], [0, 1, 1]]))
    np.testing.assert_allclose(nearest[0], [1, 0.7607, 0.1573], atol=5e-5)


@given(generators, st.integers(2, 30), st.sampled_from([np.positive, np.sign, lambda x: 10 * x]))
def test_nearest_correlation_is_optimal(rng, size, distort):
    matrix = distort(unit_symmetric(rng, size))
    np.fill_diagonal(matrix, 1)
    nearest = nearest_correlation(matrix)
    assert (nearest == nearest.T).all()
    assert (nearest.diagonal() == 1).all()
    assert np.linalg.eigvalsh(nearest)[0] > -1e-12
    # The conditions of Karush, Kuhn and Tucker, with the multipliers that the diagonal implies.
    slack = nearest - matrix
    slack -= np.diag((slack @ nearest).diagonal())
    assert np.linalg.eigvalsh(slack)[0] > -1e-7
    np.testing.assert_allclose(slack @ nearest, 0, atol=1e-7)


def test_a_repair_that_would_take_too_long_is_refused(monkeypatch):
    monkeypatch.setattr(nearest_matrix, "_MAX_WORK", 2 * 20**3)
    with pytest.raises(RefusedError, match="reasonable time"):
        nearest_correlation(unit_symmetric(np.random.default_rng(0), 20))


@given(generators, st.integers(1, 30))
def test_nearest_covariance_drops_the_negative_eigenvalues(rng, size):
    matrix = unit_symmetric(rng, size) - rng.uniform(0, 2) * np.eye(size)
    values, vectors = np.linalg.eigh(matrix)
    expected = vectors * np.maximum(values, 0) @ vectors.T
    np.testing.assert_allclose(nearest_covariance(matrix), expected, atol=1e-13)


@given(generators, st.integers(3, 6))
def test_nearest_covariance_keeps_small_variances_beside_large_ones(rng, size):
    sd = 10.0 ** rng.uniform(-8, 8, size)
    matrix = unit_symmetric(rng, size) * np.outer(sd, sd)
    with mp.workdps(80):
        values, vectors = mp.eigsy(mp.matrix(matrix))
        exact = vectors * mp.diag([max(value, 0) for value in values]) * vectors.T
    exact = np.array(exact.tolist(), float)
    scale = np.sqrt(np.outer(exact.diagonal(), exact.diagonal()))
    np.testing.assert_allclose(nearest_covariance(matrix) / scale, exact / scale, rtol=0, atol=1e-9)
