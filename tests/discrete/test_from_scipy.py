"""The scipy type, over the whole of SciPy's catalog."""

import itertools
from types import SimpleNamespace

import mpmath as mp
import numpy as np
import pytest
from scipy import special, stats
from scipy.stats._distr_params import distcont, distdiscrete

from core.distributions.from_scipy import frozen
from core.distributions.from_scipy.continuous import choose_inversion
from core.errors import RefusedError
from tests.direct import ask, built, head, of, refused, sample
from tests.laws import follows

# The shapes that SciPy tests itself with.
SHAPES = {name: shapes for name, shapes in [*distcont, *distdiscrete] if isinstance(name, str)}
SHAPES["ksone"] = (5,)
TOO_SLOW = ["kstwo", "levy_stable", "studentized_range"]
U = sample(of("uniform"), 6)


def scipy(name, **parameters):
    return of("scipy", name=name, parameters=parameters)


@pytest.mark.parametrize("name", sorted(frozen.families().keys() - TOO_SLOW))
def test_each_distribution_is_inverted(name):
    family = frozen.families()[name]
    names = (family.shapes or "").replace(",", " ").split()
    shapes = dict(zip(names, (np.asarray(shape).tolist() for shape in SHAPES[name]), strict=True))
    spec, oracle = scipy(name, **shapes, loc=2), family(**shapes, loc=2)
    x, law = sample(spec, len(U)), built(spec)
    if law.discrete:
        assert np.all((oracle.cdf(x - 1) < U) & (oracle.cdf(x) >= U))
    else:
        np.testing.assert_allclose(oracle.cdf(x), U, rtol=0, atol=2e-9)  # SciPy's own quadrature
    np.testing.assert_allclose(law.pdf(x), (oracle.pmf if law.discrete else oracle.pdf)(x), 1e-9)
    np.testing.assert_allclose(law.cdf(x), oracle.cdf(x), atol=2e-9)
    np.testing.assert_allclose(law.sf(x), 1 - oracle.cdf(x), atol=2e-9)
    assert law.cdf(np.array([-np.inf, -1e300, 1e300, np.inf])) == pytest.approx([0, 0, 1, 1])
    assert law.cost < 100


def test_answers_are_numerical_unless_the_law_is_one_of_ours():
    for spec in (scipy("norm"), scipy("dlaplace", a=1), scipy("betabinom", n=3, a=1, b=2)):
        assert head(distribution=spec)["reproducibility"] == "numerical"
    ours = scipy("poisson", mu=3, loc=2)
    assert head(distribution=ours)["reproducibility"] == "bitwise"
    assert np.array_equal(sample(ours, 100), sample(of("poisson", mean=3), 100) + 2)


def test_a_slow_machine_gives_the_same_values_or_a_refusal(monkeypatch):
    def values(seconds_a_call):
        clock = itertools.count(0.0, seconds_a_call)
        monkeypatch.setattr(frozen, "time", SimpleNamespace(thread_time=clock.__next__))
        inversion = choose_inversion(frozen.FrozenScipy("fisk", {"c": 3}))
        return inversion.fast(U, 1 - U).tolist()

    assert values(0.0) == values(0.01)
    with pytest.raises(RefusedError, match="in a few seconds"):
        values(2.0)


def test_open_ends():
    for spec in (scipy("dlaplace", a=1), scipy("norm")):
        answer = ask("evaluate", distribution=spec, function="quantile", points=[0, 0.5, 1])
        assert answer["values"] == ["-Infinity", 0, "Infinity"]
    follows(sample(scipy("truncnorm", a=1, b="inf")), stats.truncnorm(1, np.inf).cdf)


def test_counts_beyond_the_table_are_searched_for():
    for name, shapes in [("planck", {"lambda_": 1e-7}), ("dlaplace", {"a": 1e-6})]:
        oracle, k = getattr(stats, name)(**shapes), sample(scipy(name, **shapes), len(U))
        assert np.all((oracle.cdf(k - 1) < U) & (oracle.cdf(k) >= U))


