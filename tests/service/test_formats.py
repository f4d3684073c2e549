"""Every format, read back by an independent reader, for every shape and kind of column."""

import csv
import io
import itertools
import json

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from core.columns import Ragged
from core.errors import RefusedError
from schemas.limits import Limits
from schemas.requests import SampleRequest
from service.formats import ENCODERS, acceptable
from service.pipeline import make_plan, parse
from service.streaming.row_stream import RowStream
from tests.direct import built, of
from tests.service.fakes import LABELS, TIMES, Fake

LAYOUTS = [
    *(((kind,), "scalar") for kind in ("float", "integer", "label")),
    (("float",) * 3, "scalar"),
    (("integer", "float"), "scalar"),
    (("float", "float", "label", "label", "integer"), "scalar"),
    (("float",), "grid"),
    (("float", "float"), "grid"),
    (("float",), "ragged"),
    (("float", "integer"), "ragged"),
    (("float", "label"), "ragged"),
]
OFFSET = 2**62 + 1


def answer_of(sampler, **fields):
    document = {"distribution": "uniform", "seed": 1, "offset": OFFSET, **fields}
    request = parse(SampleRequest, document, "", Limits())
    plan = make_plan(request, sampler, Limits())
    return RowStream(request, plan, ENCODERS[request.format](sampler, request.dtype), Limits())


def body_of(answer):
    body = b"".join(answer.parts())
    assert answer.length in (None, len(body))
    return body


def expected_rows(answer):
    """A list of cells for each row, in plain Python."""
    columns = []
    for field, column in zip(
        answer.encoder.fields, answer.plan.draw(answer.plan.rows), strict=True
    ):
        values = column.values if isinstance(column, Ragged) else column
        if field.kind == "float":
            with np.errstate(over="ignore"):
                values = values.astype(answer.request.dtype)
        cells = (np.array(LABELS)[values] if field.kind == "label" else values).tolist()
        if isinstance(column, Ragged):
            cells = [cells[start:stop] for start, stop in itertools.pairwise(column.offsets)]
        columns.append(cells)
    return [list(row) for row in zip(*columns, strict=True)]


def strict_json(text):
    """Infinities must be quoted, and are then read as numbers."""
    json.loads(text, parse_constant=pytest.fail)
    return json.loads(text.replace(b'"Infinity"', b"1e999").replace(b'"-Infinity"', b"-1e999"))


def check_json(body, sampler, rows):
    answer = strict_json(body)
    assert answer["columns"] == [field.name for field in sampler.fields]
    assert answer["data"] == (rows if len(sampler.kinds) > 1 else [row[0] for row in rows])


def check_ndjson(body, sampler, rows):
    names = [field.name for field in sampler.fields]
    found = [strict_json(line) for line in body.split(b"\n")[:-1]]
    assert found == [dict(zip(names, row, strict=True)) for row in rows]


def check_arrow(body, sampler, rows):
    table = pa.ipc.open_stream(body).read_all()
    table.validate(full=True)
    assert json.loads(table.schema.metadata[b"variate"])["columns"] == table.schema.names
    assert [list(row.values()) for row in table.to_pylist()] == rows
    assert body.endswith(b"\xff\xff\xff\xff\0\0\0\0")


def check_csv(body, sampler, rows):
    header, *lines = csv.reader(io.StringIO(body.decode(), newline=""), strict=True)
    kinds, names = list(sampler.kinds), [field.name for field in sampler.fields]
    if sampler.shape != "scalar":
        grid = [TIMES] if sampler.shape == "grid" else []
        rows = [
            [OFFSET + i, *cells]
            for i, row in enumerate(rows)
            for cells in zip(*grid, *row, strict=True)
        ]
        kinds = ["integer", *["float"] * len(grid), *kinds]
        names = ["row", "time", *(names if grid else names[1:])]
    readers = [{"float": float, "integer": int, "label": str}[kind] for kind in kinds]
    assert header == names
    assert [[read(s) for read, s in zip(readers, line, strict=True)] for line in lines] == rows


def check_npy(body, sampler, rows):
    array = np.load(io.BytesIO(body))
    width = (len(sampler.kinds),) * (len(sampler.kinds) > 1)
    assert array.shape == (len(rows), *width, *(len(TIMES),) * (sampler.shape == "grid"))
    assert array.tolist() == (rows if width else [row[0] for row in rows])


CHECKS = {
    "json": check_json,
    "ndjson": check_ndjson,
    "arrow": check_arrow,
    "csv": check_csv,
    "npy": check_npy,
}


@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize("name", CHECKS)
@pytest.mark.parametrize(("kinds", "shape"), LAYOUTS, ids=str)
def test_a_reader_gets_the_exact_values(kinds, shape, name, dtype):
    sampler = Fake(kinds=kinds, shape=shape, claimed=1e6)  # so costly that chunks have 32 rows
    if name == "npy" and (shape == "ragged" or "label" in kinds):
        with pytest.raises(RefusedError, match="npy cannot hold"):
            answer_of(sampler, format=name)
        return
    for n in (0, 1, 3, 1101):
        answer = answer_of(sampler, n=n, format=name, dtype=dtype)
        assert answer.single == (n < 1024)
        CHECKS[name](body_of(answer), sampler, expected_rows(answer))
        fixed = name in ("arrow", "npy") and shape != "ragged" and "label" not in kinds
        assert (answer.length is not None) == (fixed or answer.single)


