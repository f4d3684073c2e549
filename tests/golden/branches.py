"""Requests to pin that take an algorithm which no case takes. Other tests check their laws."""

from tests.direct import of
from tests.roots.requests import wrapped

NORMAL, EXPONENTIAL, POISSON = of("normal"), of("exponential"), of("poisson", mean=3)
POSITIVE, UNIT = [0, None], [0, 1]
LOGISTIC_CDF = of("cdf", cdf="exp(x)/(1 + exp(x))")
BELL = of("density", pdf="exp(-x^2/2)")
BUMPS = of("mixture", components=[NORMAL, of("normal", mean=5)])
# Each function of the expression language, with x in (0, 1).
FUNCTIONS = (
    "abs(x) + sign(x) + floor(9*x) + ceil(9*x) + round(9*x) + min(x, 0.5) + max(x, 0.5) + x%0.3"
    " + sqrt(x) + x^x + x^5 + exp(x) + expm1(x) + log(x) + log1p(x) + log2(x) + log10(x) + sin(x)"
    " + cos(x) + tan(x) + asin(x) + acos(x) + atan(x) + atan2(x, 2) + sinh(x) + cosh(x) + tanh(x)"
    " + erf(x) + erfc(x) + gamma(x) + lgamma(x) + normal_cdf(x) + normal_quantile(x)"
)


def truncated(distribution, low=None, high=None):
    return of("truncated", distribution=distribution, low=low, high=high)


def mixed(*components, **more):
    return of("mixture", components=list(components), **more)


def by_row(x):
    return of("model", variables={"u": of("uniform"), "x": x}, outputs={"x": "x"})


