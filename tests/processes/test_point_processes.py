import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from core.errors import InvalidLawError, LimitError, RefusedError
from schemas.drawing import build
from schemas.limits import Limits
from schemas.reading import read
from schemas.requests import PathsRequest
from service.pipeline import make_plan, response_parts
from tests.direct import ask, head, of, paths, prepare, refused
from tests.laws import averages, follows, follows_counts
from tests.processes.oracles import counts_of, is_poisson, is_sorted_within

each_method = pytest.mark.parametrize("method", ["inversion", "thinning"])
LINE = of("brownian_motion", start=-1, drift=1, volatility=0, times=[3])


def plan_within(max_events, process, n):
    limits = Limits(max_row_values=max_events)
    request = read(PathsRequest, {"process": process, "n": n, "seed": 1}, limits)
    return make_plan(request, build(request.subject, limits), limits, "process")


@pytest.mark.parametrize(
    ("process", "cumulative"),
    [
        (of("poisson", rate=1e6, horizon=1), lambda t: 1e6 * t),
        (of("poisson", rate="2e6*t", horizon=1), lambda t: 1e6 * t**2),
        (of("poisson", rate="2e6*t", horizon=1, method="thinning"), lambda t: 1e6 * t**2),
        (of("renewal", interarrival=of("exponential", rate=1e6), horizon=1), lambda t: 1e6 * t),
        (of("hawkes", baseline=1e6, excitation=0, decay=1, horizon=1), lambda t: 1e6 * t),
        (
            of("cox", intensity={**LINE, "times": [1]}, link="3e6*x^2"),
            lambda t: 1e6 * (t - 1) ** 3 + 1e6,
        ),
        (
            of(
                "cox",
                intensity=of("brownian_motion", drift=2e6, volatility=0, horizon=1, steps=40_000),
            ),
            lambda t: 1e6 * t**2,
        ),
    ],
)
def test_a_row_of_a_million_events(process, cumulative):
    events = paths(process, 1)
    assert is_sorted_within(events, 1)
    assert abs(len(events.values) - 1e6) < 5000
    follows(np.diff(cumulative(events.values))[::7], "expon")


@pytest.mark.parametrize(
    "process",
    [
        of("poisson", rate=0, horizon=1),
        of("poisson", rate=1e-300, horizon=1),
        of("poisson", rate="t", horizon=0),
        of("poisson", rate="t > 5", horizon=1, method="thinning"),
        of("poisson", rate="exp(-2000 - t)", horizon=1, method="thinning"),
        of("poisson", rate={"times": [0, 2], "values": [0, 1]}, horizon=2),
        of("renewal", interarrival=of("uniform", low=2, high=3), horizon=1),
        of("renewal", interarrival=of("exponential"), horizon=0),
        of("hawkes", baseline=0, excitation=9, decay=0, horizon=1e9),
        of("cox", intensity=LINE, link="0"),
        of("cox", intensity=of("brownian_motion", times=[0])),
    ],
)
def test_rows_without_events(process):
    assert paths(process, 50).offsets.tolist() == [0] * 51