def test_tails_for_which_scipy_has_no_formula_keep_their_precision():
    assert built(scipy("dlaplace", a=1)).sf(np.array([60])) == pytest.approx(
        stats.dlaplace(1).cdf(-61), rel=1e-9, abs=0
    )
    assert built(scipy("skewcauchy", a=0)).sf(np.array([1e20])) == pytest.approx(
        1e-20 / np.pi, rel=1e-8, abs=0
    )
    assert built(scipy("norm")).logsf(np.array([100.0])) == pytest.approx(stats.norm.logsf(100))


@pytest.mark.parametrize(
    ("spec", "function", "tail"),
    [
        (scipy("fisk", c=3), "sf", lambda x: 1 / (1 + x**3)),
        (scipy("burr", c=10, d=4), "sf", lambda x: -np.expm1(-4 * np.log1p(x**-10))),
        (scipy("halfnorm", scale=2), "cdf", lambda x: special.erf(x / np.sqrt(8))),
        (scipy("levy_l"), "cdf", lambda x: special.erf(np.sqrt(-0.5 / x))),
        (scipy("genlogistic", c=0.4), "cdf", lambda x: np.exp(0.4 * special.log_expit(x))),
        (scipy("powernorm", c=4), "cdf", lambda x: -np.expm1(4 * special.log_ndtr(-x))),
    ],
    ids=lambda case: case["name"] if isinstance(case, dict) else "",
)
def test_far_tails_where_scipys_formula_cancels(spec, function, tail):
    law, levels = built(spec), np.array([1e-80, 1e-30, 1e-14, 1e-8, 1e-3])
    x = law.quantile(*((levels, 1 - levels) if function == "cdf" else (1 - levels, levels)))
    np.testing.assert_allclose(tail(x), levels, rtol=1e-8)
    np.testing.assert_allclose(getattr(law, function)(x), levels, rtol=1e-8)
    np.testing.assert_allclose(getattr(law, f"log{function}")(x), np.log(levels), rtol=1e-8)


def test_overflow_inside_scipy_does_not_reach_the_caller():
    far = ask("evaluate", distribution=scipy("t", df=2.7), function="quantile", points=[1e-280])
    (x,) = far["values"]
    assert x < 0
    tail = mp.betainc(1.35, 0.5, 0, 2.7 / (2.7 + mp.mpf(x) ** 2), regularized=True) / 2
    assert float(tail) == pytest.approx(1e-280, rel=1e-8, abs=0)
    assert not built(scipy("jf_skew_t", a=8, b=4)).pdf(np.array([-1e300, 1e300])).any()


@pytest.mark.parametrize(("df", "nc"), [(3, 10), (0.3, -2), (10, 40), (1, 1000), (1e4, 0)])
def test_noncentral_t(df, nc):
    x = sample(scipy("nct", df=df, nc=nc), len(U))
    np.testing.assert_allclose(special.nctdtr(df, nc, x), U, rtol=0, atol=1e-10)


@pytest.mark.parametrize(("a", "b"), [(0.13, 12), (3.8, 0.33), (200, 300)])
def test_skew_t(a, b):
    def cdf(t):
        return mp.betainc(a, b, 0, (1 + t / mp.sqrt(a + b + t * t)) / 2, regularized=True)

    u = np.array([1e-9, 0.001, 0.4, 0.9999])
    x = built(scipy("jf_skew_t", a=a, b=b)).invert(u, 1 - u)
    with mp.workdps(120):
        np.testing.assert_allclose([float(cdf(mp.mpf(t))) for t in x], u, rtol=0, atol=1e-10)


def test_noncentral_t_tends_to_a_normal():
    df, x = 1e8, sample(scipy("nct", df=1e8, nc=4), len(U))
    scores = (x * (1 - 0.25 / df) - 4) / np.sqrt(1 + 0.5 * x * x / df)  # off by about 1 / df^2
    np.testing.assert_allclose(special.ndtr(scores), U, rtol=0, atol=1e-10)


