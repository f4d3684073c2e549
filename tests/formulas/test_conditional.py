"""Sequential inversion: a cdf or a quantile that uses a model's variables. And upper squeezes."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from core.distributions.formulas.conditional import ConditionalCdf
from core.expressions import parse
from core.expressions.bound_formula import BoundFormula
from tests.direct import built, of, refused, sample, table
from tests.laws import follows

A = of("uniform", low=0.5, high=3)


def model(law):
    return of("model", variables={"a": A, "y": law})


def solved(text, a, p, low=-np.inf, high=np.inf):
    formula = BoundFormula(parse(text, ["x", "a"]), {"a": a})
    return ConditionalCdf(formula=formula, low=low, high=high).quantile(p, 1 - p)


CDFS = {
    "1 - exp(-a*x)": (0, np.inf, lambda x, a: -np.expm1(-a * x)),
    "x^a": (0, 1, np.power),
    "x/(a + x)": (0, np.inf, lambda x, a: x / (a + x)),
    "normal_cdf((x - 1000*a)/a)": (-np.inf, np.inf, lambda x, a: stats.norm.cdf(x, 1000 * a, a)),
    "exp(x/a)/(1 + exp(x/a))": (-np.inf, np.inf, lambda x, a: special.expit(x / a)),
    "(1 + x/sqrt(a + x^2))/2": (-np.inf, np.inf, lambda x, a: stats.t.cdf(x * (2 / a) ** 0.5, 2)),
    "1 - (1 + a*x)*exp(-a*x)": (0, np.inf, lambda x, a: stats.gamma.cdf(a * x, 2)),
    "exp(a*(x - 5))": (-np.inf, 5, lambda x, a: np.exp(a * (x - 5))),
    "1 - exp(-1e30*a*x)": (0, np.inf, lambda x, a: -np.expm1(-1e30 * a * x)),
    "1 - x^(-a/10)": (1, np.inf, lambda x, a: 1 - x ** (-a / 10)),
}


@pytest.mark.parametrize("text", CDFS)
def test_each_row_is_solved(text):
    low, high, cdf = CDFS[text]
    p = np.r_[1e-9, 1 - 1e-8, np.random.default_rng(1).random(2000)]
    a = np.linspace(0.5, 3, len(p))
    x = solved(text, a, p, low, high)
    assert np.abs(cdf(x, a) - p).max() < 1e-12
    assert np.array_equal(solved(text, a[77:78], p[77:78], low, high), x[77:78])


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.floats(-100, 100), st.floats(1e-6, 1 - 1e-12))
def test_any_scale_is_found(power, p):
    x = solved("1 - exp(-x/a)", np.array([10**power]), np.array([p]), 0.0)
    assert x[0] == pytest.approx(-np.log1p(-p) * 10**power, rel=1e-8, abs=0)


def test_atoms_and_gaps_are_exact():
    p, a = np.array([0.1, 0.5, 0.9]), np.full(3, 0.3)
    assert solved("a + (1 - a)*x", a, p, 0, 1)[0] == 0
    assert solved("x/4 + 0.75*(x >= a)", a, p, 0, 1)[1] == 0.3
    assert list(solved("1 - (1 - a)^floor(x)", a, p, 0)) == list(stats.geom.ppf(p, 0.3))


def test_a_support_that_varies():
    """The density 6x on the triangle x + y < 1."""
    variables = {
        "y": of("cdf", cdf="1 - (1 - x)^3", support=[0, 1]),
        "a": of("cdf", cdf="x^2/(1 - y)^2", support=[0, "1 - y"]),
    }
    follows(
        table(distribution=of("model", variables=variables), n=20_000)["a"], stats.beta(2, 2).cdf
    )


def test_a_quantile_has_the_bits_of_the_fixed_one():
    def drawn(text):
        variables = {"q": of("constant", value=2), "y": of("quantile", quantile=text)}
        return table(distribution=of("model", variables=variables), n=200_000)["y"]

    assert np.array_equal(drawn("-log(1 - u)/q"), drawn("-log(1 - u)/2"))


@pytest.mark.parametrize(
    "law",
    [of("cdf", cdf="1 - exp(-a*x)", support=[0, None]), of("quantile", quantile="-log(1 - u)/a")],
    ids=["cdf", "quantile"],
)
@pytest.mark.parametrize("low", [1, 12])
def test_they_can_be_truncated(law, low):
    c = table(distribution=model(of("truncated", distribution=law, low=low)), n=3000)
    follows((c["y"] - low) * c["a"], stats.expon.cdf)


@pytest.mark.parametrize(
    ("law", "says"),
    [
        (of("cdf", cdf="a*x", support=[0, 1]), "end at 1"),
        (of("cdf", cdf="a*x/(1 + x)/4", support=[0, None]), "end at 1"),
        (of("cdf", cdf="x + a*sin(2*pi*x)", support=[0, 1]), "falls"),
        (of("cdf", cdf="1 - exp(-a*x)"), "start from 0"),
        (of("cdf", cdf="x", support=[0, "a - 4"]), "low must"),
        (of("cdf", cdf="if(abs(x - 0.5) < a/20, sqrt(-a), x)", support=[0, 1]), "undefined"),
        (of("quantile", quantile="-a*log(u)"), "falls"),
        (of("quantile", quantile="sqrt(u - a/4)"), "undefined"),
    ],
)
def test_a_wrong_law_is_refused(law, says):
    refused(at="/distribution/variables/y", says=says, distribution=model(law), n=100)


def test_a_fault_names_its_row():
    a = table(distribution=model(of("uniform")), n=50_000)["a"]
    wrong = model(of("cdf", cdf="x*if(a > 2.999, 0.9, 1)", support=[0, 1]))
    row = int((a > 2.999).argmax())
    refused(at="/distribution/variables/y/cdf", says=f"row {row}", distribution=wrong, n=50_000)


def test_an_upper_squeeze_changes_no_value():
    pdf = "exp(-lgamma(x + 2))*(1 + sin(x)^2)/2"
    law = of("density", pdf=pdf, support=[0, 6], method="rejection")
    squeezed = law | {"upper_squeeze": "1.2/(1 + x/2)"}
    assert built(squeezed).algorithm.upper_squeeze is not None
    assert np.array_equal(sample(squeezed, 5000), sample(law, 5000))
    both = squeezed | {"squeeze": "0.4 - x/5"}
    assert np.array_equal(sample(both, 5000), sample(law, 5000))
    at = "/distribution/upper_squeeze"
    refused(at=at, says="below the pdf", distribution=law | {"upper_squeeze": "0.4"})
    refused(at=at, says="rejection", distribution=squeezed | {"method": "inverse"})
