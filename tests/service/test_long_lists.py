"""Lists too long to handle in one call mean just what short ones do."""

import json
import tracemalloc

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from core.long_list import BATCH, LongList, collected
from schemas.limits import Limits
from schemas.reading import read
from schemas.requests import SampleRequest
from service.formats.json_writer import json_bytes
from service.parsing.long_text import PausingDecoder
from service.pipeline import response_parts
from service.scheduling.sampler_cache import bytes_held
from tests.direct import ask, of, prepare, refused, table

SIZE = 2 * BATCH + 5
WHOLE = [k * 7919 % SIZE for k in range(SIZE)]
REAL = [k + 0.25 for k in WHOLE]
LABELS = [f"\0{k}" for k in WHOLE]
MIXED = [*WHOLE[:BATCH], *REAL[:BATCH], 1, 2.5, 2**70, "a", None]
LONG = collected(MIXED)
PLACES = st.sampled_from([None, 0, 1, BATCH - 1, BATCH, 2 * BATCH, SIZE - 1, SIZE, -1, -BATCH])


@given(PLACES, PLACES, st.sampled_from([None, 1, 5000, -5000]))
def test_it_slices_as_a_list_does(start, stop, step):
    assert LONG[start:stop:step] == MIXED[start:stop:step]


def test_it_keeps_types_and_is_told_apart_by_its_repr():
    assert LONG == MIXED
    assert LONG not in (MIXED[:-1], [*MIXED[:-1], 0])
    assert list(map(type, LONG)) == list(map(type, MIXED))
    assert (len(LONG), LONG[BATCH], LONG[-3]) == (SIZE, 0.25, 2**70)
    assert repr(LONG) == repr(collected(MIXED)) != repr(collected([*MIXED[:-1], 0]))
    assert type(collected(range(BATCH))) is list


@pytest.mark.parametrize(
    "body",
    [
        {"distribution": of("categorical", weights=WHOLE)},
        {"distribution": of("categorical", weights=REAL, values=LABELS)},
        {"distribution": of("categorical", weights=REAL, values=[*WHOLE[1:], 2**62 + 1])},
        {"distribution": of("empirical", values=[*WHOLE[1:], 2**62 + 1])},
        {"distribution": of("empirical", values=[*WHOLE[1:], 0.5], interpolate=True)},
        {"distribution": of("model", variables={"x": of("empirical", values=REAL)})},
        {"process": of("brownian_motion", times=sorted(REAL))},
        {"process": of("poisson", rate={"times": sorted(WHOLE), "values": REAL}, horizon=9)},
    ],
    ids=range(8),
)
def test_the_answer_is_that_of_a_plain_list(body, monkeypatch):
    body = {**body, "n": 3, "seed": 9}
    batched = b"".join(response_parts(body, Limits()))
    monkeypatch.setattr("schemas.fields.BATCH", SIZE)
    assert json.loads(batched) == json.loads(b"".join(response_parts(body, Limits())))


def test_long_questions():
    points = [*REAL, "-inf"]
    answer = ask("evaluate", distribution=of("uniform", high=2**17), function="cdf", points=points)
    answer = json.loads(json_bytes(answer))
    assert answer["request"]["points"] == [*REAL, "-Infinity"]
    assert answer["values"] == [*(np.array(REAL) / 2**17), 0]
    law = of("categorical", weights=[1, 3], values=["a", "b"])
    answer = ask("evaluate", distribution=law, function="pdf", points=["b", "a"] * BATCH)
    assert list(answer["values"]) == [0.75, 0.25] * BATCH
    answer = json.loads(json_bytes(ask("uniformity", values=[k / SIZE for k in WHOLE])))
    assert len(answer["request"]["values"]) == SIZE


def test_a_fault_is_pointed_to_in_any_batch():
    at = f"/distribution/weights/{SIZE}"
    refused(distribution=of("categorical", weights=[*WHOLE, -1]), at=at, says="at least 0")
    inner = of("categorical", weights=[*WHOLE, "u"])
    model = of("model", variables={"u": "uniform", "x": inner})
    refused(distribution=model, at=f"/distribution/variables/x/weights/{SIZE}")
    scipy = of("scipy", name="fisk", parameters={"c": [0.5] * SIZE})
    refused(distribution=scipy, at="/distribution/parameters/c", says="a number")


def test_a_weight_is_held_in_eight_bytes():
    weights = prepare(distribution=of("categorical", weights=WHOLE))[0].subject.weights
    assert isinstance(weights, LongList)
    assert bytes_held(weights) < 8.1 * SIZE


def test_distributions_are_counted_over_the_whole_request():
    three = of("maximum", components=["normal", "normal"])
    body = {"distribution": of("sum", components=[three, three]), "source": "philox"}
    read(SampleRequest, body, Limits(max_parts=7))
    with pytest.raises(ValidationError, match="VARIATE_MAX_PARTS"):
        read(SampleRequest, body, Limits(max_parts=6))


@pytest.mark.parametrize("start", [0, [0, 1]])
def test_long_paths_as_json(start):
    process = of("brownian_motion", horizon=SIZE, steps=SIZE, start=start)
    answer = json.loads(b"".join(response_parts({"process": process, "n": 2, "seed": 1}, Limits())))
    columns = list(table(process=process, n=2).values())
    assert answer["times"] == list(range(SIZE + 1))
    assert answer["data"] == (np.stack(columns, 1) if start else columns[0]).tolist()


def outcome(decoder, text):
    try:
        return repr(decoder.decode(text))
    except json.JSONDecodeError as error:
        return error.msg, error.pos


PIECES = st.sampled_from(
    [*'[]{},: \n\v"-', '"a"', '"\\",]"', "1", "1,", "2.5e3,", "01,", "null,", "٣"]
)


@settings(max_examples=500)
@given(st.lists(PIECES, max_size=8).map("".join))
@example("1,")
@example('"a" : 1 , "b":{}')
@example('"a" 1')
@example('1, {"a": [2, "b", [], 3]}, "c", ' + "9" * 99)
@example('"a",' * 10_000 + "0")
@example("1," * 5000 + "tru," + "1," * 5000 + "0")
def test_a_long_text_is_read_as_a_short_one_is(members):
    for text in (f"[{members}]", f'{{"a": [0, {members}]}}', f"[{members}", f"{{{members}}}"):
        assert outcome(PausingDecoder(), text) == outcome(json.JSONDecoder(), text)


@pytest.mark.parametrize("name", ["json", "csv", "arrow"])
def test_a_short_label_takes_little_memory(name):
    def body(count):
        law = of("categorical", weights=[1] * count, values=LABELS[:count])
        return {"distribution": law, "format": name}

    list(response_parts(body(2), Limits()))  # compiling is not counted
    tracemalloc.start()
    try:
        list(response_parts(body(5000), Limits()))
        assert tracemalloc.get_traced_memory()[1] < 500 * 5000
    finally:
        tracemalloc.stop()


def test_a_shock_hits_no_more_components_than_there_may_be():
    def shocked(hits):
        return of("multivariate_exponential", shocks=[{"rate": 1, "hits": hits}])

    assert len(table(distribution=shocked(list(range(1, 1001))))) == 1000
    refused(distribution=shocked([1] * 1001), at="/distribution/shocks/0/hits", says="DIMENSION")