@pytest.mark.parametrize("name", ["json", "ndjson", "arrow"])
def test_a_chunk_may_have_no_events(name):
    sampler = Fake(kinds=("float", "label"), shape="ragged")
    answer = answer_of(sampler, n=1, offset=0, format=name)
    CHECKS[name](body_of(answer), sampler, [[[], []]])


def test_csv_has_no_line_for_a_row_with_no_events():
    answer = answer_of(Fake(shape="ragged"), n=1, offset=0, format="csv")
    assert body_of(answer) == b"row,time\n"


def test_types_are_kept():
    sampler = Fake(kinds=("float", "integer", "label"))
    body = body_of(answer_of(sampler, format="arrow", dtype="float32"))
    assert pa.ipc.open_stream(body).schema.types == [pa.float32(), pa.int64(), pa.string()]
    body = body_of(answer_of(Fake(), format="npy", dtype="float32"))
    assert np.load(io.BytesIO(body)).dtype == np.float32


def test_npy_refuses_to_round_a_count():
    encoder = ENCODERS["npy"](Fake(kinds=("integer", "float")), "float64")
    with pytest.raises(RefusedError, match="2\\^53"):
        encoder.encode(range(1), [np.array([2**53 + 1]), np.array([0.5])])


@pytest.mark.parametrize("shape", ["scalar", "grid", "ragged"])
def test_arrow_sends_the_columns_own_memory(shape):
    answer = answer_of(Fake(shape=shape), n=20_000, format="arrow")
    rows = next(answer.plan.chunks())
    (column,) = answer.plan.draw(rows)
    parts = answer.encoder.encode(rows, [column])
    values = column.values if shape == "ragged" else column
    assert np.shares_memory(np.frombuffer(max(parts, key=len), np.uint8), values)


@pytest.mark.parametrize("name", ["json", "ndjson", "csv", "arrow"])
def test_long_labels_make_short_chunks(name):
    sampler = Fake(kinds=("label",), labels=("x" * 100_000,) * len(LABELS))
    answer = answer_of(sampler, n=10**6, format=name)
    assert sum(map(len, answer.first_chunk().parts)) < 9e6
    assert sum(map(len, answer.chunk(next(answer.later_batches())).parts)) < 9e6


@pytest.mark.parametrize(
    ("name", "cost", "chunks"), [("arrow", 5.0, 3), ("arrow", 100.0, 1), ("json", 5.0, 1)]
)
def test_only_quick_short_chunks_go_several_to_a_batch(name, cost, chunks):
    answer = answer_of(Fake(claimed=cost), n=1_500_000, format=name)
    batches = list(answer.later_batches())
    assert len(batches[0]) == chunks
    assert [rows for batch in batches for rows in batch] == list(answer.plan.chunks())[1:]


def test_fewer_chunks_are_held_if_they_are_large():
    laws = [built(of("dirichlet", alpha=[1] * d)) for d in (10, 1000)]
    assert [answer_of(law, n=10**6, format="csv").max_prefetch for law in laws] == [12, 4]


def test_a_fault_in_the_first_thousand_rows_shows_however_short_the_chunks():
    sampler = Fake(kinds=("label",), labels=("x" * 100_000,) * 10, fail_at=OFFSET + 999)
    with pytest.raises(RefusedError):
        answer_of(sampler, n=10**6).first_chunk()


@pytest.mark.parametrize("label", ["=1+1", "+1", "-1", "@a", "\t=1", "\r=1", "  =1"])
def test_a_formula_stays_text_in_a_spreadsheet(label):
    body = body_of(answer_of(Fake(kinds=("label",), labels=(label,) * 10), format="csv"))
    assert list(csv.reader(io.StringIO(body.decode(), newline="")))[1] == ["'" + label]


@given(st.lists(st.floats(allow_nan=False), min_size=1))
def test_any_double_reads_back_from_text(values):
    parts = ENCODERS["csv"](Fake(), "float64").encode(range(len(values)), [np.array(values)])
    assert [float(line).hex() for line in b"".join(parts).split()] == [v.hex() for v in values]


@pytest.mark.parametrize(
    ("accept", "best"),
    [
        ("", "json"),
        ("text/html,application/xml;q=0.9,*/*;q=0.8", "json"),
        ("Text/CSV; charset=utf-8", "csv"),
        ("text/*", "csv"),
        ("*/*, application/x-npy", "npy"),
        ("application/json;q=0.2, application/x-ndjson;q=.7", "ndjson"),
        ("application/json;q=0, */*", "ndjson"),
        ("text/csv, application/json", "csv"),
        ("image/png", None),
        ("*/*;q=0", None),
    ],
)
def test_accept_header(accept, best):
    assert next(iter(acceptable(accept)), None) == best
