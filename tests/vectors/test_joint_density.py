import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from core import work_units
from core.expressions import parse
from core.expressions.squares import completed_squares
from tests.direct import built, of, refused, sample
from tests.laws import follows, happens

SQUARE, UNIT, PLANE = [[-1, 1]] * 2, [[0, 1]] * 2, [[None, None]] * 2


def region(condition, bounds=SQUARE):
    return of("region", condition=condition, bounds=bounds)


def density(pdf, bounds=SQUARE, **fields):
    return of("joint_density", pdf=pdf, bounds=bounds, **fields)


def autoregression(dimension, r, **fields):
    """Standard normals, each with correlation r to the last."""
    terms = (f"(x{i + 1} - {r}*x{i})^2/{1 - r * r}" for i in range(1, dimension))
    logpdf = f"-(x1^2 + {' + '.join(terms)})/2"
    return of("joint_density", logpdf=logpdf, bounds=[[-10, 10]] * dimension, **fields)


@settings(max_examples=15)
@given(st.floats(-0.9, 0.9), st.floats(-0.9, 0.9), st.floats(-9, -1))
def test_a_disc_of_any_size_is_found_anywhere(x, y, exponent):
    radius = 10.0**exponent
    points = sample(region(f"(x1 - {x})^2 + (x2 - {y})^2 < {radius}^2"), 2000)
    follows((((points - [x, y]) / radius) ** 2).sum(axis=1), "uniform")


def test_scattered_parts_get_their_shares():
    x = sample(region("abs(x1 + 0.5) < 1e-6 or abs(x1 - 0.3) < 3e-6"), 20_000)
    happens(x[:, 0] < 0, 0.25)
    follows(x[:, 1], stats.uniform(-1, 2).cdf)


@pytest.mark.parametrize("condition", ["sqrt(x) < 0.5", "sqrt(x*(0.25 - x))"])
def test_an_undefined_condition_does_not_hold(condition):
    follows(sample(region(condition, [[-1, 1]]), 5000), stats.uniform(0, 0.25).cdf)


def test_a_side_of_no_length_gives_a_slice():
    x = sample(region("x1^2 + x2^2 < 1", [[0.6, 0.6], [-1, 1]]), 5000)
    assert (x[:, 0] == 0.6).all()
    follows(x[:, 1], stats.uniform(-0.8, 1.6).cdf)


@pytest.mark.parametrize("method", ["rejection", "metropolis"])
def test_a_narrow_distant_peak_gets_its_share(method):
    pdf = "exp(-x1^2 - x2^2) + 1e8*exp(-((x1 - 70)^2 + x2^2)*1e8)"
    happens(sample(density(pdf, [[-100, 100]] * 2, method=method), 10_000)[:, 0] > 50, 0.5)


@pytest.mark.parametrize(
    ("distribution", "first"),
    [
        (density("exp(-x1 - x2)", [[3, None], [0, None]]), stats.expon(3)),
        (density("exp(-x1^2/2 + x2)", [[None, None], [None, 0]]), stats.norm()),
        (density("exp(-(x1^2 - 1.8*x1*x2 + x2^2)/0.38)", PLANE), stats.norm()),
        (density("exp(-x1^2 + x1*x2 - x2^2 + 3*x1)", PLANE), stats.norm(2, np.sqrt(2 / 3))),
        (density("(1 + x1^2 - x1*x2 + x2^2)^-3", PLANE), stats.t(4, 0, np.sqrt(1 / 3))),
        ({**autoregression(3, 0.8), "bounds": [[None, None]] * 3}, stats.norm()),
        (density("1/sqrt(x1*x2)", UNIT), stats.beta(0.5, 1)),
        (density("(1 - x1)^-0.7", UNIT), stats.beta(1, 0.3)),
        (density("x1^-1.1", [[1, None], [0, 1]]), stats.pareto(0.1)),
        (density("exp(-x1^2/2 - x2^2)*min(1, exp(1000*x2))", PLANE), stats.norm()),
        (region("x1 < x2", [[0, 1e300]] * 2), stats.beta(1, 2, scale=1e300)),
        (region("x1^2 + x2^2 < 1e300", [[-1e150, 1e150]] * 2), stats.semicircular(0, 1e150)),
        (density("(x2 < 5e19) + (x2 > 6e19)", [[0, 1e20]] * 2), stats.uniform(0, 1e20)),
        (density("exp(2000 - 1000*x1)", UNIT), stats.expon(0, 1e-3)),
        (density("x1^2 - 2*x1*x2 + x2^2", [[0, 1], [0, 0]]), stats.beta(3, 1)),
        (autoregression(4, 0.9), stats.norm()),
        (autoregression(8, 0.5, method="metropolis"), stats.norm()),
    ],
)
def test_the_first_margin(distribution, first):
    follows(sample(distribution, 3000)[:, 0], first.cdf)


