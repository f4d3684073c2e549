"""Every family that Intel MKL has, beside its Philox and its fastest generator."""

import os
from functools import partial

import numpy as np

from benchmarks.measure import (
    Comparison,
    best_of_rounds,
    best_seconds,
    our_nanoseconds,
    peer_nanoseconds,
)
from benchmarks.suites.vectors import correlations
from core.plan import CHUNK_VALUES

GENERATORS = ("SFMT19937", "MT19937", "MT2203", "MCG31", "MCG59", "R250", "ARS5")
NORMALS = ("ICDF", "BoxMuller", "BoxMuller2")
WEIGHTS = np.random.default_rng(0).dirichlet(np.ones(1000))
MATRIX = correlations(10)


def same(kind, name=None, methods=(), **parameters):
    """A type, and MKL's function that takes the same parameters in the same order."""
    return other({"type": kind, **parameters}, name or kind, *parameters.values(), methods=methods)


def other(distribution, name, *arguments, methods=(), **keywords):
    """A distribution, and a function from an MKL generator to each of its ways to draw that."""
    options = [{"method": method} for method in methods] or [keywords]
    return distribution, lambda rng: [partial(getattr(rng, name), *arguments, **o) for o in options]


FAMILIES = [
    same("uniform", "random_sample"),
    same("exponential", "standard_exponential"),
    same("normal", "standard_normal", NORMALS),
    same("lognormal", methods=NORMALS[:2]),
    same("gamma", "standard_gamma", shape=2.5),
    same("chi_squared", "chisquare", df=4),
    same("noncentral_chi_squared", "noncentral_chisquare", df=3, noncentrality=2),
    same("student_t", "standard_t", df=5),
    same("f", df1=3, df2=8),
    same("beta", a=4, b=3),
    same("weibull", shape=1.5),
    same("pareto", shape=3),
    same("rayleigh"),
    same("cauchy", "standard_cauchy"),
    same("logistic"),
    same("laplace"),
    same("gumbel"),
    same("inverse_gaussian", "wald", mean=2, shape=5),
    same("triangular", low=1, mode=2, high=5),
    same("von_mises", "vonmises", location=0, concentration=2),
    same("poisson", methods=("POISNORM", "PTPE"), mean=30),
    same("binomial", trials=100, p=0.3),
    other({"type": "bernoulli", "p": 0.3}, "binomial", 1, 0.3),
    same("geometric", p=0.2),
    same("negative_binomial", successes=2.5, p=0.3),
    other(
        {"type": "hypergeometric", "population": 50, "successes": 20, "draws": 12},
        *("hypergeometric", 20, 30, 12),
    ),
    other({"type": "discrete_uniform", "low": 1, "high": 100}, "randint", 1, 101),
    same("zipf", exponent=2),
    other({"type": "categorical", "weights": WEIGHTS.tolist()}, "choice", 1000, p=WEIGHTS),
    other(
        {"type": "multivariate_normal", "mean": [0] * 10, "covariance": MATRIX.tolist()},
        *("multinormal_cholesky", np.zeros(10), np.linalg.cholesky(MATRIX)),
        methods=NORMALS,
    ),
    same("dirichlet", alpha=[2.5] * 10),
    same("multinomial", trials=100, weights=[0.1] * 10),
]


def best_nanoseconds(calls):
    """A row by MKL's best method, at its best batch size."""
    peers = (lambda rows, call=call: call(size=rows) for call in calls)
    return min(peer_nanoseconds(Comparison("", {}, "", p, (1 << 12, 1 << 15))) for p in peers)


def title(distribution):
    kind, *parameters = distribution.values()
    sizes = [f"d = {len(value):,}" for value in parameters if isinstance(value, list)]
    words = ", ".join(sizes[:1] or map(str, parameters))
    return f"{kind}({words})" if words else kind


def run():
    os.environ["MKL_NUM_THREADS"] = "1"
    try:
        from mkl_random import MKLRandomState
    except ImportError:
        print("mkl_random is not installed: it exists only for x86-64.")
        return
    philox = MKLRandomState(1, brng="PHILOX4X32X10")
    others = [MKLRandomState(1, brng=name) for name in GENERATORS]
    # The best two are close, and either may win for a family.
    fastest = sorted(others, key=lambda rng: best_nanoseconds([rng.random_sample]))[:2]
    print("| Case | Variate, ns a row | MKL's Philox | Ratio | MKL's fastest | Ratio |")
    print("|---|--:|--:|--:|--:|--:|")

    def measure(family):
        distribution, calls = family
        best = min(best_nanoseconds(calls(rng)) for rng in fastest)
        ours = our_nanoseconds({"distribution": distribution})
        return ours, best_nanoseconds(calls(philox)), best

    for (distribution, _), ours, theirs, best in best_of_rounds(FAMILIES, measure):
        print(
            f"| {title(distribution)} | {ours:.2f} | {theirs:.1f} | {theirs / ours:.1f}× "
            f"| {best:.1f} | {best / ours:.1f}× |",
            flush=True,
        )
    chunk = np.empty(CHUNK_VALUES)
    fill = best_seconds(lambda: chunk.fill(0.5)) / chunk.size * 1e9
    print(f"| Filling memory with a constant | {fill:.2f} | | | | |")
