"""Shapes at which SciPy's functions break down: the law is right, or it is refused."""

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

from tests.direct import ask, built, of, refused, sample


def scipy(name, **parameters):
    return of("scipy", name=name, parameters=parameters)


def hyperbolic(x, p, a, b):
    gamma, length = mp.sqrt(a * a - b * b), mp.hypot(1, x)
    factor = (gamma / a) ** p * mp.sqrt(a / (2 * mp.pi)) / mp.besselk(p, gamma)
    return factor * mp.exp(b * x) * mp.besselk(p - 0.5, a * length) * length ** (p - 0.5)


def noncentral_f(x, dfn, dfd, nc):
    y = dfn * x / (dfn * x + dfd)
    return mp.fsum(
        mp.exp(-nc / 2) * (nc / 2) ** k / mp.factorial(k) / mp.beta(dfn / 2 + k, dfd / 2)
        * y ** (dfn / 2 + k) * (dfd / (dfn * x + dfd)) ** (dfd / 2) / x
        for k in range(40)
    )  # fmt: skip


DENSITIES = {
    "burr": lambda x, c, d: c * d * x ** (-c - 1) / (1 + x**-c) ** (d + 1),
    "burr12": lambda x, c, d: c * d * x ** (c - 1) / (1 + x**c) ** (d + 1),
    "genhyperbolic": hyperbolic,
    "geninvgauss": lambda x, p, b: (
        x ** (p - 1) * mp.exp(-b * (x + 1 / x) / 2) / mp.besselk(p, b) / 2
    ),
    "ncf": noncentral_f,
    "ncx2": lambda x, df, nc: (
        mp.exp(-(x + nc) / 2)
        * (x / nc) ** (df / 4 - 0.5)
        * mp.besseli(df / 2 - 1, mp.sqrt(nc * x))
        / 2
    ),
    "norminvgauss": lambda x, a, b: hyperbolic(x, -0.5, a, b),
    "rice": lambda x, b: x * mp.exp(-(x * x + b * b) / 2) * mp.besseli(0, x * b),
    "t": lambda x, df: (1 + x * x / df) ** (-(df + 1) / 2) / mp.sqrt(df) / mp.beta(0.5, df / 2),
}


@pytest.mark.parametrize(
    ("name", "shapes"),
    [
        ("rice", {"b": 110}),
        ("rice", {"b": 1e6}),
        ("ncx2", {"df": 3, "nc": 1e6}),
        ("geninvgauss", {"p": 150, "b": 0.5}),
        ("geninvgauss", {"p": -40.5, "b": 1e-9}),
        ("genhyperbolic", {"p": 150.2, "a": 0.5, "b": 0.2}),
        ("norminvgauss", {"a": 1e8, "b": -9e7}),
        ("burr", {"c": 10, "d": 0.01}),
        ("burr12", {"c": 10, "d": 0.01}),
        ("ncf", {"dfn": 27, "dfd": 0.3, "nc": 0.4}),
        ("t", {"df": 0.03}),
    ],
)
@pytest.mark.filterwarnings("ignore:Infinite values encountered")
def test_a_law_whose_formulas_overflow(name, shapes):
    law, p = built(scipy(name, **shapes)), np.array([1e-3, 0.3, 0.999])
    x = law.quantile(p, 1 - p)
    with mp.workdps(30):
        exact = [float(DENSITIES[name](mp.mpf(at), *map(mp.mpf, shapes.values()))) for at in x]
    assert law.pdf(x) == pytest.approx(exact, rel=1e-8, abs=0)
    step = np.minimum(1e-4 * np.abs(x), 1e-6 / np.array(exact))
    assert (law.cdf(x + step) - law.cdf(x - step)) / (2 * step) == pytest.approx(
        exact, rel=1e-3, abs=0
    )
    assert law.cdf(x) == pytest.approx(p, abs=1e-9)


@pytest.mark.parametrize("k", [1e-8, 1e-10, 1e-200])
def test_exponnorm_with_a_tiny_shape_is_normal(k):
    spec, points = scipy("exponnorm", K=k), [-2, 0.3, 1]
    assert stats.norm(k).cdf(sample(spec, 500)) == pytest.approx(
        sample(of("uniform"), 500), abs=1e-10
    )
    found = ask("evaluate", distribution=spec, function="pdf", points=points)["values"]
    assert list(found) == pytest.approx(stats.norm(k).pdf(points), rel=1e-9)


def test_skellam_with_very_unequal_means():
    k = np.array([-10_100, -9985])
    exact = [
        stats.poisson(15).pmf(np.arange(99)) @ stats.poisson(1e4).pmf(np.arange(99) - j) for j in k
    ]
    assert built(scipy("skellam", mu1=15, mu2=1e4)).pdf(k) == pytest.approx(exact, rel=1e-9)


@pytest.mark.parametrize(
    "spec", [scipy("genlogistic", c=1e-9), scipy("truncweibull_min", c=1e-9, a=0.25, b=1.75)]
)
def test_a_cdf_that_jumps_or_cancels_is_refused(spec):
    at = "/distribution/parameters"
    refused(at=at, says="disagree", distribution=spec)
    refused("evaluate", at=at, says="disagree", distribution=spec, function="cdf", points=[1])


def test_a_broken_density_leaves_the_other_functions():
    spec = scipy("f", dfn=1e8, dfd=1e8)
    assert np.median(sample(spec, 1000)) == pytest.approx(1, abs=1e-4)
    refused(
        "evaluate", at="/distribution", says="pdf", distribution=spec, function="pdf", points=[1]
    )
