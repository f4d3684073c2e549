"""Truncation, against mpmath and closed forms, however far out and however narrow."""

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from core.distributions.composites.truncation.truncated import Truncated
from tests.direct import ask, built, of, refused, sample
from tests.laws import follows, follows_counts, happens

NORMAL = of("normal")
CAUCHY_BY_QUANTILE = of("quantile", quantile="tan(pi*(u - 1/2))")
CAUCHY_WITH_AN_ATOM = of("cdf", cdf="1/2 + atan(x)/pi", support=[0, None])
HALVES = of("pmf", pmf="2^-k")
ODD_CUBES = of("pmf", pmf="(k % 2)/k^3", support=[1, None])
SIZE = of("poisson", mean=10**4)
U = np.concatenate([[1e-15, 1e-9], np.linspace(0.001, 0.999, 41), [1 - 1e-9]])


def cut(distribution, low=None, high=None, **fields):
    return of("truncated", distribution=distribution, low=low, high=high, **fields)


def by_row(distribution, low=None, high=None):
    """The same truncation, through the path for parameters that vary by row."""
    low, high = (None if end is None else f"{end!r} + 0*u" for end in (low, high))
    variables = {"u": of("uniform"), "x": cut(distribution, low, high)}
    return of("model", variables=variables, outputs={"x": "x"})


def largest_of(size, distribution):
    return of("order_statistic", distribution=distribution, size=size, rank=size)


def values(distribution, function, points):
    return ask("evaluate", distribution=distribution, function=function, points=points)["values"]


def gamma_sf(shape):
    return lambda x: mpmath.gammainc(shape, x, mpmath.inf)


# Each has a function that is proportional to the upper tail, or to minus the lower one.
REALS = {
    "normal": (NORMAL, 1, 3, lambda x: mpmath.ncdf(-x)),
    "normal, left": (NORMAL, None, -40, lambda x: -mpmath.ncdf(x)),
    "normal, 1000 sd": (NORMAL, 1000, None, lambda x: mpmath.ncdf(-x)),
    "normal, narrow": (NORMAL, -1e-14, 3e-14, lambda x: mpmath.ncdf(-x)),
    "gamma, right": (of("gamma", shape=2), 5000, None, gamma_sf(2)),
    "gamma, left": (of("gamma", shape=500), None, 1, lambda x: -mpmath.gammainc(500, 0, x)),
    "gamma, pole": (of("gamma", shape=0.1), None, 1e-3, gamma_sf(0.1)),
    "exponential": (of("exponential"), 2000, 2001, lambda x: mpmath.exp(-x)),
    "weibull": (of("weibull", shape=3), 30, None, lambda x: mpmath.exp(-(x**3))),
    "lognormal": (of("lognormal"), 1e40, None, lambda x: mpmath.ncdf(-mpmath.log(x))),
    "pareto": (of("pareto", shape=9), 1e200, None, lambda x: x**-9),
    "cauchy": (of("cauchy"), None, -1e250, lambda x: mpmath.acot(x)),
    "cauchy, wide": (of("cauchy", scale=1e20), 0, 1, lambda x: -mpmath.atan(x / 1e20)),
    "gumbel": (of("gumbel"), None, -9, lambda x: -mpmath.exp(-mpmath.exp(-x))),
    "beta": (of("beta", a=2, b=900), 0.9, None, lambda x: (1 - x) ** 900 * (1 + 900 * x)),
    "t": (of("student_t", df=2), 1e20, None, lambda x: 1 - x / mpmath.sqrt(2 + x * x)),
}


@pytest.mark.parametrize("name", REALS)
@mpmath.workdps(70)
def test_inversion_is_good_to_1e_10(name):
    distribution, low, high, tail = REALS[name]
    law = built(cut(distribution, low, high))

    def at(x):
        return 0 if np.isinf(x) else tail(mpmath.mpf(float(x)))

    top, bottom = map(at, law.support)
    x = law.invert(U, 1 - U)
    truth = np.array([float((top - at(point)) / (top - bottom)) for point in x])
    slack = 1e-10 + 4 * law.pdf(x) * np.spacing(abs(x))
    assert (abs(truth - U) <= slack).all()
    np.testing.assert_allclose(law.cdf(x), truth, atol=1e-10)
    follows(sample(by_row(distribution, low, high), 3000), law.cdf)


