"""Limits, overload, stalls, keys, several workers and shutdown, under a cap on memory."""

import contextlib
import json
import os
import re
import select
import signal
import socket
import sys
import time
from pathlib import Path

import httpx
import pytest

from service.settings import Settings
from tests.direct import of
from tests.servers import ROOT, eventually, running_server
from tests.service.harness import (
    log_line,
    metric,
    opened,
    posted,
    problem,
    server_with_fakes,
    until_closed,
)

ENDLESS = {"distribution": "uniform", "n": 10**9, "format": "arrow"}
STREAMED = {**ENDLESS, "n": 200_000}
KEY = {"authorization": "Bearer second-secret"}
BODY_BYTES = 100_000


@pytest.fixture(scope="module")
def narrow():
    limits = {"max_streams": 2, "max_setups": 1, "max_questions": 1, "max_connections": 12}
    sizes = {"max_body_bytes": BODY_BYTES, "max_upload_bytes": BODY_BYTES}
    with server_with_fakes(max_queue=1, queue_seconds=1, **limits, **sizes) as running:
        yield running


@pytest.fixture(scope="module")
def impatient():
    keys = "first-secret, second-secret"
    with running_server(stall_seconds=0.6, api_keys=keys, cors_origins="https://a.test") as running:
        yield running


def overloaded(response, setting):
    assert setting in problem(response, 503)["detail"]
    assert response.headers["retry-after"] == "1"


def nested(depth):
    return of("maximum", components=[nested(depth - 1)]) if depth else of("uniform")


def with_outputs(expression):
    return of("model", variables={"x": of("uniform")}, outputs={"y": expression})


