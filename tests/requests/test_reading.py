"""What people send is read as they meant it, or refused with the place."""

import json
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from core.errors import RefusedError
from schemas.catalog import catalog
from schemas.drawing import build
from schemas.limits import Limits
from schemas.numbers import read_decimal
from schemas.reading import faults_of, read
from schemas.requests import PathsRequest, SampleRequest
from service.pipeline import make_plan
from tests.direct import LIMITS, head, of, prepare, refused

NORMAL = of("normal")


def echoed(**fields):
    return head(**{"distribution": NORMAL, **fields})["request"]


@given(st.integers(0, 2**64 - 1))
def test_an_integer_is_exact_in_any_spelling(seed):
    spellings = [seed, f" {seed} ", f"{seed}.0", f"{Decimal(seed):e}", read_decimal(f"{seed}00e-2")]
    assert {int(echoed(seed=spelling)["seed"]) for spelling in spellings} == {seed}
    assert isinstance(echoed(seed=seed)["seed"], str) == (seed >= 2**53)


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_double_survives_text_and_the_echo(mean):
    for spelling in (mean, repr(mean), read_decimal(repr(mean))):
        assert echoed(distribution=of("normal", mean=spelling))["distribution"]["mean"] == mean


def test_names_are_read_in_any_case():
    echo = echoed(distribution=of(" Normal", method="Box-Muller"), format="CSV", stream=7)
    assert echo["distribution"] == of("normal", mean=0, sd=1, method="box_muller")
    assert (echo["format"], echo["stream"]) == ("csv", "7")


@pytest.mark.parametrize(
    ("fields", "at", "says"),
    [
        ({"distribution": of("normal", sd=-1)}, "/distribution/sd", "at least 0, got -1"),
        ({"distribution": of("normal", sd=True)}, "/distribution/sd", "got true"),
        ({"distribution": of("normal", sd="NaN")}, "/distribution/sd", "must be a number"),
        ({"distribution": of("normal", sd="1_0")}, "/distribution/sd", "must be a number"),
        ({"distribution": of("normal", sd=10**400)}, "/distribution/sd", "beyond float64"),
        ({"distribution": of("normal", meen=1)}, "/distribution/meen", "did you mean 'mean'"),
        ({"distribution": of("normal", method="polr")}, "/distribution/method", "'polar'"),
        ({"distribution": of("normle")}, "/distribution/type", "did you mean 'normal'"),
        ({"distribution": {"sd": 1}}, "/distribution", '"type"'),
        ({"distribution": of("gamma")}, "/distribution/shape", "shape is required"),
        ({"distribution": of("gamma", shape=1, rate=1, scale=1)}, "/distribution", "not both"),
        ({"distribution": of("uniform", low=2, high=1)}, "/distribution", "above high"),
        ({"distribution": of("categorical", weights=[1, -1])}, "/distribution/weights/1", "-1"),
        ({"distribution": of("normal", method="polar"), "source": "sobol"}, "/dist", "inversion"),
        ({"n": 2.5}, "/n", "whole number"),
        ({"n": "1.00000000000000000001"}, "/n", "whole number"),
        ({"n": "1e-999999999999999999999"}, "/n", "whole number"),
        ({"n": "1e999999999"}, "/n", "whole number"),
        ({"n": 10**9 + 1}, "/n", "offset"),
        ({"seed": 2**64}, "/seed", "2^64 - 1"),
        ({"n": 2, "offset": 2**63 - 1}, "/offset", "at most 2^63"),
        ({"stream": "\ud800"}, "/stream", "surrogate"),
        ({"a/b~": 1}, "/a~1b~0", "unknown field"),
    ],
    ids=ascii,
)
def test_refusals(fields, at, says):
    refused(at=at, says=says, **{"distribution": NORMAL, **fields})


def test_limits_are_inclusive():
    assert len(prepare(distribution=NORMAL, n=10**9, offset=2**63 - 10**9)[1].rows) == 10**9
    nested = NORMAL
    for _ in range(16):
        nested = of("mixture", components=[nested])
    assert prepare(distribution=nested)[1].sampler.fields
    refused(at="/distribution", says="MAX_DEPTH", distribution=of("mixture", components=[nested]))


def test_hopeless_work_is_refused_by_name():
    request = read(SampleRequest, {"distribution": NORMAL, "n": 10**9}, LIMITS)
    with pytest.raises(RefusedError, match="VARIATE_MAX_WORK_SECONDS"):
        make_plan(request, build(request.subject, LIMITS), Limits(max_work_seconds=0.01))


ODD_VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=6),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.just("type"), inner),
    max_leaves=5,
)
ENTRIES = [
    (request, section, entry)
    for request, section, plural in [
        (SampleRequest, "distribution", "distributions"),
        (PathsRequest, "process", "processes"),
    ]
    for entry in catalog()[plural]
]


@settings(max_examples=1500)
@given(st.sampled_from(ENTRIES), ODD_VALUES, st.data())
def test_any_value_in_any_field_is_read_or_refused(entry, value, data):
    request, section, entry = entry
    name = data.draw(st.sampled_from(list(entry["parameters"]["properties"])))
    try:
        found = read(request, {section: {**entry["example"], name: value}}, LIMITS)
    except ValidationError as error:
        faults = faults_of(error)
    else:
        echo = json.loads(json.dumps(found.echo(), allow_nan=False))
        assert read(request, echo, LIMITS).echo() == echo
        return
    assert all(fault.pointer.startswith(f"/{section}") and fault.detail for fault in faults)


def test_a_bare_specification_is_told_where_it_belongs():
    refused(at="/type", says="its parameters in 'distribution'", type="normal", mean=1)
    refused("estimate", at="/type", says="in 'distribution' or 'process'", type="normal")
