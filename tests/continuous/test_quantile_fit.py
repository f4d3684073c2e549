"""The fitted polynomials that stand in for slow quantile functions."""

import numpy as np
import pytest
from scipy import special, stats

from schemas.spec import specs_in
from tests.continuous.parameters import PARAMETERS
from tests.direct import built, head, of, sample

FITTED = [
    (of("gamma", shape=0.1), stats.gamma(0.1)),
    (of("gamma", shape=0.3, scale=3), stats.gamma(0.3, scale=3)),
    (of("gamma", shape=2.5, rate=2), stats.gamma(2.5, scale=0.5)),
    (of("chi_squared", df=2000), stats.chi2(2000)),
    (of("beta", a=0.5, b=3), stats.beta(0.5, 3)),
    (of("pert", low=0, mode=1, high=4), stats.beta(2, 4, 0, 4)),
    (of("f", df1=3, df2=8), stats.f(3, 8)),
    (of("student_t", df=1), stats.cauchy()),
    (of("student_t", df=300, scale=2), stats.t(300, scale=2)),
    (of("inverse_gaussian", mean=2, shape=5), stats.invgauss(0.4, scale=5)),
]
each_fitted = pytest.mark.parametrize(("spec", "law"), FITTED, ids=[str(s) for s, _ in FITTED])


@each_fitted
def test_the_default_is_inversion_where_a_curve_fits(spec, law):
    assert np.array_equal(sample(spec, 3000), sample({**spec, "method": "inverse"}, 3000))
    assert "diagnostics" not in head(distribution=spec)


@each_fitted
def test_both_tails_are_right_in_every_piece_and_beyond_the_last(spec, law):
    z = np.linspace(-9, 9, 1801)
    p, q = special.ndtr(z), special.ndtr(-z)
    x = built(spec).invert(p, q)
    assert np.all(np.diff(x) > 0)
    np.testing.assert_allclose(law.cdf(x), p, rtol=0, atol=1e-11)
    np.testing.assert_allclose(law.cdf(x[z < 0]), p[z < 0], rtol=3e-10)
    np.testing.assert_allclose(law.sf(x[z > 0]), q[z > 0], rtol=3e-10, atol=1e-25)


# Just inside each end of the ranges that the catalog gives for "auto", and just outside it.
SWITCHES = [
    ("gamma", {"shape": 0.074}, {"shape": 0.07}),
    ("gamma", {"shape": 3e10}, {"shape": 4e10}),
    ("beta", {"a": 0.074, "b": 1e200}, {"a": 0.07}),
    ("beta", {"a": 3e10, "b": 3e10}, {"a": 1e11, "b": 1e11}),
    ("f", {"df1": 1e5, "df2": 0.15}, {"df2": 0.14}),
    ("student_t", {"df": 0.21}, {"df": 0.2}),
    ("inverse_gaussian", {"mean": 1, "shape": 0.011}, {"shape": 0.01}),
    ("inverse_gaussian", {"mean": 1, "shape": 2e10}, {"shape": 4e10}),
    ("von_mises", {"concentration": 6e9}, {"concentration": 1.1e10}),
]


@pytest.mark.parametrize(("kind", "inside", "change"), SWITCHES, ids=str)
def test_the_default_inverts_right_up_to_each_switch(kind, inside, change):
    spec, u = of(kind, **inside), sample(of("uniform"), 3000)
    x = sample(spec, 3000)
    assert np.all(np.diff(x[np.argsort(u)]) >= 0)
    np.testing.assert_allclose(built(spec).cdf(x), u, rtol=0, atol=1e-10)
    outside = {**spec, **change}
    assert not np.array_equal(np.argsort(sample(outside, 3000)), np.argsort(u))


@pytest.mark.parametrize("concentration", [0.1, 2, 6, 9, 12, 17, 25])
def test_the_von_mises_curve_inverts_its_cdf(concentration):
    spec = of("von_mises", concentration=concentration)
    u, x = sample(of("uniform"), 3000), sample(spec, 3000)
    np.testing.assert_allclose(stats.vonmises(concentration).cdf(x), u, rtol=0, atol=1e-11)


@pytest.mark.parametrize("kind", [kind for kind in PARAMETERS if kind != "stable"])
def test_a_uniform_of_zero_gives_the_bottom_of_the_support(kind):
    spec = of(kind, **specs_in("distribution")[kind].example)
    source = of("lcg", multiplier=13, increment=13, modulus=16)
    u, x = sample(of("uniform"), 16, source=source), sample(spec, 16, source=source)
    assert x[u == 0] == built(spec).support[0]
    np.testing.assert_allclose(built(spec).cdf(x), u, rtol=0, atol=1e-10)
