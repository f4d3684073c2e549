"""First exit times, against exact joint probabilities and closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats

from core.distributions.correlation import Correlation
from core.distributions.roots.exits.chi_squares import ChiSquares
from core.distributions.roots.exits.density import OrderedDensity
from core.distributions.roots.exits.motions import Motions
from tests.direct import built, of, refused, sample
from tests.laws import averages, follows, happens
from tests.roots.exact_exits import BOTH_FINITE_WITH_DRIFTS_AWAY, EXACT

N = 20_000
FIGURE_1 = EXACT["figure_1"][0]


def exits(**parameters):
    return of("first_exit_times", **parameters)


def both_by(tau, s, t):
    return (tau[:, 0] <= s) & (tau[:, 1] <= t)


def check_margin(tau, distance, towards):
    """For unit volatility. Given that it exits, a motion does so as if its drift were towards."""
    happens(np.isfinite(tau), np.exp(2 * min(towards, 0) * distance))
    pull = abs(towards) * distance
    law = stats.invgauss(1 / pull) if pull > 1e-9 else stats.levy()
    if np.isfinite(tau).any():
        follows(tau[np.isfinite(tau)] / distance / distance, law.cdf)


def neither_by(t, distances, r):
    """With no drift: Iyengar's (1985) series for staying in a wedge."""
    along = (distances[0] - r * distances[1]) / np.sqrt(1 - r * r)
    radius, angle = np.hypot(along, distances[1]), np.arctan2(distances[1], along)
    n = np.arange(1, 2000, 2)
    orders, x = n * np.pi / np.arccos(-r), radius**2 / (4 * t)
    bessels = special.ive((orders + 1) / 2, x) + special.ive((orders - 1) / 2, x)
    return 2 * radius / np.sqrt(2 * np.pi * t) * np.sum(np.sin(orders * angle) / n * bessels)


@pytest.mark.parametrize("name", EXACT)
def test_bridge_has_the_exact_joint_law(name):
    distribution, points = EXACT[name]
    tau = sample(distribution, 400_000)
    for s, t, probability in points:
        happens(both_by(tau, s, t), probability)
    if name == "drifts_away":
        happens(np.isfinite(tau).all(axis=1), BOTH_FINITE_WITH_DRIFTS_AWAY)


def test_each_pair_of_a_matrix_has_its_exact_law():
    matrix = [[1, 0.7, 0.5, 0], [0.7, 1, 0.5, 0], [0.5, 0.5, 1, 0], [0, 0, 0, 1]]
    tau = sample(exits(barrier=[0.5, 0.5, -0.5, 1], correlation=matrix), 100_000)
    for name, pair in [("figure_1", [0, 1]), ("negative_correlation", [1, 2])]:
        for s, t, probability in EXACT[name][1]:
            happens(both_by(tau[:, pair], s, t), probability)


def test_uncorrelated_groups_are_independent():
    matrix = np.eye(6)
    matrix[0, 3] = matrix[3, 0] = matrix[1, 4] = matrix[4, 1] = 0.7
    tau = sample(exits(barrier=[1] * 6, correlation=matrix.tolist()), N)
    for pair, r in [([0, 3], 0.7), ([1, 4], 0.7), ([0, 1], 0), ([2, 5], 0), ([0, 2], 0)]:
        happens((tau[:, pair] > 2).all(axis=1), neither_by(2, (1, 1), r))


@pytest.mark.parametrize(
    ("d", "r"), [(2, 0.99), (2, 1 - 1e-9), (2, -0.99), (3, -0.5), (5, -0.25), (12, 0.5)]
)
def test_one_correlation_for_all_pairs(d, r):
    tau = sample(exits(barrier=[1] * d, correlation=r), N)
    for t in (0.5, 2, 20):
        happens((tau[:, [0, -1]] > t).all(axis=1), neither_by(t, (1, 1), r))


def test_perfect_correlation():
    tau = sample(exits(barrier=[1, 1.01, 3.0], volatility=[1, 1, 3], correlation=1), N)
    assert (tau[:, 0] == tau[:, 2]).all()
    follows(tau[:, 1] - tau[:, 0], stats.levy(scale=1e-4).cdf)


@pytest.mark.parametrize(("barrier", "r"), [([1, -2], 1), ([1, 2], -1)])
def test_one_motion_between_two_barriers(barrier, r):
    tau = sample(exits(barrier=barrier, correlation=r), N)
    happens(tau[:, 0] < tau[:, 1], 2 / 3)
    follows(np.abs(tau[:, 1] - tau[:, 0]), stats.levy(scale=9).cdf)


