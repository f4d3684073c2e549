import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from core.distributions.vectors.norta import matching
from tests.direct import built, of, refused, sample

EXPONENTIAL, NORMAL = of("exponential"), of("normal")
COIN = of("bernoulli", p=0.5)


def norta(marginals, correlation, kind="pearson"):
    return of("norta", marginals=marginals, correlation=correlation, kind=kind)


def solved(*arguments):
    return np.array(built(norta(*arguments)).diagnostics["gaussian_correlation"])


def both_below(s, t, r):
    """The bivariate normal cdf, by Owen's T."""
    root = math.sqrt(1 - r * r)
    wedges = special.owens_t(s, (t - r * s) / (s * root)) + special.owens_t(
        t, (s - r * t) / (t * root)
    )
    return (special.ndtr(s) + special.ndtr(t)) / 2 - wedges - (s * t < 0) / 2


def correlation_of_counts(first, second, r):
    """Hoeffding's formula."""
    s, t = (stats.norm.isf(law.sf(np.arange(law.ppf(1 - 1e-12)))) for law in (first, second))
    s, t = np.meshgrid(s, t)
    covariance = (both_below(s, t, r) - special.ndtr(s) * special.ndtr(t)).sum()
    return covariance / first.std() / second.std()


@pytest.mark.parametrize(
    ("margin", "kind", "wanted", "exact"),
    [
        (of("uniform"), "pearson", 0.6, 2 * math.sin(math.pi / 10)),
        (of("pareto", shape=0.5), "spearman", 0.6, 2 * math.sin(math.pi / 10)),
        (of("normal", mean=1e6, sd=1e-2), "pearson", -0.3, -0.3),
        (of("normal", sd=1e300), "pearson", 0.9999, 0.9999),
        (of("normal", sd=1e-300), "pearson", 1e-9, 1e-9),
        (of("poisson", mean=1e17), "pearson", 0.5, 0.5),
        (of("lognormal"), "pearson", -0.3, math.log1p(-0.3 * math.expm1(1))),
        (of("lognormal", sigma=4), "pearson", 0.5, math.log1p(0.5 * math.expm1(16)) / 16),
        (COIN, "pearson", 0.5, math.sin(math.pi / 4)),
        (COIN, "spearman", -0.99, -math.sin(0.495 * math.pi)),
        (COIN, "pearson", -1, -1),
        (EXPONENTIAL, "pearson", 1, 1),
        (EXPONENTIAL, "pearson", 0, 0),
    ],
)
def test_closed_forms(margin, kind, wanted, exact):
    assert solved([margin] * 2, wanted, kind)[0, 1] == pytest.approx(exact, rel=1e-6, abs=0)


@settings(max_examples=40)
@given(
    st.floats(0.01, 30),
    st.floats(0.001, 0.49),
    st.floats(-0.99, 0.99) | st.sampled_from([-0.99999, -0.999, 0.998, 0.9981, 0.9999]),
)
def test_counts_reach_their_correlation(mean, p, r):
    laws = stats.poisson(mean), stats.binom(3, p)
    wanted = correlation_of_counts(*laws, r)
    found = solved([of("poisson", mean=mean), of("binomial", trials=3, p=p)], wanted)[0, 1]
    found = np.clip(found, -1 + 1e-15, 1 - 1e-15)
    assert correlation_of_counts(*laws, found) == pytest.approx(wanted, abs=1e-5)


def test_spearman_with_ties_is_that_of_mean_ranks():
    zero_or_more = of("maximum", components=[of("constant", value=0.0), NORMAL])
    x = sample(
        norta([of("poisson", mean=0.5), zero_or_more], 0.7, "spearman"), 2**16, source="sobol"
    )
    assert stats.spearmanr(x).statistic == pytest.approx(0.7, abs=1e-3)


def test_a_matrix_of_correlations():
    wanted = [[1, 0.5, -0.3], [0.5, 1, 0], [-0.3, 0, 1]]
    x = sample(norta([EXPONENTIAL, COIN, of("uniform")], wanted), 2**16, source="sobol")
    np.testing.assert_allclose(np.corrcoef(x.T), wanted, atol=2e-3)


def test_a_count_whose_far_tail_passes_the_largest_integer():
    # Beside a normal the correlation is linear in r, with the slope Σ φ(z_k) / sd.
    law = stats.zipf(3.5)
    tails = special.zeta(3.5, np.arange(2, 10**5)) / special.zeta(3.5)
    slope = stats.norm.pdf(special.ndtri(tails)).sum() / law.std()
    assert solved([of("zipf", exponent=3.5), NORMAL], 0.3)[0, 1] * slope == pytest.approx(
        0.3, abs=1e-5
    )


