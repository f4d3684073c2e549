"""What can be checked of a deployment with no container engine."""

import contextlib
import json
import socket
import socketserver
import struct
import subprocess
import sys
import threading
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from types import SimpleNamespace

import httpx
import pytest
import yaml

from tests.deploy.proxy import NGINX, can_resolve, running_nginx
from tests.direct import of, sample
from tests.servers import ROOT, eventually, running_server

ENDLESS = {"distribution": of("uniform"), "n": 10**9, "format": "ndjson"}


@pytest.mark.parametrize(
    "command",
    [
        "hadolint Dockerfile",
        "check-jsonschema --builtin-schema vendor.compose-spec docker-compose.yml",
        "kubernetes-validate --strict deploy/kubernetes.yaml",
    ],
)
def test_the_files_pass_their_checkers(command):
    tool, *arguments = command.split()
    command = [Path(sys.executable).with_name(tool), *arguments]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.mark.skipif(not NGINX, reason="nginx is not installed")
def test_two_replicas_behind_nginx(tmp_path):
    expected = sample(of("uniform"), 5).tolist()

    def small(http):
        return http.post("/v1/sample", json={"distribution": "uniform", "n": 5, "seed": 1})

    def ended_streams():
        lines = [line for replica in (first, second) for line in replica.log()]
        return [line for line in lines if line.get("format") == "ndjson"]

    with (
        running_server() as first,
        running_server() as second,
        running_nginx(first, second, log=tmp_path / "log") as url,
        httpx.Client(base_url=url, trust_env=False, timeout=60) as http,
    ):
        assert all(small(http).json()["data"] == expected for _ in range(10))
        eventually(lambda: all("/v1/sample" in str(r.log()) for r in (first, second)))

        # With no buffering the first rows come at once, and a hang-up reaches the replica.
        with http.stream("POST", "/v1/sample", json=ENDLESS) as answer:
            next(answer.iter_bytes())
        [line] = eventually(ended_streams)
        assert line["id"] == answer.headers["x-request-id"]

        too_large = http.post("/v1/sample", content=b" " * (32 * 2**20 + 1))
        assert too_large.status_code == too_large.json()["status"] == 413

        def status_of(length):
            connection = HTTPConnection(url.removeprefix("http://"))
            with contextlib.closing(connection):
                connection.request("GET", "/v1/sample/uniform?n=".ljust(length, "+") + "1")
                answer = connection.getresponse()
                assert json.load(answer).get("status", 200) == answer.status
                return answer.status

        assert [status_of(length) for length in (65_400, 66_000, 80_000)] == [200, 431, 431]

        first.process.kill()
        assert all(small(http).json()["data"] == expected for _ in range(10))

        with http.stream("POST", "/v1/sample", json=ENDLESS) as answer:
            second.process.kill()
            with pytest.raises(httpx.TransportError):
                answer.read()
        down = small(http)
        assert (down.status_code, down.headers["retry-after"]) == (503, "1")
        assert down.headers["content-type"] == "application/problem+json"

        http.get("/v1/sample/uniform?stream=patient_4711", headers={"x-request-id": "lost"})
        eventually(lambda: "id=lost status=503" in (tmp_path / "log").read_text())
        assert "patient_4711" not in (tmp_path / "log").read_text()


@contextlib.contextmanager
def on_a_thread(server):
    with server:
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        try:
            yield SimpleNamespace(port=server.server_address[1])
        finally:
            server.shutdown()


@pytest.mark.skipif(not can_resolve(), reason="nginx 1.27.3 or later is not installed")
def test_nginx_follows_a_replica_to_a_new_address():
    address = "127.0.0.2"

    class NameServer(socketserver.BaseRequestHandler):
        def handle(self):
            """Answers any question with one A record (RFC 1035, 4.1)."""
            query, own = self.request
            head = query[:2] + struct.pack("!5H", 0x8180, 1, 1, 0, 0)
            record = struct.pack("!3HIH", 0xC00C, 1, 1, 600, 4) + socket.inet_aton(address)
            own.sendto(head + query[12:] + record, self.client_address)

    class Replica(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.end_headers()
            self.wfile.write(self.server.server_address[0].encode())

    with (
        on_a_thread(socketserver.UDPServer(("127.0.0.1", 0), NameServer)) as names,
        on_a_thread(HTTPServer(("127.0.0.2", 0), Replica)) as old,
        on_a_thread(HTTPServer(("127.0.0.3", old.port), Replica)),
        running_nginx(old, resolver=f"127.0.0.1:{names.port}") as url,
        httpx.Client(base_url=url, trust_env=False) as http,
    ):
        eventually(lambda: http.get("/").text == "127.0.0.2")
        address = "127.0.0.3"
        eventually(lambda: http.get("/").text == "127.0.0.3")


def test_kubernetes_scrapes_the_port_that_needs_no_key():
    deployment, service, _ = yaml.safe_load_all((ROOT / "deploy/kubernetes.yaml").read_text())
    pod = deployment["spec"]["template"]
    settings = {entry["name"]: entry.get("value") for entry in pod["spec"]["containers"][0]["env"]}
    assert pod["metadata"]["annotations"]["prometheus.io/port"] == settings["VARIATE_METRICS_PORT"]
    assert [port["targetPort"] for port in service["spec"]["ports"]] == ["http"]
