"""Distributions built from others, beside the obvious vectorised code."""

import numpy as np
from scipy import stats

from benchmarks.measure import Comparison, compare

rng = np.random.default_rng(1)
NORMAL = {"type": "normal"}
MEANS, SDS, WEIGHTS = np.array([-3.0, 0, 4]), np.array([1, 0.5, 2]), np.array([0.2, 0.5, 0.3])
PARTS = [{**NORMAL, "mean": m, "sd": s} for m, s in zip(MEANS.tolist(), SDS.tolist(), strict=True)]


def mixture(rows):
    picks = rng.choice(3, rows, p=WEIGHTS)
    return MEANS[picks] + SDS[picks] * rng.standard_normal(rows)


def compound(rows):
    counts = rng.poisson(5, rows)
    return np.bincount(np.arange(rows).repeat(counts), rng.lognormal(size=counts.sum()), rows)


def latent(rows):
    means = rng.standard_normal(rows)
    return stats.truncnorm.rvs(-means, np.inf, means, random_state=rng)


def body(kind, **parameters):
    return {"distribution": {"type": kind, **parameters}}


COMPARISONS = [
    Comparison(
        "normal truncated to [1, 3]",
        body("truncated", distribution=NORMAL, low=1, high=3),
        "scipy.stats.truncnorm",
        lambda rows: stats.truncnorm.rvs(1, 3, size=rows, random_state=rng),
        batches=(1 << 12, 1 << 15),
    ),
    Comparison(
        "mixture of three normals",
        body("mixture", components=PARTS, weights=WEIGHTS.tolist()),
        "NumPy",
        mixture,
    ),
    Comparison(
        "gamma–Poisson model",
        body(
            "model",
            variables={"g": {"type": "gamma", "shape": 3}, "k": {"type": "poisson", "mean": "2*g"}},
            outputs={"k": "k"},
        ),
        "NumPy",
        lambda rows: rng.poisson(2 * rng.standard_gamma(3, rows)),
    ),
    Comparison(
        "Poisson(5) sum of lognormals",
        body("sum", distribution={"type": "lognormal"}, count={"type": "poisson", "mean": 5}),
        "NumPy",
        compound,
        batches=(1 << 12, 1 << 15),
    ),
    Comparison(
        "truncated normal, mean by row",
        body(
            "model",
            variables={
                "m": NORMAL,
                "x": {"type": "truncated", "distribution": {**NORMAL, "mean": "m"}, "low": 0},
            },
            outputs={"x": "x"},
        ),
        "scipy.stats.truncnorm",
        latent,
        batches=(1 << 12, 1 << 15),
    ),
]


def run():
    compare(COMPARISONS)