@each_method
@pytest.mark.parametrize(
    ("rate", "horizon", "cumulative"),
    [
        (
            "4e8*exp(-((t - 713.1)*1e8)^2/2)",
            1000,
            lambda t: 4 * np.sqrt(2 * np.pi) * stats.norm.cdf(t, 713.1, 1e-8),
        ),
        ("1/sqrt(abs(t - 1))", 2, lambda t: 2 + 2 * np.sign(t - 1) * np.sqrt(abs(t - 1))),
        ("1 + cos(300*t)", 10, lambda t: t + np.sin(300 * t) / 300),
        ("5*exp(-t)", 1e300, lambda t: -5 * np.expm1(-t)),
        ("floor(t) % 2", 9, lambda t: t // 2 + np.maximum(t % 2 - 1, 0)),
    ],
)
def test_awkward_rates(rate, horizon, cumulative, method):
    events = paths(of("poisson", rate=rate, horizon=horizon, method=method), 5000)
    is_poisson(events, cumulative, horizon)


def test_thinning_wastes_little_on_a_burst():
    process = of("poisson", rate="1 + 1e9*(3 < t < 3 + 1e-8)", horizon=10, method="thinning")
    assert 0.97 < head(process=process)["diagnostics"]["acceptance_rate"] <= 1


def test_a_rate_written_as_a_number_in_text_is_that_number():
    plain = paths(of("poisson", rate=2, horizon=3), 20).values
    for rate in ("2", " 2.0", "1 + 1"):
        assert np.array_equal(paths(of("poisson", rate=rate, horizon=3), 20).values, plain)


def test_marks_keep_their_kind_and_leave_the_times_alone():
    times = paths(of("poisson", rate=2, horizon=3))
    columns = paths(of("compound_poisson", rate=2, horizon=3, marks=of("poisson", mean=4)))
    assert np.array_equal(columns["times"].values, times.values)
    assert columns["marks"].values.dtype == np.int64
    follows_counts(columns["marks"].values, stats.poisson(4).cdf)


def test_regular_waits_do_not_drift_past_the_horizon():
    events = paths(of("renewal", interarrival=of("constant", value=0.01), horizon=1), 1)
    assert events.values.tolist() == [0.01 * k for k in range(1, 101)]


@pytest.mark.parametrize(
    "process",
    [
        of("renewal", interarrival=of("pareto", shape=0.3, scale=1e-9), horizon=1),
        of("renewal", interarrival=of("gamma", shape=1e-4), horizon=1),
        of(
            "renewal",
            interarrival=of("categorical", values=[1e-12, 9], weights=[1e4, 1]),
            horizon=1,
        ),
        of(
            "renewal", interarrival=of("sum", components=["exponential", "half_normal"]), horizon=99
        ),
        of("cox", intensity=LINE, link="1e9*(abs(x) < 1e-7)"),
        of("cox", intensity=of("brownian_motion", horizon=1, steps=9), link="100*exp(x)"),
        of("hawkes", baseline=2, excitation=3, decay=2, horizon=4),
        of("hawkes", baseline=2, excitation=1e20, decay=2e20, horizon=40),
    ],
)
def test_the_expected_size_of_a_row_is_honest(process):
    expected = prepare(process=process)[1].sampler.values_per_row
    assert 0.5 < counts_of(paths(process, 200)).mean() / expected < 2.5


def test_hawkes_events_are_a_unit_poisson_process_on_the_clock_of_their_own_rate():
    times = paths(of("hawkes", baseline=0.5, excitation=2.4, decay=3, horizon=8000), 1).values
    excess, clock = 0.0, []
    for wait in np.diff(times, prepend=0):
        clock.append(0.5 * wait - excess * np.expm1(-3 * wait) / 3)
        excess = excess * np.exp(-3 * wait) + 2.4
    follows(np.array(clock), "expon")


@pytest.mark.parametrize(
    ("link", "cumulative"),
    [
        ("1e9*(abs(x) < 1e-9)", lambda t: 1e9 * np.clip(t - 1 + 1e-9, 0, 2e-9)),
        ("200*exp(-40*t)", lambda t: -5 * np.expm1(-40 * t)),
        ("x*x - 2*x + 1", lambda t: ((t - 2) ** 3 + 8) / 3),
        ("4*max(x, 0)", lambda t: 2 * np.maximum(t - 1, 0) ** 2),
        ("2*(x + abs(x))", lambda t: 2 * np.maximum(t - 1, 0) ** 2),
        ("if(x > 0, sqrt(x), 0)", lambda t: np.maximum(t - 1, 0) ** 1.5 / 1.5),
        ("1 + cos(1000*x)", lambda t: t + (np.sin(1000 * (t - 1)) + np.sin(1000)) / 1000),
    ],
)
def test_a_link_is_exact_between_the_times_of_the_grid(link, cumulative):
    is_poisson(paths(of("cox", intensity=LINE, link=link), 2000), cumulative, 3)


@pytest.mark.parametrize(
    "intensity",
    [
        of("geometric_brownian_motion", start=3, volatility=0.5),
        of("brownian_bridge", start=3, end=3, volatility=0.3),
        of("merton", start=3, volatility=0.1, jump_rate=1, jump_mean=-0.02, jump_sd=0.2),
        of("sde", start=3, drift="3 - x", diffusion="0.1*x"),
    ],
)
def test_any_path_can_be_an_intensity(intensity):
    averages(counts_of(paths(of("cox", intensity={**intensity, "times": [0.5, 2]}))), 6)


def test_a_link_that_is_exactly_zero_on_a_whole_path_is_no_fault():
    process = of("cox", intensity=of("brownian_motion", horizon=1, steps=200), link="x + abs(x)")
    averages(counts_of(paths(process, 3000)), 4 / 3 / np.sqrt(2 * np.pi))


def test_a_link_can_tame_a_path_that_overflows():
    intensity = of("geometric_brownian_motion", start=9, drift=2000, horizon=1, steps=4)
    is_poisson(paths(of("cox", intensity=intensity, link="min(x, 5)"), 2000), lambda t: 5 * t, 1)


def test_a_negative_intensity_spoils_only_its_own_row():
    process = of("cox", intensity=of("brownian_motion", start=2, horizon=1, steps=4))
    with pytest.raises(InvalidLawError, match="the intensity is negative") as caught:
        paths(process, 1000, offset=500)
    row = caught.value.row
    assert len(paths(process, row - 500, offset=500)) == row - 500
    refused(process=process, offset=row, seed=1, at="/process/intensity", says=f"(in row {row})")


@pytest.mark.parametrize(
    "process",
    [
        of("hawkes", baseline=0.01, excitation=2, decay=1, horizon=10),
        of("renewal", interarrival=of("bernoulli", p=0.002), horizon=0.5),
        of("cox", intensity=of("geometric_brownian_motion", start=200, volatility=1.2, times=[1])),
    ],
)
def test_one_row_over_the_limit_is_refused_by_name(process):
    plan = plan_within(1000, process, 1000)
    with pytest.raises(LimitError, match="more events than the limit of 1,000") as caught:
        [plan.draw(range(row, row + 1)) for row in plan.rows]
    with pytest.raises(LimitError):
        plan.draw(range(caught.value.row, caught.value.row + 1))


def test_the_limit_on_a_row_is_not_one_on_its_chunk():
    plan = plan_within(100, of("renewal", interarrival="exponential", horizon=10), 5000)
    averages(counts_of(plan.draw(plan.rows)[0]), 10)


@each_method
@pytest.mark.parametrize("rate", ["t - t", "2*t - t - t", "t*t - t^2"])
def test_a_rate_whose_terms_cancel_has_no_events(rate, method):
    assert not paths(of("poisson", rate=rate, horizon=3, method=method), 100).values.size


@pytest.mark.parametrize("n", [40, 3000])
def test_rows_too_crowded_to_be_drawn_together_are_split(n, monkeypatch):
    wild = of("cox", link="exp(x)", intensity=of("brownian_motion", volatility=2, times=[1]))
    body = {"process": wild, "n": n, "seed": 1}
    most = int(counts_of(paths(wild, n)).max())
    limits = Limits(max_row_values=max(most, 20))
    sent = b"".join(response_parts(body, limits))
    mean = ask("estimate", **body, expression="sum(times)")

    monkeypatch.setattr("core.processes.events._MAX_EXTRA_EVENTS", 20)
    monkeypatch.setattr("tests.direct.LIMITS", limits)
    plan = plan_within(limits.max_row_values, wild, n)
    assert len(plan.draw_first(plan.rows)[0]) < n
    assert b"".join(response_parts(body, limits)) == sent
    assert ask("estimate", **body, expression="sum(times)") == mean


def steps(times, values):
    return of("poisson", rate={"times": times, "values": values}, horizon=5)


@pytest.mark.parametrize(
    ("process", "at", "says"),
    [
        (of("poisson", rate=-1, horizon=1), "/rate", "at least 0"),
        (of("poisson", rate="1 - 2", horizon=1), "/rate", "negative"),
        (of("poisson", rate="sin(t)", horizon=10), "/rate", "negative"),
        (
            of("poisson", rate="1 - 2*(abs(t - 7.1) < 1e-9)", horizon=10),
            "/rate",
            "negative (-1) at t = 7.",
        ),
        (of("poisson", rate="sqrt(1 - t)", horizon=2), "/rate", "undefined"),
        (of("poisson", rate="1/t", horizon=1), "/rate", ""),
        (of("poisson", rate="x", horizon=1), "/rate", ""),
        (of("poisson", rate=[1, 2], horizon=1), "/rate", "values"),
        (of("poisson", rate=1e15, horizon=1), "", "MAX_ROW_VALUES"),
        (of("poisson", rate=1e300, horizon=1e300), "", "MAX_ROW_VALUES"),
        (of("poisson", rate="exp(t)", horizon=1000, method="thinning"), "", "MAX_ROW_VALUES"),
        (steps([1, 2], [1, 1]), "/rate/times/0", "time 0"),
        (steps([0, 2, 1], [1, 1, 1]), "/rate/times/2", "increase"),
        (steps([0, 2], [1]), "/rate/values", "each of the 2"),
        (steps([0, 2], [1, -1]), "/rate/values/1", "at least 0"),
        (
            of("compound_poisson", rate=1, horizon=1, marks=of("dirichlet", alpha=[1, 1])),
            "/marks",
            "scalar",
        ),
        (
            of("renewal", interarrival=of("constant", value=0), horizon=1),
            "/interarrival",
            "always 0",
        ),
        (
            of("renewal", interarrival=of("normal", mean=100), horizon=1),
            "/interarrival",
            "negative",
        ),
        (
            of("renewal", interarrival=of("stable", alpha=1.5), horizon=1),
            "/interarrival",
            "negative",
        ),
        (
            of("renewal", interarrival=of("categorical", weights=[1], values=["a"]), horizon=1),
            "/interarrival",
            "labels",
        ),
        (of("renewal", interarrival=of("bernoulli", p=1e-12), horizon=1), "", "MAX_ROW_VALUES"),
        (
            of("renewal", interarrival=of("exponential", rate=1e20), horizon=1),
            "",
            "MAX_ROW_VALUES",
        ),
        (of("hawkes", baseline=1, excitation=5, decay=1, horizon=100), "", "MAX_ROW_VALUES"),
        (of("hawkes", baseline=1, excitation=1e300, decay=0, horizon=1e300), "", "MAX_ROW_VALUES"),
        (of("cox", intensity=of("poisson", rate=1, horizon=1)), "/intensity", "on a grid"),
        (
            of("cox", intensity=of("brownian_motion", start=[1, 2], times=[1])),
            "/intensity",
            "one path",
        ),
        (of("cox", intensity=LINE), "/intensity", "is negative"),
        (of("cox", intensity=LINE), "/intensity", "(in row 0)"),
        (of("cox", intensity=LINE, link="1 - 2*(abs(x) < 1e-9)"), "/link", "is negative"),
        (of("cox", intensity=LINE, link="1 - 2*(abs(x) < 1e-9)"), "/link", "(in row 0)"),
        (of("cox", intensity=LINE, link="sqrt(x)"), "/link", "undefined"),
        (of("cox", intensity=LINE, link="1/(x - 0.1)^2"), "", ""),
        (of("cox", intensity=LINE, link="exp(100*x)"), "", "MAX_ROW_VALUES"),
    ],
)
def test_refusals(process, at, says):
    refused(process=process, n=3, at=f"/process{at}", says=says)


def test_events_need_philox():
    refused(process=of("poisson", rate=1, horizon=1), source="sobol", at="/source", says="philox")


SIZES = st.sampled_from([0, 5e-324, 1e-300, 1e-17, 0.3, 1, 7, 1e17, 1e300, 1.7e308])
ANY_EVENTS = st.one_of(
    st.builds(of, st.just("poisson"), rate=SIZES),
    st.builds(
        lambda change, values: of("poisson", rate={"times": [0, change], "values": values}),
        SIZES.filter(bool),
        st.lists(SIZES, min_size=2, max_size=2),
    ),
    st.builds(of, st.just("hawkes"), baseline=SIZES, excitation=SIZES, decay=SIZES),
    st.builds(
        lambda scale: of("renewal", interarrival=of("uniform", high=scale)), SIZES.filter(bool)
    ),
)


@settings(max_examples=400)
@given(ANY_EVENTS, SIZES)
def test_any_parameters_give_sorted_events_or_too_many(process, horizon):
    try:
        plan = plan_within(10_000, {**process, "horizon": horizon}, 5)
        (events,) = plan.draw(plan.rows)
    except RefusedError as error:
        refusal = error.detail
    else:
        assert is_sorted_within(events, horizon)
        return
    assert "MAX_ROW_VALUES" in refusal or "never reached" in refusal
