"""Mixtures, extremes, order statistics and sums: their laws, their nestings and their limits."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from tests.direct import ask, built, head, of, refused, sample
from tests.laws import follows, happens

NORMAL, UNIFORM, EXPONENTIAL = of("normal"), of("uniform"), of("exponential")
HUGE = of("constant", value=2**62)


def mix(*components, **fields):
    return of("mixture", components=list(components), **fields)


def ranked(distribution, size, rank):
    return of("order_statistic", distribution=distribution, size=size, rank=rank)


def values(distribution, function, points):
    return ask("evaluate", distribution=distribution, function=function, points=points)["values"]


PAIR = [NORMAL, EXPONENTIAL]
N, E = stats.norm, stats.expon
LAWS = {
    "mixture": (
        mix(*PAIR, weights=[1e308, 1e308]),
        lambda x: (N.cdf(x) + E.cdf(x)) / 2,
        lambda x: (N.sf(x) + E.sf(x)) / 2,
        lambda x: (N.pdf(x) + E.pdf(x)) / 2,
    ),
    "maximum": (
        of("maximum", components=PAIR),
        lambda x: N.cdf(x) * E.cdf(x),
        lambda x: N.sf(x) + N.cdf(x) * E.sf(x),
        lambda x: N.pdf(x) * E.cdf(x) + N.cdf(x) * E.pdf(x),
    ),
    "minimum": (
        of("minimum", components=PAIR),
        lambda x: N.cdf(x) + N.sf(x) * E.cdf(x),
        lambda x: N.sf(x) * E.sf(x),
        lambda x: N.pdf(x) * E.sf(x) + N.sf(x) * E.pdf(x),
    ),
    "order statistic": (
        ranked(NORMAL, 7, 3),
        lambda x: special.betainc(3, 5, N.cdf(x)),
        lambda x: special.betainc(5, 3, N.sf(x)),
        lambda x: 105 * N.cdf(x) ** 2 * N.sf(x) ** 4 * N.pdf(x),
    ),
}


@pytest.mark.parametrize("name", LAWS)
def test_the_law_in_both_tails(name):
    distribution, cdf, sf, pdf = LAWS[name]
    x = np.array([-np.inf, -15, -1, 1e-9, 0.5, 3, 12, np.inf])
    for function, oracle in [("cdf", cdf), ("sf", sf), ("pdf", pdf)]:
        np.testing.assert_allclose(
            values(distribution, function, x.tolist()), oracle(x), rtol=1e-11
        )
    law, t = built(distribution), np.geomspace(1e-100, 0.5, 60)
    np.testing.assert_allclose(cdf(law.quantile(t, 1 - t)), t, rtol=1e-10)
    np.testing.assert_allclose(sf(law.quantile(1 - t, t)), t, rtol=1e-10)
    u = sample(UNIFORM, 5000)
    assert abs(cdf(sample({**distribution, "method": "inverse"}, 5000)) - u).max() < 1e-10


def test_atoms_are_exact_and_gaps_are_empty():
    law = mix(UNIFORM, of("constant", value=0.3), of("uniform", low=5, high=6), method="inverse")
    x, u = sample(law, 20_000), sample(UNIFORM, 20_000)
    assert np.array_equal(x == 0.3, (u > 0.1) & (u <= 0.1 + 1 / 3))
    assert not ((x > 1) & (x < 5)).any()
    refused("evaluate", at="/distribution", distribution=law, function="pdf", points=[0])


def test_a_quantile_on_a_step_is_that_step():
    tenths = mix(*(of("constant", value=k) for k in range(10)))
    assert values(tenths, "quantile", [k / 10 for k in range(11)]) == [0, *range(10)]


def test_the_logarithm_of_a_tail_near_1_keeps_its_digits():
    assert values(mix(EXPONENTIAL, EXPONENTIAL), "logsf", [1e-30]) == pytest.approx(
        [-1e-30], rel=1e-12, abs=0
    )


@pytest.mark.parametrize("count", [3, 300])
def test_normals_give_the_same_rows_with_or_without_another_family_beside_them(count):
    normals = [of("normal", mean=100 * index, sd=1 + index % 3) for index in range(count)]
    alone = sample(mix(*normals), 5000)
    beside = sample(mix(*normals[:-1], of("constant", value=-1000)), 5000)
    last = alone > 100 * count - 150
    assert np.array_equal(beside, np.where(last, -1000, alone))
    happens(last, 1 / count)


def test_many_narrow_peaks_by_inversion():
    means = np.arange(120) ** 2.0
    law = mix(*(of("normal", mean=mean, sd=0.01) for mean in means.tolist()), method="inverse")
    found = N.cdf(sample(law, 2000)[:, None], means, 0.01).mean(axis=1)
    assert abs(found - sample(UNIFORM, 2000)).max() < 1e-10


def test_counts_stay_exact():
    odd = of("constant", value=2**62 + 1)
    for method in ("composition", "inverse"):
        k = sample(mix(odd, of("poisson", mean=0), method=method), 200)
        assert set(k.tolist()) == {0, 2**62 + 1}
    assert sample(of("sum", components=[HUGE, of("constant", value=1)]), 1)[0] == 2**62 + 1


def test_labels_are_pooled():
    parts = [of("categorical", weights=[1, 1], values=list(pair)) for pair in ("ab", "cb")]
    assert built(mix(*parts)).labels == ("a", "b", "c")
    happens(sample(mix(*parts), 5000) == 1, 0.5)


def test_a_component_of_weight_0_plays_no_part():
    law = mix(of("constant", value=9), UNIFORM, weights=[0, 1])
    assert values(law, "quantile", [0, 1]) == [0, 1]
    assert sample(law, 5000).max() < 1


def test_order_statistics_of_any_size():
    follows(sample(ranked(UNIFORM, 10**18, 1), 5000), stats.expon(scale=1e-18).cdf)
    follows(sample(ranked(NORMAL, 10**12 + 1, 5 * 10**11 + 1), 5000), N(0, 1.2533141e-6).cdf)
    half_normal = of("truncated", distribution=NORMAL, low=0)
    follows(sample(ranked(half_normal, 10**18, 1), 5000), stats.expon(scale=1.2533141e-18).cdf)


def test_long_sums_cross_batches():
    law = of("sum", distribution=UNIFORM, count=50_001)
    x = sample(law, 60)
    follows(x, N(25_000.5, np.sqrt(50_001 / 12)).cdf)
    assert sample(law, 1, offset=37)[0] == x[37]


def test_no_terms_make_0():
    assert sample(of("sum", distribution=NORMAL, count=0), 2).tolist() == [0, 0]
    happens(sample(of("sum", distribution=UNIFORM, count=of("poisson", mean=1))) == 0, np.exp(-1))


def test_sixteen_levels():
    law = NORMAL
    for level in range(16):
        law = of(("maximum", "mixture", "minimum")[level % 3], components=[law])
    follows(sample({**law, "method": "inverse"}, 2000), N.cdf)
    assert head(distribution=law)["reproducibility"] == "bitwise"


def _nestings(inner):
    several = st.lists(inner, min_size=1, max_size=3)
    return st.one_of(
        st.builds(
            lambda kind, parts: of(kind, components=parts),
            st.sampled_from(["mixture", "maximum", "minimum"]),
            several,
        ),
        st.builds(ranked, inner, st.just(4), st.integers(1, 4)),
        st.builds(
            lambda law: of("truncated", distribution=law, low=1, high=4, method="rejection"), inner
        ),
    )


LEAVES = [of("normal", mean=2), EXPONENTIAL, of("poisson", mean=2), of("constant", value=1.5)]


@settings(max_examples=25)
@given(_nestings(st.recursive(st.sampled_from(LEAVES), _nestings, max_leaves=4)))
def test_drawing_and_inverting_agree_in_any_nesting(distribution):
    drawn = sample(distribution, 4000)
    inverted = sample({**distribution, "method": "inverse"}, 4000, seed=2)
    assert drawn.dtype == inverted.dtype
    assert stats.ks_2samp(drawn, inverted, method="asymp").pvalue > 1e-6


TEXT = of("categorical", weights=[1], values=["a"])
WILD = of("cauchy", scale=1e308)


@pytest.mark.parametrize(
    ("distribution", "at", "says"),
    [
        (mix(NORMAL, weights=[1, 2]), "/weights", "one entry for each"),
        (mix(NORMAL, weights=[0]), "/weights", "all be 0"),
        (mix(NORMAL, of("normal", sd=-1)), "/components/1/sd", "at least 0"),
        (mix(), "/components", "1 or more"),
        (mix(NORMAL, TEXT), "/components", "all numbers or all text"),
        (mix(NORMAL, of("uniform", low=2)), "/components/1/high", "above high"),
        (mix(of("sum", components=[NORMAL]), method="inverse"), "/method", "no cdf"),
        (mix(*[of("truncated", distribution=NORMAL, low=0)] * 900), "", "setting up"),
        (of("maximum", components=[TEXT]), "/components/0", "text"),
        (ranked(NORMAL, 3, 4), "/rank", "from 1 to size"),
        (ranked(of("sum", components=[NORMAL]), 10**9, 1), "/size", "no cdf"),
        (of("sum", components=[NORMAL], count=2), "", "not both"),
        (of("sum", distribution=NORMAL), "", "count is missing"),
        (of("sum", distribution=NORMAL, count=10**15), "", "seconds of work"),
        (of("sum", distribution=NORMAL, count=of("poisson", mean=1e15)), "", "seconds of work"),
        (of("sum", distribution=NORMAL, count=EXPONENTIAL), "/count", "discrete"),
        (of("sum", distribution=NORMAL, count=of("constant", value=-1)), "/count", "negative"),
        (of("sum", distribution=NORMAL, count=of("constant", value=1.5)), "/count", "whole"),
        (of("sum", components=[HUGE, HUGE]), "", "2^63"),
        (of("sum", distribution=HUGE, count=2), "", "2^63"),
        (of("sum", distribution=WILD, count=50), "", "both infinities"),
    ],
)
def test_refusals(distribution, at, says):
    refused(at=f"/distribution{at}", says=says, distribution=distribution, n=100)


def test_a_component_whose_share_underflows_still_decides_the_far_tail():
    law = built(of("hyperexponential", rates=[1, 0.1], weights=[1e234, 1e-90]))
    expected = -324 * np.log(10) + np.log(0.1) - 1000
    assert law.logpdf(np.array([1e4]))[0] == pytest.approx(expected, rel=1e-12)
