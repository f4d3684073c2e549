"""Vectors and copulas, beside NumPy and statsmodels.

NumPy's products run in BLAS, so give it one thread, and do not force it onto an older CPU type.
"""

import numpy as np
from scipy import stats
from statsmodels.distributions.copula import api as copulas

from benchmarks.measure import Comparison, compare

rng = np.random.default_rng(1)
SHAPES, SIGMAS = [0.5, 1.5, 2.5, 4, 9], [0.2, 0.4, 0.6, 0.8, 1]
MARGINALS = [{"type": "gamma", "shape": shape} for shape in SHAPES] + [
    {"type": "lognormal", "sigma": sigma} for sigma in SIGMAS
]
FROZEN = [*map(stats.gamma, SHAPES), *map(stats.lognorm, SIGMAS)]
WEIGHTS = np.arange(1, 11) / 55


def correlations(dimension):
    """Dense, so that no zero is skipped."""
    return np.corrcoef(rng.normal(size=(dimension, 3 * dimension)))


def body(kind, **parameters):
    return {"distribution": {"type": kind, **parameters}}


def normal(dimension, batches):
    mean, matrix = np.arange(float(dimension)), correlations(dimension)
    return Comparison(
        f"multivariate normal, d = {dimension}",
        body("multivariate_normal", mean=mean.tolist(), covariance=matrix.tolist()),
        "NumPy (cholesky)",
        lambda rows: rng.multivariate_normal(mean, matrix, rows, method="cholesky"),
        batches,
    )


def joint(name, copula, peer, *, margins=False):
    if margins:
        peer = copulas.CopulaDistribution(peer, FROZEN)
    return Comparison(
        f"{name} copula, 10 {'gamma and lognormal' if margins else 'uniform'} margins",
        body("joint", copula=copula, dimension=10, marginals=MARGINALS if margins else None),
        "statsmodels",
        peer.rvs,
        batches=(1 << 12, 1 << 14),
    )


def run():
    matrix = correlations(10)
    gaussian = {"type": "gaussian", "correlation": matrix.tolist()}
    student = {"type": "student_t", "correlation": matrix.tolist(), "df": 4}
    student_peer = copulas.StudentTCopula(matrix, df=4, k_dim=10)
    batches = (1 << 11, 1 << 14)
    compare(
        [
            normal(10, batches),
            normal(300, (1 << 11, 1 << 13)),
            joint("Gaussian", gaussian, copulas.GaussianCopula(matrix, 10), margins=True),
            joint("t", student, student_peer, margins=True),
            joint("t", student, student_peer),
            joint("Clayton", {"type": "clayton", "theta": 2}, copulas.ClaytonCopula(2, 10)),
            joint("Gumbel", {"type": "gumbel", "theta": 2}, copulas.GumbelCopula(2, 10)),
            joint("Frank", {"type": "frank", "theta": 5}, copulas.FrankCopula(5, 10)),
            Comparison(
                "Dirichlet, d = 10",
                body("dirichlet", alpha=(20 * WEIGHTS).tolist()),
                "NumPy",
                lambda rows: rng.dirichlet(20 * WEIGHTS, rows),
                batches=batches,
            ),
            Comparison(
                "multinomial, 100 trials, d = 10",
                body("multinomial", trials=100, weights=WEIGHTS.tolist()),
                "NumPy",
                lambda rows: rng.multinomial(100, WEIGHTS, rows),
                batches=batches,
            ),
        ]
    )
