"""The limits that a container puts on this process, from Linux's cgroup files, version 1 or 2."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

_UNLIMITED_BYTES = 1 << 62  # version 1 says "no limit" with a number near 2^63


def memory_limit(root: Path = Path("/")) -> int | None:
    """In bytes, or None if there is none."""
    limits = [
        limit
        for folder in _folders(root, "memory")
        for limit in _numbers(folder, "memory.max", "memory.limit_in_bytes")
        if 0 < limit < _UNLIMITED_BYTES
    ]
    return min(limits, default=None)


def cpu_quota(root: Path = Path("/")) -> float | None:
    """In cores, or None if there is none."""
    quotas = []
    for folder in _folders(root, "cpu"):
        match _numbers(folder, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"):
            case [quota, period] if quota > 0 and period > 0:
                quotas.append(quota / period)
    return min(quotas, default=None)


def _folders(root: Path, controller: str) -> Iterator[Path]:
    """Our own cgroup and those above it, whose limits bind us too. Some may not be mounted."""
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, name = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            mount = root / "sys/fs/cgroup" / (controller if controllers else "")
            own = Path(name.lstrip("/"))
            yield from (mount / group for group in (own, *own.parents))


def _numbers(folder: Path, *names: str) -> list[int]:
    """Those in whichever of the files exist. One that says "max" gives none."""
    numbers: list[int] = []
    for name in names:
        with contextlib.suppress(OSError, ValueError):
            numbers += [int(word) for word in (folder / name).read_text().split()]
    return numbers
