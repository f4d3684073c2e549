"""What the log and the metrics show, and what a mistyped setting does."""

import re
import signal
import socket
import subprocess
import sys

import httpx
import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families

from service.command.main import main
from service.unknown_settings import MistypedSettingError, check_names
from service.web.app import create_app
from tests.direct import of
from tests.servers import ROOT, eventually, running_server
from tests.service.harness import log_line, posted, until_closed

SECRET = "patient_4711"
QUOTED = [
    ("sample", {"distribution": of("normal", **{SECRET: 1})}, "unknown_field"),
    ("sample", {"distribution": SECRET}, "unknown_name"),
    (
        "sample",
        {"distribution": of("model", variables={SECRET: of("normal", sd=-1)})},
        "invalid_value",
    ),
    ("estimate", {"distribution": "uniform", "expression": f"x*{SECRET}"}, "unknown_name"),
    (f"sample/uniform?{SECRET}=1", None, "unknown_field"),
    (f"sample/{SECRET}", None, "unknown_name"),
]


@pytest.mark.parametrize(("route", "body", "code"), QUOTED)
def test_a_refusal_is_logged_by_its_code_alone(server, route, body, code):
    response = server.http.request("POST" if body else "GET", f"/v1/{route}", json=body)
    assert SECRET in response.text
    assert log_line(server, response.headers["x-request-id"])["detail"].startswith(code)
    assert SECRET not in str(server.log()) + server.errors()


def test_the_log_names_a_limit(server):
    response = server.http.get("/v1/sample/uniform?n=1e12")
    line = log_line(server, response.headers["x-request-id"])
    assert line["detail"] == "over_limit, VARIATE_MAX_VALUES"


STRAY = """
import asyncio, sys, warnings
from service.tracebacks import redact_standard_error
redact_standard_error()
def fail(text):
    try:
        {}[text]
    except KeyError as error:
        raise ValueError(text) from error
async def main(text):
    asyncio.get_running_loop().call_soon(fail, text)
    asyncio.get_running_loop().create_future().set_exception(OSError(text))
    warnings.warn(text)
    await asyncio.sleep(0)
asyncio.run(main(sys.argv[1]))
"""


def test_stray_errors_and_warnings_lose_their_messages():
    command = [sys.executable, "-c", STRAY, SECRET]
    errors = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stderr
    for kept in ("in fail", "KeyError", "ValueError", "OSError", "UserWarning"):
        assert kept in errors
    assert SECRET not in errors


NEAR_MISSES = {
    "API_KEYS": "API_KEY APIKEYS API_KYES API-KEYS _API_KEYS API_KEYS_FILE KEYS API_TOKEN api_key",
    "CORS_ORIGINS": "CORS_ORIGIN CORS CORS_ORGINS CORS_ALLOWED_ORIGINS ALLOW_ORIGINS",
}


@pytest.mark.quick
@pytest.mark.parametrize("meant", NEAR_MISSES)
def test_a_near_miss_of_a_security_setting_is_an_error(meant):
    for name in NEAR_MISSES[meant].split():
        with pytest.raises(MistypedSettingError, match=f"VARIATE_{meant},") as raised:
            check_names({f"VARIATE_{name}": SECRET})
        assert SECRET not in str(raised.value)
        assert check_names({f"VARIATE_{name}": ""}) == []


@pytest.mark.quick
def test_other_unknown_names_only_warn():
    for name in ("URL", "API_URL", "API_HOST", "CORES", "CACHE_KEY", "REPLICAS"):
        [warning] = check_names({f"VARIATE_{name}": "1"})
        assert warning.startswith(f"VARIATE_{name} is not")
    assert "VARIATE_MAX_STREAMS?" in check_names({"VARIATE_MAX_STREAM": "1"})[0]
    silent = "SERVICE_HOST SERVICE_PORT_HTTP API_KEYS_PORT_80_TCP_ADDR CACHE_DIR API_KEYS threads"
    assert check_names({f"VARIATE_{name}": "1" for name in silent.split()}) == []


def test_a_near_miss_stops_the_start(monkeypatch):
    monkeypatch.setenv("VARIATE_API_KEY", SECRET)
    with pytest.raises(MistypedSettingError):
        create_app()
    command = [sys.executable, "-m", "service", "serve", "--port", "0"]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=60)
    assert result.returncode == 1
    assert result.stderr.startswith("variate: VARIATE_API_KEY is not a setting")


def is_refused(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) != 0


def test_several_workers_behind_keys_are_scraped_and_stop_listening():
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    settings = {"metrics_port": port, "drain_seconds": 0, "max_stream": 1}
    with running_server(workers=2, api_keys="k", **settings) as server:
        eventually(lambda: server.errors().count("startup complete") == 2, 60)
        assert server.errors().count("VARIATE_MAX_STREAM is not a setting") == 1
        assert server.http.get("/metrics").status_code == 401

        def scraped(name):
            text = httpx.get(f"http://127.0.0.1:{port}/metrics", trust_env=False).text
            families = text_string_to_metric_families(text)
            return [s for family in families for s in family.samples if s.name == name]

        eventually(lambda: "'401'" in str(scraped("variate_requests_total")))
        [build] = scraped("variate_build_info")
        assert re.match(r"\d+\.\d+\.\d+", build.labels["version"])
        [memory] = scraped("process_resident_memory_bytes")
        sizes = [child.memory_info().rss for child in psutil.Process(server.process.pid).children()]
        assert 1.2 * max(sizes) < memory.value < sum(sizes) + server.memory()

        body = {"distribution": "uniform", "n": 5 * 10**6, "format": "npy"}
        download = posted(server, body, request_id="-\r\nauthorization: Bearer k")
        download.recv(1)
        server.process.send_signal(signal.SIGTERM)
        eventually(lambda: is_refused(server.port), 10)
        assert len(until_closed(download)) > 4 * 10**7
        assert server.process.wait(20) == 0


@pytest.mark.parametrize("prefix", ["VARAITE", "VARIAT", "VARRIATE", "VERIATE", "ariate"])
def test_a_mistyped_prefix_is_a_near_miss(prefix):
    with pytest.raises(MistypedSettingError, match="VARIATE_API_KEYS,"):
        check_names({f"{prefix}_API_KEYS": SECRET})
    assert "VARIATE_PORT?" in check_names({f"{prefix}_PORT": "1"})[0]


def test_other_programs_variables_pass():
    names = "API_KEYS VARIANT_API_KEYS VARIABLE_PORT PRIVATE_API_KEYS MARIADB_HOST VARAITE_HOME"
    assert check_names(dict.fromkeys(names.split(), "1")) == []


@pytest.mark.parametrize(
    ("size", "workers", "least"), [("1024", "1", "320MiB"), ("512MiB", "4", "650MiB")]
)
def test_too_little_memory_stops_the_start(monkeypatch, capsys, size, workers, least):
    monkeypatch.setenv("VARIATE_MEMORY_BYTES", size)
    monkeypatch.setenv("VARIATE_WORKERS", workers)
    monkeypatch.setattr("service.server.process.serve", lambda _: None)
    with pytest.raises(ValueError, match=least):
        create_app()
    with pytest.raises(SystemExit) as stopped:
        main(["serve"])
    assert least in f"{stopped.value}{capsys.readouterr().err}"
    monkeypatch.setenv("VARIATE_MEMORY_BYTES", least)
    main(["serve"])
