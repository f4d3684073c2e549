"""Failures, hang-ups and slow readers, through a real socket."""

import csv
import io
import json
import sys
import time

import httpx
import numpy as np
import pyarrow as pa
import pytest

from tests.direct import of
from tests.servers import eventually
from tests.service.harness import log_line, metric, posted, problem

READERS = {
    "json": (json.loads, ValueError),
    "ndjson": (lambda body: [json.loads(line) for line in body.splitlines()[-2:]], ValueError),
    "arrow": (lambda body: pa.ipc.open_stream(body).read_all(), pa.ArrowInvalid),
    "csv": (lambda body: list(csv.reader(io.StringIO(body.decode()), strict=True)), csv.Error),
    "npy": (lambda body: np.load(io.BytesIO(body)), ValueError),
}


def lines_in(path):
    return path.read_text().split() if path.exists() else []


def settled(path):
    """The number of lines once no more come."""
    while (count := len(lines_in(path))) != (time.sleep(0.3), len(lines_in(path)))[1]:
        pass
    return count


@pytest.mark.parametrize("name", READERS)
def test_a_late_failure_is_never_taken_for_a_whole_answer(server, name):
    request = {"distribution": of("fake", fail_at=300_000), "n": 500_000, "format": name}
    parts = []
    with server.http.stream("POST", "/v1/sample", json=request) as response:
        assert response.status_code == 200
        with pytest.raises(httpx.RemoteProtocolError):
            parts.extend(response.iter_raw())
    read, complaint = READERS[name]
    assert sum(map(len, parts)) > 10**6
    with pytest.raises(complaint):
        read(b"".join(parts))
    line = log_line(server, response.headers["x-request-id"])
    assert (line["outcome"], line["detail"]) == ("broken", "invalid_value")


def test_an_early_failure_is_a_refusal(server):
    request = {"distribution": of("fake", fail_at=999, claimed=1e6), "n": 500_000}
    found = problem(server.http.post("/v1/sample", json=request), 422)
    assert found["errors"][0]["pointer"] == "/distribution/fail_at"


def test_arrow_never_rests_between_two_batches(server):
    """So that a server killed while it draws leaves a stream that readers refuse."""
    request = {"distribution": of("fake", pause=0.4, claimed=1e6), "n": 2000, "format": "arrow"}
    with posted(server, request) as connection:
        received = connection.recv(1 << 20)
        while len(received) < 8 * 1024:
            received += connection.recv(1 << 20)
    with pytest.raises(OSError, match="message body"):
        pa.ipc.open_stream(received.partition(b"\r\n\r\n")[2]).read_all()


def test_a_hang_up_stops_the_drawing(server, tmp_path):
    trace = tmp_path / "chunks"
    fake = of("fake", pause=0.01, claimed=1e6, trace=str(trace))
    with posted(server, {"distribution": fake, "n": 10**6}, request_id="left") as connection:
        connection.recv(1)
    assert log_line(server, "left")["outcome"] == "hung_up"
    assert settled(trace) < 100  # of 31,000
    assert metric(server, "in_use") == 0


def test_a_stalled_reader_holds_a_few_chunks_and_no_thread(server, tmp_path):
    trace = tmp_path / "chunks"
    request = {"distribution": of("fake", trace=str(trace)), "n": 3 * 10**8, "format": "arrow"}
    before = server.memory() if sys.platform == "linux" else None
    with posted(server, request) as first, posted(server, request) as second:
        first.recv(1), second.recv(1)
        assert settled(trace) < 40  # of 4,600
        assert before is None or server.memory() - before < 50e6
        assert len(server.http.get("/v1/sample/uniform?n=1e6&format=npy").content) > 8e6


def test_a_slow_set_up_leaves_the_loop_free(server):
    with posted(server, {"distribution": of("fake", setup=3)}):
        eventually(lambda: metric(server, "in_use", gate="setups") == 1)
        assert server.http.get("/v1/sample/uniform").status_code == 200
        assert metric(server, "in_use", gate="setups") == 1
    eventually(lambda: metric(server, "in_use") == 0)


def test_a_small_request_moves_to_the_loop_once_it_has_proved_quick(server, tmp_path):
    trace = tmp_path / "threads"

    def thread_of(n):
        body = {"distribution": of("fake", trace=str(trace)), "n": n}
        server.http.post("/v1/sample", json=body).raise_for_status()
        return lines_in(trace)[-1]

    assert thread_of(10) != "MainThread"
    eventually(lambda: thread_of(10) == "MainThread")
    assert thread_of(100_000) != "MainThread"


def test_a_question_is_mapped_in_order(server, tmp_path):
    trace = tmp_path / "jobs"
    response = server.http.post("/v1/squares", json={"count": 9, "trace": str(trace)})
    assert response.json()["squares"] == [i * i for i in range(9)]
    assert response.headers["variate-reproducibility"] == "bitwise"


def test_a_hang_up_stops_a_question(server, tmp_path):
    trace = tmp_path / "jobs"
    with posted(server, {"count": 10**6, "trace": str(trace)}, "/v1/squares", "asked"):
        eventually(lambda: lines_in(trace))
    assert log_line(server, "asked")["status"] == 499
    assert settled(trace) < 100
