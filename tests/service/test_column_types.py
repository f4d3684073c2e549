"""Typed columns, and lists beside scalars: in each format, in the client and in a summary."""

import csv
import datetime
import io
import json
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from core.analysis.summary import summarise, summarised_values
from core.column_types import typed_column, typed_field
from core.columns import Field, Ragged
from core.errors import RefusedError
from core.sampler import Sampler
from core.sources.draws import row_numbers
from schemas.limits import Limits
from schemas.requests import SampleRequest
from service.formats import encoder, make_encoder
from service.formats.typed import converted, instants
from service.pipeline import make_plan, parse
from service.streaming.row_stream import RowStream
from variate_client.result import Result

EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)
LABELS = ("a", 'b"', "東京")
KINDS = ["float", "label", "int64", "bool", "date", "timestamp"]
SHAPES = {"one": ("scalar", 1), "two": ("fixed", 2), "none": ("fixed", 0), "some": ("ragged", 1)}
SECONDS = st.floats(-62_135_596_800, 253_402_300_800, exclude_max=True)


def number(kind, k):
    """The engine's number for the k-th value of a column."""
    seconds = (k - 5) * 40_000.25
    return {"float": k / 4, "label": k % 3, "int64": 2**60 + k, "bool": k % 3}.get(kind, seconds)


def python_value(kind, k):
    value = number(kind, k)
    if kind in ("date", "timestamp"):
        instant = EPOCH + datetime.timedelta(seconds=value)
        return instant.date() if kind == "date" else instant
    return LABELS[value] if kind == "label" else bool(value) if kind == "bool" else value


def as_text(value):
    if isinstance(value, datetime.datetime):
        return value.isoformat(timespec="microseconds").replace("+00:00", "Z")
    return value.isoformat()


class Table(Sampler):
    """Columns named kind_shape. Row r has the values r, r + 1 and so on."""

    names: tuple[str, ...]

    @property
    def fields(self):
        return list(map(self._field, self.names))

    def columns(self, draws):
        return [self._column(name, row_numbers(draws.rows)) for name in self.names]

    def expected(self, rows):
        return [{name: self._cell(name, row) for name in self.names} for row in range(rows)]

    def _field(self, name):
        kind, shape = name.split("_")
        field = Field(name, shape=SHAPES[shape][0], length=SHAPES[shape][1])
        if kind == "label":
            return replace(field, kind=kind, labels=LABELS)
        return field if kind == "float" else typed_field(field, kind)

    def _column(self, name, rows):
        kind, shape = name.split("_")
        counts = rows % 3 if shape == "some" else np.full(len(rows), SHAPES[shape][1])
        offsets = np.append(0, counts.cumsum())
        column = number(kind, (rows - offsets[:-1]).repeat(counts) + np.arange(offsets[-1]))
        if shape == "some":
            column = Ragged(column, offsets)
        elif shape != "one":
            column = column.reshape(len(rows), SHAPES[shape][1])
        return column if kind in ("float", "label") else typed_column(column, kind)

    def _cell(self, name, row):
        kind, shape = name.split("_")
        count = row % 3 if shape == "some" else SHAPES[shape][1]
        values = [python_value(kind, row + k) for k in range(count)]
        return values[0] if shape == "one" else values


def table_of(kinds, shapes):
    return Table(names=tuple(f"{kind}_{shape}" for shape in shapes for kind in kinds))


def planned(sampler, **fields):
    request = parse(SampleRequest, {"distribution": "uniform", **fields}, "", Limits())
    return request, make_plan(request, sampler, Limits())


def body_of(sampler, **fields):
    request, plan = planned(sampler, **fields)
    stream = RowStream(request, plan, make_encoder(request, sampler), Limits())
    body = b"".join(stream.parts())
    assert stream.length in (None, len(body))
    return body


def arrow_table(sampler, **fields):
    table = pa.ipc.open_stream(body_of(sampler, format="arrow", **fields)).read_all()
    table.validate(full=True)
    return table


TABLES = [
    table_of(KINDS, SHAPES),
    table_of(["bool", "date", "float", "timestamp"], ["one", "two", "none"]),
    table_of(["float"], ["one", "two", "none"]),
    *(table_of([kind], [shape]) for kind in KINDS for shape in SHAPES),
]


@pytest.mark.parametrize("sampler", TABLES, ids=lambda table: "-".join(table.names[:5]))
@pytest.mark.parametrize(("n", "sliced"), [(0, False), (13, False), (4, True)])
def test_arrow_json_and_ndjson(sampler, n, sliced, monkeypatch):
    if sliced:
        monkeypatch.setattr(encoder, "WHOLE_BYTES", 0)
    fields, expected = {"n": n, "dtype": "float32"}, sampler.expected(n)
    assert arrow_table(sampler, **fields).to_pylist() == expected
    text = [json.dumps(row, default=as_text) for row in expected]
    lines = body_of(sampler, format="ndjson", **fields).splitlines()
    assert [json.dumps(json.loads(line)) for line in lines] == text
    data = json.loads(body_of(sampler, **fields))["data"]
    rows = data if len(sampler.names) > 1 else [[value] for value in data]
    assert [json.dumps(dict(zip(sampler.names, row, strict=True))) for row in rows] == text


