import numpy as np
from scipy import stats

from tests.cases import Case
from tests.direct import of
from tests.laws import averages, follows, follows_counts, happens

COVARIANCE = [[4, 1.2, -0.8], [1.2, 1, 0.1], [-0.8, 0.1, 2]]
SINGULAR = [[1, 0, 1], [0, 1, 1], [1, 1, 2]]
ROUNDED = [[9, 0, 1], [0, 1e-6, 0.001], [1, 0.001, 1.11111]]  # singular, with 10/9 at the end
INDEFINITE = [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]
REPAIRED = np.array([[1, 0.5, -0.5], [0.5, 1, 0.5], [-0.5, 0.5, 1]])
SHOCKS = [{"rate": 1, "hits": [1]}, {"rate": 2, "hits": [2]}, {"rate": 1, "hits": [1, 2]}]
ROWS = 50_000


def projections(centre, matrix, cdf=stats.norm.cdf):
    """A vector is elliptical if every projection, standardised, has the same law."""
    matrix = np.array(matrix, float)

    def check(x):
        directions = np.random.default_rng(0).normal(size=(4, len(matrix)))
        for direction in directions / np.sqrt(matrix.diagonal()):
            follows((x - centre) @ direction / np.sqrt(direction @ matrix @ direction), cdf)

    return check


def normal(expected, *, source="philox", n=ROWS, **parameters):
    mean = list(range(len(expected)))
    spec = of("multivariate_normal", mean=mean, **parameters)
    return Case(spec, check=projections(mean, expected), source=source, n=n)


def student(df, **options):
    spec = of("multivariate_t", df=df, location=[1, 2, 3], shape=COVARIANCE)
    return Case(spec, check=projections([1, 2, 3], COVARIANCE, stats.t(df).cdf), n=ROWS, **options)


def dirichlet(alpha, n=ROWS, **options):
    def check(x):
        np.testing.assert_allclose(x.sum(axis=1), 1, rtol=1e-13)
        follows(x[:, 1], stats.beta(alpha[1], sum(alpha) - alpha[1]).cdf)
        follows(x[:, 0] / (x[:, 0] + x[:, -1]), stats.beta(alpha[0], alpha[-1]).cdf)

    return Case(of("dirichlet", alpha=alpha), check=check, n=n, **options)


def at_a_corner(x):
    np.testing.assert_allclose(x.sum(axis=1), 1, rtol=1e-13)
    happens(x[:, 2] > 0.5, 0.5)


def multinomial(trials, weights, n=ROWS, **options):
    def check(k):
        assert (k.sum(axis=1) == trials).all()
        assert not k[:, np.equal(weights, 0)].any()
        for group in ([0], [-1], [0, 2], [2, -1]):
            share = np.array(weights)[group].sum() / sum(weights)
            follows_counts(k[:, group].sum(axis=1), stats.binom(trials, share).cdf)

    return Case(of("multinomial", trials=trials, weights=weights), check=check, n=n, **options)


def check_shocks(x):
    follows(x[:, 0], stats.expon(scale=1 / 2).cdf)
    follows(x[:, 1], stats.expon(scale=1 / 3).cdf)
    averages(x.min(axis=1), 1 / 4)
    happens(x[:, 0] == x[:, 1], 1 / 4)


def check_disc(x):
    follows((x * x).sum(axis=1), "uniform")
    follows(np.arctan2(*x.T), stats.uniform(-np.pi, 2 * np.pi).cdf)


def check_triangle(x):
    follows(x[:, 0], stats.beta(2, 2).cdf)
    follows(x[:, 1], stats.beta(1, 3).cdf)


TRIANGLE = of("joint_density", pdf="6*x*(x + y < 1)", bounds=[[0, 1], [0, 1]], names=["x", "y"])
EQUAL = 0.5 + 0.5 * np.eye(3)
FORM = "(3*(x1^2 + x2^2 + x3^2) - 2*(x1*x2 + x1*x3 + x2*x3))/2"  # of the inverse of EQUAL


