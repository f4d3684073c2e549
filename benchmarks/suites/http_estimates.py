"""Whole estimates over HTTP, beside vectorised NumPy in-process."""

import numpy as np
from scipy import special

from benchmarks.loopback import download_seconds
from benchmarks.measure import Comparison, best_of_rounds, best_seconds
from tests.servers import running_server

ROWS = 100_000
STEPS, LOANS = 252, 1000

rng = np.random.default_rng(1)
CHANCES, SIZES = np.linspace(0.002, 0.1, LOANS), rng.uniform(1, 10, LOANS).round(2)
THRESHOLDS = special.ndtri(CHANCES)


def asian(rows):
    steps = rng.normal((0.05 - 0.2**2 / 2) / STEPS, 0.2 / STEPS**0.5, (rows, STEPS))
    prices = np.exp(np.cumsum(steps, axis=1, out=steps), out=steps)
    return np.exp(-0.05) * np.maximum(100 * prices.mean(axis=1) - 100, 0)


def by_chances(rows):
    chances = special.ndtr((THRESHOLDS - 0.6 * rng.standard_normal((rows, 1))) / 0.8)
    return np.einsum("ij,j->i", rng.random((rows, LOANS)) < chances, SIZES)


def by_assets(rows):
    """The same law, from a normal for each loan in place of a cdf."""
    assets = rng.standard_normal((rows, LOANS))
    assets += 0.6 / 0.8 * rng.standard_normal((rows, 1))
    return np.einsum("ij,j->i", assets < THRESHOLDS / 0.8, SIZES)


PRICE = {"type": "geometric_brownian_motion", "start": 100, "drift": 0.05, "volatility": 0.2}
OPTION = {
    "type": "model",
    "variables": {"price": {**PRICE, "horizon": 1, "steps": STEPS}},
    "outputs": {"payoff": "exp(-0.05)*max(mean(price[1:]) - 100, 0)"},
}
NORMAL = {"type": "normal"}
DEFAULT = {"type": "bernoulli", "p": "normal_cdf((normal_quantile(chance) - 0.6*z)/0.8)"}


def book(each, defaults):
    model = {
        "type": "model",
        "let": {"chance": CHANCES.tolist(), "size": SIZES.tolist()},
        "variables": {"z": NORMAL, "d": {"type": "repeat", "distribution": each, "count": LOANS}},
        "outputs": {"loss": f"sum(size*{defaults})"},
    }
    return {"distribution": model, "expression": "loss"}


BATCHES = (1 << 6, 1 << 9, 1 << 12)
COMPARISONS = [
    Comparison(
        "arithmetic Asian option, 252 steps",
        {"distribution": OPTION, "expression": "payoff"},
        "NumPy",
        asian,
        BATCHES,
    ),
    Comparison(
        "1,000 loans, each with its chance", book(DEFAULT, "d"), "NumPy", by_chances, BATCHES
    ),
    Comparison(
        "1,000 loans, each with its assets",
        book(NORMAL, "(0.6*z + 0.8*d < normal_quantile(chance))"),
        "NumPy",
        by_assets,
        BATCHES,
    ),
]


def run():
    print(
        "| Case | Variate, µs a row | NumPy, µs a row | Ratio | Peak MB | At ten times the rows |"
    )
    print("|---|--:|--:|--:|--:|--:|")
    for comparison in COMPARISONS:
        with running_server() as server:

            def seconds(rows, comparison=comparison, server=server):
                body = {**comparison.body, "n": rows, "seed": 1}
                return download_seconds(server, "/v1/estimate", body, repeats=1)

            def both(comparison):
                peer = (
                    best_seconds(lambda n=n: comparison.peer(n)) / n for n in comparison.batches
                )
                return seconds(ROWS) / ROWS, min(peer)

            ((_, ours, theirs),) = best_of_rounds([comparison], both)
            peak = server.memory("VmHWM") / 1e6
            seconds(10 * ROWS)
            figures = f"{ours * 1e6:.2f} | {theirs * 1e6:.2f} | {theirs / ours:.1f}×"
            memory = f"{peak:.0f} | {server.memory('VmHWM') / 1e6:.0f}"
            print(f"| {comparison.name} | {figures} | {memory} |", flush=True)
