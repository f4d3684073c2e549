"""The server's time to start, and its peak memory."""

import sys
import tempfile
import time

from benchmarks.loopback import download_seconds
from tests.servers import running_server

STALL_SECONDS = 2


def request(n):
    return {"distribution": {"type": "normal"}, "n": n, "seed": 1, "format": "arrow"}


def run():
    print("| Measure | Value |\n|---|--:|")
    with tempfile.TemporaryDirectory() as cache:
        started = time.perf_counter()
        with running_server(ready="/healthz", cache_dir=cache) as server:
            download_seconds(server, "/v1/sample", request(3), repeats=1)
            show("First answer, with no kernel cache", time.perf_counter() - started, "s")
        started = time.perf_counter()
        with running_server(cache_dir=cache) as server:
            show("Ready, with a warm cache", time.perf_counter() - started, "s")
            if sys.platform == "linux":
                show_memory(server)


def show_memory(server):
    download_seconds(server, "/v1/sample", request(3 * 10**7), repeats=1)
    before = server.memory("VmHWM") / 1e6
    show("Peak memory after 3×10^7 values", before, "MB")
    download_seconds(server, "/v1/sample", request(3 * 10**8), repeats=1)
    show("Growth after 3×10^8 values", server.memory("VmHWM") / 1e6 - before, "MB")
    with server.http.stream("POST", "/v1/sample", json=request(3 * 10**8)):
        time.sleep(STALL_SECONDS)
        show("…and a stalled reader", server.memory("VmHWM") / 1e6 - before, "MB")


def show(name, value, unit):
    print(f"| {name} | {value:.1f} {unit} |", flush=True)