LEAST_OF_1E15 = of("order_statistic", distribution=of("exponential"), size=10**15, rank=1)
FAR = {
    "exponential": (of("exponential"), 1e12, None, lambda x: mpmath.exp(-x)),
    "gamma": (of("gamma", shape=3), 1e9, None, gamma_sf(3)),
    "gamma, both bounds": (of("gamma", shape=3), 1e6, 1e6 + 0.5, gamma_sf(3)),
    "weibull": (of("weibull", shape=2), 1e3, None, lambda x: mpmath.exp(-x * x)),
    "laplace": (of("laplace", location=-1e14), 0, None, lambda x: mpmath.exp(-x)),
    "logistic, left": (of("logistic", location=1e200), None, 0, lambda x: -mpmath.exp(x)),
    "gumbel, left": (of("gumbel"), None, -15, lambda x: -mpmath.exp(-mpmath.exp(-x))),
    "beta, left": (of("beta", a=1e6, b=1), None, 1e-100, lambda x: -(x**10**6)),
    "least of 1e15": (LEAST_OF_1E15, 1e-6, None, lambda x: mpmath.exp(-(10**15) * x)),
}


@pytest.mark.parametrize("name", FAR)
@mpmath.workdps(70)
def test_tails_whose_logarithms_are_huge(name):
    distribution, low, high, tail = FAR[name]
    law = built(cut(distribution, low, high))
    top, bottom = (0 if end is None else tail(mpmath.mpf(end)) for end in (low, high))
    x = law.invert(U, 1 - U)
    truth = np.array([float((top - tail(mpmath.mpf(point))) / (top - bottom)) for point in x])
    assert (abs(truth - U) <= 1e-10 + law.pdf(x) * np.spacing(abs(x))).all()
    np.testing.assert_allclose(law.cdf(x), truth, atol=1e-10, rtol=0)


@pytest.mark.parametrize(
    ("distribution", "low", "high", "log_ratio"),
    [
        (of("geometric", p=1e-6), 10**18 + 1, None, np.log1p(-1e-6)),
        (of("geometric", p=1e-3), 10**15, None, np.log1p(-1e-3)),
        (of("poisson", mean=1e18), 10**18 + 10**15, None, -np.log1p(1e-3)),
        (of("poisson", mean=1e18), None, 10**18 - 10**15 + 1, np.log1p(-1e-3)),
    ],
)
def test_far_counts_that_fall_slowly(distribution, low, high, log_ratio):
    law, bound, sign = built(cut(distribution, low, high)), low or high, 1 if low else -1
    steps = np.array([0, 1, 500, 3000])
    nearer = law.cdf(bound + steps) if low else law.sf(bound - steps - 1)
    np.testing.assert_allclose(nearer, -np.expm1((steps + 1) * log_ratio), atol=1e-10, rtol=0)
    distance = sign * (sample(cut(distribution, low, high), 5000) - bound)
    follows_counts(distance, lambda k: -np.expm1((k + 1) * log_ratio))


def test_a_cdf_whose_derivative_cancels():
    follows(
        sample(cut(of("cdf", cdf="x/(1 + x)", support=[0, None]), 5), 3000),
        stats.lomax(1, 5, 6).cdf,
    )


@pytest.mark.parametrize("low", [1e4, 1e5])
def test_a_tail_that_scipy_takes_from_1_is_drawn_from_the_density(low):
    x = built(cut(of("scipy", name="fisk", parameters={"c": 3}), low)).invert(U, 1 - U)
    np.testing.assert_allclose(1 - (1 + low**3) / (1 + x**3), U, atol=1e-10, rtol=0)


def test_a_bound_at_0_keeps_its_digits_far_from_the_mean():
    follows(sample(cut(of("normal", mean=-1e12), low=0), 5000), stats.expon(scale=1e-12).cdf)
    assert values(cut(NORMAL, low=0), "quantile", [1e-100]) == pytest.approx(
        [1.2533141373e-100], rel=1e-9, abs=0
    )


@pytest.mark.parametrize("distribution", [NORMAL, of("exponential"), of("gamma", shape=3)])
def test_beyond_the_spacing_of_doubles_the_bound_has_all_the_mass(distribution):
    np.testing.assert_allclose(sample(cut(distribution, low=1e30), 100), 1e30, rtol=1e-15)


