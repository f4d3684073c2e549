"""curl and wrk, aimed at servers that the benchmark itself has started on loopback."""

import itertools
import json
import re
import subprocess
import sys
import tempfile
from typing import NamedTuple

from tests.servers import running_server

_TIMEOUT_SECONDS = 120
_SEEDS = itertools.count()
_MILLISECONDS = {"us": 1e-3, "ms": 1.0, "s": 1e3}


class Load(NamedTuple):
    rate: float
    p99_milliseconds: float


def running_peer():
    """`benchmarks.peer_server`, with one worker and no access log."""
    options = ("--host", "127.0.0.1", "--port", "0", "--no-access-log")
    command = (sys.executable, "-m", "uvicorn", "benchmarks.peer_server:app", *options)
    return running_server(command, ready="/constant")


def curl(server, path, body=None):
    """The command that downloads an answer and discards it."""
    command = ["curl", "-sSf", "--noproxy", "*", "-m", str(_TIMEOUT_SECONDS), "-o", "/dev/null"]
    return [*command, server.url + path, *(["-d", json.dumps(body)] if body else [])]


def download_seconds(server, path, body=None, repeats=3):
    """The shortest time from connecting to the last byte."""
    command = [*curl(server, path, body), "-w", "%{time_total}"]
    return min(float(subprocess.check_output(command)) for _ in range(repeats))


def wrk(server, path, body, seconds=1, connections=16):
    """POST `body` again and again, with a new number each time for "WHOLE" and "FRACTION"."""
    text = json.dumps(body).replace('"FRACTION"', "]] .. (1 + math.random()) .. [[")
    text = text.replace('"WHOLE"', "]] .. math.random(1e9) .. [[")
    with tempfile.NamedTemporaryFile("w", suffix=".lua") as script:
        headers = '{["Content-Type"] = "application/json"}'
        script.write(
            f'request = function() return wrk.format("POST", nil, {headers}, [[{text}]]) end'
        )
        script.write(f"\nmath.randomseed({next(_SEEDS)})")
        script.flush()
        options = ["-t1", f"-c{connections}", f"-d{seconds}s", "--latency", "-s", script.name]
        report = subprocess.check_output(["wrk", *options, server.url + path], text=True)
    if "Non-2xx" in report or "Socket errors" in report:
        raise RuntimeError(f"some requests failed:\n{report}")
    latency, unit = re.search(r"99%\s+([\d.]+)(\w+)", report).groups()
    rate = re.search(r"Requests/sec:\s+([\d.]+)", report)[1]
    return Load(float(rate), float(latency) * _MILLISECONDS[unit])
