"""The stable law's functions against mpmath and closed forms, and the methods that use them."""

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from tests.continuous.checks import P, Q, neighbours
from tests.continuous.parameters import LARGEST, PARAMETERS
from tests.direct import built, of, refused, sample, table

STABLE = of("stable", alpha=1.5, beta=0.5)
UNIFORMS = sample(of("uniform"), 200)


def by_series(alpha, beta, x, at_infinity):
    """The pdf, cdf and sf from Feller's series, which converge at 0 if α > 1, else at infinity."""
    if x < 0:
        pdf, lower, upper = by_series(alpha, -beta, -x, at_infinity)
        return pdf, upper, lower
    alpha, x = mp.mpf(alpha), mp.mpf(x)
    angle = mp.atan(beta * mp.tan(mp.pi * alpha / 2))
    share, unit = 0.5 + angle / (mp.pi * alpha), mp.cos(angle) ** (1 / alpha)
    power = -alpha if at_infinity else mp.mpf(1)
    index = alpha if at_infinity else 1 / alpha
    pdf = mass = 0
    for k in range(1, 3000):
        size = mp.gamma(k * index + 1) / mp.factorial(k) * (x * unit) ** (k * power) / mp.pi
        term = (-1) ** (k - 1) * size * mp.sinpi(k * share * abs(power))
        pdf, mass = pdf + term / x, mass + term / (k * abs(power))
        if size < 1e-20 * min(abs(pdf * x), abs(mass), abs(1 - mass)):
            upper = mass if at_infinity else share - mass
            return pdf, 1 - upper, upper
    raise AssertionError("the series did not settle")


def by_characteristic_function(alpha, beta, x):
    alpha = mp.mpf(alpha)
    skew = beta * mp.tan(mp.pi * alpha / 2) if alpha != 1 else 0

    def wave(t):
        turn = -2 / mp.pi * beta * t * mp.log(t) if alpha == 1 else skew * t**alpha
        return mp.exp(-(t**alpha) + 1j * (turn - t * x))

    cuts = [0, 1, 4, 10, 20, 34]
    upper = 0.5 + mp.quad(lambda t: wave(t).imag / t, cuts) / mp.pi
    return mp.quad(lambda t: wave(t).real, cuts) / mp.pi, 1 - upper, upper


def agrees(alpha, beta, x, expected):
    law, x = built(of("stable", alpha=alpha, beta=beta)), np.array([float(x)])
    found = np.r_[law.logpdf(x), law.logcdf(x), law.logsf(x)]
    assert found == pytest.approx([float(mp.log(value)) for value in expected], rel=0, abs=1e-9)


@pytest.mark.parametrize(
    ("alpha", "beta", "points", "at_infinity"),
    [
        (1.5, 0.5, [-3, -1e-9, 1e-30, 0.7, 5], False),
        (1.5, -1, [-4, 0.1, 9], False),
        (1.5, -1 + 1e-12, [7, 9], False),
        (2 - 1e-12, 0.3, [-12, 1, 9, 11], False),
        (1.1, 1, [-8, -3], False),
        (1.5, 0.5, [-1e200, -300, 1e5, 1e12, 1e14], True),
        (2 - 1e-12, 0.3, [100, 1e9], True),
        (1 + 1e-7, 0, [-1e9, 3], True),
        (1 - 1e-5, 0.5, [-1e5, 1e5, 1e15], True),
        (1 - 1e-12, 0, [2, 1e6], True),
        (0.7, 1, [0.3, 1, 1e9], True),
        (0.7, -1 + 1e-12, [1, 1e9], True),
        (0.3, -0.4, [-1e-4, 1e-3, 50, 1e80], True),
        (0.02, 0.9, [-1e-80, 1, 1e300], True),
        (1e-9, 0.2, [-1e-300, 1e300], True),
        (1e-100, 1, [3], True),
        (0.3, -0.4, [-1e-12, 1e-20, 1e-200], False),
    ],
)
def test_against_series(alpha, beta, points, at_infinity):
    for x in points:
        with mp.workdps(250):
            agrees(alpha, beta, x, by_series(alpha, beta, x, at_infinity))


@pytest.mark.parametrize(
    ("alpha", "beta", "offset"),
    [(1, 0.5, 0.1), (1, -1, 2), (1, 1e-7, 1), (1 + 1e-5, 1, -1), (1 - 1e-9, 1e-9, 0.5)],
)
def test_near_an_alpha_of_1(alpha, beta, offset):
    with mp.workdps(22):
        x = float(offset + (alpha != 1 and beta * mp.tan(mp.pi * alpha / 2)))
        agrees(alpha, beta, x, by_characteristic_function(alpha, beta, x))


