"""Processes and vectors whose parameters vary by row, inside a model."""

import numpy as np
import pytest
from scipy import stats

from core.columns import Ragged
from tests.direct import head, of, refused, table
from tests.laws import averages, follows, follows_counts

COIN, GAMMA = of("bernoulli", p=0.5), of("gamma", shape=3)
GRID, LONG = {"times": [0.5, 1, 3]}, {"horizon": 1, "steps": 60}
MATRIX = [[1, 0.5], [0.5, 1]]


class Either:
    """A parameter that has one of two values, by the row's coin."""

    def __init__(self, *values):
        self.values = values


def filled(part, side=None):
    if isinstance(part, Either):
        return "if(c, {1!r}, {0!r})".format(*part.values) if side is None else part.values[side]
    if isinstance(part, dict):
        return {name: filled(member, side) for name, member in part.items()}
    return [filled(member, side) for member in part] if isinstance(part, list) else part


def model(law, **others):
    return of("model", variables={**(others or {"c": COIN}), "v": law})


def rows(law, n=200, **fields):
    """The coin, and each row's values of v."""
    columns = table(distribution=model(law), n=n, **fields)
    coin = columns.pop("c")
    lists = [
        np.split(x.values, x.offsets[1:-1]) if isinstance(x, Ragged) else x
        for x in columns.values()
    ]
    return coin, [np.hstack(row) for row in zip(*lists, strict=True)]


E = Either
MOTION = {"start": E(1, 2.5), "drift": E(0.1, -0.3), "volatility": E(0.2, 0)}
REVERTING = {"start": E(1, 2), "mean": E(0.7, 0.1), "speed": E(0.3, 1.1), "volatility": E(0.3, 1.3)}
JUMPS = {"jump_rate": E(2, 0.5), "jump_mean": E(0, -0.1), "jump_sd": E(0.1, 0.3)}
SHOCKS = [{"rate": E(1, 0), "hits": [1]}, {"rate": E(2, 3), "hits": [1, 2]}]
MARGINS = [of("normal", mean=E(0, 5)), of("gamma", shape=2), of("exponential", scale=E(1, 2))]
SAME_BITS = [
    of("geometric_brownian_motion", **MOTION, **LONG),
    of("brownian_motion", start=[0, E(1, 2)], volatility=E(1, 2), correlation=0.5, **GRID),
    of("brownian_bridge", start=E(0, 1), end=E(2, 3), volatility=E(1, 2), **GRID),
    of("ornstein_uhlenbeck", **REVERTING, **GRID),
    of("cox_ingersoll_ross", **REVERTING, **GRID),
    of("cox_ingersoll_ross", **REVERTING | {"volatility": E(0, 0.4)}, **GRID),
    of("merton", **MOTION, **JUMPS, **GRID),
    of("sde", start=E(0, 1), drift=E(0.5, 2), diffusion=E(3, 0.5), **GRID),
    of("poisson", rate=E(3, 40), horizon=E(2, 0.5)),
    of("compound_poisson", rate=E(3, 0), horizon=2, marks=of("normal", mean=E(0, 9))),
    of("renewal", interarrival=of("exponential", scale=E(1, 0.1)), horizon=E(3, 5)),
    of("hawkes", baseline=E(1, 2), excitation=E(1, 0), decay=E(2, 3), horizon=E(3, 5)),
    of("cox", intensity=of("geometric_brownian_motion", **MOTION, **LONG), link="3*x"),
    of("multivariate_normal", mean=[E(0, 1), 2], sd=[1, E(2, 3)], correlation=0.4),
    of("multivariate_t", df=4, location=[E(0, 1), 2], shape=MATRIX),
    of("dirichlet", alpha=[E(0.2, 3), 0.5, E(0.1, 0)]),
    of("multinomial", trials=E(10, 50), weights=[E(1, 5), 0, 2, E(3, 0.5)]),
    of("multivariate_exponential", shocks=SHOCKS),
    of("joint", copula=of("gaussian", correlation=0.5), marginals=MARGINS),
    of("superellipsoid", center=[E(0, 1), 0], radii=E(1, 2), powers=[E(1, 3), 4]),
    of("sine_product", frequencies=[E(1, 2), 3], phases=E(0, 1)),
    of("first_exit_times", barrier=[E(1, 2), 1], drift=E(0.5, 0), correlation=0, horizon=E(3, 9)),
]


@pytest.mark.parametrize("law", SAME_BITS, ids=lambda law: law["type"])
def test_a_row_has_the_bits_that_its_own_parameters_give_when_fixed(law):
    coin, varying = rows(filled(law))
    fixed = [rows(filled(law, side))[1] for side in (0, 1)]
    for row, side in enumerate(coin):
        assert np.array_equal(varying[row], fixed[side][row])
    assert np.array_equal(rows(filled(law), 1, offset=123)[1][0], varying[123])


@pytest.mark.parametrize(
    "law",
    [
        of("ornstein_uhlenbeck", **REVERTING, **GRID),
        of("multivariate_t", df=E(3, 1e10), location=[0, 2], shape=MATRIX),
        of("dirichlet", alpha=[E(0.2, 3), 0.5, E(0.1, 0)]),
    ],
    ids=lambda law: law["type"],
)
def test_sobol_points_drive_them_alike(law):
    coin, varying = rows(filled(law), 64, source="sobol")
    fixed = np.array([rows(filled(law, side), 64, source="sobol")[1] for side in (0, 1)])
    assert np.allclose(varying, fixed[coin, np.arange(64)], rtol=1e-7, atol=1e-9)