COUNTS = {
    "poisson, right": (of("poisson", mean=3), 500, None, stats.poisson(3), range(500, 530)),
    "poisson, left": (of("poisson", mean=5000), None, 900, stats.poisson(5000), range(850, 901)),
    "no zeros": (of("poisson", mean=1e-12), 0.5, None, stats.poisson(1e-12), range(1, 9)),
    "binomial": (
        of("binomial", trials=9000, p=0.5),
        8000,
        8002.5,
        stats.binom(9000, 0.5),
        range(8000, 8003),
    ),
    "geometric": (of("geometric", p=0.3), 10**5, None, stats.geom(0.3), range(10**5, 10**5 + 99)),
    "zipf": (of("zipf", exponent=2), 10**12, 10**12 + 9, stats.zipf(2), range(10**12, 10**12 + 10)),
}


@pytest.mark.parametrize("form", [cut, by_row])
@pytest.mark.parametrize("name", COUNTS)
def test_counts(name, form):
    distribution, low, high, whole, likely = COUNTS[name]
    steps = np.r_[0, special.softmax(whole.logpmf(np.array(likely))).cumsum()]
    k = sample(form(distribution, low, high), 3000)
    assert k.dtype == np.int64
    follows_counts(k - likely.start, lambda k: steps[k + 1])


@pytest.mark.parametrize(
    ("distribution", "low", "high", "ratio"),
    [
        (of("geometric", p=0.3), 10**6, None, 0.7),
        (of("geometric", p=0.3), 10**18, None, 0.7),
        (of("poisson", mean=1e15), None, 5 * 10**14, 0.5),
        (of("binomial", trials=10**16, p=0.5), 8 * 10**15, None, 0.25),
    ],
)
def test_counts_whose_tails_have_huge_logarithms(distribution, low, high, ratio):
    distance = abs(sample(cut(distribution, low, high), 5000) - (low or high))
    follows_counts(distance + 1, stats.geom(1 - ratio).cdf)


def test_formulas_are_solved_again_far_out():
    bell = of("density", pdf="exp(-x^2/2)")
    follows(sample(cut(bell, 100, 101), 3000), stats.truncnorm(100, 101).cdf)
    follows_counts(sample(cut(HALVES, 5001), 3000) - 5000, stats.geom(0.5).cdf)
    assert sample(cut(HALVES, 5001, 5001), 2).tolist() == [5001, 5001]
    sides = of("mixture", components=[bell, of("normal", mean=200)])
    happens(sample(cut(sides, 90, 110), 3000) < 100, 0.5)


@pytest.mark.parametrize(
    ("distribution", "low"),
    [
        (by_row(HALVES, 501), 501),
        (cut(of("cdf", cdf="1 - 2^-floor(x)", support=[0, None]), 2001), 2001),
        (cut(of("maximum", components=[of("pmf", pmf="9^-k"), of("geometric", p=0.5)]), 501), 501),
    ],
)
def test_a_formula_is_trusted_as_far_as_its_tail_reaches_or_does_not_matter(distribution, low):
    follows_counts(sample(distribution, 2000) - (low - 1), stats.geom(0.5).cdf)


def test_counts_beyond_2_to_the_53_meet_their_bounds_exactly():
    wide = of("discrete_uniform", low=0, high=2**62)
    k = sample(cut(wide, 2**61 + 1, 2**61 + 5), 3000)
    follows_counts(k - 2**61, stats.randint(1, 6).cdf)


def test_a_quantile_on_a_step_is_that_step():
    die = cut(of("discrete_uniform", low=1, high=7), 2, 6)
    assert values(die, "quantile", [0, 0.2, 0.4, 0.6, 0.8, 0.81, 1]) == [2, 2, 3, 4, 5, 6, 6]


@pytest.mark.parametrize("form", [cut, by_row])
def test_atoms_on_the_bounds_are_included(form):
    atoms = of("categorical", weights=[1, 1, 3, 1], values=[0.1, 0.5, 2.5, 2.6])
    x = sample(form(atoms, 0.5, 2.5), 3000)
    assert set(x) == {0.5, 2.5}
    happens(x == 0.5, 0.25)


def test_the_valley_of_a_mixture():
    x = sample(cut(of("mixture", components=[NORMAL, of("normal", mean=100)]), 45, 55), 5000)
    happens(x < 50, 0.5)
    follows(np.minimum(x, 100 - x), stats.truncnorm(45, 50).cdf)


def test_an_atom_in_a_mixture():
    spiked = of("mixture", components=[of("constant", value=0), NORMAL])
    happens(sample(cut(spiked, low=0), 5000) == 0, 2 / 3)
    assert sample(cut(spiked, 0, 0), 5).tolist() == [0.0] * 5


