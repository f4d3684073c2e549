"""Whole Arrow downloads by curl, against peers in-process."""

import numpy as np
from statsmodels.distributions.copula.api import GaussianCopula

from benchmarks.loopback import download_seconds, running_peer
from benchmarks.measure import Comparison, best_of_rounds, peer_nanoseconds, plan_of
from benchmarks.peer_server import CHUNK
from benchmarks.suites import composites, formulas, processes, vectors
from benchmarks.suites.continuous import allocating, filling
from tests.servers import running_server

VALUES = 1 << 26

rng = np.random.default_rng(1)


def against_numpy(name, distribution, peer):
    return Comparison(name, {"distribution": distribution}, "NumPy", peer)


def comparisons():
    weights = rng.dirichlet(np.ones(1000))
    text = "exp(-x^2/2)"
    matrix = vectors.correlations(10)
    gaussian = {"type": "gaussian", "correlation": matrix.tolist()}
    yield against_numpy("uniform", {"type": "uniform"}, filling(rng.random))
    yield against_numpy("normal", {"type": "normal"}, filling(rng.standard_normal))
    gamma = {"type": "gamma", "shape": 2.5}
    yield against_numpy("gamma(2.5)", gamma, filling(rng.standard_gamma, 2.5))
    beta = {"type": "beta", "a": 4, "b": 3}
    yield against_numpy("beta(4, 3)", beta, allocating(rng.beta, 4, 3))
    poisson = {"type": "poisson", "mean": 30}
    yield against_numpy("Poisson(30)", poisson, allocating(rng.poisson, 30))
    binomial = {"type": "binomial", "trials": 100, "p": 0.3}
    yield against_numpy("binomial(100, 0.3)", binomial, allocating(rng.binomial, 100, 0.3))
    categorical = {"type": "categorical", "weights": weights.tolist()}
    yield against_numpy(
        "categorical of 1,000", categorical, lambda n: rng.choice(1000, n, p=weights)
    )
    unuran = formulas.scipy_inverse(text).rvs
    yield Comparison(f"density `{text}`", formulas.request(text), "SciPy's UNU.RAN", unuran)
    yield composites.COMPARISONS[0]
    yield vectors.normal(10, (1 << 11, 1 << 14))
    yield vectors.joint("Gaussian", gaussian, GaussianCopula(matrix, 10), margins=True)
    yield processes.stock(252, (64, 512, 2048))


def run():
    print("| Case | Download, ns a value | Peer | Peer, ns a value | Ratio |")
    print("|---|--:|---|--:|--:|")
    with running_server() as server:

        def measure(comparison):
            width = plan_of(comparison.body).sampler.values_per_row
            rows = int(VALUES / width)
            path = "/v1/paths" if "process" in comparison.body else "/v1/sample"
            body = {**comparison.body, "n": rows, "seed": 1, "format": "arrow"}
            ours = download_seconds(server, path, body, repeats=1) / (rows * width) * 1e9
            return ours, peer_nanoseconds(comparison) / width

        for comparison, ours, theirs in best_of_rounds(comparisons(), measure):
            print(
                f"| {comparison.name} | {ours:.2f} | {comparison.peer_name} | {theirs:,.1f} "
                f"| {theirs / ours:.1f}× |",
                flush=True,
            )
    with running_peer() as peer:
        seconds = download_seconds(peer, f"/constant?chunks={8 * VALUES // len(CHUNK)}")
    print(f"| Uvicorn sending constant bytes | {seconds / VALUES * 1e9:.2f} | | | |")