def test_correlated_exit_times_keep_their_margins():
    law = of("first_exit_times", barrier=["k", "k - k*(k > 3)"], drift=1, correlation=0.6)
    c = table(distribution=model(law, k=GAMMA), n=5000)
    follows(stats.invgauss.cdf(c["v.x1"], 1 / c["k"], scale=c["k"] ** 2), stats.uniform.cdf)
    assert np.array_equal(c["v.x2"] == 0, c["k"] > 3)


def test_an_sde_uses_variables_whatever_their_names():
    law = of("sde", start=0, drift="dt + 0*x", diffusion="dw", method="milstein", **GRID)
    c = table(distribution=model(law, dt=GAMMA, dw=GAMMA, x=COIN), n=5000)
    follows((c["v"][:, -1] - 3 * c["dt"]) / c["dw"] / 3**0.5, stats.norm.cdf)


STEPS = {"times": [0, 1, 2], "values": ["k", 0, 4]}
RATES = {
    "linear": ("2*k*t", 1, lambda t, k: k * t**2),
    "waves": ("20*k*(1 + sin(5*t))", "k", lambda t, k: 20 * k * (t + (1 - np.cos(5 * t)) / 5)),
    "horizon": ("exp(-t)*9", "k", lambda t, _: 9 * -np.expm1(-t)),
    "pole": ("k/sqrt(t)", 2, lambda t, k: 2 * k * np.sqrt(t)),
    "steps": (STEPS, "k", lambda t, k: k * np.minimum(t, 1) + 4 * np.maximum(t - 2, 0)),
}


@pytest.mark.parametrize("name", RATES)
def test_a_rate_that_varies_is_thinned_under_each_rows_bounds(name):
    rate, horizon, integral = RATES[name]
    law = model(of("poisson", rate=rate, horizon=horizon), k=GAMMA)
    c = table(distribution=law, n=1500)
    k, events = c["k"], c["v"]
    counts, means = np.diff(events.offsets), integral(k if horizon == "k" else horizon, k)
    averages((counts - means) / np.sqrt(means), 0)
    averages((counts - means) ** 2 / means, 1)
    follows(integral(events.values, k.repeat(counts)) / means.repeat(counts), stats.uniform.cdf)
    alone = table(distribution=law, n=1, offset=700)["v"].values
    assert np.array_equal(alone, events.values[events.offsets[700] : events.offsets[701]])


def test_a_cox_link_uses_a_variable():
    flat = of("brownian_motion", start=2, volatility=0, horizon=1, steps=3)
    events = table(distribution=model(of("cox", intensity=flat, link="k*x*t"), k=GAMMA), n=9000)[
        "v"
    ]
    follows_counts(np.diff(events.offsets), stats.nbinom(3, 0.5).cdf)


def test_the_default_method_is_thinning_only_where_the_rate_varies():
    def method(rate, **fields):
        law = model(of("poisson", rate=rate, horizon=1), k=GAMMA) | fields
        return head(distribution=law)["request"]["distribution"]["variables"]["v"]["method"]

    assert method("k*t") == method("b*t", let={"b": "2*k"}) == "thinning"
    assert method("pi*t") == method("b*t", let={"b": 2}) == "inversion"


@pytest.mark.parametrize(
    ("law", "at", "says"),
    [
        (of("brownian_motion", horizon="k", steps=3), "horizon", "cannot vary"),
        (of("brownian_motion", volatility="-k", **GRID), "volatility", "at least 0"),
        (of("sde", start=0, drift="log(-k)", diffusion=1, **GRID), "drift", "undefined"),
        (of("poisson", rate="k - 9*t", horizon=9), "rate", "negative"),
        (of("poisson", rate="k/t", horizon=1), "rate", "near t = 0"),
        (of("poisson", rate="k*t", horizon=1, method="inversion"), "method", "thinning"),
        (of("poisson", rate="1e12*k", horizon=1), "", "limit"),
        (of("renewal", interarrival=of("normal", mean="k"), horizon=1), "interarrival", "negative"),
        (of("multivariate_normal", mean=[0, 0], correlation="1/k"), "correlation", "cannot vary"),
        (of("joint", copula=of("clayton", theta="k"), dimension=2), "copula/theta", "cannot vary"),
        (
            of("norta", marginals=[of("normal", sd="k")] * 2, correlation=0),
            "marginals",
            "cannot vary",
        ),
        (of("region", bounds=[[0, 1]] * 2, condition="x1 < k"), "condition", "cannot vary"),
        (of("dirichlet", alpha=["k < 0", 0]), "alpha", "positive"),
    ],
)
def test_refusals(law, at, says):
    pointer = f"/distribution/variables/v/{at}".rstrip("/")
    refused(at=pointer, says=says, distribution=model(law, k=GAMMA), n=50)


def test_a_fixed_formula_may_use_constants():
    law = of("region", bounds=[[0, 1]] * 2, condition="x1 + b < r", names=["a", "b"])
    c = table(distribution=model(law) | {"let": {"r": 0.5}}, n=2000)
    follows(2 * c["v.a"], stats.beta(1, 2).cdf)
