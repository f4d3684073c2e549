import math

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from core.distributions.continuous.log_gamma import LogGamma
from core.distributions.copulas.elliptical import normal_probabilities
from core.sources.draws import Draws
from tests.cases.vectors import INDEFINITE
from tests.direct import built, head, of, refused, sample, table
from tests.laws import follows, happens
from tests.vectors.copula_laws import GENERATORS, archimedean_cdf, kendall_tau

EDGE = 2.0**-53
UNIFORMS = [EDGE, 2.0**-30, 0.25, 0.75, 1 - 2.0**-30, 1 - EDGE]


class Given(Draws):
    """Chosen uniforms: a line for each coordinate."""

    def __init__(self, lines):
        self.lines, self.rows = np.array(lines), range(len(lines[0]))

    def uniforms(self, count, first=0):
        return self.lines[first : first + count].copy()

    def child(self, label, first=0):
        return Given(self.lines[first:])

    def take(self, positions):
        return Given(self.lines[:, positions])


def joint(family, dimension=2, **parameters):
    return of("joint", copula=of(family, **parameters), dimension=dimension)


def corners(copula):
    """The copula's probabilities at every combination of ordinary and extreme uniforms."""
    lines = np.array(np.meshgrid(*[UNIFORMS] * copula.coordinates)).reshape(copula.coordinates, -1)
    return lines, *copula.probabilities(Given(lines))


@pytest.mark.parametrize(
    ("family", "theta"),
    [
        *[("clayton", theta) for theta in (1e-9, 2, 300)],
        *[(family, theta) for family in ("gumbel", "joe") for theta in (1 + 1e-9, 2, 300)],
        *[("frank", theta) for theta in (1e-9, 2, 500, 800)],
        *[("ali_mikhail_haq", theta) for theta in (1e-9, 0.5, 1 - 1e-9)],
    ],
)
def test_both_tails_are_precise(family, theta):
    copula = built(joint(family, theta=theta)).copula
    lines, p, q = corners(copula)
    frailties = copula._log_frailty(lines[:-2])
    with mp.workdps(450):
        for i in range(0, len(frailties), 7):
            t = -mp.log(lines[-1, i]) / mp.exp(frailties[i])
            exact = GENERATORS[family][0](t / theta if family == "clayton" else t, mp.mpf(theta))
            tails = [float(exact), float(1 - exact)]
            assert [p[1, i], q[1, i]] == pytest.approx(tails, rel=1e-11, abs=0)


def test_the_gaussian_upper_tail_reaches_the_margin():
    marginals = [of("exponential")] * 2
    sampler = built(of("joint", copula=of("gaussian", correlation=0.6), marginals=marginals))
    x = sampler.columns(Given([[1 - EDGE], [1 - EDGE]]))[1][0]
    assert x == pytest.approx(-stats.norm.logsf(1.4 * stats.norm.isf(EDGE)), rel=1e-12)


@pytest.mark.parametrize("df", [0.01, 0.7, 4, 300])
def test_the_t_copula_against_mpmath(df):
    lines, p, q = corners(built(joint("student_t", correlation=1, df=df)).copula)
    logs = LogGamma(df / 2).quantile(lines[0])
    for log_mixing, z, tail in zip(logs, special.ndtri(lines[1]), np.minimum(p, q)[0], strict=True):
        mixing = df * mp.exp(log_mixing)
        exact = mp.betainc(df / 2, 0.5, 0, mixing / (mixing + z * z), regularized=True) / 2
        assert tail == pytest.approx(float(exact), rel=1e-8, abs=0)


@pytest.mark.parametrize("shape", [0.05, 1, 40, 1e5])
def test_log_gamma(shape):
    u = np.random.default_rng(0).random(2000)
    found = special.gammainc(shape, shape * np.exp(LogGamma(shape).quantile(u)))
    np.testing.assert_allclose(found, u, rtol=0, atol=2e-11)


def test_log_gamma_does_not_jump_where_it_changes_method():
    u = np.array([1e-9, 0.01, 0.5, 0.99, 1 - 1e-9])
    np.testing.assert_allclose(LogGamma(1e9).quantile(u), LogGamma(1e9 - 1).quantile(u), atol=2e-13)


@given(st.sampled_from([*GENERATORS, "student_t"]), st.floats(-323, 308), st.booleans())
def test_any_strength_at_any_uniforms_stays_inside_the_square(family, exponent, negative):
    size = 10.0**exponent
    parameters = {
        "clayton": {"theta": -min(size, 1) if negative else size},
        "frank": {"theta": -size if negative else size},
        "ali_mikhail_haq": {"theta": -min(size, 1) if negative else min(size, 1)},
        "student_t": {"df": size, "correlation": -0.5 if negative else 0.5},
    }.get(family, {"theta": 1 + size})
    spec = joint(family, **parameters)
    _, p, q = corners(built(spec).copula)
    assert np.minimum(p, q).min() > 0
    np.testing.assert_allclose(p + q, 1, rtol=1e-15)
    follows(sample(spec, 1000)[:, 1], "uniform")


@pytest.mark.parametrize(
    ("family", "tau"),
    [
        ("clayton", -0.3),
        ("gumbel", 0.7),
        ("frank", -0.1),
        ("frank", 0.2),
        ("frank", 0.8),
        ("joe", 0.01),
        ("joe", 0.355),
        ("joe", 0.9),
        ("ali_mikhail_haq", -0.18),
        ("ali_mikhail_haq", 0.01),
        ("ali_mikhail_haq", 0.3),
    ],
)
def test_tau_gives_the_right_theta(family, tau):
    theta = built(joint(family, tau=tau)).diagnostics["theta"]
    assert kendall_tau(family, theta) == pytest.approx(tau, abs=1e-7)
    assert (sample(joint(family, tau=tau), 9) == sample(joint(family, theta=theta), 9)).all()