def test_ends_of_a_support_may_be_far_apart():
    x = sample(scipy("loguniform", a=1e-10, b=1e20), len(U))
    np.testing.assert_allclose((np.log10(x) + 10) / 30, U, rtol=0, atol=1e-10)
    x = sample(scipy("truncnorm", a=0, b=1e99), len(U))
    np.testing.assert_allclose(stats.halfnorm.cdf(x), U, rtol=0, atol=1e-10)


def test_polya_urns_with_many_draws():
    n, k = 500_000, np.array([10, 200_000, 499_000])
    exact = (k + 1) * (k + 2) / ((n + 1) * (n + 2))  # the masses rise in a straight line
    for spec in (scipy("betabinom", n=n, a=2, b=1), scipy("nhypergeom", M=n + 2, n=n, r=2)):
        np.testing.assert_allclose(built(spec).cdf(k), exact, rtol=1e-11)
    follows(sample(scipy("betabinom", n=n, a=20, b=30), 2000) / n, stats.beta(20, 30).cdf)


@pytest.mark.parametrize("name", ["nchypergeom_fisher", "nchypergeom_wallenius"])
def test_urns_at_odds_that_make_scipy_abort(name):
    assert set(sample(scipy(name, M=140, n=80, N=70, odds=1e-300), 100).tolist()) == {10}


def test_location_and_scale_may_differ_by_row():
    variables = {"u": of("uniform"), "x": scipy("fisk", c=3, loc="10*u", scale="1 + u")}
    model = of("model", variables=variables, outputs={"z": "(x - 10*u) / (1 + u)"})
    follows(sample(model, 20_000), stats.fisk(3).cdf)
    variables["x"] = scipy("fisk", c="1 + u")
    refused(distribution=model, at="/distribution/variables/x/parameters/c", says="fixed")


@pytest.mark.parametrize(
    ("spec", "at", "says"),
    [
        *((scipy(name), "/name", "too slow") for name in TOO_SLOW),
        *(
            (scipy(name), "/name", "not a univariate distribution")
            for name in ("describe", "rv_continuous", "multivariate_normal", "__class__", "norm.a")
        ),
        (scipy("normal"), "/name", "did you mean 'norm'"),
        (scipy("fisk"), "/parameters/c", "required"),
        (scipy("fisk", c=-1), "/parameters", "c in (0, inf)"),
        (scipy("fisk", c=[0.5]), "/parameters/c", "a number"),
        (scipy("fisk", c=True), "/parameters/c", "number"),
        (scipy("fisk", c=1, size=10**9), "/parameters/size", "takes c, loc, scale"),
        (scipy("fisk", c=1, scale=0), "/parameters/scale", "positive"),
        (scipy("poisson", mu=1, loc=0.5), "/parameters/loc", "whole"),
        (scipy("poisson", mu=1, loc=2**63 - 2), "/parameters", "int64"),
        (scipy("poisson", mu=1e300), "/parameters", "2^63"),
        (scipy("zipf", a=1.0001), "/parameters", "2^63"),
        (scipy("yulesimon", alpha=0.1), "/parameters", "2^53"),
        (scipy("betanbinom", n=5, a=0.5, b=1), "/parameters", "no cdf"),
        (scipy("betabinom", n=10**8, a=1, b=1), "/parameters", "no cdf"),
        (scipy("irwinhall", n=10**9), "/parameters/n", "at most 100"),
        (scipy("ncx2", df=1, nc=1e300), "/parameters/nc", "at most"),
        (scipy("poisson_binom", p=[0.5] * 301), "/parameters/p", "up to 300"),
        (of("scipy", name="norm", parameters=[1]), "/parameters", "object"),
    ],
    ids=lambda case: str(case)[:80],
)
def test_refused(spec, at, says):
    refused(distribution=spec, at=f"/distribution{at}", says=says)