@pytest.mark.parametrize("exponent", [3.4, 3.5, 4])
def test_a_pmf_keeps_the_variance_that_lies_beyond_any_draw(exponent):
    k = np.unique(np.r_[2 : 10**5, np.geomspace(1e5, 1e16, 20_000).round()])
    tails = special.zeta(exponent, k) / special.zeta(exponent)
    heights = stats.norm.pdf(special.ndtri(tails))
    slope = (np.trapezoid(heights, k) + heights[0] / 2) / stats.zipf(exponent).std()
    margin = of("pmf", pmf=f"k^-{exponent}", support=[1, None])
    assert solved([margin, NORMAL], 0.3)[0, 1] * slope == pytest.approx(0.3, abs=1e-5)


def faintly(component, weight):
    return of("mixture", components=[NORMAL, component], weights=[1, weight])


@pytest.mark.parametrize(
    "margin",
    [
        *(of("pmf", pmf=f"k^-{exponent}", support=[1, None]) for exponent in (2, 2.9, 3, 3.2)),
        of("pmf", pmf="(-k)^-3", support=[-(2**53), -1]),
        of("pmf", pmf="exp(-k) + 1e-9/k^3", support=[1, None]),
        faintly(of("student_t", df=2), 1e-6),
        faintly(of("student_t", df=2), 1e-12),
        faintly(of("cauchy"), 1e-30),
        faintly(of("zipf", exponent=3), 1e-9),
        faintly(of("pmf", pmf="k^-3", support=[1, None]), 1e-6),
        of("density", pdf="exp(-x^2/2) + 1e-5/(1 + abs(x))^3"),
        of("density", pdf="exp(-x^2/2) + 1e-9*(x < 0)/(1 + abs(x))^3"),
        of("cdf", cdf="0.5 + x/(2*sqrt(2 + x^2))"),
    ],
    ids=str,
)
def test_a_variance_that_is_infinite_or_out_of_reach_is_refused(margin):
    refused(at="/distribution/marginals/0", says="spearman", distribution=norta([margin] * 2, 0.1))


@pytest.mark.parametrize(
    ("margin", "same"),
    [
        (faintly(of("student_t", df=2.5), 1e-9), NORMAL),
        (faintly(of("normal", mean=1000), 1e-20), NORMAL),
        (of("cdf", cdf="0.5 + (x/(1 + x^2) + atan(x))/pi"), of("student_t", df=3)),
        (of("pmf", pmf="(k < 5)", support=[0, None]), of("discrete_uniform", low=0, high=4)),
    ],
    ids=str,
)
def test_a_faint_or_rounded_tail_of_finite_variance_is_accepted(margin, same):
    wanted = solved([same, NORMAL], 0.5)
    np.testing.assert_allclose(solved([margin, NORMAL], 0.5), wanted, atol=1e-5)


def test_a_singular_target_is_attained():
    np.testing.assert_allclose(solved([NORMAL] * 5, -0.25)[0, 1:], -0.25, atol=1e-6)


def test_the_work_is_bounded(monkeypatch):
    monkeypatch.setattr(matching, "_MAX_NANOSECONDS", 1e7)
    marginals = [of("poisson", mean=mean) for mean in range(1, 9)]
    refused(at="/distribution", says="too long", distribution=norta(marginals, 0.1))


@pytest.mark.parametrize(
    ("distribution", "at", "says"),
    [
        # 1 - π²/6 for exponentials, and ±sqrt(2/π) for a normal and its sign.
        (norta([EXPONENTIAL] * 2, -0.9), "/correlation", "-0.645 to 1.000"),
        (norta([EXPONENTIAL] * 2, -0.645), "/correlation", "-0.64493"),
        (norta([NORMAL, COIN], [[1, 0.8], [0.8, 1]]), "/correlation/0/1", "-0.798 to 0.798"),
        (norta([of("bernoulli", p=0.1), COIN], 0.5), "/correlation", "-0.333 to 0.333"),
        (norta([NORMAL, COIN], 0.9, "spearman"), "/correlation", "-0.866 to 0.866"),
        (norta([EXPONENTIAL] * 3, -0.45), "/correlation", "not all at once"),
        (norta([NORMAL] * 3, -0.6), "/correlation", "at least -0.5"),
        (norta([NORMAL, of("pareto", shape=2)], 0.1), "/marginals/1", "spearman"),
        (norta([NORMAL, of("density", pdf="1/(1 + x^2)")], 0.1), "/marginals/1", "spearman"),
        (norta([NORMAL, of("zipf", exponent=2.5)], 0.1), "/marginals/1", "spearman"),
        (norta([NORMAL, of("levy")], 0.1), "/marginals/1", "spearman"),
        (norta([NORMAL, of("normal", sd=0)], 0.1), "/marginals/1", "constant"),
        (
            norta([of("categorical", weights=[1, 1], values=["a", "b"]), COIN], 0.1),
            "/marginals/0",
            "labels",
        ),
    ],
)
def test_refusals(distribution, at, says):
    refused(at=f"/distribution{at}", says=says, distribution=distribution)
