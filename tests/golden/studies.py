"""Questions about a sample to pin, as (route, body): each source, and each way to an answer."""

from tests.direct import of

NORMAL, UNIFORM = of("normal"), of("uniform")
LCG = of("lcg", multiplier=16807, modulus=2**31 - 1)
SOURCES = ["philox", "antithetic", "sobol", "latin_hypercube", LCG]
PATH = of("geometric_brownian_motion", horizon=1, steps=12)
EVENTS = of("poisson", rate=3, horizon=1)
PAIR = of("multivariate_normal", mean=[0, 1], correlation=0.5)
LABELS = of("categorical", weights=[1, 2], values=["a", "b"])


def study(route, **body):
    return route, {"n": 4096, **body}


STUDIES = [
    *(study("estimate", distribution=NORMAL, expression="exp(x)", source=s) for s in SOURCES),
    # The interval has Student's t in it, whose degrees of freedom follow from n.
    *(study("estimate", distribution=UNIFORM, expression="x", n=n) for n in (2, 3, 5, 30, 1000)),
    study("estimate", distribution=UNIFORM, expression="1e9 + x", n=1_200_000, offset=7),
    study("estimate", distribution=PAIR, expression="x1*x2", n=600_000),
    *(
        study("estimate", process=process, expression=f"min({how}({column}), 1e3)")
        for process, column in [(PATH, "path"), (EVENTS, "times")]
        for how in ("first", "min", "sum", "count")
    ),
    *(
        study("estimate", process=PATH, expression=f"{how}(path)")
        for how in ("last", "max", "mean")
    ),
    *(study("integrate", integrand="x1*x2", bounds=[[0, 1], [2, 5]], source=s) for s in SOURCES),
    *(
        study("integrate", integrand="exp(-(x - 3)^2)", bounds=[ends])
        for ends in ([None, None], [0, None], [None, 4])
    ),
    study("integrate", integrand="exp(-((x - 0.3)*1e8)^2)", bounds=[[0, 1]]),
    study("integrate", integrand="x^100*exp(-x)", bounds=[[0, None]]),
    study("integrate", integrand="exp(-x/1e6)", bounds=[[0, None]]),
    study("integrate", integrand="exp(x^2)*(1 - erf(x))", bounds=[[0, 10]]),
    study("integrate", integrand="max(exp(x) - 2, 0)*exp(-x^2/2)", bounds=[[None, None]]),
    study("integrate", integrand="exp(-x^2)*log(exp(-x^2))", bounds=[[None, None]]),
    study("integrate", integrand="x^-1.1", bounds=[[1, None]]),
    study("integrate", integrand="x^-0.8", bounds=[[0, 1]]),
    study("integrate", integrand="(1 + x1^2 + x2^2)^-2", bounds=[[None, None]] * 2),
    *(study("summary", distribution=NORMAL, source=source) for source in SOURCES),
    study("summary", distribution=of("cauchy"), n=200_000, bins=20),
    study("summary", distribution=of("poisson", mean=4)),
    study("summary", distribution=of("pareto", shape=0.005)),
    study("summary", distribution=of("constant", value=1.5)),
    study("summary", distribution=NORMAL, bins=2),
    study("summary", distribution=LABELS),
    study("summary", distribution=PAIR, n=100_000),
    study("uniformity"),
    study("uniformity", source=LCG, n=1_100_000),
]
