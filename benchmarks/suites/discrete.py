"""Discrete families against NumPy's Generator."""

import statistics
import time

import numpy as np

from benchmarks.measure import Comparison, compare, plan_of

rng = np.random.default_rng(0)
WEIGHTS = rng.random(1000)
SHARES, OBSERVED = WEIGHTS / WEIGHTS.sum(), rng.normal(size=1000)


def against(peer_name, peer, kind, **parameters):
    words = (f"{len(v):,} {n}" if isinstance(v, list) else f"{v:g}" for n, v in parameters.items())
    body = {"distribution": {"type": kind, **parameters}}
    return Comparison(f"{kind}({', '.join(words)})", body, f"`{peer_name}`", peer)


def same_name(kind, **parameters):
    method = getattr(rng, kind)
    return against(kind, lambda n: method(*parameters.values(), n), kind, **parameters)


def hypergeometric(population, successes, draws):
    return against(
        "hypergeometric",
        lambda n: rng.hypergeometric(successes, population - successes, draws, n),
        "hypergeometric",
        population=population,
        successes=successes,
        draws=draws,
    )


ORDINARY = [
    same_name("poisson", mean=30),
    same_name("binomial", trials=100, p=0.3),
    against(
        "choice", lambda n: rng.choice(1000, n, p=SHARES), "categorical", weights=WEIGHTS.tolist()
    ),
    against("random() < p", lambda n: rng.random(n) < 0.3, "bernoulli", p=0.3),
    same_name("geometric", p=0.2),
    same_name("negative_binomial", successes=2.5, p=0.3),
    hypergeometric(50, 20, 12),
    against("integers", lambda n: rng.integers(1, 101, n), "discrete_uniform", low=1, high=100),
    same_name("zipf", exponent=2),
    against("choice", lambda n: rng.choice(OBSERVED, n), "empirical", values=OBSERVED.tolist()),
]
WIDE = [
    same_name("poisson", mean=1e6),
    same_name("poisson", mean=1e12),
    same_name("binomial", trials=10**12, p=0.3),
    same_name("negative_binomial", successes=2.5, p=1e-5),
    hypergeometric(10**9, 4 * 10**8, 3 * 10**8),
]


def set_up_milliseconds(distribution):
    """The shortest time to read, build and draw 10 values, with nothing kept but compiled code."""
    times = []
    for _ in range(4):
        start = time.perf_counter()
        plan = plan_of({"distribution": distribution, "n": 10, "seed": 1})
        plan.draw(plan.rows)
        times.append(time.perf_counter() - start)
    return 1e3 * min(times)


def run():
    ratios = compare(ORDINARY + WIDE)
    mean = statistics.geometric_mean(ratios[comparison.name] for comparison in ORDINARY)
    print(f"\nThe geometric mean of the first {len(ORDINARY)} is {mean:.1f}×.")
    largest_table = same_name("poisson", mean=6e6)
    milliseconds, name = max(
        (set_up_milliseconds(comparison.body["distribution"]), comparison.name)
        for comparison in [*ORDINARY, *WIDE, largest_table]
    )
    print(f"The slowest request for 10 values is {name}: {milliseconds:.2f} ms.")
