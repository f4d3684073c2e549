"""Parameters at which a textbook formula fails, and both sides of each switch of algorithm."""

import mpmath as mp
import numpy as np
import pytest
from scipy import special, stats

from tests.continuous.checks import check_draws, check_law, compare_with_mpmath, methods_of
from tests.continuous.parameters import BELOW_ONE, BELOW_TWO, LARGEST
from tests.direct import built, head, of, refused, sample
from tests.laws import averages, follows, happens

HAZARDS = [
    ("normal", {"mean": -1e308, "sd": 1e308}),
    ("lognormal", {"mu": 0, "sigma": 2000}),
    ("levy", {"location": 0, "scale": 5e-324}),
    ("weibull", {"shape": 1e-3, "scale": 1e-300}),
    ("weibull", {"shape": 1e13, "scale": 3}),
    ("pareto", {"shape": 1e-3, "scale": 1e-300}),
    ("cauchy", {"location": 0, "scale": 1e-300}),
    ("generalized_extreme_value", {"shape": 5e-324, "location": 0, "scale": 1}),
    ("generalized_pareto", {"shape": 1000, "location": 0, "scale": 1e-300}),
    ("generalized_pareto", {"shape": LARGEST, "location": 0, "scale": 1}),
    ("generalized_pareto", {"shape": -1, "location": 0, "scale": 3}),
    ("triangular", {"low": -LARGEST, "mode": 1e308, "high": LARGEST}),
    ("triangular", {"low": -2e212, "mode": 0, "high": 0}),
    ("pert", {"low": -2e212, "mode": 0, "high": 0}),
    *(("gamma", {"shape": shape, "scale": 1}) for shape in (0.28, 0.3, BELOW_ONE, 1, 1e9, 1e11)),
    ("gamma", {"shape": 1e-3, "scale": 1e300}),
    ("gamma", {"shape": 1e-5, "scale": 1}),
    ("gamma", {"shape": 1e28, "scale": 1e-28}),
    ("beta", {"a": 1e-5, "b": 3e-5}),
    ("beta", {"a": 1e-300, "b": 3e-300}),
    ("beta", {"a": 2, "b": 1e300}),
    ("beta", {"a": 1e16, "b": 3e16}),
    ("f", {"df1": 1e-3, "df2": 2e-3}),
    ("f", {"df1": 1e16, "df2": 1e20}),
    ("student_t", {"df": 1e-3, "location": 0, "scale": 1e-300}),
    ("student_t", {"df": BELOW_TWO, "location": 0, "scale": 1}),
    ("student_t", {"df": 1e300, "location": 0, "scale": 1}),
    ("noncentral_chi_squared", {"df": 1e-5, "noncentrality": 1}),
    ("noncentral_chi_squared", {"df": 1, "noncentrality": 0.9e14}),
    ("noncentral_chi_squared", {"df": 1, "noncentrality": 1e16}),
    ("inverse_gaussian", {"mean": 1e300, "shape": 1e-300}),
    ("inverse_gaussian", {"mean": 1, "shape": 1e24}),
    ("von_mises", {"location": 0, "concentration": 0}),
    ("von_mises", {"location": 0, "concentration": LARGEST}),
]


@pytest.mark.parametrize(("kind", "parameters"), HAZARDS, ids=str)
def test_extreme_parameters(kind, parameters):
    for method in methods_of(kind):
        check_draws(kind, parameters, method)
    check_law(kind, parameters, every=3)


FAR_TAILS = [
    ("normal", {"mean": 0, "sd": 1}, [-1e5, 10, 101]),
    ("lognormal", {"mu": 0, "sigma": 0.1}, [1e-300, 1e300]),
    ("half_normal", {"scale": 1e200}, [1e-200, 1e204]),
    ("levy", {"location": 0, "scale": 1e-100}, [1e-110, 1e300]),
    ("exponential", {"scale": 1e100}, [1e-300, 1e300]),
    ("rayleigh", {"scale": 1}, [1e-300, 1e100]),
    ("weibull", {"shape": 1000, "scale": 1}, [0.1, 1.5]),
    ("pareto", {"shape": 50, "scale": 1e-300}, [1.001e-300, 1e300]),
    ("cauchy", {"location": 0, "scale": 1e-300}, [-1e300, 1e-290]),
    ("logistic", {"location": 0, "scale": 1}, [-1e6, 700]),
    ("laplace", {"location": 0, "scale": 1}, [-1e6, 700]),
    ("gumbel", {"location": 0, "scale": 1}, [-500, 1e6]),
    ("generalized_extreme_value", {"shape": 0.1, "location": 0, "scale": 1}, [-9.99, 1e300]),
    ("generalized_pareto", {"shape": 0.1, "location": 0, "scale": 1e-99}, [1e-300, 1e300]),
    ("gamma", {"shape": 2.5, "scale": 1e100}, [1e-300, 1e110]),
    ("beta", {"a": 200, "b": 100}, [1e-300, 1 - 1e-15]),
    ("f", {"df1": 30, "df2": 8}, [1e-300, 1e300]),
    ("student_t", {"df": 30, "location": 0, "scale": 1e-100}, [-1e300, 1e-97]),
    ("inverse_gaussian", {"mean": 2, "shape": 5}, [1e-9, 1e3, 1e15]),
    ("inverse_gaussian", {"mean": 1e9, "shape": 1}, [1e3, 1e5, 1e25]),
    ("noncentral_chi_squared", {"df": 0.5, "noncentrality": 3}, [1e-300, 2000]),
    # On each side of where its sum starts to take every second term, and every third.
    ("noncentral_chi_squared", {"df": 1, "noncentrality": 32}, [30, 36, 150, 170, 1e9]),
    ("noncentral_chi_squared", {"df": 1, "noncentrality": 1e6}, [1e-9, 1e3, 1.01e6, 1e30]),
    ("noncentral_chi_squared", {"df": 1, "noncentrality": 1e30}, [1e-200, 1e30 + 1e16, 1e60]),
    ("von_mises", {"location": 0, "concentration": 1e4}, [-3.14, 0.5]),
    ("von_mises", {"location": 0, "concentration": 20}, [0.1, 3]),
    ("hyperexponential", {"rates": [1, 10], "weights": [1e-300, 1]}, [1e-300, 1e5]),
]


