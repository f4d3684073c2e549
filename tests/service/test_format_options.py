"""`dtype` and `csv_escape`, in every way of asking."""

import csv
import io
import json
import math

import numpy as np
import pyarrow as pa
import pytest

from schemas.limits import Limits
from service.pipeline import response_parts
from tests.asgi import in_process
from tests.direct import of, sample

LOW, HIGH = 0.7, 0.700001
NARROW = of("uniform", low=LOW, high=HIGH)
READERS = {
    "json": lambda body: json.loads(body)["data"],
    "ndjson": lambda body: [list(json.loads(line).values()) for line in body.splitlines()],
    "csv": lambda body: list(csv.reader(body.decode().splitlines()))[1:],
    "npy": lambda body: np.load(io.BytesIO(body)),
    "arrow": lambda body: np.transpose(pa.ipc.open_stream(body).read_all().columns),
}


@pytest.fixture(scope="module")
def client():
    with in_process() as client:
        yield client


def float32s(distribution, n=3000, format="npy", **fields):
    body = {"distribution": distribution, "n": n, "seed": 1, "dtype": "float32", "format": format}
    answer = b"".join(response_parts({**body, **fields}, Limits()))
    return np.array(READERS[format](answer), float).reshape(n, -1)


def rounded(distribution, n=3000):
    return sample(distribution, n).astype(np.float32).astype(float).reshape(n, -1)


@pytest.mark.parametrize("format", READERS)
def test_float32_moves_only_the_uniforms_that_would_leave_their_range(format):
    model = of("model", variables={"u": NARROW, "z": of("normal")})
    (u, z), (plain_u, plain_z) = float32s(model, format=format).T, rounded(model).T
    inside = (plain_u >= LOW) & (plain_u < HIGH)
    assert plain_u.min() < LOW
    assert np.array_equal(u, plain_u.clip(plain_u[inside].min(), plain_u[inside].max()))
    assert np.array_equal(z, plain_z)


@pytest.mark.parametrize(
    "distribution",
    [
        NARROW,
        of("mixture", components=[NARROW, NARROW]),
        of("minimum", components=[NARROW, NARROW]),
        of("truncated", distribution=NARROW, low=0),
        of("order_statistic", distribution=NARROW, size=3, rank=1),
        of("joint", copula=of("gaussian", correlation=0.5), marginals=[NARROW, NARROW]),
        of("model", variables={"v": of("model", variables={"u": NARROW})}),
    ],
    ids=lambda spec: spec["type"],
)
def test_a_float32_uniform_stays_in_range_as_a_part(distribution):
    x = float32s(distribution)
    assert rounded(distribution).min() < LOW <= x.min() <= x.max() < HIGH


def test_float32_never_gives_the_open_end():
    assert float32s(of("uniform"), 1, seed=34, offset=817298) == 1 - 2**-24
    assert float32s(of("uniform", low=-1e-44, high=0)).max() == -(2.0**-149)
    assert float32s(of("uniform", low=0.1, high=0.1), 1) == np.float32(0.1)


def test_a_float32_angle_is_below_a_whole_turn():
    """The phase puts the first row a hair below 2π."""
    law = of("sine_product", frequencies=[1], phases=[0])
    law["phases"] = [float(sample(law, 1)[0]) + 1e-9]
    assert float32s(law, 1) < 2 * math.pi < rounded(law, 1)


def test_a_range_with_no_float32_is_refused(client):
    answer = client.get("/v1/sample/uniform?low=0.1&high=0.1000000001&dtype=float32")
    assert answer.status_code == 422
    assert [(x["pointer"], x["code"]) for x in answer.json()["errors"]] == [
        ("/dtype", "precision_loss")
    ]


def test_the_apostrophe_can_be_turned_off(client):
    """Each is asked for several times, since samplers, encoders and requests are all cached."""
    label = of("categorical", weights=[1], values=["=a,b"])
    model = of("model", variables={"y": label}, outputs={"-y": "y"})
    for escape, mark in [(True, "'"), (False, "")] * 4:
        body = {"distribution": model, "format": "csv", "csv_escape": escape}
        expected = f'{mark}-y\n"{mark}=a,b"\n'
        assert client.post("/v1/sample", json=body).text == expected
        assert b"".join(response_parts(body, Limits())).decode() == expected
        query = f"weights=1&values=@a&format=csv&csv_escape={str(escape).lower()}"
        assert client.get(f"/v1/sample/categorical?{query}").text == f"x\n{mark}@a\n"
