"""Joint densities that boxes alone cannot draw."""

import decimal

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import stats

from core.expressions import Expression, parse
from core.expressions.quadratics import PRECISE, polynomials_in, rebuilt
from tests.direct import built, of, refused, sample
from tests.laws import follows, happens

LINE, ROWS = [None, None], 10_000
SPHERE = "(x1^2 + x2^2 + x3^2)"


def equal(size, r):
    return (1 - r) * np.eye(size) + r


def form(covariance, mean=None):
    """The squared Mahalanobis distance, as text."""
    precision, size = np.linalg.inv(covariance), len(covariance)
    x = [f"(x{i + 1} - {m})" for i, m in enumerate(np.zeros(size) if mean is None else mean)]
    terms = (
        f"{precision[i, j]}*{x[i]}^2" if i == j else f"{2 * precision[i, j]}*{x[i]}*{x[j]}"
        for i, j in zip(*np.triu_indices(size), strict=True)
    )
    return f"({' + '.join(terms)})"


def polar(pdf, bounds, field="pdf"):
    bounds = [LINE] * bounds if isinstance(bounds, int) else bounds
    return of("joint_density", bounds=bounds, method="polar", **{field: pdf})


def whitened(x, covariance, mean=0):
    return np.linalg.solve(np.linalg.cholesky(covariance), (x - mean).T)


@settings(max_examples=12)
@example(2, 0, None)  # a ridge that the search for cancellation misses
@given(st.integers(2, 10), st.integers(0, 999), st.sampled_from([None, 1, 5]))
def test_any_normal_or_t(size, seed, df):
    rng = np.random.default_rng(seed)
    sd = 10 ** rng.uniform(-4, 4, size)
    mean = sd * rng.normal(size=size) * 10 ** rng.uniform(0, 8)
    signs = rng.choice([-1, 1], size) * sd
    covariance = equal(size, 1 - 10 ** rng.uniform(-6, 0)) * np.outer(signs, signs)
    q = form(covariance, mean)
    law = polar(f"(1 + {q}/{df})^-{(df + size) / 2}" if df else f"exp(-{q}/2)", size)
    z = whitened(sample(law, 5000), covariance, mean)
    follows((z * z).mean(axis=0), (stats.f(size, df) if df else stats.chi2(size, 0, 1 / size)).cdf)
    follows(z.sum(axis=0) / np.sqrt(size), (stats.t(df) if df else stats.norm()).cdf)


@pytest.mark.parametrize(
    ("law", "first"),
    [
        (polar(f"-{SPHERE}/2 + 1000*x1", 3, "logpdf"), stats.norm(1000)),
        (polar("exp(-x2^2/2)*exp(-(x3 - x2)^2/2)/exp((x1 - x3)^2/2)", 3), stats.norm(0, 3**0.5)),
        (polar(f"exp(-{form(equal(5, 0.9))}/2)*normal_cdf(3*x1)", 5), stats.skewnorm(3)),
        (polar(f"exp(-{form(equal(5, 0.9))}/2)", [[9, None]] + [LINE] * 4), stats.truncnorm(9, 99)),
        (
            polar(f"exp(-{form(equal(5, 0.9))}/2)", [[-1, 2]] + [[-9, 9]] * 4),
            stats.truncnorm(-1, 2),
        ),
        (polar(f"x1^1.5*exp(-{form(equal(4, 0.7))}/2)", [[0, None]] + [LINE] * 3), stats.chi(2.5)),
        (
            polar(f"exp(-{form(equal(3, 0.6))}/2)", [LINE, [1, 1], [1, 1]]),
            stats.norm(0.75, 0.55**0.5),
        ),
        (polar(f"{SPHERE} < 1", 3), stats.beta(2, 2, -1, 2)),
        (polar("exp(-x1^2/18 - 1.5*x1 - (x2^2 + x3^2 + x4^2)/(2*exp(x1)))", 4), stats.norm(0, 3)),
        (polar("exp(-(x2 - x1)^2 - (x3 - x2)^2 - abs(x1))", 3), stats.laplace()),
    ],
)
def test_the_first_margin(law, first):
    follows(sample(law, ROWS)[:, 0], first.cdf)
    assert built(law).diagnostics["acceptance_rate"] > 0.5


