"""A request's `rows` are the rows of those numbers, under every source."""

import io
import json

import numpy as np
import pytest

from schemas.limits import Limits
from service.pipeline import response_parts
from tests.asgi import in_process
from tests.direct import of, refused, sample

CUBE = of("joint", copula=of("gaussian", correlation=0.5), dimension=3)
SOURCES = [
    "philox",
    "antithetic",
    "sobol",
    of("latin_hypercube", strata=2**63),
    of("lcg", multiplier=6364136223846793005, increment=1, modulus=2**64),
    of("lcg", multiplier=16807, modulus=2**31 - 1),
]


def body_of(**document):
    return b"".join(response_parts({"seed": 1, **document}, Limits()))


@pytest.mark.parametrize("source", SOURCES, ids=str)
def test_under_each_source(source):
    starts, rng = [0, 2**32 - 300, 10**15 + 1, 2**63 - 600], np.random.default_rng(1)
    runs = np.concatenate([sample(CUBE, 600, offset=start, source=source) for start in starts])
    numbers = np.concatenate([start + np.arange(600) for start in starts])
    picks = rng.integers(len(numbers), size=100_000)  # several chunks
    body = body_of(distribution=CUBE, source=source, rows=numbers[picks].tolist(), format="npy")
    assert np.array_equal(np.load(io.BytesIO(body)), runs[picks])


def test_the_echo_has_rows_alone_and_replays_them():
    answer = json.loads(body_of(distribution=CUBE, rows=[3, 2**60 + 1, "7", 1e2]))
    assert answer["request"]["rows"] == [3, str(2**60 + 1), 7, 100]
    assert not answer["request"].keys() & {"n", "offset"}
    assert json.loads(body_of(**answer["request"])) == answer
    assert json.loads(body_of(distribution=CUBE, rows=[], source="sobol"))["data"] == []


def test_csv_of_paths_numbers_its_lines_by_row():
    walk = of("brownian_motion", times=[1])
    lines = body_of(process=walk, n=9, format="csv").splitlines()
    assert body_of(process=walk, rows=[8, 2], format="csv").splitlines()[1:] == [lines[9], lines[3]]


def test_a_repeated_query_keeps_its_rows():
    with in_process(max_values=3) as http:
        for seed in range(12):
            answer = http.get(f"/v1/sample/uniform?rows=5,0&seed={seed}")
            assert answer.json()["data"] == sample(of("uniform"), 6, seed=seed)[[5, 0]].tolist()
            assert answer.headers["variate-rows"] == "2"
        assert http.get("/v1/sample/uniform?rows=1,2,3,4").json()["errors"][0]["pointer"] == "/rows"


@pytest.mark.parametrize(
    ("fields", "at"),
    [
        ({"rows": [1], "n": 1}, "/rows"),
        ({"rows": [1], "offset": 0}, "/rows"),
        ({"rows": 3}, "/rows"),
        *(({"rows": [0, bad]}, "/rows/1") for bad in (-1, 2**63, 0.5, True, None)),
        ({"rows": [1], "source": "latin_hypercube"}, "/source/strata"),
        ({"rows": [4, 1], "source": of("latin_hypercube", strata=4)}, "/source/strata"),
    ],
)
def test_refusals(fields, at):
    refused(at=at, distribution="uniform", **fields)


def test_an_error_names_the_row_and_not_its_place():
    risky = of("model", variables={"z": "normal"}, outputs={"y": "sqrt(z)"})
    valid = sample(of("model", variables={"z": "normal"}), 50, offset=100) > 0
    good, bad = 100 + int(valid.argmax()), 100 + int(valid.argmin())
    refused(at="/distribution", says=f"row {bad}", distribution=risky, rows=[good, bad])
