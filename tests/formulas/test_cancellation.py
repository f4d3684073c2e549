"""A formula whose terms cancel gives the right law, or is refused by name. Harmless ones stay."""

import math
import random

import mpmath
import numpy as np
import pytest

from core.errors import RefusedError
from core.expressions import parse
from core.intervals.cancellation import accurate_density
from tests.direct import ask, built, of, paths, refused, sample
from tests.laws import averages

LINE, POSITIVE = [None, None], [0, None]
PHI = "(exp(-x^2/2)/sqrt(2*pi))"
# Equal to 1 for x >= 0, but 0 in doubles from 37 on. No rule rewrites it.
ONE = "exp({x})*((1 + exp(-{x})) - 1)"
# Equal to 1 for x >= 0, but 0 in doubles from 19 on. A rule rewrites it.
MENDABLE_ONE = "(1 + exp(2*{x}))*(1 - tanh({x}))/2"


def agrees(integrand, bounds, exact):
    answer = ask("integrate", integrand=integrand, bounds=[bounds], seed=1)
    assert abs(answer["estimate"] - exact) <= 5 * answer["standard_error"] + 1e-6 * abs(exact)
    assert answer["standard_error"] < 0.03 * abs(exact)


@pytest.mark.parametrize("method", ["inverse", "ratio_of_uniforms", "metropolis"])
def test_a_density_with_one_plus_erf(method):
    pdf = "exp(-20*x)*(1+erf((x-20)/sqrt(2)))"
    averages(sample(of("density", pdf=pdf, method=method), 5000), 0.05)


def test_an_integral_with_one_minus_erf():
    agrees("exp(x^2)*(1-erf(x))", [0, 10], 1.85439054388)
    agrees("1-erf(x)", [7, 8], 2.93025e-24)


@pytest.mark.parametrize(
    ("integrand", "exact"),
    [
        ("x*(1-normal_cdf(8))", mpmath.ncdf(-8) / 2),
        ("1-erf(7)", mpmath.erfc(7)),
        ("x/(1-erf(7))", 0.5 / mpmath.erfc(7)),
        ("x*(erf(30)-1)*exp(900)", -mpmath.erfc(30) * mpmath.exp(900) / 2),
        ("x*(1-(1-1e-17)^3)", 1.5e-17),
        ("1/x^2-1/sinh(x)^2", mpmath.coth(1) - 1),
    ],
)
def test_constants_that_cancel_and_a_removable_pole(integrand, exact):
    agrees(integrand, [0, 1], float(exact))


def test_a_constant_that_rounds_to_one_is_not_rewritten_as_one():
    refused("integrate", at="/integrand", says="cancel", integrand="erf(x)-erf(7)", bounds=[[7, 8]])


def test_constants_that_cancel_in_laws_and_rates():
    two = f"((1-erf(7))*{2 / math.erfc(7)})"  # read as 0
    for law in (
        of("density", pdf=f"exp(-x/{two})", support=POSITIVE),
        of("cdf", cdf=f"1-exp(-x/{two})", support=POSITIVE),
        of("quantile", quantile=f"2*u*{two}"),
    ):
        averages(sample(law, 5000), 2)
    averages(sample(of("region", condition=f"x1<{two}", bounds=[[0, 5], [0, 1]]), 5000)[:, 0], 1)
    for rate in (two, f"2*t*{two}"):
        averages(np.diff(paths(of("poisson", rate=rate, horizon=1), 5000).offsets), 2)


@pytest.mark.parametrize(
    "text", ["x+sin(pi)", "x+(1-erf(7))", "x*(1-erf(5.5))", "x*erf(7)", "x*floor(0.29*100)"]
)
def test_harmless_constants_keep_their_bits(text):
    formula = parse(text, "x")
    assert accurate_density(formula, {"x": (0, 1)}).program == formula.program


def flat_laws(one):
    """Laws that are uniform on [0, 60] if `one` is 1, by where a refusal points."""
    x, k, x1 = (one.format(x=name) for name in ("x", "k", "x1"))
    return [
        ("pdf", of("density", pdf=x, support=[0, 60])),
        ("pdf", of("density", pdf=x, support=[0, 60], method="rejection")),
        ("logpdf", of("density", logpdf=f"log({x})", support=[0, 60])),
        ("pmf", of("pmf", pmf=k, support=[0, 60])),
        ("cdf", of("cdf", cdf=f"1 - (1 - x/60)*{x}", support=[0, 60])),
        ("quantile", of("quantile", quantile=f"60 - 60*(1 - u)*{one.format(x='(60*u)')}")),
        ("pdf", of("joint_density", pdf=x1, bounds=[[0, 60], [0, 1]])),
        ("logpdf", of("joint_density", logpdf=f"log({x1})", bounds=[[0, 60], [0, 1]])),
        ("condition", of("region", condition=f"x2 < {x1}", bounds=[[0, 60], [0, 0.5]])),
        ("pdf", of("reflected_density", pdf=x, bounds=[[0, 60]])),
        (
            "pdf",
            of(
                "multiple_roots",
                pdf=x,
                transform=["abs(x - 30)"],
                image=of("uniform", low=0, high=30),
                roots=[["30 - v"], ["30 + v"]],
            ),
        ),
    ]