def test_a_skew_along_any_direction():
    covariance, slant = equal(6, 0.8), np.array([1, -2, 0, 3, 1, 1])
    linear = " + ".join(f"{a}*x{i + 1}" for i, a in enumerate(slant))
    x = sample(polar(f"exp(-{form(covariance)}/2)*normal_cdf({linear})", 6), ROWS)
    sd = np.sqrt(slant @ covariance @ slant)
    follows(x @ slant / sd, stats.skewnorm(sd).cdf)


def test_a_distant_component_gets_its_share():
    near, far = form(equal(3, 0.9)), form(equal(3, 0.9) / 4, [1e5, 0, 7])
    x = sample(polar(f"exp(-{near}/2) + 8*exp(-{far}/2)", 3), ROWS)
    happens(x[:, 0] > 100, 0.5)
    follows(x[x[:, 0] > 100, 2], stats.norm(7, 0.5).cdf)


def test_bounds_may_hold_a_density_whose_whole_mass_is_infinite():
    x = sample(polar("exp(x1^2/2)*exp(-(x2 - x1)^2/2)", [[0, 1], LINE]), ROWS)
    follows(x[:, 1] - x[:, 0], "norm")


@pytest.mark.parametrize(
    ("law", "says"),
    [
        (polar(f"(1 + {SPHERE})^-1.5", 3), "infinite"),
        (polar(f"(1 + {SPHERE})^-1.5", [[0, None]] * 3), "infinite"),
        (polar(f"(1 + {SPHERE})^-1.5/log(2 + {SPHERE})", 3), "infinite"),
        (polar(f"exp(-{SPHERE})/{SPHERE}^1.5", 3), ""),
        (polar(f"exp(-{SPHERE})", 4), "infinite"),
        (polar(f"exp(-{SPHERE} + 3*x1*x2)", 3), "infinite"),
        (polar(f"exp(-{SPHERE} + 2*x1*x2)", 3), "infinite"),
        (polar("exp(-(0.1*x1^2 - 0.6*x1*x2 + 0.9*x2^2))", 2), "singular"),
        (polar(f"(x1 + 2)*exp(-{SPHERE})", 3), "negative at x1 = -"),
        (polar(f"sqrt(4 - {SPHERE})", 3), "undefined at x1 = "),
        (polar("exp(-x1 - x2)", [[0, None]] * 2), "needs a quadratic form"),
    ],
)
def test_refusals(law, says):
    refused(at="/distribution/pdf", says=says, distribution=law)


@pytest.mark.parametrize(
    "pdf", [f"(1 + {SPHERE})^-1.5", "1/((1 + x1^2)*(1 + x2^2)*sqrt(1 + x3^2))"]
)
def test_the_default_method_refuses_infinite_mass(pdf):
    law = of("joint_density", pdf=pdf, bounds=[LINE] * 3)
    refused(at="/distribution/pdf", says="infinite", distribution=law)


@given(st.lists(st.integers(-9, 9), min_size=7, max_size=7))
def test_rebuilding_from_polynomials_changes_no_value(factors):
    text = "exp(({}*x*y + {}*x^2 - log(2 + z)*3 + (y - {})*({}*y + z) + {}*z^2 + {}*x + {})/50)*x"
    formula, names = parse(text.format(*factors), "xyz"), list("xyz")
    with decimal.localcontext(PRECISE):
        program = rebuilt(formula.program, polynomials_in(formula.program, names), names)
    points = dict(zip(names, np.random.default_rng(1).uniform(-1, 1, (3, 20)), strict=True))
    assert Expression(program, "").evaluate(points) == pytest.approx(formula.evaluate(points))


def test_a_term_that_overflows_far_out_is_not_called_an_infinite_density():
    law = of("joint_density", logpdf="log(1+x1^2*x2^2)-x1^2-x2^2", bounds=[[None, None]] * 2)
    refused(at="/distribution/logpdf", says="a term of the density overflows", distribution=law)