def test_arrow_types_and_the_length_of_many_batches():
    table = arrow_table(table_of(KINDS[2:], ["one"]), n=100_003)
    types = ["int64", "bool", "date32[day]", "timestamp[us, tz=UTC]"]
    assert list(map(str, table.schema.types)) == types
    assert np.array_equal(table["bool_one"], np.arange(100_003) % 3 > 0)


def test_csv():
    text = body_of(table_of(KINDS[2:], ["one"]), format="csv", n=2).decode()
    assert list(csv.reader(io.StringIO(text)))[1:] == [
        [str(2**60), "false", "1969-12-29", "1969-12-29T16:26:38.750000Z"],
        [str(2**60 + 1), "true", "1969-12-30", "1969-12-30T03:33:19.000000Z"],
    ]


@pytest.mark.parametrize(
    ("kinds", "dtype", "shape"),
    [
        (["bool"], "?", (9,)),
        (["date"], "M8[D]", (9,)),
        (["timestamp"], "M8[us]", (9,)),
        (["bool", "int64"], "i8", (9, 2)),
        (["bool", "float"], "f8", (9, 2)),
        (["int64", "date"], [("int64_one", "i8"), ("date_one", "M8[D]")], (9,)),
    ],
)
def test_npy_and_the_client(kinds, dtype, shape):
    sampler = table_of(kinds, ["one"])
    expected = [
        [v.replace(tzinfo=None) if isinstance(v, datetime.datetime) else v for v in row.values()]
        for row in sampler.expected(9)
    ]
    loaded = np.load(io.BytesIO(body_of(sampler, format="npy", n=9)))
    assert (loaded.dtype, loaded.shape) == (np.dtype(dtype), shape)
    fetched = Result({}, arrow_table(sampler, n=9)).to_numpy()
    assert fetched.dtype == (object if loaded.dtype.names else dtype)
    for array in (loaded, fetched):
        assert [list(row) if len(kinds) > 1 else [row] for row in array.tolist()] == expected


@pytest.mark.parametrize(
    ("shapes", "shape"),
    [(["two"], (5, 2, 2)), (["none"], (5, 2, 0)), (["one", "two"], (5, 4)), (["some"], (5, 2))],
)
def test_lists_in_the_client(shapes, shape):
    sampler = table_of(["float", "label"], shapes)
    array = Result({}, arrow_table(sampler, n=5)).to_numpy()
    assert array.shape == shape
    assert [np.asarray(cell).tolist() for cell in array[4]] == [*sampler.expected(5)[4].values()]


@pytest.mark.parametrize("format", ["csv", "npy"])
@pytest.mark.parametrize("shapes", [["one", "two"], ["some"]])
def test_csv_and_npy_refuse_a_list_by_name(format, shapes):
    with pytest.raises(RefusedError, match=f"'float_{shapes[-1]}'"):
        body_of(table_of(["float"], shapes), format=format)


@given(st.lists(SECONDS | SECONDS.map(round).filter(lambda s: s < 253_402_300_800), max_size=20))
def test_instants_are_pythons(seconds):
    exact = [EPOCH + datetime.timedelta(seconds=value) for value in seconds]
    days = [EPOCH.date() + datetime.timedelta(days=value // 86_400) for value in seconds]
    for kind, expected in (("timestamp", exact), ("date", days)):
        column = converted(Field("x", type=kind), typed_column(np.array(seconds, float), kind))
        text = instants(column, quoted=False).text.tobytes().decode()
        assert text.split(",")[:-1] == list(map(as_text, expected))


def test_every_day_of_four_centuries():
    days = np.arange("1900-01-01", "2301-01-01", dtype="M8[D]")
    assert instants(days, quoted=False).text.tobytes().decode() == ",".join(days.astype(str)) + ","


@pytest.mark.parametrize(
    ("kind", "bad"),
    [("int64", 0.5), ("int64", 2.0**63), ("bool", np.nan), ("date", np.inf), ("timestamp", 1e12)],
)
def test_a_value_that_does_not_fit_is_refused_with_its_row(kind, bad):
    values = np.array([0, 1, 0, 1, bad, 0])
    ragged = Ragged(values, np.array([0, 4, 4, 4, 6]))
    for column, position in ((values, 4), (values.reshape(3, 2), 2), (ragged, 3)):
        with pytest.raises(RefusedError, match=kind) as caught:
            typed_column(column, kind)
        assert caught.value.position == position


def test_a_summary_takes_a_fixed_list_by_position():
    sampler = table_of(["float", "label", "bool"], ["two", "one"])
    found = summarise(planned(sampler, n=9)[1], [0.25, 1], 5, map)
    assert found["columns"]["float_two"] == {
        "mean": [1, 1.25],
        "variance": pytest.approx([np.var(np.arange(9) / 4)] * 2),
        "min": [0, 0.25],
        "max": [2, 2.25],
        "quantiles": [[0.5, 0.75], [2, 2.25]],
    }
    assert found["columns"]["label_two"]["counts"] == {label: [3, 3] for label in LABELS}
    assert found["columns"]["bool_one"]["mean"] == pytest.approx(2 / 3)
    assert np.shape(found["correlation"]) == (2, 2)
    with pytest.raises(RefusedError, match=r"'float_some'.*count"):
        summarised_values(table_of(["float"], ["some"]).fields)
