"""The ways of drawing that only parameters which vary by row lead to."""

from scipy import stats

from tests.cases import Case
from tests.direct import of

GAMMA = of("gamma", shape=2)
IDENTITY = [[1, 0], [0, 1]]


def mixed(law, output, k=GAMMA):
    return of("model", variables={"k": k, "v": law}, outputs={"x": output})


def first_arrival(rate, integral, horizon):
    """The cumulative rate at the first event is exponential, if the horizon is far enough."""
    law = mixed(of("poisson", rate=rate, horizon=horizon), integral, of("uniform", low=1, high=2))
    return Case(law, stats.expon, n=1500)


STEPS = {"times": [0, 1], "values": ["k", 2]}

CASES = [
    first_arrival("k", "k*v[0]", 30),
    first_arrival("2*k*t", "k*v[0]^2", "10*k"),
    first_arrival("k/sqrt(t)", "2*k*sqrt(v[0])", 200),
    first_arrival(STEPS, "k*min(v[0], 1) + 2*max(v[0] - 1, 0)", "20*k"),
    Case(mixed(of("cdf", cdf="1 - exp(-k*x)", support=[0, None]), "v"), stats.lomax(2), n=5000),
    Case(mixed(of("cdf", cdf="(x/k)^2", support=[0, "k"]), "v/k"), stats.beta(2, 1), n=5000),
    Case(mixed(of("cdf", cdf="normal_cdf(x/9 - k)"), "v/9 - k"), stats.norm, n=5000),
    Case(mixed(of("quantile", quantile="-log(1 - u)/k"), "v"), stats.lomax(2), n=5000),
    Case(
        mixed(of("multivariate_t", df="if(k > 0, 3, 4)", location=0, shape=IDENTITY), "v[0]"),
        stats.t(3),
        n=3000,
    ),
    Case(mixed(of("dirichlet", alpha=["k", 1], method="inverse"), "v[0]^k"), stats.uniform, n=3000),
    Case(
        mixed(of("first_exit_times", barrier=["k", 1], correlation=0.5), "v[0]/k^2"),
        stats.levy,
        n=3000,
    ),
]
