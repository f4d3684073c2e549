"""Laws whose formulas call special functions, on open supports where they have them."""

import numpy as np
from scipy import special, stats

from tests.cases import Case
from tests.cases.formulas import POSITIVE, with_cdf
from tests.direct import of


def density(pdf, law, support=POSITIVE):
    return Case(of("density", pdf=pdf, support=support), law, n=5000)


def pmf(formula, law, support=POSITIVE):
    return Case(of("pmf", pmf=formula, support=support), law, n=5000)


# Over orders v and arguments x that reach every branch, so that one digest pins them all.
FUNCTIONS = {
    "v": lambda v, x: v,
    "x": lambda v, x: x,
    "asinh(v*x) + acosh(1 + x) + atanh(1/(1 + x))": lambda v, x: (
        np.arcsinh(v * x) + np.arccosh(1 + x) + np.arctanh(1 / (1 + x))
    ),
    "hypot(v, x)*cbrt(v)*sinc(x)": lambda v, x: np.hypot(v, x) * np.cbrt(v) * np.sin(x) / x,
    "digamma(x)": lambda v, x: special.digamma(x),
    "beta(v, x)": special.beta,
    "lbeta(x, 9*x)": lambda v, x: special.betaln(x, 9 * x),
    "choose(v, x)": special.binom,
    "choose(v, round(x))": lambda v, x: special.binom(v, np.round(x)),
    "besseli(v, x)": special.iv,
    "besselj(v, x)": special.jv,
    "besselk(v, x)": special.kv,
    "besselk(v/30, 1e-10*x)": lambda v, x: special.kv(v / 30, 1e-10 * x),
}


def agree_with_scipy(columns):
    for column, oracle in zip(columns.T, FUNCTIONS.values(), strict=True):
        np.testing.assert_allclose(column, oracle(*columns.T[:2]), rtol=1e-8)


CASES = [
    Case(
        of(
            "model",
            variables={"v": of("uniform", low=-50, high=60), "x": of("lognormal", mu=2, sigma=1.3)},
            outputs={f"y{i}": formula for i, formula in enumerate(FUNCTIONS)},
        ),
        check=agree_with_scipy,
        n=1000,
    ),
    density("x*exp(-(x^2 + 4)/2)*besseli(0, 2*x)", stats.rice(2)),
    density("exp(-x/2)*x^-0.25*besseli(-0.5, sqrt(3*x))", stats.ncx2(1, 3)),
    density("x^1.5*besselk(0.5, x)", stats.gamma(2)),
    density("exp(-asinh(x)^2/2)/hypot(1, x)", stats.johnsonsu(0, 1), [None, None]),
    density("exp(-x^2/2)*erfcx((1 - x)/sqrt(2))", stats.exponnorm(1), [None, 60]),
    density("exp(-cbrt(x))", stats.gengamma(3, 1 / 3)),
    Case(
        of("density", pdf="besselj(1, x)^2/x", support=[0, "10*pi"]),
        check=with_cdf(
            lambda x: (
                (1 - special.j0(x) ** 2 - special.j1(x) ** 2)
                / (1 - special.j0(10 * np.pi) ** 2 - special.j1(10 * np.pi) ** 2)
            )
        ),
        n=5000,
    ),
    pmf("300^k/factorial(k)", stats.poisson(300)),
    pmf("choose(2000, k)*0.3^k*0.7^(2000 - k)", stats.binom(2000, 0.3)),
    pmf("choose(k + 2.5, k)*0.99^k", stats.nbinom(3.5, 0.01)),
    Case(of("pmf", pmf="1/choose(k + 2, k)"), check=with_cdf(lambda k: (k + 1) / (k + 2)), n=5000),
    pmf("beta(k, 2.5)", stats.yulesimon(1.5), [1, None]),
    pmf("2^k*besseli(k, 4)", stats.skellam(4, 1), [-1e18, None]),
]