@pytest.mark.parametrize(("kind", "parameters", "points"), FAR_TAILS, ids=str)
def test_far_tails(kind, parameters, points):
    for point in points:
        assert compare_with_mpmath(built(of(kind, **parameters)), kind, parameters, point)


@pytest.mark.parametrize(
    "spec",
    [
        of("normal", mean=3, sd=0),
        of("normal", mean=3, sd=0, method="polar"),
        of("lognormal", mean=3, sd=0),
        of("uniform", low=3, high=3),
        of("pareto", shape=1e300, scale=3),
        of("pert", low=3, mode=3, high=3),
        of("triangular", low=3, mode=3, high=3),
        of("student_t", df=1e-3, location=3, scale=0),
        of("stable", alpha=1, beta=1, location=3, scale=0),
        of("generalized_extreme_value", shape=1e5, location=3, scale=0),
    ],
    ids=str,
)
def test_degenerate_parameters_give_a_point(spec):
    assert np.all(sample(spec, 500) == 3)


def test_a_point_has_a_step_for_its_cdf():
    for spec in (of("normal", mean=3, sd=0), of("cauchy", location=3, scale=0)):
        law, x = built(spec), np.array([2.0, 3.0, 4.0])
        assert law.discrete
        assert law.cdf(x).tolist() == [0, 1, 1]
        assert law.pdf(x).tolist() == [0, 1, 0]


def test_uniform_never_returns_high():
    assert sample(of("uniform", low=1, high=1 + 2**-50)).max() == 1 + 3 * 2**-52


@pytest.mark.parametrize(("mean", "sd"), [(1e300, 1e290), (1e-300, 1e-299), (7, 1e-12)])
def test_lognormal_keeps_its_own_moments(mean, sd):
    variance = mp.log1p((mp.mpf(sd) / mean) ** 2)
    law = stats.norm(float(-variance / 2), float(mp.sqrt(variance)))
    x = sample(of("lognormal", mean=mean, sd=sd), 20_000)
    follows(np.log1p((x - mean) / mean), law.cdf)


def test_the_normal_quantile_is_exact_to_rounding():
    exact = special.ndtri(sample(of("uniform")))
    np.testing.assert_allclose(sample(of("normal")), exact, rtol=2e-15)


@pytest.mark.parametrize("alpha", [1 - 1e-9, 1 + 1e-9])
def test_stable_keeps_its_shape_as_its_centre_runs_off(alpha):
    with mp.workdps(40):
        centre = float(mp.tan(mp.pi * alpha / 2))
    x = sample(of("stable", alpha=alpha, beta=1)) - centre
    averages(np.cos(0.5 * x), np.exp(-0.5) * np.cos(np.log(0.5) / np.pi))
    averages(np.sin(0.5 * x), np.exp(-0.5) * -np.sin(np.log(0.5) / np.pi))


def test_stable_with_a_tiny_index():
    # |X|^-alpha tends to an exponential (Cressie, 1975).
    x = sample(of("stable", alpha=1e-5, beta=0.5))
    happens(x == 0, np.exp(-np.exp(1e-5 * 745)))
    happens(x[x != 0] > 0, 0.75)


@pytest.mark.parametrize(
    ("spec", "rate"),
    [
        (of("normal", method="polar"), 0.7854),
        (of("normal", method="ratio_of_uniforms"), 0.7306),
        (of("normal", method="rejection"), 0.7602),
        (of("gamma", shape=1, method="marsaglia_tsang"), 0.9517),
        (of("gamma", shape=2, method="marsaglia_tsang"), 0.9817),
        (of("beta", a=1e-9, b=1e-9), 0.9517),
        (of("von_mises", concentration=0, method="best_fisher"), 1),
        (of("von_mises", concentration=1e300), np.sqrt(np.e / (2 * np.pi))),
    ],
    ids=str,
)
def test_acceptance_rates(spec, rate):
    assert head(distribution=spec)["diagnostics"] == {"acceptance_rate": pytest.approx(rate, 1e-4)}


@pytest.mark.parametrize(
    ("spec", "at", "says"),
    [
        (of("normal", sd=-1), "/sd", "at least 0"),
        (of("gamma", shape=0), "/shape", "positive"),
        (of("gamma", shape=1e-310), "/shape", "float64"),
        (of("gamma", shape=1, rate=1, scale=1), "", "either rate or scale"),
        (of("exponential", rate=1e-320), "/rate", "1 / rate"),
        (of("lognormal", mu=0, sd=1), "", "not both"),
        (of("lognormal", mean=1), "", "sd is missing"),
        (of("uniform", low=2, high=1), "/high", "above high"),
        (of("triangular", low=0, mode=2, high=1), "/mode", "from low to high"),
        (of("stable", alpha=2.1), "/alpha", "at most 2"),
        (of("stable", alpha=1.5, method="rejection"), "/method", "chambers_mallows_stuck"),
        (of("hyperexponential", rates=[1, 2], weights=[1]), "/weights", "2 rates"),
        (of("hyperexponential", rates=[1], weights=[0]), "/weights", "all be 0"),
    ],
    ids=str,
)
def test_refusals(spec, at, says):
    refused(at=f"/distribution{at}", says=says, distribution=spec)