def test_a_distant_peak_on_an_open_side_gets_its_share():
    pdf = "exp(-x1^2 - x2^2) + exp(-(x1 - 1e6)^2 - x2^2)"
    happens(sample(density(pdf, PLANE), 10_000)[:, 0] > 50, 0.5)


@given(st.lists(st.integers(-9, 9), min_size=7, max_size=7))
def test_completing_squares_changes_no_value(factors):
    text = "exp(({}*x*y + ({})*x^2 - log(2 + z) + (y - {})*({}*y + z) + {}*z^2 + {}*x + {})/50)"
    formula = parse(text.format(*factors), "xyz")
    points = dict(zip("xyz", np.random.default_rng(1).uniform(-1, 1, (3, 20)), strict=True))
    assert completed_squares(formula).evaluate(points) == pytest.approx(formula.evaluate(points))


def test_the_acceptance_rate_is_that_of_the_proposals():
    sampler = built(region("x1^2 + x2^2 < 1"))
    exact = np.pi / np.exp(sampler._envelope.log_volume)
    assert sampler.diagnostics["acceptance_rate"] == pytest.approx(exact, abs=0.005)


def two_modes(dimension, narrowing):
    """Of equal mass, about 3 and about -3 in each variable."""
    wide, narrow = (" + ".join(f"(x{i + 1} {sign} 3)^2" for i in range(dimension)) for sign in "-+")
    pdf = f"exp(-({wide})/2) + {narrowing}^{dimension}*exp(-{narrowing**2 / 2}*({narrow}))"
    return density(pdf, [[-10, 10]] * dimension, method="metropolis")


def test_chains_weigh_two_modes_where_proposals_are_often_accepted():
    happens(sample(two_modes(6, 10), 3000)[:, 0] < 0, 0.5)


def test_chains_that_stay_in_their_modes_are_refused():
    refused(at="/distribution/pdf", says="did not settle", distribution=two_modes(12, 10))


def test_chains_fill_a_pole_along_a_line():
    x = sample(density("abs(x1 - x2)^-0.6", UNIT, method="metropolis"), 20_000)
    follows(np.abs(x[:, 0] - x[:, 1]), stats.beta(0.4, 2).cdf)


def test_chains_that_do_not_settle_are_refused_unless_steps_are_given(monkeypatch):
    monkeypatch.setattr(work_units, "CHAIN_TRIALS", 1.5e9)
    ridge = autoregression(8, 0.9999, method="metropolis")
    refused(at="/distribution/logpdf", says="did not settle", distribution=ridge)
    assert built({**ridge, "steps": 7}).diagnostics["steps"] == 7


@pytest.mark.parametrize(
    ("distribution", "at", "says"),
    [
        (region("x1 + x2 > 3"), "/condition", "nowhere"),
        (region("x1 == x2"), "/condition", "no volume"),
        (region("x1 > 0", PLANE), "/condition", "finite bounds"),
        (region("x3 > 0"), "/condition", "x3"),
        (region("x > 0", [[1, 0]]), "/bounds/0", "low at most high"),
        (density("0"), "/pdf", "is 0"),
        (density("x1"), "/pdf", "negative at x1 = -"),
        (density("1 - 2*exp(-((x1 - 0.3)^2 + x2^2)*1e10)"), "/pdf", "negative at x1 = 0."),
        (density("sqrt(x1)"), "/pdf", "undefined at x1 = -"),
        (density("inf"), "/pdf", "infinite"),
        (density("1/(x1*x2)", UNIT), "/pdf", "infinite"),
        (density("1/((x1 - 0.5)^2 + (x2 - 0.5)^2)", UNIT), "/pdf", "x1 = 0.5"),
        (density("1 + 0.01/(1 - x1)", UNIT), "/pdf", "infinite"),
        (density("1 + 0.01*abs(x1 - 0.5)^-0.99", UNIT), "/pdf", "rounding hides"),
        (density("1/sqrt(1 + x1^2 + x2^2)", PLANE), "/pdf", "infinite"),
        (density("1/(1 + x1^2 + x2^2)", PLANE, method="metropolis"), "/pdf", "infinite"),
        (density("pi/2 - atan(x1)", [[0, None], [0, 1]]), "/pdf", "infinite"),
        (density("abs(x1 - x2)^-0.75", method="metropolis"), "/pdf", "did not settle"),
        (
            density("if(x1 + x2 < 1, (1 - x1 - x2)^-0.7, 0)", UNIT, method="metropolis"),
            "/pdf",
            "settle",
        ),
        (density("1/abs(x1 - x2)", method="metropolis"), "/pdf", "infinite"),
        (density("1/sqrt(abs(x1 - x2))"), "/pdf", "metropolis"),
        (density("1", steps=5), "/steps", "metropolis"),
        (density("1", UNIT * 500, method="metropolis", steps=10**5), "/steps", "seconds"),
    ],
)
def test_refusals(distribution, at, says):
    refused(at=f"/distribution{at}", says=says, distribution=distribution)
