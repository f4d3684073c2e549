"""The requests of docs/jobs.md, each against a closed form or a simulation that shares no code."""

import numpy as np
import pytest
from scipy import stats

from tests.direct import ask, table
from tests.laws import follows
from tests.test_docs import requests_in, sections

JOBS = sections("docs/jobs.md")


def check(anchor, expected, error=0.0, **changes):
    """`error` is the oracle's own. The page must quote the answer to its request as written."""
    [(route, body)] = requests_in(JOBS[anchor])
    found = ask(route.removeprefix("/v1/"), **body | changes)
    estimate, own = found["estimate"], found["standard_error"]
    assert estimate == pytest.approx(expected, abs=4 * np.hypot(own, error))
    assert own < 0.05 * expected
    assert changes or f"{estimate:.4f} ± {own:.4f}" in " ".join(JOBS[anchor].split())


def simulated(values):
    return values.mean(), stats.sem(values)


def call(log_mean, variance, strike):
    """E max(X - strike, 0) for a lognormal X."""
    d = (log_mean - np.log(strike)) / np.sqrt(variance)
    above = np.exp(log_mean + variance / 2) * stats.norm.cdf(d + np.sqrt(variance))
    return above - strike * stats.norm.cdf(d)


def test_an_asian_option():
    """The call on the geometric mean, which is lognormal, is the simulation's control."""
    times = np.arange(1, 253) / 252
    steps = np.random.default_rng(1).normal(0.03 / 252, 0.2 / np.sqrt(252), (8000, 252))
    logs = np.log(100) + steps.cumsum(axis=1)
    gap = np.maximum(np.exp(logs).mean(axis=1), 100) - np.maximum(np.exp(logs.mean(axis=1)), 100)
    variance = 0.04 * np.minimum.outer(times, times).mean()
    geometric = call(np.log(100) + 0.03 * times.mean(), variance, 100)
    check("an-asian-option", *simulated(np.exp(-0.05) * (geometric + gap)))


def test_a_barrier_option():
    """By reflection in the barrier."""
    plain, mirrored = (call(np.log(start) + 0.03, 0.04, 100) for start in (100, 90**2 / 100))
    check("a-barrier-option", np.exp(-0.05) * (plain - 0.9 ** (2 * 0.03 / 0.04) * mirrored))


def test_a_portfolios_credit_loss():
    """Given the factor, the loss's law is a convolution. The factor is integrated out on a grid."""
    factor = np.linspace(-7, 7, 281)
    masses = np.zeros((201, len(factor)))
    masses[0] = stats.norm.pdf(factor) * (factor[1] - factor[0])
    thresholds = stats.norm.ppf(0.002 + 0.00003 * np.arange(1000))
    chances = stats.norm.cdf((thresholds[:, None] - np.sqrt(0.2) * factor) / np.sqrt(0.8))
    for loan, p in enumerate(chances):
        size, lost = 1 + loan % 5, masses * p
        masses -= lost
        masses[size:] += lost[:-size]
    check("a-portfolios-credit-loss", 1 - masses.sum())


def test_a_reinsurance_layer():
    """The frailty of Gumbel's copula with theta = 2 has Lévy's law."""
    rng = np.random.default_rng(1)
    frailty = 0.5 / rng.normal(size=200_000) ** 2
    u, v = np.exp(-np.sqrt(rng.exponential(size=(2, 200_000)) / frailty))
    flood = stats.lognorm.ppf(v, 0.8, scale=np.exp(2))
    total = stats.gamma.ppf(u, 2, scale=5) + flood
    ceded, job = np.clip(total - 40, 0, 30), "a-reinsurance-layer-on-dependent-lines"
    check(job, *simulated(ceded))
    check(job, *simulated(ceded * flood / total), expression="flood_share")


def test_a_projects_schedule():
    normals = np.random.default_rng(1).normal(size=(5, 30_000))
    u = stats.norm.cdf((normals[0] + normals[1:]) / np.sqrt(2))
    low, mode, high = np.array([[5, 15, 10, 4], [10, 20, 22, 6], [20, 40, 30, 15]])[:, :, None]
    a = 1 + 4 * (mode - low) / (high - low)
    design, build, wire, test = stats.beta.ppf(u, a, 6 - a, low, high - low)
    check("a-projects-schedule", *simulated(design + np.maximum(build, wire) + test > 50))
    check("a-projects-schedule", *simulated(build > wire), expression="critical == 'build'")


def test_customers_and_their_orders():
    bodies = requests_in(JOBS["customers-and-their-orders"])
    customers, orders = (table(**body) for _, body in bodies)
    assert np.array_equal(customers["id"], np.arange(1000))
    assert np.array_equal(orders["id"], np.arange(5000))
    assert np.array_equal(orders["region"], customers["region"][orders["customer"]])
    tax = np.array([0.1, 0.2])[orders["region"]]
    follows(orders["total"] / (1 + tax) / customers["budget"][orders["customer"]], "expon")
    assert np.array_equal(orders["large"], orders["total"] > 100)
    since = orders["placed"] - np.datetime64("2026-01-01", "s").astype(int)
    assert np.array_equal(since // 600, orders["id"])
