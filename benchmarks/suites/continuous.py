"""The continuous families, by their default methods."""

import statistics
import time

import numpy as np

from benchmarks.measure import PEER_BATCHES, Comparison, compare, plan_of

rng = np.random.default_rng(1)
BUFFERS = {rows: np.empty(rows) for rows in PEER_BATCHES}


def filling(method, *parameters):
    """NumPy at its best: no allocation."""
    return lambda rows: method(*parameters, out=BUFFERS[rows])


def allocating(method, *parameters):
    return lambda rows: method(*parameters, size=rows)


# The type, its parameters and NumPy's call.
FAMILIES = [
    ("uniform", {}, filling(rng.random)),
    ("exponential", {}, filling(rng.standard_exponential)),
    ("normal", {}, filling(rng.standard_normal)),
    ("lognormal", {}, allocating(rng.lognormal)),
    ("gamma", {"shape": 2.5}, filling(rng.standard_gamma, 2.5)),
    ("chi_squared", {"df": 4}, allocating(rng.chisquare, 4)),
    (
        "noncentral_chi_squared",
        {"df": 3, "noncentrality": 2},
        allocating(rng.noncentral_chisquare, 3, 2),
    ),
    ("student_t", {"df": 5}, allocating(rng.standard_t, 5)),
    ("f", {"df1": 3, "df2": 8}, allocating(rng.f, 3, 8)),
    ("beta", {"a": 4, "b": 3}, allocating(rng.beta, 4, 3)),
    ("weibull", {"shape": 1.5}, allocating(rng.weibull, 1.5)),
    ("pareto", {"shape": 3}, allocating(rng.pareto, 3)),
    ("rayleigh", {}, allocating(rng.rayleigh)),
    ("cauchy", {}, allocating(rng.standard_cauchy)),
    ("logistic", {}, allocating(rng.logistic)),
    ("laplace", {}, allocating(rng.laplace)),
    ("gumbel", {}, allocating(rng.gumbel)),
    ("inverse_gaussian", {"mean": 2, "shape": 5}, allocating(rng.wald, 2, 5)),
    ("triangular", {"low": 1, "mode": 2, "high": 5}, allocating(rng.triangular, 1, 2, 5)),
    ("von_mises", {"concentration": 2}, allocating(rng.vonmises, 0, 2)),
]
# The other branches of the defaults, and some other methods.
OTHERS = [
    ("uniform", {"low": -2, "high": 3}, allocating(rng.uniform, -2, 3)),
    ("gamma", {"shape": 2.5, "method": "marsaglia_tsang"}, filling(rng.standard_gamma, 2.5)),
    ("gamma", {"shape": 0.1}, filling(rng.standard_gamma, 0.1)),
    ("gamma", {"shape": 0.01}, filling(rng.standard_gamma, 0.01)),
    ("beta", {"a": 4, "b": 3, "method": "gamma_ratio"}, allocating(rng.beta, 4, 3)),
    ("beta", {"a": 0.1, "b": 0.1}, allocating(rng.beta, 0.1, 0.1)),
    ("normal", {"method": "box_muller"}, filling(rng.standard_normal)),
]


def comparison(kind, parameters, peer):
    name = f"{kind}({', '.join(map(str, parameters.values()))})" if parameters else kind
    body = {"distribution": {"type": kind, **parameters}}
    return Comparison(name, body, "NumPy", peer)


def set_up_seconds(kind, parameters):
    """The median time to read, build and draw 10 values, with parameters not seen before."""
    times = []
    for attempt in range(1, 8):
        fresh = {name: value * (1 + attempt / 1000) for name, value in parameters.items()}
        start = time.perf_counter()
        plan = plan_of({"distribution": {"type": kind, **fresh}, "n": 10})
        plan.draw(plan.rows)
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def run():
    ratios = list(compare(comparison(*family) for family in FAMILIES + OTHERS).values())
    mean = statistics.geometric_mean(ratios[: len(FAMILIES)])
    print(f"\nGeometric mean of the first {len(FAMILIES)}: {mean:.1f}×.")
    seconds, kind = max((set_up_seconds(kind, given), kind) for kind, given, _ in FAMILIES)
    print(f"Slowest 10 values with new parameters: {1e3 * seconds:.2f} ms ({kind}).")
