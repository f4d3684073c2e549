import numpy as np
from scipy import stats

from tests.cases import Case
from tests.direct import of
from tests.laws import follows, follows_counts


def orders(size):
    def check(x):
        whole = x[: len(x) // size * size].reshape(-1, size)
        assert (np.sort(whole) == np.arange(size)).all()
        follows_counts(whole[:, 0], stats.randint(0, size).cdf)

    return Case(of("permutation", size=size), check=check)


def distinct(size):
    def check(x):
        assert len(set(x.tolist())) == len(x)
        follows(x / size, stats.uniform.cdf)

    return Case(of("permutation", size=size), check=check)


CASES = [*map(orders, (2, 10, 64, 65, 256)), *map(distinct, (10**9 + 7, 2**62))]