@pytest.mark.parametrize(
    ("setting", "limit", "request_of"),
    [
        ("MAX_VALUES", 10**9, lambda n: {"distribution": "uniform", "n": n}),
        ("MAX_DIMENSION", 1000, lambda d: {"distribution": of("dirichlet", alpha=[1] * d)}),
        ("MAX_DEPTH", 16, lambda depth: {"distribution": nested(depth)}),
        ("MAX_EXPRESSION_LENGTH", 10_000, lambda n: {"distribution": with_outputs("x".ljust(n))}),
        ("MAX_ROW_SECONDS", 10, lambda s: {"distribution": of("fake", claimed=s * 1e9)}),
        ("MAX_WORK_SECONDS", 3600, lambda n: {"distribution": of("fake", claimed=1e9), "n": n}),
        (
            "MAX_ROW_VALUES",
            10**7,
            lambda n: {"process": of("brownian_motion", horizon=1, steps=n - 1), "format": "npy"},
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_limit_is_inclusive_and_named(server, setting, limit, request_of):
    path = "/v1/paths" if "process" in request_of(1) else "/v1/sample"
    with server.http.stream("POST", path, json=request_of(limit)) as response:
        assert response.status_code == 200, response.read()
    over = server.http.post(path, json=request_of(limit + 1))
    assert f"VARIATE_{setting}" in problem(over, 422)["detail"]


@pytest.mark.parametrize("chunked", [False, True])
def test_the_body_limit_holds_with_or_without_a_length(narrow, chunked):
    def status(size):
        body = b'{"distribution": "uniform"}'.ljust(size)
        return narrow.http.post("/v1/sample", content=iter([body]) if chunked else body).status_code

    assert (status(BODY_BYTES), status(BODY_BYTES + 1)) == (200, 413)


def test_streams_queue_and_are_then_turned_away_but_small_requests_are_not(narrow):
    with posted(narrow, ENDLESS) as first, posted(narrow, ENDLESS) as second:
        assert first.recv(12) == second.recv(12) == b"HTTP/1.1 200"
        overloaded(narrow.http.post("/v1/sample", json=STREAMED), "MAX_STREAMS")  # it waited
        assert narrow.http.get("/v1/sample/uniform?high=7&n=100").status_code == 200
        assert narrow.http.get("/readyz").status_code == 200
        with posted(narrow, STREAMED) as queued:
            eventually(lambda: metric(narrow, "queued", gate="streams") == 1)
            overloaded(narrow.http.post("/v1/sample", json=STREAMED), "MAX_STREAMS")  # no room
            first.close()
            assert queued.recv(12) == b"HTTP/1.1 200"
    eventually(lambda: metric(narrow, "in_use") == 0)
    assert metric(narrow, "turned_away_total", gate="streams") == 2


def test_an_answer_that_outgrows_its_estimate_needs_a_slot(narrow):
    def ask(**more):
        body = {"distribution": of("fake", **more), "n": 10, "format": "csv"}
        return narrow.http.post("/v1/sample", json=body)

    for _ in range(5):  # until it is known to be quick, and is tried on the event loop
        assert ask(fitting=4).text == ask().raise_for_status().text
    with posted(narrow, ENDLESS) as first, posted(narrow, ENDLESS) as second:
        assert first.recv(12) == second.recv(12) == b"HTTP/1.1 200"
        assert ask(fitting=10).status_code == 200
        for fitting in (4, 5):  # a known sampler, and a new one
            overloaded(ask(fitting=fitting), "MAX_STREAMS")
    eventually(lambda: metric(narrow, "in_use") == 0)


def test_set_ups_are_bounded(narrow):
    with posted(narrow, {"distribution": of("fake", setup=2)}):
        eventually(lambda: metric(narrow, "in_use", gate="setups") == 1)
        overloaded(narrow.http.post("/v1/sample", json=STREAMED), "MAX_SETUPS")
    eventually(lambda: metric(narrow, "in_use") == 0)


def test_questions_are_bounded(narrow, tmp_path):
    question = {"count": 10**6, "trace": str(tmp_path / "jobs")}
    with posted(narrow, question, "/v1/squares"):
        eventually(lambda: metric(narrow, "in_use", gate="questions") == 1)
        overloaded(narrow.http.post("/v1/squares", json=question), "MAX_QUESTIONS")
    eventually(lambda: metric(narrow, "in_use") == 0)


def test_large_bodies_are_bounded_together(narrow):
    with posted(narrow, {**ENDLESS, "stream": "x" * 70_000}):
        eventually(lambda: metric(narrow, "in_use", gate="upload_bytes") > 70_000)
        overloaded(narrow.http.post("/v1/sample", content=b" " * 70_000), "MAX_UPLOAD_BYTES")
    eventually(lambda: metric(narrow, "in_use") == 0)


def test_a_slow_upload_blocks_no_other_and_is_answered(narrow):
    body = json.dumps({"distribution": "uniform"}).encode().ljust(90_000)
    head = b"POST /v1/sample HTTP/1.1\r\nconnection: close\r\ncontent-length: 90000\r\n\r\n"
    slow = opened(narrow, head + body[:70_000])
    assert narrow.http.post("/v1/sample", content=body).status_code == 200
    slow.sendall(body[70_000:])
    assert until_closed(slow).startswith(b"HTTP/1.1 200")


def test_unfinished_uploads_are_bounded_together(narrow):
    start = b"POST /v1/sample HTTP/1.1\r\ncontent-length: 90000\r\n\r\n" + b" " * 70_000
    with opened(narrow, start) as first, opened(narrow, start) as second:
        (refused,) = select.select([first, second], [], [], 30)[0]
        answer = until_closed(refused)
    assert answer.startswith(b"HTTP/1.1 503")
    assert b"MAX_UPLOAD_BYTES" in answer
    eventually(lambda: metric(narrow, "in_use") == 0)


def test_connections_are_bounded_but_probes_pass(narrow):
    assert narrow.http.get("/healthz").status_code == 200  # the client's own is the first
    with contextlib.ExitStack() as stack:

        def connect():
            stack.enter_context(opened(narrow, b"GET /healthz HTTP/1.1\r\n\r\n")).recv(1)

        for _ in range(11):
            connect()
        assert narrow.http.get("/v1/sample/uniform").status_code == 200
        connect()
        assert narrow.http.get("/healthz").status_code == 200
        overloaded(narrow.http.get("/v1/sample/uniform"), "MAX_CONNECTIONS")


def test_silent_senders_are_dropped(impatient):
    head = b"POST /v1/sample HTTP/1.1\r\nauthorization: Bearer first-secret\r\n"
    starts = (b"", head, head + b"content-length: 9\r\n\r\n{")
    connections = [opened(impatient, start) for start in starts]
    assert [until_closed(connection)[:12] for connection in connections] == [
        b"",
        b"",
        b"HTTP/1.1 408",
    ]


def test_a_stalled_reader_is_dropped(impatient):
    with impatient.http.stream("POST", "/v1/sample", json=ENDLESS, headers=KEY) as response:
        assert log_line(impatient, response.headers["x-request-id"])["bytes"] < 1e8
        with pytest.raises(httpx.TransportError):
            response.read()
    assert metric(impatient, "stalled_connections_total", KEY) >= 1
    assert metric(impatient, "in_use", KEY) == 0


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells what a reader has taken")
def test_a_slow_but_steady_reader_is_kept(impatient):
    body = json.dumps({**ENDLESS, "n": 2_000_000}).encode()
    head = b"POST /v1/sample HTTP/1.1\r\nauthorization: Bearer first-secret\r\nconnection: close"
    reader = socket.socket()
    reader.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 8192)
    reader.connect(("127.0.0.1", impatient.port))
    reader.sendall(b"%s\r\ncontent-length: %d\r\n\r\n%s" % (head, len(body), body))
    size = 0
    for _ in range(80):
        size += len(reader.recv(4096))
        time.sleep(0.02)
    assert size + len(until_closed(reader)) > 16_000_000


def test_api_keys(impatient):
    http = impatient.http
    for wrong in ("", "Bearer", "Bearer first", "Basic first-secret", "Bearer first-secrets"):
        response = http.get("/v1/sample/uniform", headers={"authorization": wrong})
        problem(response, 401)
        assert response.headers["www-authenticate"] == "Bearer"
    assert [http.get(path).status_code for path in ("/metrics", "/%761/catalog")] == [401, 401]
    assert [http.get(path).status_code for path in ("/healthz", "/readyz")] == [200, 200]
    right = {"authorization": "bearer first-secret", "x-request-id": "keyed"}
    assert http.get("/v1/sample/uniform", headers=right).status_code == 200
    log_line(impatient, "keyed")
    assert "secret" not in json.dumps(impatient.log()) + impatient.errors()


def test_cors_is_off_unless_set(impatient, server):
    def allowed(running, origin, method="GET", **more):
        response = running.http.request(
            method, "/v1/sample/uniform", headers={"origin": origin} | more
        )
        return response.status_code, response.headers.get("access-control-allow-origin")

    assert allowed(server, "https://a.test") == (200, None)
    assert allowed(impatient, "https://b.test", **KEY) == (200, None)
    assert allowed(impatient, "https://a.test", **KEY) == (200, "https://a.test")
    assert allowed(impatient, "https://a.test") == (401, "https://a.test")
    asking = {
        "access-control-request-method": "POST",
        "access-control-request-headers": "authorization",
    }
    assert allowed(impatient, "https://a.test", "OPTIONS", **asking) == (200, "https://a.test")


def test_sigterm_fails_readiness_and_gives_streams_a_grace_period():
    with running_server(drain_seconds=1, grace_seconds=2) as running:
        finishing = posted(running, {**ENDLESS, "n": 5 * 10**6})
        with posted(running, ENDLESS, request_id="endless") as endless:
            head = finishing.recv(1000)
            endless.recv(1)
            running.process.send_signal(signal.SIGTERM)
            eventually(lambda: running.http.get("/readyz").status_code == 503)
            eventually(lambda: "Shutting down" in running.errors())
            head, _, body = (head + until_closed(finishing)).partition(b"\r\n\r\n")
            assert b"content-length: %d" % len(body) in head
            assert running.process.wait(10) == 0
        assert log_line(running, "endless")["outcome"] == "broken"


def test_metrics_add_up_over_workers_and_outlive_one():
    with running_server(workers=2) as running:
        eventually(lambda: running.errors().count("startup complete") == 2, 60)
        workers = [int(pid) for pid in re.findall(r"server process \[(\d+)", running.errors())]
        running.http.headers["connection"] = "close"
        running.http.get("/healthz")  # ends the connection that waited for readiness
        for resting in workers:  # so that the other one must answer
            os.kill(resting, signal.SIGSTOP)
            assert running.http.get("/v1/sample/uniform?n=5").status_code == 200
            os.kill(resting, signal.SIGCONT)
        eventually(lambda: metric(running, "requests_total", route="/v1/sample/{type}") == 2)
        both = metric(running, "sampler_cache_bytes")
        os.kill(workers[0], signal.SIGKILL)
        eventually(lambda: "died" in running.errors())
        assert 0 < metric(running, "sampler_cache_bytes") < both
        assert metric(running, "rows_total", format="json") == 10


def test_the_manual_lists_every_setting_and_metric(server):
    manual = Path(ROOT, "docs", "operations.md").read_text()
    names = [f"VARIATE_{name.upper()}" for name in Settings.model_fields]
    names += re.findall(r"# TYPE (\w+)", server.http.get("/metrics").text)
    assert [name for name in names if f"`{name}`" not in manual] == []
