"""Requests for 100 normal values under wrk, with 16 connections and one worker."""

import contextlib
import shutil
import subprocess

from benchmarks.loopback import curl, running_peer, wrk
from tests.servers import running_server

ROUNDS = 8

PLAIN = "Plain FastAPI and NumPy"
FOR_PEER = {"sd": 2, "n": 100, "seed": "WHOLE"}
FIXED = {"distribution": {"type": "normal", "sd": 2}, "n": 100, "seed": "WHOLE"}
CHANGING = {**FIXED, "distribution": {"type": "normal", "sd": "FRACTION"}}


def run():
    if not shutil.which("wrk"):
        print("Skipped: wrk is not installed.")
        return
    print("| Case | Requests a second | 99th percentile, ms | Against plain FastAPI |")
    print("|---|--:|--:|--:|")
    with running_peer() as peer, running_server() as server:
        server.http.get("/v1/sample/normal?sd=2&n=1e5").raise_for_status()
        cases = {
            PLAIN: (peer, "/plain", FOR_PEER),
            "FastAPI, NumPy and orjson": (peer, "/tuned", FOR_PEER),
            "Variate, a new seed each time": (server, "/v1/sample", FIXED),
            "Variate, new parameters too": (server, "/v1/sample", CHANGING),
        }
        # In turns, and the best of each, because a machine's speed drifts.
        rounds = [{name: wrk(*case) for name, case in cases.items()} for _ in range(ROUNDS)]
        best = {name: max(loads[name] for loads in rounds) for name in cases}
        for name, load in best.items():
            show(name, load, best[PLAIN])
        for form in ("arrow", "json"):
            with two_downloads(server, form):
                load = wrk(server, "/v1/sample", FIXED)
            show(f"Variate, during two {form} downloads", load, best[PLAIN])


def show(name, load, plain):
    figures = f"{load.rate:,.0f} | {load.p99_milliseconds:.1f} | {load.rate / plain.rate:.1f}×"
    print(f"| {name} | {figures} |", flush=True)


@contextlib.contextmanager
def two_downloads(server, form):
    command = curl(server, "/v1/sample", {**FIXED, "n": 10**9, "seed": 1, "format": form})
    downloads = [subprocess.Popen(command) for _ in range(2)]
    try:
        yield
        if any(download.poll() is not None for download in downloads):
            raise RuntimeError("a download ended before the load did")
    finally:
        for download in downloads:
            download.kill()
            download.wait()