@settings(max_examples=25)
@given(
    st.lists(
        st.tuples(st.floats(-100, 100), st.floats(-3, 300), st.sampled_from([-1, 1])),
        min_size=1,
        max_size=4,
    ),
    st.floats(-0.33, 1),
)
def test_every_margin_is_exact_at_any_scale(components, r):
    exponent, pull, side = map(np.array, zip(*components, strict=True))
    distance = 10.0**exponent
    towards = pull / distance
    moving = exits(
        barrier=(side * distance).tolist(), drift=(side * towards).tolist(), correlation=r
    )
    for tau, *margin in zip(
        sample(moving, 2000).reshape(2000, -1).T, distance, towards, strict=True
    ):
        check_margin(tau, *margin)


@pytest.mark.parametrize("unit", [1e-200, 1e-140, 1e140])
def test_the_joint_law_at_any_scale(unit):
    away = exits(barrier=[0.5 * unit] * 2, drift=[-0.2 / unit, -0.1 / unit], correlation=0.4)
    happens(np.isfinite(sample(away, 100_000)).all(axis=1), BOTH_FINITE_WITH_DRIFTS_AWAY)


def test_strong_drifts_give_correlated_normal_times():
    tau = sample(exits(barrier=[1, 1], drift=[1e16, 1e16], correlation=0.6), N)
    z = (tau * 1e16 - 1) * 1e8
    follows((z[:, 0] - z[:, 1]) / np.sqrt(0.8), "norm")


extreme = st.sampled_from([0, 5e-324, 1e-300, 1e-150, 1, 1e150, 1e300, 1.7e308])
signed = st.builds(lambda size, sign: size * sign, extreme, st.sampled_from([-1, 1]))


@settings(max_examples=150)
@given(
    st.lists(st.tuples(signed, signed, signed, extreme), min_size=2, max_size=3),
    st.sampled_from([-0.5, 0, 0.5, 1 - 1e-15, 1]),
)
def test_extreme_values_give_times_or_a_refusal(components, r):
    start, barrier, drift, volatility = map(list, zip(*components, strict=True))
    distribution = exits(
        start=start, barrier=barrier, drift=drift, volatility=volatility, correlation=r
    )
    try:
        tau = sample(distribution, 50)
    except ValueError:
        refused(at="/distribution/drift", says="beyond float64", distribution=distribution)
    else:
        assert (tau >= 0).all()


@pytest.mark.parametrize("method", ["bridge", "multiple_roots"])
@pytest.mark.parametrize(
    ("barrier", "drift", "volatility", "time"),
    [(0, 1, 1, 0), (3, 2, 0, 1.5), (-3, -2, 1e-200, 1.5), (3, 0, 0, np.inf)],
)
def test_a_time_that_is_not_random(method, barrier, drift, volatility, time):
    moving = exits(barrier=[barrier, 1], drift=[drift, 1], volatility=[volatility, 1])
    tau = sample({**moving, "correlation": 0.5, "method": method}, N)
    assert (tau[:, 0] == time).all()
    check_margin(tau[:, 1], 1, 1)


@pytest.mark.parametrize("horizon", [0, 1, "Infinity"])
def test_a_horizon_only_hides_later_times(horizon):
    firms = exits(start=[1] * 12, barrier=[0] * 12, drift=[-0.5] * 12, correlation=0.5)
    tau = sample(firms, 2000)
    check_margin(tau[:, 7], 1, 0.5)
    expected = np.where(tau <= float(horizon), tau, np.inf)
    assert np.array_equal(sample({**firms, "horizon": horizon}, 2000), expected)


def test_a_thousand_firms():
    tau = sample(exits(barrier=[1] * 1000, correlation=0), 2)
    check_margin(tau.ravel(), 1, 0)