def formula(pdf, check, bounds=([None, None],) * 3, **fields):
    return Case(of("joint_density", pdf=pdf, bounds=list(bounds), **fields), check=check, n=20_000)


def margins(*laws):
    def check(x):
        for column, law in zip(x.T, laws, strict=False):
            follows(column, law.cdf)

    return check


CASES = [
    normal(COVARIANCE, covariance=COVARIANCE),
    normal(COVARIANCE, covariance=COVARIANCE, source="sobol"),
    normal(SINGULAR, covariance=SINGULAR),
    normal([[1e12, 0.5], [0.5, 1e-12]], covariance=[[1e12, 0.5], [0.5, 1e-12]]),
    normal([[1, 1.5], [1.5, 9]], sd=[1, 3], correlation=0.5),
    normal(0.7 * np.eye(70) + 0.3, correlation=0.3, n=10_000),
    normal(REPAIRED, correlation=INDEFINITE, repair=True),
    normal(REPAIRED * 19 / 15, covariance=INDEFINITE, repair=True),
    normal(ROUNDED, covariance=ROUNDED),
    student(5),
    student(0.1, source="sobol"),
    student(1e12),
    dirichlet([0.5, 2, 3]),
    dirichlet([0.5, 0.2, 0.3]),
    dirichlet([0.5, 2, 3], source="sobol"),
    dirichlet([0.5 + i / 8 for i in range(40)], n=10_000),
    dirichlet([0.5 + i / 8 for i in range(40)], n=2000, source="sobol"),
    Case(of("dirichlet", alpha=[1e-4, 1e-4, 2e-4]), check=at_a_corner),
    Case(of("dirichlet", alpha=[5e-324, 5e-324, 1e-323], method="inverse"), check=at_a_corner),
    multinomial(1000, [2, 0, 3, 5]),
    multinomial(7, [1, 2, 3, 4, 5], source="sobol"),
    multinomial(10**9, list(range(1, 42)), n=5000),
    Case(of("multivariate_exponential", shocks=SHOCKS), check=check_shocks),
    Case(of("multivariate_exponential", shocks=SHOCKS), check=check_shocks, source="sobol"),
    Case(of("region", bounds=[[-1, 1], [-1, 1]], condition="x1^2 + x2^2 <= 1"), check=check_disc),
    Case(
        of("norta", marginals=[of("exponential")] * 3, correlation=INDEFINITE, repair=True),
        check=margins(*[stats.expon()] * 3),
        n=20_000,
    ),
    Case(TRIANGLE, check=check_triangle),
    Case({**TRIANGLE, "method": "metropolis"}, check=check_triangle, n=20_000),
    formula(f"exp(-{FORM}/2)", projections(0, EQUAL)),
    formula("(1+x1^2+x2^2+x3^2)^-4", projections(0, np.eye(3) / 5, stats.t(5).cdf)),
    formula("(1+x1^2)^-1*(2+x2^2)^-1.5*(3+x3^2)^-2", margins(*map(stats.t, (1, 2, 3)))),
    # x1 is normal with chance 1/2, and otherwise a Maxwell variate of either sign.
    formula(
        "(1+x1^2*x2^2)*exp(-(x1^2+x2^2)/2)",
        lambda x: follows(x[:, 0], lambda t: stats.norm.cdf(t) - t * stats.norm.pdf(t) / 2),
        [[None, None]] * 2,
    ),
    formula(f"exp(-{FORM}/2)*normal_cdf(2*x1)", margins(stats.skewnorm(2)), method="polar"),
    *(
        formula(
            f"exp(-{FORM}/2)",
            margins(stats.truncnorm(low, np.inf)),
            [[low, None], [None, None], [None, None]],
            method="polar",
        )
        for low in (0, 5)
    ),
]
