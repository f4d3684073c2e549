"""What tidy, untidy and wrong requests get from a real server."""

import json
import re
import subprocess
import sys

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from core.errors import RefusedError
from schemas.limits import Limits
from service.parsing.documents import MAX_CONTAINERS, read_document
from service.parsing.query import read_query
from service.pipeline import response_parts
from service.problems import ProblemError
from tests.direct import of, sample
from tests.servers import ROOT
from tests.service.harness import log_line, opened, problem, until_closed

CLEAN = '{"distribution": {"type": "uniform", "high": 2}, "n": 1000, "seed": 1}'
UNIFORM = of("uniform")


@pytest.mark.parametrize(
    "body",
    [
        *(CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        CLEAN.replace(" ", "\r\n\t").encode(),
        CLEAN.replace("uniform", "Uniform").encode(),
        CLEAN.replace("1000", "1e3").encode(),
        CLEAN.replace("1000", '"1000"').replace("2}", '"2.0"}').encode(),
        CLEAN.encode().ljust(32 << 20),
    ],
    ids=lambda body: repr(body[:48]),
)
@pytest.mark.parametrize("kind", ["application/x-www-form-urlencoded", None])
def test_an_untidy_request_means_the_same(server, body, kind):
    response = server.http.post("/v1/sample", content=body, headers=kind and {"content-type": kind})
    assert response.json()["data"] == sample(of("uniform", high=2), 1000).tolist()


@pytest.mark.parametrize(
    ("body", "status", "pointer", "says"),
    [
        (b"", 400, None, "empty"),
        (CLEAN[:-1].encode(), 400, None, "line 1, column 70"),
        (b'{\n"n": "\xe9"}', 400, None, "UTF-8 or UTF-16 at line 2, column 7"),
        (b"\xff\xfe\xfd", 400, None, "UTF-16"),
        (b"[]", 422, "", "object"),
        (CLEAN.replace("2}", "NaN}").encode(), 422, "/distribution/high", "nan"),
        (CLEAN.replace("2}", "true}").encode(), 422, "/distribution/high", "true"),
        (CLEAN.replace("2}", "1e999}").encode(), 422, "/distribution/high", "float64"),
        (CLEAN.replace("2}", '2, "high": 2}').encode(), 422, "/distribution/high", "2 times"),
        (CLEAN.replace("high", "hihg").encode(), 422, "/distribution/hihg", "'high'"),
        (CLEAN.replace("uniform", "unifrom").encode(), 422, "/distribution/type", "'uniform'"),
        (CLEAN.replace('"n"', '"\\ud800"').encode(), 422, "/?", "surrogate"),
        (CLEAN.replace("1000", "9" * 5000).encode(), 422, "/n", "must be"),
        (CLEAN.replace("1000", "1000000001").encode(), 422, "/n", "offset"),
        (b"[" * 100_000 + b"]" * 100_000, 422, "", "deeply"),
        (b"[" + b"[]," * MAX_CONTAINERS + b"0]", 422, "", "lists and objects"),
        (CLEAN.encode().ljust((32 << 20) + 1), 413, None, "VARIATE_MAX_BODY_BYTES"),
    ],
    ids=lambda value: repr(value[:40]) if isinstance(value, bytes) else "",
)
def test_a_wrong_body_is_told_what_and_where(server, body, status, pointer, says):
    found = problem(server.http.post("/v1/sample", content=body), status)
    assert says in found["detail"]
    assert pointer is None or found["errors"][0]["pointer"] == pointer


def test_integers_never_pass_through_a_double(server):
    body = '{"distribution": "uniform", "seed": 9.007199254740993e15}'
    response = server.http.post("/v1/sample", content=body)
    assert response.json()["request"]["seed"] == response.headers["variate-seed"] == str(2**53 + 1)


def test_brackets_in_text_are_not_containers():
    assert len(read_document(json.dumps(['\\"[' * (MAX_CONTAINERS + 1)]).encode())) == 1


@given(st.binary() | st.text('{}[]",:\\ud0189e-.aN').map(str.encode))
def test_any_bytes_are_read_or_refused(body):
    try:
        document = read_document(body)
    except (ProblemError, RefusedError):
        return
    assert type(document) in (dict, list, str, int, float, bool, type(None)) or document.is_finite()


def test_an_unseeded_answer_replays_in_the_format_that_accept_chose(server):
    arrow = "application/vnd.apache.arrow.stream"
    body = {"distribution": UNIFORM, "n": 300_001}
    first = server.http.post("/v1/sample", json=body, headers={"accept": arrow})
    request = json.loads(pa.ipc.open_stream(first.content).schema.metadata[b"variate"])["request"]
    assert request["seed"] == int(first.headers["variate-seed"]) < 2**53
    assert (first.headers["content-type"], first.headers["variate-rows"]) == (arrow, "300001")
    assert int(first.headers["content-length"]) == len(first.content)
    assert server.http.post("/v1/sample", json=request).content == first.content
    column = pa.ipc.open_stream(first.content).read_all()["x"]
    assert np.array_equal(column, sample(UNIFORM, 300_001, seed=request["seed"]))


def test_paths(server):
    body = {"process": of("brownian_motion", horizon=1, steps=2), "n": 2, "offset": 7}
    lines = server.http.post("/v1/paths", json={**body, "format": "csv"}).text.splitlines()
    assert lines[:2] == ["row,time,path", "7,0.0,0.0"]
    assert lines[-1].startswith("8,1.0,")


@pytest.mark.parametrize(
    ("tag", "query", "parameters"),
    [
        ("Student-T", "df=1e%2B1", {"df": "1e+1"}),
        ("normal", "mean=-.5&sd=1e+21", {"mean": "-0.5", "sd": "1e+21"}),
        ("categorical", "values=-1,.5,2E+3", {"values": [-1, 0.5, 2000]}),
        ("categorical", "values=.,1", {"values": [".", "1"]}),
        ("density", "support=,1e+3", {"support": [None, "1e+3"]}),
        ("categorical", "weights=1, 3&values=4,5", {"weights": [1, 3], "values": [4, 5]}),
        ("categorical", "values=007,8", {"values": ["007", "8"]}),
        ("categorical", 'values=["1","a,b"]', {"values": ["1", "a,b"]}),
        ("dirichlet", "alpha=2&names=1", {"alpha": [2], "names": ["1"]}),
        ("density", "pdf=max(x,0)&support=null,1", {"pdf": "max(x,0)", "support": [None, "1"]}),
        ("multivariate_normal", "correlation=0.5", {"correlation": "0.5"}),
        ("multivariate_normal", "correlation=[[1]]", {"correlation": [[1]]}),
        ("truncated", 'distribution={"type":"normal"}', {"distribution": of("normal")}),
    ],
)
def test_a_query_is_read_by_the_schema(tag, query, parameters):
    assert read_query(tag, query.encode()) == {"distribution": of(tag, **parameters)}


def test_a_stream_is_named_by_its_text_or_its_whole_number(server):
    def stream_of(response):
        return response.json()["request"]["stream"]

    assert stream_of(server.http.get("/v1/sample/uniform?stream=1e+3")) == "1e 3"
    body = '{"distribution": "uniform", "stream": %s}'
    for sent, name in (("7.0", "7"), ("1e23", "1" + "0" * 23)):
        assert stream_of(server.http.post("/v1/sample", content=body % sent)) == name
    problem(server.http.post("/v1/sample", content=body % "7.5"), 422)


def test_get_equals_post(server):
    got = server.http.get("/v1/sample/uniform?high=2&n=1000&seed=1")
    assert got.content == server.http.post("/v1/sample", content=CLEAN).content


def test_head_draws_only_the_first_chunk(server):
    response = server.http.head("/v1/sample/uniform?n=1e9&format=npy")
    assert (response.content, response.headers["content-length"]) == (b"", "8000000128")


@pytest.mark.parametrize(
    ("method", "url", "headers", "status", "says"),
    [
        ("GET", "/v1/sample/uniform?n=1&n=1", {}, 422, "twice"),
        ("GET", "/v1/sample/uniform?sead=1", {}, 422, "'seed'"),
        ("GET", "/v1/sample/uniform?stream=%ff", {}, 422, "UTF-8"),
        ("GET", "/v1/sample/uniform?source={", {}, 422, "not JSON"),
        ("GET", "/v1/sample/unifrom", {}, 422, "'uniform'"),
        ("GET", "/v1/sample/uniform", {"accept": "image/png"}, 406, "text/csv"),
        ("POST", "/v1/evaluate", {"accept": "text/csv"}, 406, "application/json"),
        ("POST", "/v1/sample?n=5", {}, 422, "body"),
        ("POST", "/v1/sample", {"content-encoding": "gzip"}, 415, "compressed"),
        ("GET", "/v1/sample", {}, 405, "POST"),
        ("GET", "/v2", {}, 404, "openapi.json"),
        ("GET", "/healthz", {"x-long": "x" * 70_000}, 431, "65,535"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_mistakes(server, method, url, headers, status, says):
    assert says in problem(server.http.request(method, url, headers=headers), status)["detail"]


def test_what_is_not_http_gets_a_problem(server):
    assert b'"status":400' in until_closed(opened(server, b"hello\r\n\r\n"))


def test_a_bug_is_logged_and_not_shown(server):
    body = {"distribution": of("fake", bug=True)}
    response = server.http.post("/v1/sample", json=body, headers={"x-request-id": "bug"})
    assert "a bug" not in problem(response, 500)["detail"]
    assert log_line(server, "bug")["traceback"].endswith("\nKeyError")  # and not its message
    assert "in build" in log_line(server, "bug")["traceback"]


def test_the_log_line(server):
    response = server.http.get("/v1/sample/uniform?n=3", headers={"x-request-id": 'not "safe"'})
    line = log_line(server, response.headers["x-request-id"])
    assert re.fullmatch("[0-9a-f]{16}", line["id"])
    assert line["seed"] == response.headers["variate-seed"]
    facts = [line[name] for name in ("route", "status", "outcome", "bytes", "type", "n")]
    assert facts == ["/v1/sample/{type}", 200, "complete", len(response.content), "uniform", 3]


def variate(*arguments, sent=b""):
    command = [sys.executable, "-m", "service", *arguments]
    return subprocess.run(command, input=sent, capture_output=True, cwd=ROOT, timeout=120)


def test_the_command_writes_what_the_server_sends(server):
    body = json.dumps({"distribution": UNIFORM, "n": 300_001, "seed": 1}).encode()
    sent = server.http.post("/v1/sample", content=body).content
    assert variate("sample", "-", sent=body).stdout == sent


def test_the_command_points_to_a_fault(tmp_path):
    (tmp_path / "request.json").write_text(CLEAN.replace("1000", "-1"))
    result = variate("sample", tmp_path / "request.json")
    assert (result.returncode, result.stdout) == (1, b"")
    assert result.stderr.startswith(b"variate: /n: n must be")


def test_a_wrong_setting_is_named():
    assert variate("serve", "--workers", "0").stderr.startswith(b"variate: VARIATE_WORKERS: ")


@pytest.mark.parametrize("name", ["json", "arrow"])
def test_a_repeated_request_is_answered_under_its_own_seed(server, name):
    body = {"distribution": of("uniform", low=-3), "n": 4, "stream": "s", "format": name}
    for seed in [*range(8), None, None, 2**64 - 1, "5"]:
        response = server.http.post("/v1/sample", json={**body, "seed": seed})
        used = int(response.headers["variate-seed"])
        assert seed is None or used == int(seed)
        assert response.content == b"".join(response_parts({**body, "seed": used}, Limits()))
    assert log_line(server, response.headers["x-request-id"])["seed"] == "5"
    for change in ({"seed": -1}, {"seed": True}, {"n": 4.5}):
        (fault,) = problem(server.http.post("/v1/sample", json=body | change), 422)["errors"]
        assert fault["pointer"] == f"/{next(iter(change))}"


def test_requests_that_differ_a_little_are_not_taken_for_repeats(server):
    base = {"distribution": of("categorical", weights=[1, 1], values=[1, 2]), "n": 9}
    changes = [{}, {"n": 8}, {"offset": 1}, {"stream": "a"}, {"format": "csv"}]
    changes += [{"dtype": "float32"}, {"source": "antithetic"}, {"source": "latin_hypercube"}]
    for values in (["1", "2"], [2, 1], [1, 2.5]):
        changes.append({"distribution": {**base["distribution"], "values": values}})
    for seed in range(5):
        for change in changes:
            body = {**base, **change, "seed": seed}
            sent = server.http.post("/v1/sample", json=body).content
            assert sent == b"".join(response_parts(body, Limits()))
        as_csv = server.http.post("/v1/sample", json=base, headers={"accept": "text/csv"})
        assert as_csv.text.startswith("x\n")
        problem(server.http.post("/v1/paths", json=base), 422)