@pytest.mark.parametrize(("field", "law"), flat_laws(ONE))
def test_every_kind_of_law_is_refused(field, law):
    refused(at=f"/distribution/{field}", says="cancel or overflow near", distribution=law)


@pytest.mark.parametrize(("field", "law"), flat_laws(MENDABLE_ONE))
def test_every_kind_of_law_is_rewritten(field, law):
    averages(sample(law, 4000).reshape(4000, -1)[:, 0], 30)


@pytest.mark.parametrize("cdf", ["1 - exp(x^2)*(1 - erf(x))", "1 - exp(x/2)*(1 + exp(-x) - 1)"])
def test_a_cdf_that_rounding_makes_fall_is_refused_for_that(cdf):
    refused(
        at="/distribution/cdf", says="cancel", distribution=of("cdf", cdf=cdf, support=POSITIVE)
    )


def test_a_density_that_rounding_makes_negative_is_refused_for_that():
    law = of(
        "density", pdf="exp(-x/4)*(sqrt(exp(3*x + 1) + 1) - exp(1.5*x + 0.5))", support=[0, 16]
    )
    refused(at="/distribution/pdf", says="cancel", distribution=law)


def event_processes(one):
    level = of("brownian_motion", start=45, times=[1])
    return [
        ("rate", of("poisson", rate=one.format(x="t"), horizon=60)),
        ("link", of("cox", intensity=level, link="60*" + one.format(x="x"))),
    ]


@pytest.mark.parametrize(("field", "process"), event_processes(ONE))
def test_a_rate_is_refused(field, process):
    refused(at=f"/process/{field}", says="cancel", process=process)


@pytest.mark.parametrize(("field", "process"), event_processes(MENDABLE_ONE))
def test_a_rate_is_rewritten(field, process):
    averages(np.diff(paths(process, 500).offsets), 60)


@pytest.mark.parametrize(("centre", "width"), [(50, 1), (45.678, 1e-4), (300, 0.01), (5000, 1)])
def test_a_peak_that_is_computed_as_0_is_found(centre, width):
    pdf = f"exp(-x^2/2) + exp(-((x - {centre})/{width})^2/2)/{width}*"
    x = sample(of("density", pdf=pdf + MENDABLE_ONE.format(x="x")), 4000)
    averages(x > 20, 0.5)
    law = of("density", pdf=pdf + ONE.format(x="x"), support=POSITIVE)
    refused(at="/distribution/pdf", says="cancel", distribution=law)


@pytest.mark.parametrize(
    ("text", "low", "high"),
    [
        ("1 - exp(-x)", 0, 5),
        ("(1 - cos(x))/x^2", -math.inf, math.inf),
        ("(1 + erf(3*x))*exp(-x^2/2)", -math.inf, math.inf),
        ("x^3*(1 - erf(x))", 0, math.inf),
        ("1 - tanh(x)^2", -math.inf, math.inf),
        ("exp(x)*(1 - tanh(x))", 0, math.inf),
        ("erf(x + 1) - erf(x - 1)", -math.inf, math.inf),
        ("exp(x)*(1 - (1 - exp(-2*x))^3)", 0, math.inf),
        ("x^2*(exp(-x) - exp(-2*x))", 0, math.inf),
        ("(pi/2 - atan(x))^2", 0, math.inf),
        ("1 - 0.3*erf(x) - 0.7*tanh(x)", 0, math.inf),
        ("(sqrt(x^2 + 1) - x)^2", 0, math.inf),
        ("(x - sin(x))/x^3", 1e-5, 9),
        ("(1 - x^2)^-0.9", -1, 1),
        ("exp(1e9*log(x) - x - 1e9*log(1e9) + 1e9)", 0, math.inf),
        ("-log(tanh(x))", 0, math.inf),
    ],
)
def test_harmless_cancellation_is_left_as_written(text, low, high):
    formula = parse(text, ["x"])
    assert accurate_density(formula, {"x": (low, high)}) is formula


@pytest.mark.parametrize(
    ("integrand", "bounds", "exact"),
    [
        (f"exp(-0.05)*max(100*exp(0.03 + 0.2*x) - 100, 0)*{PHI}", LINE, 10.4505835722),
        (f"exp(-0.05)*max(100 - 100*exp(0.03 + 0.2*x), 0)*{PHI}", LINE, 5.5735260223),
        (f"max(exp(x) - exp(5), 0)*{PHI}", LINE, 9.674173e-6),
        (f"(exp(x) - 1)^2*{PHI}", LINE, math.e**2 - 2 * math.e**0.5 + 1),
        (f"(2*exp(x) - exp(-x))*{PHI}", LINE, math.e**0.5),
        (f"x*sinh(x)*{PHI}", LINE, math.e**0.5),
        (f"log(1 + exp(x))*{PHI}", LINE, 0.8060591833),
        (f"-{PHI}*log({PHI})", LINE, 1.4189385332),
        (f"-{PHI}*log2({PHI})", LINE, 2.0470955852),
        (f"{PHI}*log({PHI}/(exp(-(x - 1)^2/2)/sqrt(2*pi)))", LINE, 0.5),
        ("-x*exp(-x)*log(x*exp(-x))", POSITIVE, 1.5772156649),
        ("-max(1 - abs(x), 0)*log(max(1 - abs(x), 0))", [-2, 2], 0.5),
        ("x^4*exp(x)/(exp(x) - 1)^2", POSITIVE, 4 * math.pi**4 / 15),
        ("sinh(x)/sinh(2*x)", LINE, math.pi / 2),
    ],
)
def test_an_integral_whose_factors_overflow(integrand, bounds, exact):
    agrees(integrand, bounds, exact)


