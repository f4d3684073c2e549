"""Paths and events, beside the NumPy that a careful user would write."""

import numpy as np

from benchmarks.measure import Comparison, compare

RNG = np.random.default_rng(1)
STOCK = {"type": "geometric_brownian_motion", "start": 100, "drift": 0.05, "volatility": 0.2}
CIR = {"start": 0.03, "mean": 0.05, "speed": 1.5, "volatility": 0.2, "horizon": 1, "steps": 252}
DAY = {"type": "poisson", "rate": "5 + 4*sin(t)", "horizon": 20}
DOUBLE_WELL = {"type": "sde", "start": 0, "drift": "x - x^3", "diffusion": "0.5", "horizon": 10}


def stock_paths(rows, steps):
    logs = RNG.standard_normal((rows, steps))
    logs *= 0.2 / np.sqrt(steps)
    logs += 0.03 / steps
    np.exp(np.cumsum(logs, axis=1, out=logs), out=logs)
    logs *= 100
    return logs


def square_root_paths(rows):
    decay = np.exp(-1.5 / 252)
    scale = 0.04 * (1 - decay) / 6
    paths = np.full((253, rows), 0.03)
    for step in range(252):
        paths[step + 1] = scale * RNG.noncentral_chisquare(7.5, paths[step] * (decay / scale))
    return paths


def euler_paths(rows, steps):
    dt, paths = 10 / steps, np.zeros((steps + 1, rows))
    shocks = RNG.normal(0, 0.5 * np.sqrt(dt), (steps, rows))
    for step in range(steps):
        x = paths[step]
        paths[step + 1] = x + (x - x * x * x) * dt + shocks[step]
    return paths


def thinned_events(rows):
    """Candidates at the peak rate, in lines long enough to pass the horizon: none needs sorting."""
    times = RNG.exponential(1 / 9, (rows, 250)).cumsum(axis=1)
    keep = times <= 20
    candidates = times[keep]
    keep[keep] = 9 * RNG.random(candidates.size) < 5 + 4 * np.sin(candidates)
    return times[keep], keep.sum(axis=1)


def against_numpy(name, process, peer, batches=(64, 512, 2048)):
    return Comparison(name, {"process": process}, "NumPy", peer, batches)


def stock(steps, batches):
    name, process = f"geometric Brownian, {steps:,} steps", {**STOCK, "horizon": 1, "steps": steps}
    return against_numpy(name, process, lambda rows: stock_paths(rows, steps), batches)


def double_well(steps, batches):
    name, process = f"sde by Euler, {steps:,} steps", {**DOUBLE_WELL, "steps": steps}
    return against_numpy(name, process, lambda rows: euler_paths(rows, steps), batches)


def run():
    compare(
        [
            stock(252, (64, 512, 2048)),
            stock(4, (4096, 32768)),
            stock(10**6, (1,)),
            against_numpy(
                "square root, 252 steps", {"type": "cox_ingersoll_ross", **CIR}, square_root_paths
            ),
            double_well(252, (512, 4096)),
            *(
                against_numpy(
                    f"varying Poisson rate, {method}", {**DAY, "method": method}, thinned_events
                )
                for method in ("inversion", "thinning")
            ),
        ]
    )