NAMED = [
    of("noncentral_chi_squared", df=3, noncentrality=1e14, method="inverse"),
    of("von_mises", concentration=10),
    by_row(of("stable", alpha="if(u < 0.5, 1, 2*u)", beta=0.3)),
    by_row(of("gamma", shape="3*u")),
    by_row(of("beta", a="3*u", b="2 - u")),
    by_row(of("poisson", mean="10^(12*u - 3)")),
    by_row(of("binomial", trials="round(10^(9*u))", p="1 - u")),
    by_row(of("scipy", name="fisk", parameters={"c": 3, "loc": "u", "scale": "1 + u"})),
]
COMPOSITES = [
    truncated(truncated(NORMAL, -1, 2), 0, 3),
    truncated(EXPONENTIAL, 0),
    truncated(NORMAL, 1, 1 + 1e-9),
    truncated(of("gamma", shape=2), 1e9),
    truncated(of("gamma", shape=2), 1, 3),
    truncated(of("poisson", mean=1e12), 1.001e12),
    truncated(of("poisson", mean=3), 1e9),
    truncated(of("geometric", p=1e-12), 5, 50),
    truncated(of("poisson", mean=1e12), 1e12, 1e12 + 50),
    truncated(BELL, 50),
    truncated(LOGISTIC_CDF, 1, 2),
    truncated(of("pmf", pmf="3^k/gamma(k + 1)"), 20),
    truncated(BUMPS, 100),
    truncated(mixed(BELL, truncated(BUMPS, 0)), 2, 2 + 1e-9),
    by_row(truncated(NORMAL, "u", "u + 1e-9")),
    by_row(truncated(of("gamma", shape=2), "1000*u")),
    by_row(truncated(of("gamma", shape=2), "1 + u", "1 + u + 1e-7")),
    by_row(truncated(of("normal", mean="20*u - 10"), 0)),
    by_row(truncated(of("normal", mean="20*u - 10"), -1, 2)),
    by_row(truncated(of("normal", mean="u - 1000"), 0)),
    mixed(of("constant", value=0.5), NORMAL, method="inverse"),
    mixed(*(of("constant", value=k + 0.5) for k in range(60)), NORMAL, method="inverse"),
    mixed(POISSON, of("geometric", p=1e-8), method="inverse"),
    mixed(*(of("categorical", weights=[1, 2], values=list(pair)) for pair in ("ab", "cb"))),
    of("sum", components=[POISSON, POISSON]),
    of("model", variables={"x": of("uniform")}, outputs={"y": FUNCTIONS}),
]
FORMULAS = [
    of("density", pdf="x^-0.99*exp(-x)", support=POSITIVE),
    of("density", pdf="(1 - x)^-0.9", support=UNIT),
    of("density", pdf="1/sqrt(abs(x - 0.3))", support=UNIT),
    of("density", pdf="if(0 < x < 1, (x*(1 - x))^-0.5, 0)"),
    of("density", pdf="exp(-x^2) + 1e3*exp(-((x - 1e4)*1e3)^2)"),
    of("density", pdf="sin(x)^2/x^2*exp(-abs(x)/30)"),
    of("density", logpdf="-x^2/2", support=[-3, 3], method="rejection", squeeze="1 - x^2/2"),
    of("density", pdf="(sin(x)/x)^2"),
    LOGISTIC_CDF,
    of("cdf", cdf="1 - exp(-x^2)", support=POSITIVE),
    of("cdf", cdf="normal_cdf(x)"),
    of("cdf", cdf="floor(x)/6", support=[0, 6]),
    of("quantile", quantile="normal_quantile(u)"),
    of("quantile", quantile="-log(-log(u))"),
    of("quantile", quantile="floor(6*u)"),
    of("pmf", pmf="gamma(k)/gamma(k + 4)", support=[1, None]),
    of("pmf", pmf="(k%2)/k^3", support=[1, None]),
    wrapped("exp(-x^2/200)"),
]
VECTORS = [
    *(
        of("joint", copula=of(family, tau=0.3), dimension=2)
        for family in ("clayton", "gumbel", "frank", "joe", "ali_mikhail_haq")
    ),
    of("joint", copula=of("frank", tau=0.01), dimension=2),
    of("joint", copula=of("gaussian", tau=0.5), marginals=[BELL, LOGISTIC_CDF, BUMPS, NORMAL]),
    of("joint", copula=of("student_t", tau=0.5, df=4), marginals=[of("gamma", shape=2), POISSON]),
    of("norta", marginals=[of("bernoulli", p=0.5)] * 2, correlation=0.9999),
    of("norta", marginals=[of("lognormal"), POISSON], correlation=0.5, kind="spearman"),
    of("multivariate_normal", mean=[0, 0, 0], correlation=-0.9, repair=True),
    of("joint_density", pdf="exp(-x1 - x2^2)", bounds=[POSITIVE, [None, None]]),
    of("joint_density", pdf="exp(-x1^2 + x1*x2 - x2^2 + 3*x1)", bounds=[[None, None]] * 2),
    of("joint_density", pdf="1/sqrt(x1*x2)", bounds=[UNIT, UNIT], method="metropolis"),
    of("joint", copula=of("student_t", tau=0.5, df=0.005), dimension=2),
    of("first_exit_times", barrier=[1, 2], correlation=0.5, horizon=2),
    of("first_exit_times", barrier=[1, 2, 3], correlation=[[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]]),
]
PROCESSES = [
    of("poisson", rate="2*pi", horizon=1),
    of("poisson", rate=5000, horizon=1),
    of("cox_ingersoll_ross", start=2, mean=1, speed=1, volatility=0, horizon=1, steps=4),
    of("cox_ingersoll_ross", start=2, mean=1, speed=1, volatility=1e-200, horizon=1, steps=4),
    of("ornstein_uhlenbeck", start=2, mean=1, speed=0, volatility=1, horizon=1, steps=4),
    of(
        "sde",
        start=0.5,
        drift="sin(x)*t",
        diffusion="sqrt(1 + x^2)",
        horizon=1,
        steps=8,
        method="milstein",
    ),
]

BRANCHES = [
    *({"distribution": spec} for spec in (*NAMED, *COMPOSITES, *FORMULAS, *VECTORS)),
    *({"process": spec, "n": 64} for spec in PROCESSES),
    {"process": of("brownian_motion", times=[2.0**k for k in range(50)]), "source": "sobol"},
    # Every coordinate that has direction numbers.
    {
        "process": of("brownian_motion", horizon=1, steps=21_201),
        "source": "sobol",
        "n": 4,
        "offset": 10**15,
    },
    # A generator that gives 0.
    {
        "distribution": of("gamma", shape=2),
        "source": of("lcg", multiplier=5, increment=1, modulus=16),
    },
    {"distribution": of("uniform"), "stream": "naïve 7"},
]