@pytest.mark.parametrize(
    "integrand",
    [
        f"max(exp(x^2) - 1, 0)*{PHI}",
        f"(exp(x^2/2) - 2)*{PHI}",
        f"log({PHI})/(1 + x^2)",
        f"{PHI}*log(x*{PHI})",
        f"{PHI}*log(max(x, 0))",
        f"{PHI}*sqrt(exp(x) - 2)",
    ],
)
def test_a_divergent_or_undefined_integral_is_still_refused(integrand):
    refused("integrate", at="/integrand", integrand=integrand, bounds=[LINE], seed=1)


# Positive terms that cancel as {a} grows, each with a factor that about undoes its fall.
TERMS = [
    ("1 - erf({a})", "exp({a}^2)"),
    ("0.5 + 0.5*erf(-{a})", "exp({a}^2)"),
    ("erf({a} + 1) - erf({a})", "exp({a}^2)"),
    ("1 - normal_cdf({a})", "exp({a}^2/2)"),
    ("-log(normal_cdf({a}))", "exp({a}^2/2)"),
    ("1 - tanh({a})", "exp(2*{a})"),
    ("1 - tanh({a})^2", "exp(2*{a})"),
    ("acos(tanh({a}))", "exp({a})"),
    ("cosh({a}) - sinh({a})", "exp({a})"),
    ("1 - 1/(1 + exp(-{a}))", "exp({a})"),
    ("1 - (1 - exp(-{a}))^3", "exp({a})"),
    ("log(1 + exp({a})) - {a}", "exp({a})"),
    ("1 - cos(exp(-{a}))", "exp(2*{a})"),
    ("exp(-{a}) - sin(exp(-{a}))", "exp(3*{a})"),
    ("sqrt(1 + exp(-{a})) - 1", "exp({a})"),
    ("sqrt(exp(2*{a}) + 1) - exp({a})", "exp({a})"),
    ("pi/2 - atan(exp({a}))", "exp({a})"),
]
NODES, WEIGHTS = np.polynomial.legendre.leggauss(6)
PANELS = 32


def random_formula(rng):
    """A positive formula in x, and the top of its range."""
    top = rng.choice([8, 16, 32])

    def part():
        term, undo = rng.choice(TERMS)
        a = f"({rng.choice([0.25, 0.5, 1, 1.5]) / (2 if '^2' in undo else 1)}*x + 0.5)"
        bump = f"exp(-((x - {rng.randrange(top)})/{rng.choice([1, 2, 4])})^2)"
        shape = rng.choice(["1", "(1 + x)", "exp(-x/4)", bump, bump])
        power = rng.choice(["", "", "", "^2", "^0.5"])
        factor = rng.choice(["1", undo, undo, f"sqrt({undo})"])
        return f"{shape}*({factor}*({term})){power}".format(a=a)

    return rng.choice([part(), f"{part()} + {part()}", f"exp(-x) + {part()}"]), top


def true_values(text, points):
    names = {**vars(mpmath), "normal_cdf": mpmath.ncdf}
    code = compile(text.replace("^", "**"), "formula", "eval")
    with mpmath.workdps(300):
        return np.array([float(eval(code, names, {"x": mpmath.mpf(x)})) for x in points])


def error_of_random_law(seed):
    """The greatest error in the cdf of a density or a pmf, or None if it is refused."""
    text, top = random_formula(random.Random(seed))
    if whole := seed % 3 == 0:
        law = of("pmf", pmf=text.replace("exp", "E").replace("x", "k").replace("E", "exp"))
    else:
        law = of("density", **({"pdf": text} if seed % 3 == 1 else {"logpdf": f"log({text})"}))
    try:
        law = built({**law, "support": [0, top]})
    except RefusedError as error:
        if "cancel" in error.detail:
            return None
        raise
    if whole:
        edges = np.arange(top + 1.0)
        masses = true_values(text, edges)
    else:
        edges = np.arange(1, PANELS + 1) * top / PANELS
        x = edges[:, None] + (NODES - 1) / 2 * top / PANELS
        masses = true_values(text, x.ravel()).reshape(x.shape) @ WEIGHTS
    return np.abs(law.cdf(edges) - masses.cumsum() / masses.sum()).max()


def test_random_formulas_are_right_or_refused():
    errors = [error_of_random_law(seed) for seed in [*range(20, 40), 610, 638]]
    answered = [error for error in errors if error is not None]
    assert 15 <= len(answered) < len(errors)
    assert max(answered) < 1e-4