def test_truncations_nest():
    twice = cut(cut(NORMAL, low=-1, high=201), low=200, high=300)
    follows(sample(twice, 5000), stats.truncnorm(200, 201).cdf)
    largest = of("order_statistic", distribution=NORMAL, size=10, rank=10)
    follows(sample(cut(largest, low=60), 5000), stats.truncnorm(60, np.inf).cdf)
    both = of("maximum", components=[NORMAL, NORMAL])
    follows(sample(cut(both, high=-60), 5000), lambda x: stats.truncnorm.cdf(x, -np.inf, -60) ** 2)


def test_a_bound_that_varies_keeps_the_digits_next_to_it():
    least = of("order_statistic", distribution=cut(NORMAL, "0*u"), size=10**18, rank=1)
    law = of("model", variables={"u": of("uniform"), "x": least}, outputs={"x": "x"})
    follows(sample(law, 2000), stats.expon(scale=1.2533141e-18).cdf)


@pytest.mark.parametrize(
    ("spec", "module"),
    [
        (cut(of("gamma", shape=2.5), 1, 3), "tabulated"),
        (cut(of("gamma", shape=2.5), 1e6), "far_tail"),
        (cut(of("poisson", mean=4), 1, 3), "cdf_ratio"),
    ],
)
def test_the_method_is_the_one_that_the_package_documents(spec, module):
    assert type(built(spec).law).__module__.endswith(f"truncation.{module}")


def drawn_by_row(law, low, high):
    """The values at the levels U, with bounds that are given for each row."""
    low, high = (np.full(len(U), end) for end in (low, high))
    return Truncated(distribution=law, low=low, high=high).invert(U, 1 - U)


@pytest.mark.parametrize(
    ("distribution", "low", "unit", "tail"),
    [
        *(
            (of("normal", mean=-z), 0.0, 1 / (1 + z), lambda x, z=z: mpmath.ncdf(-z - x))
            for z in (0, 3, 35, 37, 1e3, 1e9)
        ),
        (of("normal", mean=40), 0.0, 0.025, lambda x: -mpmath.ncdf(x - 40)),
        (of("logistic", location=-500), 0.0, 1, lambda x: 1 / (1 + mpmath.exp(x + 500))),
        (of("cauchy", location=-1e9), 0.0, 1e9, lambda x: mpmath.acot(x + 10**9)),
        (of("lognormal"), 50.0, 10, lambda x: mpmath.ncdf(-mpmath.log(x))),
        (of("cdf", cdf="exp(-exp(-x))"), 7.0, 1, lambda x: -mpmath.exp(-mpmath.exp(-x))),
        (of("cdf", cdf="exp(-exp(-x))"), -2.4, 0.1, lambda x: -mpmath.exp(-mpmath.exp(-x))),
        (of("gamma", shape=3), 2.0, 2, gamma_sf(3)),
        (of("gamma", shape=3), 300.0, 1, gamma_sf(3)),
    ],
)
@mpmath.workdps(60)
def test_rows_are_good_to_1e_10_at_every_width(distribution, low, unit, tail):
    law = built(distribution)
    for width in unit * 10.0 ** np.r_[-9, -7:2:0.5]:
        x = drawn_by_row(law, low, low + width)
        first, last, *rest = (tail(mpmath.mpf(float(at))) for at in (low, low + width, *x[::4]))
        truth = [float((first - each) / (first - last)) for each in rest]
        grain = np.spacing(abs(low) + width) / min(width, unit)
        np.testing.assert_allclose(truth, U[::4], atol=1e-10 + 4 * grain, rtol=0)


@pytest.mark.parametrize("width", [1, 2, 3, 4, 30, 3000])
def test_narrow_counts_are_good_to_1e_10(width):
    k = 10**7 + np.arange(width)
    law = built(cut(of("zipf", exponent=2), int(k[0]), int(k[-1])))
    masses = 1.0 / k.astype(float) ** 2
    np.testing.assert_allclose(law.cdf(k), masses.cumsum() / masses.sum(), atol=1e-10, rtol=0)
    np.testing.assert_allclose(law.pdf(k), masses / masses.sum(), rtol=1e-10)


def test_light_categories_between_heavy_ones():
    uneven = of("categorical", weights=[1, 1e-20, 5e-20, 2e-20, 1], values=[0.5, 1, 2, 3, 4])
    assert values(cut(uneven, 1, 3), "cdf", [1, 2, 3]) == pytest.approx([1 / 8, 6 / 8, 1], 1e-12)


