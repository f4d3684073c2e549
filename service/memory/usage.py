"""`Usage`: the resident memory of this process, and what the other workers have and plan."""

import contextlib
import mmap
import os
import struct
from pathlib import Path
from typing import NamedTuple

import psutil

from service import metrics

_RECORD = struct.Struct("qqq?")


class Report(NamedTuple):
    """What a worker tells the others."""

    resident: int = 0  # apart from the libraries, which all share
    reserved: int = 0
    large_requests: int = 0
    short: bool = False


class Usage:
    """Workers share their reports through mapped files, in the folder of the metrics."""

    def __init__(self, workers: int) -> None:
        self._process = psutil.Process()
        self._own: mmap.mmap | None = None
        self._others: dict[int, mmap.mmap] = {}
        self._supervisor = 0
        self._folder = os.environ.get(metrics.FOLDER_VARIABLE) if workers > 1 else None
        if self._folder:
            # It is renamed once it has its full size, so that no other worker maps it before.
            new = Path(self._folder, f"{os.getpid()}.new")
            new.write_bytes(_RECORD.pack(*Report()))
            self._own = _mapped(new.replace(new.with_suffix(".memory")))
            if parent := self._process.parent():
                self._supervisor = _resident(parent)[0]
        self.measure()
        self.at_start = self.resident + (workers - 1) * self.private

    def measure(self) -> None:
        self.private, shared = _resident(self._process)
        self.resident = self.private + shared + self._supervisor

    def publish(self, report: Report) -> None:
        if self._own:
            self._own[:] = _RECORD.pack(*report)

    def of_others(self) -> Report:
        """The sum of their reports."""
        reports = [_RECORD.unpack(record) for record in self._others.values()]
        return Report(*map(sum, zip(*reports, strict=True)))  # type: ignore[arg-type]

    def find_workers(self) -> None:
        """The supervisor replaces any that die."""
        if not self._folder:
            return
        others = {}
        for file in Path(self._folder).glob("*.memory"):
            if (pid := int(file.stem)) != os.getpid() and psutil.pid_exists(pid):
                with contextlib.suppress(OSError):  # the folder goes when the server stops
                    others[pid] = self._others.get(pid) or _mapped(file)
        self._others = others


def _resident(process: psutil.Process) -> tuple[int, int]:
    """The bytes that are its own, and those of mapped files. Only Linux tells them apart."""
    sizes = process.memory_info()
    shared = getattr(sizes, "shared", 0)
    return sizes.rss - shared, shared


def _mapped(path: Path) -> mmap.mmap:
    with path.open("r+b") as file:
        return mmap.mmap(file.fileno(), _RECORD.size)