@pytest.mark.parametrize("family", ["clayton", "gumbel", "frank", "joe", "gaussian"])
def test_tau_at_its_ends(family):
    u = sample(joint(family, tau=1), 2000)
    np.testing.assert_allclose(u[:, 0], u[:, 1], rtol=1e-9)
    u = sample(joint(family, tau=0), 2000)
    happens((u < 0.5).all(axis=1), 0.25)
    if family not in ("gumbel", "joe"):
        np.testing.assert_allclose(sample(joint(family, tau=-1), 2000).sum(axis=1), 1)


@pytest.mark.parametrize(
    ("family", "dimension", "least"),
    [
        ("clayton", 4, -1 / 3),
        ("frank", 3, -math.log(2)),
        ("frank", 4, -math.log(3 - math.sqrt(3))),
        ("ali_mikhail_haq", 3, math.sqrt(3) - 2),
        ("ali_mikhail_haq", 4, 2 * math.sqrt(6) - 5),
    ],
)
def test_the_least_theta_of_a_dimension(family, dimension, least):
    u = sample(joint(family, dimension, theta=least), 200_000)
    for level in (0.4, 0.7):
        happens((u <= level).all(axis=1), archimedean_cdf(family, least, [level] * dimension))
    spec = joint(family, dimension, theta=least * (1 + 1e-9))
    refused(at="/distribution/copula/theta", says=f"{dimension} components", distribution=spec)


@pytest.mark.parametrize("family", GENERATORS)
def test_the_largest_dimension(family):
    theta = 0.9 if family == "ali_mikhail_haq" else 3
    u = sample(joint(family, 1000, theta=theta), 1000)
    happens((u <= 0.999).all(axis=1), archimedean_cdf(family, theta, [0.999] * 1000))


def test_counts_and_labels_keep_their_types():
    marginals = [of("categorical", weights=[1, 3], values=["a", "b"]), of("poisson", mean=1e17)]
    spec = of("joint", copula="comonotonic", marginals=marginals, names=["label", "count"])
    assert [(f.kind, f.labels) for f in built(spec).fields] == [
        ("label", ("a", "b")),
        ("integer", ()),
    ]
    columns = table(distribution=spec, n=2000)
    happens(columns["count"] % 2 == 1, 0.5)
    assert (
        columns["count"][columns["label"] == 0].max()
        < columns["count"][columns["label"] == 1].min()
    )


def test_formulas_and_composites_are_margins():
    marginals = [
        of("gamma", shape=2),
        of("density", pdf="x", support=[0, 1]),
        of("truncated", distribution=of("normal"), low=10),
    ]
    x = sample(of("joint", copula=of("gumbel", theta=3), marginals=marginals), 2000)
    u = np.c_[stats.gamma(2).cdf(x[:, 0]), x[:, 1] ** 2, stats.truncnorm(10, np.inf).cdf(x[:, 2])]
    np.testing.assert_allclose(u, sample(joint("gumbel", 3, theta=3), 2000), rtol=0, atol=1e-10)


def test_a_matrix_gives_the_dimension():
    spec = of("joint", copula=of("gaussian", tau=np.eye(3).tolist()))
    assert head(distribution=spec)["columns"] == ["x1", "x2", "x3"]


@pytest.mark.parametrize(
    ("distribution", "at", "says"),
    [
        (joint("countermonotonic", 3), "/copula", "exactly 2"),
        (joint("gaussian", 3, correlation=INDEFINITE), "/copula/correlation", "semi-definite"),
        (joint("gaussian", 3, correlation=[[1, 0], [0, 1]]), "/copula/correlation", "3 by 3"),
        (joint("gaussian", 3, tau=-0.4), "/copula/tau", "at least -0.333333"),
        (joint("gaussian", tau=2), "/copula/tau", "from -1 to 1"),
        (joint("gaussian", tau=0.1, correlation=0.1), "/copula", "not both"),
        (joint("student_t", correlation=0.1, df=0), "/copula/df", "positive"),
        (joint("clayton"), "/copula", "theta is missing"),
        (joint("clayton", theta=-1.1), "/copula/theta", "at least -1"),
        (joint("clayton", 3, tau=-0.5), "/copula/tau", "-0.333"),
        (joint("gumbel", theta=0.9), "/copula/theta", "at least 1"),
        (joint("joe", tau=-0.1), "/copula/tau", "from 0 to 1"),
        (joint("frank", 1000, theta=-1e-5), "/copula/theta", "1000 components"),
        (joint("ali_mikhail_haq", theta=1.1), "/copula/theta", "from -1 to 1"),
        (joint("ali_mikhail_haq", tau=0.4), "/copula/tau", "to 0.333"),
        (
            of("joint", copula="comonotonic", marginals=[of("sum", components=["normal"])]),
            "/marginals/0",
            "quantile",
        ),
        (of("joint", copula="independence"), "", "marginals is missing"),
        ({**joint("independence"), "marginals": ["normal"]}, "/marginals", "2 components"),
        (of("joint", copula="independence", marginals=["normal"] * 1001), "/marginals", "1,000"),
        (
            of("joint", copula="independence", marginals=[joint("independence")]),
            "/marginals/0",
            "scalar",
        ),
    ],
)
def test_refusals(distribution, at, says):
    refused(at=f"/distribution{at}", says=says, distribution=distribution)


def test_normal_scores_keep_both_tails():
    z = np.linspace(-36, 36, 1441)
    p, q = normal_probabilities(z)
    assert np.minimum(p, q) == pytest.approx(special.ndtr(-abs(z)), rel=5e-13, abs=0)
    assert ((p < q) == (z < 0)).all()
