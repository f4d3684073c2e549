"""Prometheus metrics. Every label comes from a fixed set, never from a caller's text.

With several workers, `service.server.process` names a folder in which each keeps its own counts.
"""

import contextlib
import functools
import mmap
import os
from collections.abc import Iterator
from pathlib import Path

import psutil
from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    disable_created_metrics,
    generate_latest,
    multiprocess,
    start_http_server,
)
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from service.version import version

FOLDER_VARIABLE = "PROMETHEUS_MULTIPROC_DIR"
MEDIA_TYPE = "text/plain; version=0.0.4; charset=utf-8"

disable_created_metrics()  # type: ignore[no-untyped-call]
REGISTRY = CollectorRegistry()
_counter = functools.partial(Counter, namespace="variate", registry=REGISTRY)
_gauge = functools.partial(
    Gauge, namespace="variate", registry=REGISTRY, multiprocess_mode="livesum"
)

REQUESTS = _counter("requests", "Requests that have ended.", ["route", "status", "outcome"])
SECONDS = Histogram(
    "variate_request_seconds",
    "From a request's headers to its last byte.",
    ["route"],
    buckets=(0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10, 60, 300),
    registry=REGISTRY,
)
SENT_BYTES = _counter("sent_bytes", "Bytes of bodies sent.", ["route"])
ROWS = _counter("rows", "Rows sent.", ["format"])
IN_USE = _gauge("in_use", "Capacity of each gate that is taken.", ["gate"])
QUEUED = _gauge("queued", "Requests that wait at each gate.", ["gate"])
TURNED_AWAY = _counter("turned_away", "Requests that each gate answered with 503.", ["gate"])
STALLED = _counter("stalled_connections", "Connections dropped for making no progress.")
BUILDS = _counter("sampler_builds", "Samplers built because the cache lacked them.")
MEMORY_LIMIT = _gauge("memory_limit_bytes", "VARIATE_MEMORY_BYTES.", multiprocess_mode="max")
RESTARTS = _counter("memory_restarts", "Times that a request ran short and began again.")
CACHE_BYTES = _gauge("sampler_cache_bytes", "Memory held by cached samplers.")


class _Server(Collector):
    """The sum over all workers, and what is read afresh at each scrape."""

    def __init__(self) -> None:
        self._build = GaugeMetricFamily("variate_build_info", "Always 1.", labels=["version"])
        self._build.add_metric([version()], 1)

    def collect(self) -> Iterator[Metric]:
        processes = {os.getpid()}
        if folder := os.environ.get(FOLDER_VARIABLE):
            for file in Path(folder).glob("gauge_livesum_*.db"):
                if psutil.pid_exists(process := int(file.stem.rpartition("_")[2])):
                    processes.add(process)
                else:
                    file.unlink(missing_ok=True)  # what a dead worker held is free; its counts stay
            yield from multiprocess.MultiProcessCollector(None, folder).collect()  # type: ignore[no-untyped-call]
        else:
            yield from REGISTRY.collect()
        yield self._build
        if resident := _resident_bytes(processes):
            meaning = "Resident memory of the server's processes."
            yield GaugeMetricFamily("process_resident_memory_bytes", meaning, resident)


_SCRAPED = CollectorRegistry()
_SCRAPED.register(_Server())


def exposition() -> bytes:
    """The text that Prometheus scrapes."""
    return generate_latest(_SCRAPED)


def serve(host: str, port: int) -> None:
    """Serve that text alone, on a thread, and ask for no API key."""
    start_http_server(port, host, _SCRAPED)


def _resident_bytes(processes: set[int]) -> int:
    """The libraries that they share are counted once. Gives 0 where there is no /proc."""
    private = shared = 0
    for process in processes:
        with contextlib.suppress(OSError):
            _, resident, mapped, *_ = map(int, Path(f"/proc/{process}/statm").read_text().split())
            private, shared = private + resident - mapped, max(shared, mapped)
    return (private + shared) * mmap.PAGESIZE
