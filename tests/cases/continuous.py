import numpy as np
from scipy import special, stats

from tests.cases import Case
from tests.direct import of, sample
from tests.laws import averages, follows, happens


def by_each(methods, spec, law):
    return [Case({**spec, "method": method}, law, n=40_000) for method in methods.split()]


def errs_by(least, most):
    """A check that an approximate normal quantile is this far from the true one, at worst."""

    def check(x):
        assert least < np.abs(x - special.ndtri(sample(of("uniform"), len(x)))).max() < most

    return check


def sum_of_twelve(x):
    for edge in (-3, -1, 0.5, 2):
        happens(x < edge, stats.irwinhall(12).cdf(edge + 6))
    averages(x**4, 2.9)


def stable(alpha, beta, scale, **method):
    def check(x):
        for t in np.array([0.2, 0.6, 1.5]) / scale:
            skew = -2 / np.pi * np.log(t) if alpha == 1 else np.tan(np.pi * alpha / 2)
            expected = np.exp(3j * t - (scale * t) ** alpha * (1 - 1j * beta * skew))
            averages(np.cos(t * x), expected.real)
            averages(np.sin(t * x), expected.imag)

    return Case(
        of("stable", alpha=alpha, beta=beta, location=3, scale=scale, **method), check=check
    )


def nearly_all_at_the_ends(x):
    happens(x > 0.5, 0.5)
    happens(x < 1e-100, stats.beta(1e-3, 1e-3).cdf(1e-100))


def two_rates(x):
    follows(x, lambda x: 1 - 0.3 * np.exp(-x) - 0.7 * np.exp(-10 * x))


EXACT_NORMALS = "inverse box_muller polar ratio_of_uniforms rejection"
GAMMAS = "auto inverse marsaglia_tsang"
RATIOS = "auto inverse gamma_ratio"

CASES = [
    Case(of("normal"), stats.norm()),
    Case(of("normal", mean=-1, sd=3), stats.norm(-1, 3), source="sobol"),
    *by_each(EXACT_NORMALS, of("normal", mean=1, sd=2), stats.norm(1, 2)),
    Case(of("normal", sd=1, method="moro"), check=errs_by(1e-9, 3.1e-9)),
    Case(of("normal", sd=1, method="rational"), check=errs_by(2e-3, 3e-3)),
    Case(of("normal", sd=1, method="clt12"), check=sum_of_twelve, n=1_000_000),
    Case(of("lognormal", mu=1, sigma=0.5), stats.lognorm(0.5, scale=np.e)),
    Case(of("lognormal", mean=10, sd=5), stats.lognorm(np.log(1.25) ** 0.5, scale=10 / 1.25**0.5)),
    Case(of("half_normal", scale=2), stats.halfnorm(scale=2)),
    Case(of("levy", location=1, scale=2), stats.levy(1, 2)),
    Case(of("exponential", rate=4), stats.expon(scale=0.25)),
    Case(of("exponential", scale=3), stats.expon(scale=3)),
    Case(of("rayleigh", scale=2), stats.rayleigh(scale=2)),
    Case(of("weibull", shape=1.5, scale=2), stats.weibull_min(1.5, scale=2)),
    Case(of("pareto", shape=3, scale=2), stats.pareto(3, scale=2)),
    Case(of("cauchy", location=1, scale=2), stats.cauchy(1, 2)),
    Case(of("logistic", location=1, scale=2), stats.logistic(1, 2)),
    Case(of("laplace", location=1, scale=2), stats.laplace(1, 2)),
    Case(of("gumbel", location=1, scale=2), stats.gumbel_r(1, 2)),
    Case(of("generalized_extreme_value", shape=0.3, scale=2), stats.genextreme(-0.3, 0, 2)),
    Case(of("generalized_extreme_value", shape=-0.4, location=1), stats.genextreme(0.4, 1)),
    Case(of("generalized_extreme_value", shape=1e-14), stats.gumbel_r()),
    Case(of("generalized_pareto", shape=-0.2, scale=2), stats.genpareto(-0.2, scale=2)),
    Case(of("generalized_pareto", shape=0, location=1), stats.expon(1)),
    Case(of("generalized_pareto", shape=9), stats.genpareto(9)),
    Case(of("triangular", low=1, mode=2, high=5), stats.triang(0.25, 1, 4)),
    Case(of("triangular", low=0, mode=0, high=1), stats.triang(0)),
    *by_each(GAMMAS, of("gamma", shape=2.5, rate=2), stats.gamma(2.5, scale=0.5)),
    *by_each(GAMMAS, of("gamma", shape=0.1, scale=3), stats.gamma(0.1, scale=3)),
    Case(of("gamma", shape=0.3), stats.gamma(0.3)),
    Case(of("gamma", shape=7), stats.gamma(7), source="sobol"),
    Case(of("gamma", shape=1e16), stats.norm(1e16, 1e8)),
    *by_each(GAMMAS, of("chi_squared", df=1), stats.chi2(1)),
    *by_each(RATIOS, of("beta", a=4, b=3), stats.beta(4, 3)),
    *by_each(RATIOS, of("beta", a=0.1, b=0.7), stats.beta(0.1, 0.7)),
    Case(of("beta", a=1e-3, b=1e-3), check=nearly_all_at_the_ends),
    *by_each(RATIOS, of("pert", low=1, mode=2, high=5), stats.beta(2, 4, 1, 4)),
    *by_each(RATIOS, of("f", df1=3, df2=8), stats.f(3, 8)),
    Case(of("f", df1=0.2, df2=0.3), stats.f(0.2, 0.3)),
    *by_each(
        "auto inverse normal_over_chi",
        of("student_t", df=2.5, location=1, scale=2),
        stats.t(2.5, 1, 2),
    ),
    Case(of("student_t", df=0.3), stats.t(0.3)),
    Case(of("student_t", df=1e300), stats.norm()),
    *by_each(
        "shifted_normal inverse",
        of("noncentral_chi_squared", df=0.5, noncentrality=3),
        stats.ncx2(0.5, 3),
    ),
    Case(of("noncentral_chi_squared", df=1, noncentrality=2), stats.ncx2(1, 2), n=40_000),
    Case(of("noncentral_chi_squared", df=4, noncentrality=2000), stats.ncx2(4, 2000), n=20_000),
    *by_each(
        "auto inverse multiple_roots",
        of("inverse_gaussian", mean=2, shape=5),
        stats.invgauss(0.4, scale=5),
    ),
    *by_each("auto inverse", of("inverse_gaussian", mean=1e16, shape=1), stats.levy()),
    *by_each(
        "auto inverse best_fisher",
        of("von_mises", location=1, concentration=2),
        stats.vonmises(2, 1),
    ),
    Case(of("von_mises", concentration=1e15), stats.norm(0, 1e15**-0.5)),
    Case(of("von_mises", concentration=1e-8), stats.uniform(-np.pi, 2 * np.pi)),
    stable(1.5, 0.5, 2),
    stable(0.7, -1, 1),
    stable(1, -0.5, 100),
    stable(1.5, 0.5, 2, method="inverse"),
    stable(1, -0.5, 100, method="inverse"),
    Case(of("stable", alpha=2, beta=1), stats.norm(0, 2**0.5)),
    Case(of("stable", alpha=0.5, beta=1, location=1, scale=2), stats.levy(1, 2)),
    Case(of("hyperexponential", rates=[1, 10], weights=[3, 7]), check=two_rates),
    Case(of("hyperexponential", rates=[1, 10], weights=[3, 7], method="inverse"), check=two_rates),
]
