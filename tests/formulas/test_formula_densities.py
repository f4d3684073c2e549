"""Densities of every awkward kind: inverted to 1e-10, or refused with the place."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats

from core.distributions.composites.order_statistic import OrderStatistic
from core.errors import RefusedError
from core.expressions import parse
from core.intervals.budget import shared_budget
from core.intervals.log_formula import LogFormula
from core.intervals.mass import Mass
from tests.direct import built, head, of, refused, sample
from tests.laws import averages, follows

TAIL = 10.0 ** -np.arange(4, 12)
LEVELS = np.r_[TAIL, np.linspace(0, 1, 1001)[1:-1], 1 - TAIL]
LINE, POSITIVE, UNIT = [None, None], [0, None], [0, 1]
BETA = "30*(x^2 - 2*x^3 + x^4)"
normal = stats.norm.cdf


def density(pdf, support=LINE, **fields):
    return of("density", pdf=pdf, support=support, **fields)


def polygon(x, y):
    return lambda points: np.interp(points, x, y)


def fejer(x):
    """The integral of (sin(t)/t)^2 from 0 to x."""
    return special.sici(2 * x)[0] - np.sin(x) * np.sinc(x / np.pi)


@np.vectorize
def mills(x):
    area, whole = (integrate.quad(special.erfcx, 9 / 2**0.5, end / 2**0.5)[0] for end in (x, 20))
    return area / whole


def inverts(distribution, cdf):
    """Each quantile is right to 1e-10 in probability, or to the doubles on either side of it."""
    law = built(distribution)
    x = law.invert(LEVELS, 1 - LEVELS)
    assert (cdf(np.nextafter(x, -np.inf)) - 1e-10 <= LEVELS).all()
    assert (cdf(np.nextafter(x, np.inf)) + 1e-10 >= LEVELS).all()
    np.testing.assert_allclose(law.cdf(x), cdf(x), rtol=0, atol=1e-10)


DENSITIES = {
    "not normalised": ("1e-30*x^2*(1 - x)", UNIT, stats.beta(3, 2).cdf),
    "a double root, expanded": (BETA, UNIT, stats.beta(3, 3).cdf),
    "negative by rounding": ("sin(x) - 1e-15", [0, np.pi], lambda x: (1 - np.cos(x)) / 2),
    "overflow at the mode": ("x^999*exp(-x)/gamma(1000)", POSITIVE, stats.gamma(1000).cdf),
    "overflow in a tail": ("exp(x)/(1 + exp(x))^2", LINE, stats.logistic.cdf),
    "NaN in a tail": ("exp(-x^2/2)*(1 + x^4)/(1 + x^4)", LINE, normal),
    "underflow throughout": ("exp(-x^2/2)", [100, 101], stats.truncnorm(100, 101).cdf),
    "0/0 at a point": ("sin(x)/x", [0, 3], lambda x: special.sici(x)[0] / special.sici(3)[0]),
    "a strong pole": ("x^-0.99*exp(-x)", POSITIVE, stats.gamma(0.01).cdf),
    "a pole at 1": ("(1 - x)^-0.9", UNIT, stats.beta(1, 0.1).cdf),
    "two poles": ("1/sqrt(x*(1 - x))", UNIT, stats.beta(0.5, 0.5).cdf),
    "a pole inside": (
        "abs(x - 2)^-0.5",
        [1, 3],
        lambda x: (1 + np.sign(x - 2) * abs(x - 2) ** 0.5) / 2,
    ),
    "poles at jumps": ("if(0 < x < 1, (x*(1 - x))^-0.5, 0)", LINE, stats.beta(0.5, 0.5).cdf),
    "a jump": ("if(x < 0, 1/5, 6/15)", [-1, 2], polygon([-1, 0, 2], [0, 0.2, 1])),
    "a gap": ("(0 < x < 1) + (1e3 < x < 1001)", LINE, polygon([0, 1, 1e3, 1001], [0, 0.5, 0.5, 1])),
    "many gaps": ("floor(x) % 2", [0, 1000], lambda x: (x // 2 + np.maximum(x % 2 - 1, 0)) / 500),
    "kinks": ("max(0, 1 - abs(x))", LINE, stats.triang(0.5, -1, 2).cdf),
    "waves": ("1 + sin(200*x)", [0, np.pi], lambda x: (x + (1 - np.cos(200 * x)) / 200) / np.pi),
    "a very heavy tail": ("x^-1.05", [1, None], stats.pareto(0.05).cdf),
    "1 - cos": ("(1 - cos(x))/x^2", [-9, 9], lambda x: 0.5 + fejer(x / 2) / fejer(4.5) / 2),
    "1 - cdf": ("(1 - normal_cdf(x))*exp(x^2/2)", [9, 20], mills),
    "tiny": ("exp(-(x/1e-200)^2/2)", LINE, stats.norm(0, 1e-200).cdf),
    "huge": ("exp(-(x/1e300)^2/2)", LINE, stats.norm(0, 1e300).cdf),
    "narrow": ("exp(-((x - 7.3)/5e-4)^2/2)", LINE, stats.norm(7.3, 5e-4).cdf),
    "a far mode": (
        "exp(-x^2/2) + exp(-(x - 50)^2/2)",
        LINE,
        lambda x: (normal(x) + normal(x - 50)) / 2,
    ),
    "a low narrow bump": (
        "1 + exp(-((x - 0.3)*1e6)^2/2)/sqrt(2*pi)/100",
        UNIT,
        lambda x: (x + 1e-8 * normal((x - 0.3) * 1e6)) / (1 + 1e-8),
    ),
}


@pytest.mark.parametrize("name", DENSITIES)
def test_inversion(name):
    pdf, support, cdf = DENSITIES[name]
    inverts(density(pdf, support), cdf)


def test_tails_that_swing_for_ever():
    law, tails = built(density("(sin(x)/x)^2")), np.geomspace(1e-12, 0.5, 20_000)
    for p in (tails, 1 - tails):
        x = law.invert(p, 1 - p)
        np.testing.assert_allclose(0.5 + fejer(x) / np.pi, p, rtol=0, atol=1e-10)
    far = np.array([1e6, 1e9])
    np.testing.assert_allclose(law.pdf(far), (np.sin(far) / far) ** 2 / np.pi, rtol=1e-9)
    with pytest.raises(RefusedError, match="too few digits"):
        OrderStatistic(distribution=law, size=10**4, rank=10**4)


def test_a_logarithm_of_what_overflows():
    logpdf = "x - 1.01*log(1 + exp(x))"
    inverts(of("density", logpdf=logpdf), lambda x: -np.expm1(-0.01 * np.logaddexp(0, x)))


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(st.floats(-1, 1), st.floats(-4, 3), st.floats(-8, 3), st.integers(-100, 100))
def test_a_second_mode_is_found_wherever_it_is(place, log_width, log_weight, log_unit):
    unit, width, weight = 10.0**log_unit, 10**log_width, 10**log_weight
    place *= 1e4 * width
    z = f"(x/{unit!r})"
    pdf = f"1/(pi*(1 + {z}^2)) + {weight / width / 2!r}*exp(-abs({z} - {place!r})/{width!r})"
    bump = stats.laplace(place, width).cdf
    with np.errstate(over="ignore"):
        inverts(
            density(pdf),
            lambda x: (stats.cauchy.cdf(x / unit) + weight * bump(x / unit)) / (1 + weight),
        )


@pytest.mark.parametrize(
    ("pdf", "support", "says"),
    [
        ("sin(x)", [0, 5], "negative"),
        ("x*exp(-x)", LINE, "negative"),
        ("1 - 2*exp(-((x - 0.3)*1e7)^2)", UNIT, "at x = 0.30000"),
        ("0*x", UNIT, "no mass"),
        ("x == 0.5", UNIT, "no mass"),
        ("1/x", [1, None], "infinite mass"),
        ("1/x", UNIT, "infinite mass at 0"),
        ("1/(x - 0.5)^2", UNIT, "infinite mass at 0.5"),
        ("exp(-x^2) + 1e-30", LINE, "infinite mass"),
        ("exp(x)", LINE, "infinite mass"),
        ("1/sqrt(1 + x^2)", LINE, "overflows near x = "),
        ("exp(-x^2) + 1e20*exp(-((x - 7.3)*1e20)^2)", LINE, "near x = 7.3 that is too narrow"),
        ("exp(-x^2) + 1e20*exp(-((x^2 - 2)*1e20)^2)", POSITIVE, "near x = 1.414"),
        ("inf", UNIT, "infinite at"),
        ("sqrt(x)*exp(-x)", LINE, "undefined at x = -"),
        ("sqrt((x - 0.3)^2 - 1e-8)", UNIT, "undefined at x = 0.3"),
        ("abs(sin(x))/(1 + x^2)", LINE, "swings"),
        ("1/(x*log(x)^2)", [2, None], "beyond the reach of doubles"),
        ("2x", UNIT, "position 2"),
    ],
)
def test_what_is_no_density_is_refused(pdf, support, says):
    refused(at="/distribution/pdf", says=says, distribution=density(pdf, support))


def rejection(pdf, support=LINE, **fields):
    return density(pdf, support, method="rejection", **fields)


def ratio(pdf, support=LINE):
    return density(pdf, support, method="ratio_of_uniforms")


EXPONENTIAL = of("exponential")


@pytest.mark.parametrize(
    ("distribution", "rate", "law"),
    [
        (rejection(BETA, UNIT), 16 / 30, stats.beta(3, 3)),
        (rejection("60*x^3*(1 - x)^2", UNIT), 1 / 2.0736, stats.beta(4, 3)),
        (rejection("60*x^3*(1 - x)^2", UNIT, bound=2.0736), 1 / 2.0736, stats.beta(4, 3)),
        (rejection("60*x^3*(1 - x)^2", UNIT, bound=3), 1 / 3, stats.beta(4, 3)),
        (rejection("exp(-x^2/2)", POSITIVE, proposal=EXPONENTIAL), 0.76018, stats.halfnorm),
        (rejection("exp(-x^2/2)", proposal=of("normal")), 1, stats.norm),
        (rejection("1", UNIT, proposal=of("uniform", low=-1, high=2)), 1 / 3, stats.uniform),
        (
            rejection("x*exp(-x)", POSITIVE, proposal=of("exponential", rate=0.99)),
            0.0099 * np.e,
            stats.gamma(2),
        ),
        (rejection("(x*(1 - x))^-0.5", UNIT, proposal=of("beta", a=0.5, b=0.5)), 1, stats.arcsine),
        (ratio("exp(-x^2/2)"), 0.73058, stats.norm),
        (ratio("exp(-((x - 7.3)/5e-4)^2/2)"), 0.73058, stats.norm(7.3, 5e-4)),
        (ratio("1/(1 + x^2)"), np.pi / 4, stats.cauchy),
        (ratio("exp(-x)", POSITIVE), np.e / 4, stats.expon),
        (ratio("1/x^2", [1, None]), 1 / 2, stats.pareto(1)),
    ],
)
def test_bounds_are_safe_and_within_a_hundredth_of_the_tightest(distribution, rate, law):
    found = head(distribution=distribution)["diagnostics"]["acceptance_rate"]
    assert 0.99 * rate <= found <= rate * (1 + 1e-9)
    follows(sample(distribution, 20_000), law.cdf)


@pytest.mark.parametrize(
    ("distribution", "field", "says"),
    [
        (rejection(BETA, UNIT, bound=1.5), "bound", "reaches 1.87"),
        (rejection("60*x^3*(1 - x)^2", UNIT, bound=2.073), "bound", "too small"),
        (rejection("1 + 9*exp(-((x - 0.3)*1e8)^2)", UNIT, bound=2), "bound", "x = 0.3"),
        (rejection("1", UNIT, bound=1e13), "bound", "so large"),
        (rejection(BETA, UNIT, squeeze="1"), "squeeze", "above the pdf"),
        (rejection("1/(1 + x^2)", proposal=of("normal")), "proposal", "no finite bound"),
        (rejection("x^0.1*exp(-x)", POSITIVE, proposal=EXPONENTIAL), "proposal", "no finite bound"),
        (rejection("x^-0.01", UNIT), "proposal", "no finite bound"),
        (rejection(BETA, UNIT, proposal=of("uniform", high=0.5)), "proposal", "no finite bound"),
        (
            rejection("1", UNIT, proposal=density("not 0.3 < x < 0.30001", UNIT)),
            "proposal",
            "0.3000",
        ),
        (rejection("exp(-x)", POSITIVE), "proposal", "is needed"),
        (rejection("1", UNIT, proposal=of("poisson", mean=1)), "proposal", "continuous"),
        (ratio("x^-1.99", [1, None]), "method", "1/x^2"),
        (ratio("x^-0.5", UNIT), "method", "bounded pdf"),
        (density("1", UNIT, bound=2), "bound", "only by the method 'rejection'"),
        (density("1", [2, 1]), "support", "low must be below high"),
        (density("1", UNIT, logpdf="0"), "", "not both"),
    ],
)
def test_a_method_that_cannot_work_is_refused(distribution, field, says):
    refused(at=f"/distribution/{field}".rstrip("/"), says=says, distribution=distribution)


@pytest.mark.parametrize(
    ("pdf", "support", "cdf"),
    [
        (
            "exp(-x^2/2) + 3*exp(-(x - 5e3)^2/2)",
            LINE,
            lambda x: (normal(x) + 3 * normal(x - 5e3)) / 4,
        ),
        ("x^-0.9*exp(-x)", POSITIVE, stats.gamma(0.1).cdf),
        ("x^-1.05", [1, None], stats.pareto(0.05).cdf),
    ],
)
def test_metropolis_rows_are_unbiased_and_independent(pdf, support, cdf):
    distribution = density(pdf, support, method="metropolis")
    u = cdf(sample(distribution, 20_000))
    follows(u, "uniform")
    averages((u[1:] - 0.5) * (u[:-1] - 0.5), 0)
    assert head(distribution=distribution)["diagnostics"]["approximate"] is True


def test_the_law_keeps_its_digits_in_the_tails():
    law, x = built(density("7*exp(-x^2/2)")), np.array([-np.inf, -100, -30, 0, 8, 30, 100, np.inf])
    for name in ("cdf", "sf", "logpdf"):
        np.testing.assert_allclose(getattr(law, name)(x), getattr(stats.norm, name)(x), rtol=1e-9)
    np.testing.assert_allclose(law.logsf(x[3:]), stats.norm.logsf(x[3:]), rtol=1e-10)
    np.testing.assert_allclose(law.logcdf(x[:4]), stats.norm.logcdf(x[:4]), rtol=1e-10)
    q = np.array([0, 1e-200, 1e-20])
    np.testing.assert_allclose(law.quantile(1 - q, q), stats.norm.isf(q), rtol=1e-10)


def test_truncation_finds_a_mode_that_was_negligible_before():
    pdf = density("exp(-x^2/2) + 1e-300*1e-300*exp(-(x - 500)^2/2)")
    follows(sample(of("truncated", distribution=pdf, low=100), 5000), stats.norm(500).cdf)


def test_a_long_piecewise_density():
    heights = np.arange(200) % 7
    pdf = (
        "".join(f"if(x < {i + 1}, {height}, " for i, height in enumerate(heights)) + "0" + ")" * 200
    )
    inverts(density(pdf, POSITIVE), polygon(range(201), np.r_[0, heights.cumsum()] / heights.sum()))


def test_many_formulas_share_one_bound_on_their_work():
    formula = LogFormula(parse("1 + sin(300*x)", "x"), "x", 0, 6)
    with shared_budget(0.3):
        Mass(formula)
        with pytest.raises(RefusedError, match="too much work"):
            [Mass(formula) for _ in range(30)]


def test_cells_tile_the_support_and_bound_the_formula():
    formula = LogFormula(parse("1 + cos(300*t)", "t"), "t", 0, 10)
    lows, highs, tops = Mass(formula).cells
    assert (lows[1:] >= highs[:-1]).all()
    assert (highs - lows).sum() == pytest.approx(10)
    assert (formula(lows / 2 + highs / 2) <= tops).all()


def pendulum(x):
    """Where a pendulum that swings from -1 to 1 is, at a random time."""
    k = np.sin(0.5)
    angle = np.arcsin(np.clip(np.sin(x / 2) / k, -1, 1))
    return 0.5 + special.ellipkinc(angle, k * k) / special.ellipk(k * k) / 2


@pytest.mark.parametrize(
    ("pdf", "support", "cdf"),
    [
        ("1/sqrt(0.01 - x^2)", [-0.1, 0.1], stats.arcsine(-0.1, 0.2).cdf),
        ("1/sqrt(2 - x^2)", [-(2**0.5), 2**0.5], stats.arcsine(-(2**0.5), 8**0.5).cdf),
        ("1/sqrt(0.3 - 3*x)", [0, 0.1], stats.beta(1, 0.5, scale=0.1).cdf),
        ("1/sqrt(cos(x) - cos(1))", [-1, 1], pendulum),
    ],
)
def test_a_pole_that_rounding_moves_off_its_end(pdf, support, cdf):
    x = sample(of("density", pdf=pdf, support=support), 2000)
    np.testing.assert_allclose(cdf(x), sample(of("uniform"), 2000), atol=1e-9, rtol=0)
