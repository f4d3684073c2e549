"""Parameters with an entry for each row, as a model gives them."""

import numpy as np
import pytest

from core.distributions.continuous import standard
from tests.continuous.checks import methods_of
from tests.direct import of, prepare
from tests.laws import averages, follows, happens

ROWS = 3000
# Row i takes entry i mod 3. The entries are on different sides of each switch of algorithm.
SHAPES, SCALES, SHIFTS = [0.2, 1, 40], [3, 1e-3, 1], [-1, 0, 1]
DEGREES = [0.5, 1.5, 9]
LOCATED = {"location": SHIFTS, "scale": SCALES}
THREE_POINTS = {"low": [0, -1, 1], "mode": [0, 3, 2], "high": [1, 3, 5]}
VARYING = {
    "uniform": {"low": SHIFTS, "high": [0, 1, 5]},
    "normal": {"mean": SHIFTS, "sd": SCALES},
    "lognormal": {"mean": SHAPES, "sd": SCALES},
    "half_normal": {"scale": SCALES},
    "exponential": {"rate": SCALES},
    "rayleigh": {"scale": SCALES},
    **dict.fromkeys(("levy", "cauchy", "logistic", "laplace", "gumbel"), LOCATED),
    **{kind: {"shape": SHAPES, "scale": SCALES} for kind in ("weibull", "pareto", "gamma")},
    "generalized_extreme_value": {"shape": SHIFTS, **LOCATED},
    "generalized_pareto": {"shape": SHIFTS, **LOCATED},
    "triangular": THREE_POINTS,
    "pert": THREE_POINTS,
    "chi_squared": {"df": DEGREES},
    "noncentral_chi_squared": {"df": DEGREES, "noncentrality": [3, 0, 2000]},
    "beta": {"a": SHAPES, "b": [2, 0.5, 3]},
    "f": {"df1": DEGREES, "df2": [3, 0.7, 5]},
    "student_t": {"df": DEGREES, **LOCATED},
    "inverse_gaussian": {"mean": SHAPES, "shape": SCALES},
    "von_mises": {"location": SHIFTS, "concentration": [0, 2, 1e4]},
    "stable": {"alpha": [0.5, 1, 1.5], "beta": [1, 0.5, -1], **LOCATED},
}


def draws_of(rows):
    plan = prepare(distribution=of("uniform"), n=rows, seed=1)[1]
    return plan.source.draws(plan.rows)


def laws_of(kind, method, rows):
    """The law that varies, and the three fixed ones that its rows take in turn."""
    lists = VARYING[kind]
    specs = [
        prepare(distribution=of(kind, method=method, **dict(zip(lists, values, strict=True))))[0]
        for values in zip(*lists.values(), strict=True)
    ]
    arrays = {name: np.resize(np.array(values, float), rows) for name, values in lists.items()}
    varying = specs[0].subject.model_copy(update=arrays).build()
    return varying, [spec.subject.build() for spec in specs]


@pytest.mark.parametrize("kind", VARYING)
def test_each_row_is_drawn_from_its_own_law_whatever_rows_are_beside_it(kind):
    law, fixed = laws_of(kind, methods_of(kind)[0], ROWS)
    draws = draws_of(ROWS)
    x = law.sample(draws)
    for first, own in enumerate(fixed):
        rows = np.arange(first, ROWS, 3)
        assert np.array_equal(law.take(rows).sample(draws.take(rows)), x[rows])
        if own.has_cdf:
            follows(x[rows], own.cdf)
        else:
            assert np.array_equal(own.sample(draws.take(rows)), x[rows])
    assert law.take(slice(0)).sample(draws.take(slice(0))).size == 0


@pytest.mark.parametrize("kind", VARYING)
def test_each_row_has_its_own_tails_and_quantile(kind):
    law, fixed = laws_of(kind, "inverse", 9)
    p = np.repeat([1e-20, 0.4, 0.99], 3)
    x = law.quantile(p, 1 - p)
    np.testing.assert_allclose(law.invert(p, 1 - p), x, rtol=1e-15)
    for first, own in enumerate(fixed):
        rows = slice(first, None, 3)
        assert np.array_equal(own.quantile(p[rows], 1 - p[rows]), x[rows])
        for name in ("logpdf", "logcdf", "logsf"):
            assert np.array_equal(getattr(own, name)(x[rows]), getattr(law, name)(x)[rows]), name


def test_the_logarithm_of_a_gamma_survives_a_tiny_shape():
    # As the shape a tends to 0, -a log G tends to an exponential.
    follows(-1e-300 * standard.log_standard_gamma(draws_of(ROWS), 1e-300), "expon")


def test_a_noncentral_chi_squared_with_no_degrees_of_freedom_has_an_atom_at_zero():
    happens(standard.noncentral_chi_squared(draws_of(20_000), 0.0, 3.0) == 0, np.exp(-1.5))


def test_a_positive_stable_has_its_laplace_transform():
    draws, alpha = draws_of(30_000), np.resize([0.1, 0.9, 1], 30_000)
    logs = standard.kanter(draws.uniform(), standard.standard_exponential(draws, 1), alpha)
    averages(np.exp(-2 * np.exp(logs[0::3])), np.exp(-(2**0.1)))
    averages(np.exp(-2 * np.exp(logs[1::3])), np.exp(-(2**0.9)))
    assert not logs[2::3].any()
