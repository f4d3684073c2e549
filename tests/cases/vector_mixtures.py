import numpy as np
from scipy import stats

from tests.cases import Case
from tests.direct import of
from tests.laws import follows, happens

CLUSTERS = [(-10, 0.8), (10, -0.5)]
PARTS = [of("multivariate_normal", mean=[m, m], sd=[1, 1], correlation=r) for m, r in CLUSTERS]


def check(x):
    happens(x[:, 0] > 0, 0.75)
    for mean, correlation in CLUSTERS:
        first, second = (x[x[:, 0] * mean > 0] - mean).T
        follows(first, stats.norm.cdf)
        follows(second - correlation * first, stats.norm(0, np.sqrt(1 - correlation**2)).cdf)


CASES = [
    Case(of("mixture", components=PARTS, weights=[1, 3]), check=check, source=source, n=30_000)
    for source in ("philox", "sobol")
]