def bessel_density(s, t, d, m, r):
    """The paper's Proposition 2, part 1."""
    q, opening = np.sqrt(1 - r * r), np.arccos(-r)
    z, g = (d[0] - r * d[1]) / q, (m[0] - r * m[1]) / q
    radius, n = np.hypot(z, d[1]), np.arange(1, 200)
    signs = n * np.sin(n * np.pi * (1 - np.arctan2(d[1], z) / opening))

    def integrand(y):
        x = y * radius / s
        exponent = x - r * g * y - y * y * (t - s * r * r) / (2 * s * (t - s))
        return np.exp(exponent - radius**2 / (2 * s)) * signs @ special.ive(n * np.pi / opening, x)

    drifts = np.exp(-g * z - m[1] * d[1] - (g * g * s + m[1] ** 2 * t) / 2)
    integral = integrate.quad(integrand, 0, 40, epsabs=0, epsrel=1e-8, points=[0.1, 1, 5])[0]
    return np.sqrt(np.pi / 2) * q / (opening**2 * s * (t - s) ** 1.5) * drifts * integral


@settings(max_examples=25)
@given(
    st.tuples(st.floats(0.5, 3), st.floats(0.01, 3)),
    st.tuples(st.floats(0.7, 1.5), st.floats(0.7, 1.5)),
    st.tuples(st.floats(-1, 0), st.floats(-1, 0)),
    st.floats(-0.8, 0.9),
)
def test_the_density_equals_the_papers_series(times, distance, drift, r):
    s, t = times[0], sum(times)
    found = OrderedDensity(np.array(distance), np.array(drift), r).log(np.array([s]), np.array([t]))
    assert np.exp(found[0]) == pytest.approx(bessel_density(s, t, distance, drift, r), rel=1e-5)


@pytest.mark.parametrize("name", [name for name in EXACT if name != "drifts_away"])
def test_the_papers_method_is_off_by_what_it_reports(name):
    distribution, points = EXACT[name]
    by_roots = {**distribution, "method": "multiple_roots"}
    tau = sample(by_roots, 100_000)
    error = max(abs(both_by(tau, s, t).mean() - probability) for s, t, probability in points)
    assert error < 0.027
    assert abs(built(by_roots).diagnostics["joint_cdf_error"] - error) < 0.007


@pytest.mark.parametrize(
    ("drift", "r"), [((0.3, 0.3), 0.6), ((0, 4), 0.99), ((1, 0.5), -0.95), ((1e4, 2e4), 0.5)]
)
def test_the_weights_recover_the_times_from_their_true_chi_squares(drift, r):
    """So all of the method's error is in its copula."""
    barrier, drift = np.array([0.5, 1]), np.array(drift, float)
    tau = sample(exits(barrier=barrier.tolist(), drift=drift.tolist(), correlation=r), 50_000)
    components = [(0, b, m, 1) for b, m in zip(barrier, drift, strict=True)]
    method = ChiSquares(Motions.standardised(components, Correlation(r, 2)))
    chi = np.abs(barrier - drift * tau) / np.sqrt(tau)
    again = method.roots_of(chi.T, np.random.default_rng(0).random(len(tau))).T
    true_pair, chosen_pair = ((times * drift > barrier) @ [1, 2] for times in (tau, again))
    for pair in range(4):
        for part in (chi[:, 0] < chi[:, 1], chi[:, 0] >= chi[:, 1]):
            averages(1.0 * (true_pair[part] == pair) - (chosen_pair[part] == pair), 0)


def test_the_papers_method_is_exact_for_independent_motions():
    tau = sample(exits(barrier=[1, 2], drift=[0.5, 3], method="multiple_roots"), 100_000)
    check_margin(tau[:, 0], 1, 0.5)
    check_margin(tau[:, 1], 2, 3)


def test_the_papers_method_has_exact_margins_without_drift():
    by_roots = {**FIGURE_1, "method": "multiple_roots"}
    check_margin(sample(by_roots)[:, 1], 0.5, 0)
    assert built(by_roots).diagnostics["gaussian_correlation"] == pytest.approx(0.559, abs=0.006)


@pytest.mark.parametrize(
    ("change", "at"),
    [
        ({"start": [0]}, "start"),
        ({"volatility": [1, -1]}, "volatility/1"),
        ({"correlation": 1.1}, "correlation"),
        ({"horizon": -1}, "horizon"),
        ({"method": "multiple_roots", "drift": [0, -1]}, "drift/1"),
        ({"method": "multiple_roots", "drift": [1, 2], "correlation": 1}, "correlation"),
        ({"method": "multiple_roots", "drift": [1, 1e15]}, "method"),
    ],
)
def test_bad_input(change, at):
    refused(at=f"/distribution/{at}", distribution={**FIGURE_1, **change})


def test_the_papers_method_needs_two_components():
    refused(at="/distribution/method", distribution=exits(barrier=[1] * 3, method="multiple_roots"))
