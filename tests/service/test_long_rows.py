"""Rows and heads too long for one chunk go in slices, and mean just what short ones do."""

import json
import tracemalloc

import numpy as np
import pyarrow as pa
import pytest

from core.errors import LimitError
from core.long_list import BATCH
from schemas.limits import Limits
from service.formats import ENCODERS
from service.parsing.documents import read_document
from service.pipeline import response_parts
from tests.direct import of
from tests.service.fakes import Fake
from tests.service.test_formats import LAYOUTS, answer_of, body_of

FORMATS = ["json", "ndjson", "csv", "arrow"]


def marked(label, rate):
    marks = of("categorical", weights=[1], values=[label])
    return of("compound_poisson", rate=rate, horizon=1, marks=marks)


def peak_of(document):
    """The most that Python and NumPy hold while `document()` is answered, and the body's size."""
    tracemalloc.start()
    try:
        size = sum(map(len, response_parts(document(), Limits())))
        return tracemalloc.get_traced_memory()[1], size
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize(("kinds", "shape"), LAYOUTS)
def test_slices_make_the_same_bytes(name, kinds, shape, monkeypatch):
    def body():
        return body_of(answer_of(Fake(kinds=kinds, shape=shape), n=11, format=name))

    whole = body()
    monkeypatch.setattr("service.formats.encoder.WHOLE_BYTES", 0)
    monkeypatch.setattr("service.formats.text.SLICE_BYTES", 60)
    monkeypatch.setattr("service.formats.arrow.SLICE_BYTES", 40)
    assert body() == whole


@pytest.mark.parametrize("steps", range(BATCH, BATCH + 8))
def test_a_long_head_in_arrow(steps):
    body = {"process": of("brownian_motion", horizon=steps, steps=steps), "n": 2, "seed": 1}
    text = json.loads(b"".join(response_parts(body, Limits())))
    table = pa.ipc.open_stream(b"".join(response_parts(body | {"format": "arrow"}, Limits())))
    head = json.loads(table.schema.metadata[b"variate"])
    assert head["times"] == list(range(steps + 1))
    assert table.read_all()["path"].to_pylist() == text["data"]


@pytest.mark.parametrize("name", FORMATS)
def test_long_rows_over_a_socket(server, name):
    body = {"process": marked("x" * 1000, 20_000), "n": 2, "seed": 1, "format": name}
    content = server.http.post("/v1/paths", json=body).content
    assert content == b"".join(response_parts(body, Limits()))
    assert content.count(b"x" * 1000) == pytest.approx(40_000, abs=1000)


def test_a_long_head_over_a_socket(server):
    body = {"process": of("brownian_motion", horizon=1, steps=999_999), "format": "arrow"}
    response = server.http.post("/v1/paths", json=body)
    assert int(response.headers["content-length"]) == len(response.content)
    table = pa.ipc.open_stream(response.content).read_all()
    times = json.loads(table.schema.metadata[b"variate"])["times"]
    assert times == (np.arange(10**6) / 999_999).tolist()


@pytest.mark.parametrize("name", ["json", "ndjson", "csv"])  # Arrow's blank memory would be traced
def test_a_long_row_is_never_held_as_text(name):
    list(response_parts({"process": marked("x", 3000), "format": name}, Limits()))  # compiles
    peak, size = peak_of(lambda: {"process": marked("x" * 1000, 10**5), "format": name})
    assert peak < 35e6 < 95e6 < size


@pytest.mark.parametrize(
    "law",
    [of("categorical", weights=[2, 1] * 2**17), of("empirical", values=[2, 1] * 2**17)],
    ids=["weights", "values"],
)
def test_a_long_body_is_lean(law):
    body = json.dumps({"distribution": law}, separators=(",", ":")).encode()
    list(response_parts(read_document(body), Limits()))  # compiles
    assert peak_of(lambda: read_document(body))[0] < 22 * len(body)


@pytest.mark.parametrize(
    ("name", "label", "size"),
    [("arrow", "🎲", 4), ("json", "\1", 6), ("ndjson", "\n", 2), ("csv", '"', 2), ("csv", "é", 2)],
)
def test_labels_are_measured_as_they_are_written(name, label, size):
    encoder = ENCODERS[name](Fake(kinds=("label",), labels=(label * 1000,)), "float64")
    assert 1000 * size < encoder.row_bytes < 1000 * size + 50
    with pytest.raises(LimitError, match="VARIATE_MAX_ROW_VALUES"):
        next(response_parts({"process": marked(label * 1000, 4e5), "format": name}, Limits()))
