import numpy as np
from scipy import stats

from tests.cases import Case
from tests.direct import of, sample
from tests.laws import averages, follows, follows_counts

NORMAL, EXPONENTIAL = of("normal"), of("exponential")


def total_of(formula, **variables):
    return of("model", variables=variables, outputs={"x": formula})


def independent_normals(rows):
    follows(rows.ravel(), "norm")
    averages(rows[:, 0] * rows[:, 1], 0)


def poisson_many(lists):
    follows_counts(np.diff(lists.offsets), stats.poisson(3).cdf)
    follows(lists.values, "expon")


def row_7_of_a(x):
    assert set(x) == {sample(EXPONENTIAL, 8, stream="a")[7]}


def in_pairs(x):
    assert np.array_equal(x[::2], x[1::2])
    follows(x[::2], "expon")


WAITS = of("repeat", distribution=of("exponential", rate="1 + range(70)"))
# The greatest of 70 exponentials is a sum of exponentials with rates 1 to 70.
LATEST = total_of("sum(w)", w=WAITS)
WALK = of("brownian_motion", horizon=4, steps=8)
PAIR = of("multivariate_normal", mean=[0, 0], correlation=0.5)


def greatest_of_70(x):
    follows((1 - np.exp(-x)) ** 70, "uniform")


CASES = [
    Case(of("repeat", distribution=NORMAL, count=3), check=independent_normals, n=10_000),
    Case(
        of("repeat", distribution=EXPONENTIAL, count=of("poisson", mean=3)),
        check=poisson_many,
        n=10_000,
    ),
    *(
        Case(LATEST, check=greatest_of_70, n=2000, source=source)
        for source in ("philox", "sobol", "antithetic")
    ),
    Case(
        of("lookup", distribution=EXPONENTIAL, row="floor(row/2)", stream="a"),
        check=in_pairs,
        n=10_000,
    ),
    Case(of("lookup", distribution=EXPONENTIAL, row=7, stream="a"), check=row_7_of_a, n=100),
    Case(total_of("last(w)", w=WALK), stats.norm(0, 2), n=5000),
    Case(total_of("last(w)", w=WALK), stats.norm(0, 2), n=5000, source="sobol"),
    Case(total_of("sum(v)", v=PAIR), stats.norm(0, np.sqrt(3)), n=5000),
    Case(total_of("last(w)", w=WALK) | {"given": "last(w) > 0"}, stats.halfnorm(0, 2), n=5000),
]