def test_a_normal_row_with_no_spread_is_its_mean_or_is_named():
    spread = cut(of("normal", mean="2 - 3*(u > limit)", sd="u < 0.5"), low=0)
    variables = {"u": of("uniform"), "limit": of("constant", value=1), "x": spread}
    u, _, x = sample(of("model", variables=variables), 1000).T
    assert (x[u >= 0.5] == 2).all()
    follows(x[u < 0.5], stats.truncnorm(-2, np.inf, loc=2).cdf)
    variables["limit"] = of("constant", value=0.99)
    says = f"(in row {np.argmax(u > 0.99)})"
    refused(at="/distribution", says=says, distribution=of("model", variables=variables), n=1000)


def test_one_point_of_a_density():
    assert sample(cut(NORMAL, 2, 2), 3).tolist() == [2.0] * 3


@given(st.floats(-300, 300), st.floats(-12, 3))
def test_any_interval_of_the_normal(low, log_width):
    high = low + 10**log_width
    x = built(cut(NORMAL, low, high)).invert(U[1::8], 1 - U[1::8])
    sign = 1 if low > 0 else -1
    with mpmath.workdps(40):
        first, last, *rest = (mpmath.ncdf(-sign * mpmath.mpf(end)) for end in (low, high, *x))
        truth = [float((first - tail) / (first - last)) for tail in rest]
    grain = np.spacing(max(abs(low), abs(high))) * (abs(low) + 1 / (high - low))
    np.testing.assert_allclose(truth, U[1::8], atol=1e-10 + 4 * grain, rtol=0)


@pytest.mark.parametrize(
    ("distribution", "says"),
    [
        (cut(of("normal", sd=0), 1, 2), "no mass"),
        (cut(of("poisson", mean=3), 1.2, 1.8), "no mass"),
        (cut(of("exponential"), high=-1), "no mass"),
        (cut(of("categorical", weights=[1, 0, 1]), 1, 1), "no mass"),
        (cut(of("mixture", components=[of("uniform"), of("constant", value=5)]), 2, 3), "no mass"),
        (cut(cut(NORMAL, 0, 1), 2, 3), "no mass"),
        (cut(NORMAL, 2, 1), "above high"),
        (cut(NORMAL, "inf"), "below infinity"),
        (cut(of("categorical", weights=[1], values=["a"]), 0), "text"),
        (cut(of("geometric", p=1e-17), low=9 * 10**18), "2^63"),
        (by_row(of("laplace", location=-1e14), low=0), "survive rounding"),
        (by_row(of("laplace", location=-1e6), low=0), "survive rounding"),
        (by_row(of("geometric", p=0.3), low=10**6), "survive rounding"),
        (cut(of("mixture", components=[NORMAL, of("normal", mean=2e5)]), 99_999, 100_001), "blurs"),
        (largest_of(10**8, CAUCHY_WITH_AN_ATOM), "too few digits"),
        (cut(CAUCHY_BY_QUANTILE, low=1e14), "too few digits"),
        (cut(CAUCHY_WITH_AN_ATOM, low=1e14), "too few digits"),
        (largest_of(10**15, CAUCHY_WITH_AN_ATOM), "too few digits"),
        (cut(of("mixture", components=[CAUCHY_WITH_AN_ATOM, NORMAL]), 1e17), "too few digits"),
        (cut(of("cdf", cdf="(1 + tanh(floor(x)/20))/2"), low=340), "too few digits"),
        (cut(of("cdf", cdf="(1 + tanh(floor(x)/20))/2"), high=-340), "too few digits"),
        (by_row(of("pmf", pmf="0.99^k"), low=6150), "too few digits"),
        (cut(of("maximum", components=[HALVES, of("geometric", p=0.6)]), 3000), "too few digits"),
        (by_row(ODD_CUBES, low=1001), "too few digits"),
        (largest_of(10**4, ODD_CUBES), "too few digits"),
        (of("model", variables={"n": SIZE, "x": largest_of("n", ODD_CUBES)}), "too few digits"),
        (by_row(CAUCHY_BY_QUANTILE, high=-1e14), "too few digits"),
        (largest_of(10**15, CAUCHY_BY_QUANTILE), "too few digits"),
        (largest_of(10**15, of("cdf", cdf="1/2 + atan(x)/pi")), "too few digits"),
        (cut(of("sum", components=[NORMAL]), low=9), "trial rows"),
        (cut(of("sum", components=[NORMAL]), low=0, method="inverse"), "no cdf"),
    ],
)
def test_refusals(distribution, says):
    refused(at="/distribution", says=says, distribution=distribution)
