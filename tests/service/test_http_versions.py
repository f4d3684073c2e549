"""Legal HTTP that ordinary clients and proxies send."""

import http.client
import json
import time

import pytest

from tests.direct import of
from tests.service.harness import opened, until_closed

SMALL = json.dumps({"distribution": "uniform", "n": 3, "seed": 1}).encode()
H2C = ("Connection: Upgrade, HTTP2-Settings", "Upgrade: h2c", "HTTP2-Settings: AAMAAABk")


def head(*headers, version="1.1"):
    return "\r\n".join([f"POST /v1/sample HTTP/{version}", *headers, "", ""]).encode()


def request(body, *headers, version="1.1"):
    return head(f"Content-Length: {len(body)}", *headers, version=version) + body


def answer_on(connection):
    answer = http.client.HTTPResponse(connection)
    answer.begin()
    return answer


OFFERS = {
    "at once": [request(SMALL, *H2C)],
    "the body later": [request(SMALL, *H2C)[: -len(SMALL)], SMALL],
    "the head in two": [request(SMALL, *H2C)[:70], request(SMALL, *H2C)[70:]],
    "chunked": [
        head("Transfer-Encoding: chunked", *H2C) + b"%x\r\n" % len(SMALL),
        SMALL + b"\r\n0\r\n\r\n",
    ],
    "continue": [request(SMALL, "Expect: 100-continue", *H2C)[: -len(SMALL)], SMALL],
    "another protocol": [request(SMALL, "Connection: upgrade", "Upgrade: TLS/1.2")],
}


@pytest.mark.parametrize("name", OFFERS)
def test_an_offer_to_upgrade_is_passed_over(server, name):
    expected = server.http.post("/v1/sample", content=SMALL).content
    with opened(server) as connection:
        for _ in range(2):  # Java repeats it on the same connection
            for part in OFFERS[name]:
                connection.sendall(part)
                time.sleep(0.02)
            assert answer_on(connection).read() == expected
    assert "upgrade" not in server.errors()


def test_offers_may_be_pipelined(server):
    sent = request(SMALL, *H2C) * 2 + request(SMALL, "Connection: close, upgrade", "Upgrade: h2c")
    assert until_closed(opened(server, sent)).count(b"200 OK") == 3


@pytest.mark.parametrize("n", [3, 100_000])
@pytest.mark.parametrize("name", ["csv", "json", "npy"])
def test_http_1_0_gets_no_chunks(server, name, n):
    body = json.dumps({"distribution": "uniform", "n": n, "seed": 1, "format": name}).encode()
    sent = request(body, "Connection: keep-alive", "Expect: 100-continue", version="1.0")
    with opened(server, sent) as connection:
        whole = b"".join(iter(lambda: connection.recv(1 << 20), b""))
    headers, _, content = whole.partition(b"\r\n\r\n")
    assert b"transfer-encoding" not in headers
    assert content == server.http.post("/v1/sample", content=body).content


def test_a_cut_answer_to_http_1_0_ends_in_a_reset(server):
    body = {"distribution": of("fake", fail_at=300_000), "n": 500_000, "format": "csv"}
    parts = []
    with (
        opened(server, request(json.dumps(body).encode(), version="1.0")) as connection,
        pytest.raises(ConnectionResetError),
    ):
        parts.extend(iter(lambda: connection.recv(1 << 20), b""))
    assert b"".join(parts).endswith(b"the answer broke off here")


@pytest.mark.parametrize(
    "lines",
    [
        ["text/csv", "application/xml"],
        ["application/xml", "text/csv"],
        ["text/csv;q=0.9", "application/json;q=0.1"],
        ["text/csv", ""],
    ],
)
def test_repeated_accept_headers_are_one_list(server, lines):
    response = server.http.post("/v1/sample", content=SMALL, headers=[("accept", v) for v in lines])
    assert response.headers["content-type"].startswith("text/csv")
