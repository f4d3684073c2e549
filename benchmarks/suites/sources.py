"""Sources and analysis."""

import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy.stats import qmc

from benchmarks.measure import Comparison, compare
from tests.servers import running_server

_ROUNDS = 15
ESTIMATES = {
    "a call on a lognormal": {
        "distribution": {"type": "lognormal", "sigma": 0.2},
        "expression": "max(x - 1, 0)",
        "n": 10**8,
    },
    "an Asian option, 252 steps": {
        "process": {"type": "geometric_brownian_motion", "horizon": 1, "steps": 252},
        "expression": "max(mean(path) - 1, 0)",
        "n": 5 * 10**5,
    },
}


def sobol(dimension, batches):
    engine = qmc.Sobol(dimension, rng=1)
    cube = {"type": "joint", "copula": {"type": "independence"}, "dimension": dimension}
    body = {"distribution": cube, "source": "sobol"}
    return Comparison(f"Sobol, d = {dimension}", body, "scipy.stats.qmc", engine.random, batches)


def server_on(*cores):
    pin = ["taskset", "-c", ",".join(map(str, cores))]
    return running_server([*pin, sys.executable, "-m", "service", "serve"])


def estimate_seconds(body, *servers):
    """The time until the servers, working at once, have each estimated an equal share."""
    share = {**body, "n": body["n"] // len(servers)}

    def estimate(server):
        server.http.post("/v1/estimate", json=share).raise_for_status()

    with ThreadPoolExecutor(len(servers)) as callers:
        start = time.perf_counter()
        list(callers.map(estimate, servers))
        return time.perf_counter() - start


def compare_cores():
    """Two servers that share nothing show what the machine's second core can give."""
    print("| `estimate` | One core, s | On two | Range | Two one-core servers |")
    print("|---|--:|--:|--:|--:|")
    first, second = sorted(os.sched_getaffinity(0))[:2]
    with server_on(first) as one, server_on(second) as other, server_on(first, second) as both:
        teams = ([one], [both], [one, other])
        for name, body in ESTIMATES.items():
            rounds = [[estimate_seconds(body, *team) for team in teams] for _ in range(1 + _ROUNDS)]
            alone, threads, apart = np.transpose(rounds[1:])  # the first one compiles
            gains = alone / threads
            gain = np.median(gains)
            print(
                f"| {name} | {np.median(alone):.2f} | {gain:.2f}× "
                f"| {gains.min():.1f} to {gains.max():.1f} "
                f"| {np.median(alone / apart):.2f}× |"
            )


def run():
    compare([sobol(10, (1 << 10, 1 << 13, 1 << 16)), sobol(1000, (1 << 6, 1 << 10))])
    print()
    compare_cores()
