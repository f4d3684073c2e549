"""What real readers make of an answer that a fault, or the server's end, has cut short."""

import csv
import functools
import http.client
import json
import signal
import socket
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.csv
import pytest

from core.errors import RefusedError
from schemas.limits import Limits
from service.pipeline import response_parts
from tests.direct import of
from tests.servers import ROOT, eventually
from tests.service.harness import log_line, posted, server_with_fakes, until_closed


class NoticedError(Exception):
    pass


def javascript(path):
    if not (ROOT / "tests/node_modules").exists():
        pytest.skip("apache-arrow is not installed; run `npm ci` in tests")
    command = ["node", ROOT / "tests/service/read_arrow.mjs", path]
    if not (counts := set(subprocess.check_output(command, text=True).split()) - {"error"}):
        raise NoticedError
    [rows] = counts
    return range(int(rows))


def python_csv(path):
    with open(path, newline="") as file:
        return list(csv.reader(file))[1:]


def python_json(path):
    with open(path) as file:
        return list(map(json.loads, file))


def duck(function):
    return lambda path: duckdb.execute(f"from {function}(?)", [path]).fetchall()


# Each with its default options, and the errors by which it says that the body is bad.
READERS = {
    ("arrow", "javascript"): (javascript, NoticedError),
    ("arrow", "pyarrow"): (lambda p: pa.ipc.open_stream(p).read_all(), (pa.ArrowInvalid, OSError)),
    ("arrow", "polars"): (pl.read_ipc_stream, (pl.exceptions.PolarsError, OSError)),
    ("csv", "python"): (python_csv, csv.Error),
    ("csv", "pyarrow"): (pyarrow.csv.read_csv, pa.ArrowInvalid),
    ("csv", "polars"): (pl.read_csv, pl.exceptions.PolarsError),
    ("csv", "pandas"): (pd.read_csv, pd.errors.ParserError),
    ("csv", "duckdb"): (duck("read_csv"), duckdb.Error),
    ("ndjson", "python"): (python_json, ValueError),
    ("ndjson", "polars"): (pl.read_ndjson, pl.exceptions.PolarsError),
    ("ndjson", "duckdb"): (duck("read_json"), duckdb.Error),
}
OUTPUTS = {"number": {"y": "y"}, "label": {"c": "c"}, "both": {"c": "c", "y": "y"}}


@functools.cache
def bodies(name, outputs):
    """A whole body of 1,000 rows, and cut ones. Some readers judge by the first rows alone."""
    label = of("categorical", weights=["1+0*y", 1], values=["red", "green"])
    variables = {"u": of("uniform"), "y": of("constant", value="log(u - 0.000003)"), "c": label}
    model = of("model", variables=variables, outputs=OUTPUTS[outputs])
    request, parts = {"distribution": model, "seed": 1, "format": name}, []
    whole = b"".join(response_parts(request | {"n": 1000}, Limits()))
    with pytest.raises(RefusedError):
        parts.extend(response_parts(request | {"n": 2_000_000}, Limits()))
    short = [] if name == "arrow" else [whole + parts[-1]]
    return whole, [b"".join(parts), *short]


@pytest.mark.parametrize(
    ("name", "reader", "outputs"),
    [
        (*key, outputs)
        for key in READERS
        for outputs in (OUTPUTS if key[0] == "csv" else ["number"])
    ],
)
def test_readers_notice_a_late_fault(tmp_path, name, reader, outputs):
    read, complaint = READERS[name, reader]
    (whole, cut), file = bodies(name, outputs), tmp_path / "body"
    file.write_bytes(whole)
    assert len(read(str(file))) == 1000
    for body in cut:
        assert len(body) > len(whole)
        file.write_bytes(body)
        with pytest.raises(complaint):
            read(str(file))


def received(connection, wait):
    """The body, which HTTP must report as cut."""
    answer, parts = http.client.HTTPResponse(connection), []
    answer.begin()
    wait()
    try:
        while part := answer.read1(1 << 20):
            parts.append(part)
        assert answer.length
    except http.client.IncompleteRead:
        pass
    connection.close()
    return b"".join(parts)


@pytest.fixture(scope="module")
def stopped():
    """What callers get at the end of the grace period, if they keep up and if they are behind."""
    rows = {"n": 10**8, "seed": 1}
    quick, slow = of("fake"), of("fake", pause=0.3, claimed=1e4)
    names = ("arrow", "csv", "ndjson")

    def after_grace():
        eventually(lambda: any(line["outcome"] == "broken" for line in server.log()), 60)

    with (
        server_with_fakes(threads=8, drain_seconds=0, grace_seconds=0.5) as server,
        ThreadPoolExecutor(6) as pool,
    ):
        bodies = {}
        for behind, wait in ((False, lambda: None), (True, after_grace)):
            for name in names:
                body = rows | {"distribution": quick if behind else slow, "format": name}
                connection = posted(server, body, request_id=f"{name}-{behind}")
                connection.recv(1, socket.MSG_PEEK)
                bodies[name, behind] = pool.submit(received, connection, wait)
        unanswered = posted(server, {"distribution": of("fake", setup=60)})
        time.sleep(0.2)
        server.process.send_signal(signal.SIGTERM)
        assert server.process.wait(30) == 0
        assert "VARIATE_GRACE_SECONDS" in log_line(server, "csv-True")["detail"]
        return {key: body.result() for key, body in bodies.items()}, until_closed(unanswered)


@pytest.mark.parametrize("behind", [False, True])
@pytest.mark.parametrize(("name", "reader"), READERS)
def test_readers_notice_the_end_of_the_grace_period(stopped, tmp_path, name, reader, behind):
    read, complaint = READERS[name, reader]
    body = stopped[0][name, behind]
    assert name == "arrow" or body.endswith(b"the answer broke off here")
    (tmp_path / "body").write_bytes(body)
    with pytest.raises(complaint):
        read(str(tmp_path / "body"))


def test_the_rows_before_a_cut_are_right(stopped):
    lines = stopped[0]["ndjson", True].splitlines()[:-1]
    assert lines == (lines[:997] * len(range(0, len(lines), 997)))[: len(lines)]


def test_a_request_with_no_answer_yet_is_told_to_try_again(stopped):
    assert stopped[1].startswith(b"HTTP/1.1 503")
    assert b"retry-after" in stopped[1]


def test_ndjson_never_rests_between_two_rows(server):
    """So that a server killed while it draws leaves a line that cannot be parsed."""
    request = {"distribution": of("fake", pause=1, claimed=1e6), "n": 2000, "format": "ndjson"}
    with posted(server, request) as connection:
        answer = http.client.HTTPResponse(connection)
        answer.begin()
        parts = [answer.read(1)]
        connection.settimeout(0.2)
        with pytest.raises(TimeoutError):
            parts.extend(iter(answer.read1, b""))
    assert not parts[-1].endswith((b"}", b"\n"))
