"""Replicas that are strict, broken, silent or slow, and untidy keys and dates."""

import contextlib
import email.utils
import http.server
import json
import socket
import threading
import time
import traceback

import httpx
import numpy as np
import pytest

from tests.direct import of, sample
from tests.servers import running_server
from variate_client import Client, UnavailableError, VariateError
from variate_client.replicas import _retry_after

NORMAL = of("normal")
KEY = "k-51f0c7d2"


@pytest.fixture(autouse=True)
def quick_probes(monkeypatch):
    monkeypatch.setattr("variate_client.connections._QUIET_SECONDS", 0.1)
    monkeypatch.setattr("variate_client.connections._PROBE_SECONDS", 1.0)


@pytest.fixture
def connect():
    with contextlib.ExitStack() as stack:
        yield lambda *urls, **options: stack.enter_context(Client(*urls, **options))


@pytest.fixture
def mock():
    """Start a replica whose `post(handler)` and `get(handler)` answer, or else stay silent."""
    ended = threading.Event()

    def start(post, get=lambda _: None):
        class Handler(http.server.BaseHTTPRequestHandler):
            def do_POST(self):
                self.body = self.rfile.read(int(self.headers["content-length"]))
                post(self) or ended.wait()

            def do_GET(self):
                get(self) or ended.wait()

            def say(self, status, content=b"{}", length=None):
                self.send_response(status)
                self.send_header("content-length", length or len(content))
                self.end_headers()
                return self.wfile.write(content)

            def log_message(self, *_):
                pass

        server = stack.enter_context(http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler))
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        stack.callback(server.shutdown)
        return f"http://127.0.0.1:{server.server_port}", server

    with contextlib.ExitStack() as stack:
        yield start
        ended.set()


def finishes(faulty, healthy):
    with Client(faulty, healthy.url, api_key="secret", patience=0.5) as client:
        assert np.array_equal(client.sample(NORMAL, 5000, 1).to_numpy(), sample(NORMAL, 5000))
        for _ in range(2):
            assert client.evaluate(NORMAL, "cdf", [0])["values"] == [0.5]
            assert sum(map(len, client.batches(NORMAL, 500_000))) == 500_000


def test_lower_limits(connect, replica):
    with running_server(max_dimension=3, max_values=10, max_body_bytes=2000) as strict:
        finishes(strict.url, replica)
        client = connect(strict.url, replica.url, api_key="secret")
        for _ in range(2):
            assert client.sample(of("dirichlet", alpha=[1] * 5)).to_numpy().shape == (1, 5)
            assert len(client.evaluate(NORMAL, "cdf", [0] * 2000)["values"]) == 2000
        with pytest.raises(VariateError, match="VARIATE_MAX_DIMENSION"):
            client.sample(of("dirichlet", alpha=[1] * 1001))


def test_a_500(connect, mock, replica):
    calls = []
    url, _ = mock(lambda handler: calls.append(1) or handler.say(500))
    with pytest.raises(VariateError) as caught:
        connect(url).sample(NORMAL)
    assert (caught.value.status, len(calls)) == (500, 1)
    finishes(url, replica)


def test_a_silent_replica_is_waited_for_once(connect, mock, replica):
    calls = []
    url, _ = mock(calls.append)
    finishes(url, replica)
    assert len(calls) == 1
    with pytest.raises(UnavailableError, match="/healthz"):
        connect(url, patience=0).sample(NORMAL)


