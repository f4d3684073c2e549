"""Requests that could be read as something else: reordered keys, and labels that parse as sums."""

import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from schemas.lookalikes import is_full_date, resembles
from tests.asgi import in_process
from tests.direct import head, of, refused, sample, table

NORMAL, UNIFORM = of("normal"), of("uniform")
INNER = of("model", variables={"w": NORMAL, "b": UNIFORM}, outputs={"y": "w + 3*b"})
MODEL = of("model", variables={"z": NORMAL, "a": INNER, "m": UNIFORM})
OUTPUTS = {**MODEL, "outputs": {"2": "z", "10": "a*m", "1": "m"}}
TWO_INDICES = of(
    "multiple_roots",
    pdf="(x >= 0)*(x < 6)",
    transform=["x - floor(x)"],
    image=UNIFORM,
    roots=[["v + k + 3*j"]],
    indices={"k": [0, 2], "j": [0, 1]},
)


def rekeyed(value, arrange):
    if isinstance(value, dict):
        return {key: rekeyed(value[key], arrange) for key in arrange(list(value))}
    return [rekeyed(entry, arrange) for entry in value] if isinstance(value, list) else value


def rows(**body):
    return [(name, column.tolist()) for name, column in table(**body).items()]


@pytest.mark.parametrize(
    ("distribution", "source"),
    [
        *((MODEL, source) for source in ("philox", "sobol", "latin_hypercube", "antithetic")),
        (OUTPUTS, "sobol"),
        (of("sum", components=[INNER, NORMAL]), "sobol"),
        (TWO_INDICES, "philox"),
    ],
)
def test_an_echo_survives_the_reordering_of_its_keys(distribution, source):
    body = {"distribution": distribution, "source": source, "n": 32, "seed": 1}
    echo, expected = head(**body)["request"], rows(**body)
    for arrange in (sorted, reversed):
        assert rows(**rekeyed(echo, arrange)) == expected
    assert rows(**rekeyed(body, reversed)) != expected, "the order written must matter here"


def test_order_and_columns_stand_for_the_order_written():
    written = of("model", variables={"m": UNIFORM, "z": NORMAL, "a": INNER})
    ordered = {**MODEL, "order": ["m", "z", "a"]}
    body = {"source": "sobol", "n": 8}
    assert rows(distribution=ordered, **body) == rows(distribution=written, **body)
    z, a, m = rows(distribution=MODEL, **body)
    assert rows(distribution={**MODEL, "columns": ["a", "m", "z"]}, **body) == [a, m, z]


def test_the_caches_tell_orders_apart():
    models = [MODEL, rekeyed(MODEL, sorted), {**MODEL, "order": ["m", "z", "a"]}]
    with in_process() as client:
        for model in models * 4:
            body = {"distribution": model, "n": 2, "seed": 1}
            answer = client.post("/v1/sample", json=body).json()
            assert answer["columns"] == list(table(**body))
            assert np.array_equal(answer["data"], sample(model, 2))


@pytest.mark.parametrize(
    ("fields", "at", "says"),
    [
        ({"order": ["z", "a"]}, "order", "add 'm'"),
        ({"order": ["z", "a", "m", "z"]}, "order/3", "twice"),
        ({"order": ["z", "q", "m"]}, "order/1", "not among the variables"),
        ({"outputs": {"y": "z"}, "columns": ["z"]}, "columns/0", "not among the outputs"),
    ],
)
def test_an_order_lists_each_name_once(fields, at, says):
    refused(at=f"/distribution/{at}", says=says, distribution={**MODEL, **fields})


def in_model(variable):
    return of("model", variables={"x": of("constant", value=3), "y": variable}, outputs={"y": "y"})


@pytest.mark.parametrize(
    "label",
    [
        *("18-24", "18 - 24", "0-17", "0.5-1.5", "-10--5", "1e3-1e4", "65-inf", "1990-1999"),
        *("2024-01-01", "2024/1/31", "31/12/2024", "12-31-2024", "12/31/24", "2024-01", "2024-12"),
        *("01/2024", "2023-24", "2023/2024", "555-0199", "555-123-4567", "+1-555-123-4567"),
    ],
)
def test_a_label_is_not_computed(label):
    for variable in (
        of("empirical", values=[1, label]),
        of("categorical", weights=[1, 1], values=[1, label]),
    ):
        at = "/distribution/variables/y/values/1"
        refused(at=at, says=label, distribution=in_model(variable))
    labels = in_model(of("categorical", weights=[1], values=[label]))
    assert head(distribution=labels)["columns"] == ["y"]


def test_a_formula_among_values_is_computed():
    formulas = {
        "18-x": 15,
        "1/2": 0.5,
        "1/2000": 0.0005,
        "24-18": 6,
        "1-0.25": 0.75,
        "(18-24)": -6,
        "100-10-20": 70,
        "1/2/4": 0.125,
        "1-1/4": 0.75,
        "2000-50": 1950,
        "1e-3": 0.001,
    }
    for text, value in formulas.items():
        assert sample(in_model(of("empirical", values=[text])), 1) == [value]


def test_a_date_is_no_parameter():
    dates = in_model(of("uniform", low="2024-01-01", high="2030-01-01"))
    refused(at="/distribution/variables/y/low", says="looks like a date", distribution=dates)
    assert sample(in_model(of("constant", value="1-2")), 1) == [-1]


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.dates(datetime.date(1600, 1, 1), datetime.date(2199, 12, 31)))
def test_any_date_is_recognised(day):
    for form in ("%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m-%d-%Y"):
        assert is_full_date(day.strftime(form))
    for form in ("%Y-%m", "%Y/%m", "%m/%d/%y"):
        assert resembles(day.strftime(form))


def queried(client, values):
    weights = ",".join("1" * len(values.split(",")))
    answer = client.get(f"/v1/sample/categorical?weights={weights}&values={values}&n=40&seed=1")
    codes = [warning["code"] for warning in answer.json().get("warnings", [])]
    assert answer.headers.get("variate-warnings", "").split() == codes
    return set(answer.json()["data"]), codes


def test_a_query_warns_where_a_label_would_lose_its_spelling():
    with in_process() as client:
        for _ in range(4):  # these two are one document, and the request cache must not mix them
            assert queried(client, "3.9,3.10") == ({3.9, 3.1}, ["read_as_numbers"])
            assert queried(client, "3.9,3.1") == ({3.9, 3.1}, [])
        for values in ("1.0,2.0", "0.50,1", "12e5,7", "12345678901234567890123,1", "1e20,1"):
            assert queried(client, values)[1] == ["read_as_numbers"], values
        for values in ("1,2", "-1,2.5", "1.0,1.5", "1e-5,0.00002", "9007199254740993,1", "007,8"):
            assert queried(client, values)[1] == [], values
        assert queried(client, '["3.9","3.10"]') == ({"3.9", "3.10"}, [])
        assert "warnings" not in client.get("/v1/sample/empirical?values=3.10,2.50").json()