@pytest.mark.parametrize(
    ("parameters", "oracle"),
    [
        ({"alpha": 2, "beta": 0.7}, stats.norm(0, 2**0.5)),
        ({"alpha": 1, "scale": 3}, stats.cauchy(0, 3)),
        ({"alpha": 0.5, "beta": 1, "scale": 2}, stats.levy(0, 2)),
    ],
)
def test_closed_forms(parameters, oracle):
    law, x = built(of("stable", **parameters)), np.geomspace(1e-2, 1e100, 300)
    for function in ("logpdf", "logcdf", "logsf"):
        expected = getattr(oracle, function)(x)
        assert getattr(law, function)(x) == pytest.approx(expected, rel=1e-11, abs=1e-11)
    assert law.quantile(P[1:6], Q[1:6]) == pytest.approx(oracle.ppf(P[1:6]), rel=1e-9)


@settings(max_examples=60)
@given(parameters=PARAMETERS["stable"], x=st.floats(-5, 5))
def test_the_functions_fit_together_everywhere(parameters, x):
    law = built(of("stable", **parameters))
    before, after = neighbours(law.quantile(P, Q), parameters)
    assert np.all((law.cdf(before) <= P * (1 + 1e-9)) & (law.cdf(after) >= P * (1 - 1e-9)))
    assert np.all((law.sf(after) <= Q * (1 + 1e-9)) & (law.sf(before) >= Q * (1 - 1e-9)))
    points = np.array([0, 5e-324, 1e-200, x, 1e9, 1e200, LARGEST, np.inf])
    points = np.unique(np.r_[points, -points])
    assert not np.isnan(law.logpdf(points)).any()
    assert np.all(np.diff(law.cdf(points)) >= -1e-12)


@pytest.mark.parametrize(
    "holder",
    [
        STABLE,
        of("mixture", components=[STABLE, "normal"]),
        of("maximum", components=[of("truncated", distribution=STABLE, high=9), "normal"]),
    ],
)
@pytest.mark.parametrize(
    ("kind", "fields", "method"),
    [
        ("truncated", {"low": 0}, "rejection"),
        ("order_statistic", {"size": 5, "rank": 2}, "sorting"),
    ],
)
def test_auto_does_not_invert_what_holds_a_stable_law(holder, kind, fields, method):
    spec = of(kind, distribution=holder, **fields)
    assert np.array_equal(sample(spec, 50), sample({**spec, "method": method}, 50))


def test_checks_leave_a_stable_law_to_be_checked_as_it_is_drawn():
    count = of("mixture", components=[of("constant", value=2), STABLE], weights=[1, 1e-12])
    assert (
        sample(of("sum", distribution=of("constant", value=1), count=count), 3).tolist() == [2] * 3
    )
    waits = {**STABLE, "location": 1, "scale": 1e-9}
    assert table(process=of("renewal", interarrival=waits, horizon=2.5), n=1)
    unused = {**STABLE, "method": "chambers_mallows_stuck"}
    model = of("model", variables={"s": unused, "u": "uniform"}, outputs={"u": "u"})
    assert len(sample(model, 4, source="sobol")) == 4
    refused(at="/source", distribution=unused, source="sobol")


def test_auto_inverts_where_the_other_method_is_refused():
    levy, oracle = of("stable", alpha=0.5, beta=1), stats.levy()
    x = sample(of("truncated", distribution=levy, high=0.01), 200)
    assert oracle.cdf(x) / oracle.cdf(0.01) == pytest.approx(UNIFORMS, abs=1e-9)
    x = sample(of("order_statistic", distribution=levy, size=10**7, rank=1), 200)
    assert -np.expm1(1e7 * np.log1p(-oracle.cdf(x))) == pytest.approx(UNIFORMS, abs=1e-9)


def test_a_margin_and_sobol_points():
    levy = of("stable", alpha=0.5, beta=1, scale=2)
    x = sample(of("joint", copula="comonotonic", marginals=[levy, "uniform"]), 200)
    assert stats.levy(0, 2).cdf(x[:, 0]) == pytest.approx(x[:, 1], abs=1e-10)
    x, u = (sample(law, 64, source="sobol") for law in (levy, of("uniform")))
    assert stats.levy(0, 2).cdf(x) == pytest.approx(u, abs=1e-10)


def test_inversion_where_alpha_varies():
    variables = {"u": "uniform", "x": of("stable", alpha="if(u < 0.5, 1, 2)", method="inverse")}
    u, x = sample(of("model", variables=variables), 200).T
    levels = sample(of("model", variables={"x": "uniform"}), 200)
    expected = np.where(u < 0.5, stats.cauchy.ppf(levels), stats.norm(0, 2**0.5).ppf(levels))
    assert x == pytest.approx(expected, rel=1e-9)