def test_silence_in_mid_answer(mock, replica):
    def half(handler):
        key = {"authorization": "Bearer secret"}
        content = replica.http.post(handler.path, content=handler.body, headers=key).content
        handler.say(200, content[: len(content) // 2], len(content))

    finishes(mock(half)[0], replica)


def test_silence_on_a_connection_that_has_served(connect):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        kept = []

        def answer_once():
            kept.append(listener.accept()[0])
            kept[0].recv(1 << 16)
            kept[0].sendall(b"HTTP/1.1 200 OK\r\ncontent-length: 2\r\n\r\n{}")

        threading.Thread(target=answer_once, daemon=True).start()
        client = connect(f"http://127.0.0.1:{listener.getsockname()[1]}", patience=0)
        assert client.catalog() == {}
        with kept[0], pytest.raises(UnavailableError, match="/healthz"):
            client.catalog()


@pytest.mark.parametrize("stopping", [False, True])
def test_a_live_replica_may_take_its_time(connect, mock, monkeypatch, stopping):
    def slow(handler):
        if stopping:
            server.shutdown(), server.socket.close()
        time.sleep(1.5)
        return handler.say(200, b'{"estimate": 1}')

    monkeypatch.setattr("variate_client.fetcher._ROWS_TIMEOUT", 0.1)
    url, server = mock(slow, lambda handler: handler.say(200))
    assert connect(url, patience=0).estimate(NORMAL, "x") == {"estimate": 1}


def test_a_timeout_that_is_given_holds(connect, mock):
    url, _ = mock(lambda _: None, lambda handler: handler.say(200))
    with pytest.raises(UnavailableError, match="ReadTimeout"):
        connect(url, patience=0, timeout=0.3).estimate(NORMAL, "x")


def test_a_busy_replica_gets_another_try_after_a_silent_one(connect, mock):
    statuses = iter([503, 200])
    busy, _ = mock(lambda handler: handler.say(next(statuses)))
    assert connect(busy, mock(lambda _: None)[0], patience=0.3).estimate(NORMAL, "x") == {}


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("7", 7),
        (" 1.5 ", 1.5),
        ("7, 7", 7),
        ("Sun, 06 Nov 1994 08:49:37 GMT", 7),
        ("Sunday, 06-Nov-94 08:49:37 GMT", 7),
        ("Sun Nov  6 08:49:37 1994", 7),
        ("Sun, 06 Nov 1994 08:49:00 GMT", 0),
        *((text, 0) for text in ["", "-1", "soon", "nan", "6 Nov 99999999999999999999 08:49"]),
    ],
)
def test_every_form_of_retry_after(text, seconds):
    headers = httpx.Headers({"retry-after": text, "date": "Sun, 06 Nov 1994 08:49:30 GMT"})
    with contextlib.ExitStack() as stack:
        stack.callback(time.tzset)
        stack.enter_context(pytest.MonkeyPatch.context()).setenv("TZ", "JST-9")
        time.tzset()
        assert _retry_after(headers) == seconds


def test_a_date_from_a_replica_that_gives_no_clock():
    date = email.utils.formatdate(time.time() + 1000, usegmt=True)
    assert _retry_after(httpx.Headers({"retry-after": date})) == pytest.approx(1000, abs=60)


@pytest.mark.parametrize("status", [401, 500, 502])
@pytest.mark.parametrize("key", [KEY, f"{KEY}\n", f"{KEY}\0x", f"{KEY}é", f'{KEY}"', f"a\n{KEY}"])
def test_no_error_quotes_the_key(connect, mock, key, status):
    def echo(handler):
        said = {"detail": handler.headers["authorization"]}
        return handler.say(status, json.dumps(said).encode())

    with pytest.raises((ValueError, VariateError)) as caught:
        connect(mock(echo)[0], api_key=key, patience=0).sample(NORMAL)
    assert KEY not in repr(caught.value) + "".join(traceback.format_exception(caught.value))


def test_a_key_read_from_a_file_works(connect, replica):
    assert len(connect(replica.url, api_key="secret\r\n").sample(NORMAL, 2)) == 2


def test_a_limit_does_not_wait_for_a_dead_replica(connect, mock, monkeypatch):
    refusal = json.dumps({"errors": [{"pointer": "/process", "code": "over_limit"}]}).encode()
    live, _ = mock(lambda handler: handler.say(422, refusal))
    waits = []
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        dead = f"http://127.0.0.1:{bound.getsockname()[1]}"
        monkeypatch.setattr("variate_client.replicas.time.sleep", waits.append)
        for urls in [(dead, live), (live, dead)]:
            with pytest.raises(VariateError) as caught:
                connect(*urls, patience=1).paths(of("brownian_motion"))
            assert caught.value.status == 422
    assert not any(waits)


def test_replicas_may_come_as_a_list(connect, mock):
    urls = [mock(lambda handler, s=status: handler.say(s))[0] for status in (500, 200)]
    assert connect(urls).estimate(NORMAL, "x") == {}
    with pytest.raises(ValueError, match="empty"):
        Client([])
