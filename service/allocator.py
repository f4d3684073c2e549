"""Keep glibc from handing each chunk's memory back to the kernel, only to fault it in again."""

import ctypes
import platform
import sys

# From mallopt(3).
_TRIM_THRESHOLD = -1
_MMAP_THRESHOLD = -3
_ARENA_MAX = -8


def keep_freed_memory() -> None:
    """Page faults would otherwise cost more than drawing. Other C libraries are left alone."""
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_MMAP_THRESHOLD, 32 << 20)
        mallopt(_TRIM_THRESHOLD, 64 << 20)
        # Each further arena would keep up to 64 MiB at its top, where `malloc_trim` cannot reach.
        mallopt(_ARENA_MAX, 1)


def return_freed_memory() -> None:
    """Hand it back after all, when the server is short of memory."""
    if arrow := sys.modules.get("pyarrow"):  # it has an allocator of its own
        arrow.default_memory_pool().release_unused()
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).malloc_trim(0)
