"""The cost of a value as the job grows: a ratio near 1 means that time is linear.

Wide rows come about 1,024 at a time. Each column's calls, and a chunk that outgrows the cache, then
add a fixed amount to a value, which shows as a ratio of up to 3 at a dimension of 1,000.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from benchmarks.measure import best_seconds, our_nanoseconds, plan_of
from tests.direct import ask, of

SUMMARY_ROWS = 1 << 13
MATRIX = "a dense matrix: d² a row"
FEW_ROWS = "it levels off once a chunk is one row"
REVERTING = {"start": 0.03, "mean": 0.05, "speed": 1.5, "volatility": 0.2}


class Scaling(NamedTuple):
    """`nanoseconds(size)` is the cost of a value. `why` says where it must grow with the size."""

    name: str
    base: int
    nanoseconds: Callable[[int], float]
    why: str = ""


def nanoseconds_per_value(body):
    return our_nanoseconds(body) / plan_of(body).sampler.values_per_row


def rows(name, distribution):
    def nanoseconds(n):
        plan = plan_of({"distribution": distribution, "n": n, "seed": 1})
        return best_seconds(lambda: sum(len(plan.draw(run)) for run in plan.chunks())) / n * 1e9

    return Scaling(f"rows: {name}", 10**5, nanoseconds)


def steps(kind, source="philox", why="", **parameters):
    def nanoseconds(steps):
        process = of(kind, **parameters, horizon=1, steps=steps)
        return nanoseconds_per_value({"process": process, "source": source})

    return Scaling(f"steps: {kind}" + f", {source}" * (source != "philox"), 200, nanoseconds, why)


def events(name, process):
    """`process(horizon)` has about one event in a unit of time."""
    return Scaling(
        f"events: {name}", 100, lambda horizon: nanoseconds_per_value({"process": process(horizon)})
    )


def dimension(name, subject, why="", base=10, section="distribution", **fields):
    return Scaling(
        f"dimension: {name}",
        base,
        lambda d: nanoseconds_per_value({section: subject(d), **fields}),
        why,
    )


def copula(kind, **parameters):
    def joint(d):
        return of("joint", copula=of(kind, **parameters), dimension=d)

    return dimension(f"{kind} copula", joint)


def exits(name, correlation, why=""):
    def times(d):
        return of("first_exit_times", barrier=[1] * d, correlation=correlation)

    return dimension(f"first_exit_times, {name}", times, why, base=2)


def summary_nanoseconds(d):
    work = functools.partial(ask, "summary", distribution=cube(d), n=SUMMARY_ROWS, seed=1)
    return best_seconds(work) / (SUMMARY_ROWS * d) * 1e9


def cube(d):
    return of("joint", copula="independence", dimension=d)


def dense(d):
    return np.corrcoef(np.random.default_rng(d).normal(size=(d, d + 10))).tolist()


def ramp(d):
    return np.linspace(1, 3, d).tolist()


def gammas(d):
    margins = [of("gamma", shape=2 + i % 5) for i in range(d)]
    return of("joint", copula=of("gaussian", correlation=0.3), marginals=margins)


def shocks(d):
    own = [{"rate": 1, "hits": [i + 1]} for i in range(d)]
    return of("multivariate_exponential", shocks=[*own, {"rate": 1, "hits": [*range(1, d + 1)]}])


def reflected(d):
    return of("reflected_density", pdf=f"2 + x1*x2*x{d}", bounds=[[-1, 1]] * d)


def basket(d):
    return of("geometric_brownian_motion", start=ramp(d), correlation=0.3, horizon=1, steps=50)


def cox(horizon):
    path = of("ornstein_uhlenbeck", start=0, mean=0, speed=1, volatility=0.5)
    return of("cox", link="exp(x)", intensity={**path, "horizon": horizon, "steps": horizon})


def poisson(**parameters):
    return lambda horizon: of("poisson", horizon=horizon, **parameters)


SCALINGS = [
    rows("normal", of("normal")),
    rows("gamma", of("gamma", shape=2.5)),
    rows("poisson", of("poisson", mean=30)),
    steps("brownian_motion"),
    steps("brownian_motion", "sobol", FEW_ROWS),
    steps("geometric_brownian_motion"),
    steps("brownian_bridge"),
    steps("ornstein_uhlenbeck", **REVERTING),
    steps("cox_ingersoll_ross", **REVERTING),
    steps("merton", jump_rate=2, jump_mean=-0.1, jump_sd=0.15),
    steps("sde", why=FEW_ROWS, start=0, drift="x - x^3", diffusion="0.5"),
    events("poisson", poisson(rate=1)),
    events("poisson, inversion", poisson(rate="1 + t/(t + 5)")),
    events("poisson, thinning", poisson(rate="1 + t/(t + 5)", method="thinning")),
    events("compound", lambda t: of("compound_poisson", rate=1, horizon=t, marks=of("normal"))),
    events("renewal", lambda t: of("renewal", interarrival=of("weibull", shape=2), horizon=t)),
    events("hawkes", lambda t: of("hawkes", baseline=0.5, excitation=1, decay=2, horizon=t)),
    events("cox", cox),
    dimension("normal", lambda d: of("multivariate_normal", mean=ramp(d), correlation=0.3)),
    dimension(
        "normal, a matrix",
        lambda d: of("multivariate_normal", mean=ramp(d), covariance=dense(d)),
        MATRIX,
        base=3,
    ),
    dimension(
        "t, a matrix",
        lambda d: of("multivariate_t", df=4, location=ramp(d), shape=dense(d)),
        MATRIX,
        base=3,
    ),
    dimension("dirichlet", lambda d: of("dirichlet", alpha=ramp(d))),
    dimension("multinomial", lambda d: of("multinomial", trials=10 * d, weights=ramp(d))),
    dimension("multivariate_exponential", shocks),
    dimension("joint, gamma margins", gammas),
    copula("gaussian", correlation=0.3),
    copula("student_t", correlation=0.3, df=4),
    *(copula(kind, theta=2) for kind in ("clayton", "gumbel", "frank", "joe")),
    copula("ali_mikhail_haq", theta=0.5),
    dimension("reflected_density", reflected),
    dimension("sine_product", lambda d: of("sine_product", frequencies=[2] * d)),
    dimension("superellipsoid, a ball", lambda d: of("superellipsoid", radii=ramp(d))),
    dimension("superellipsoid", lambda d: of("superellipsoid", radii=ramp(d), powers=ramp(d))),
    exits("independent", 0),
    exits("correlated", 0.5, "steps shrink near each exit: d² a row"),
    dimension("correlated assets", basket, section="process"),
    dimension("sobol", cube, source="sobol"),
    dimension("latin_hypercube", cube, source="latin_hypercube"),
    Scaling("columns: summary", 10, summary_nanoseconds, "their correlations: d² a row"),
]


def run():
    print("| Grows | Base size | ns a value | At 10× | Ratio | At 100× | Ratio | Why it grows |")
    print("|---|--:|--:|--:|--:|--:|--:|---|")
    for name, base, nanoseconds, why in SCALINGS:
        first, *larger = (nanoseconds(base * times) for times in (1, 10, 100))
        cells = " | ".join(f"{cost:,.1f} | {cost / first:.2f}" for cost in larger)
        print(f"| {name} | {base:,} | {first:,.1f} | {cells} | {why} |", flush=True)
