"""`MemoryAccount`: grants memory to requests while the whole server stays within its limit.

What is held already is measured, so nothing can be forgotten: the interpreter, kernels, bodies,
tables and the cache. What requests are about to take is reserved. Memory that is both counts twice,
which errs on the safe side.
"""

import gc
import threading
import time
from collections.abc import Callable

from service import metrics
from service.allocator import return_freed_memory
from service.memory.usage import Report, Usage
from service.settings import Settings

GATE = "memory_bytes"
TICK_SECONDS = 0.05
# A request that needs no more than this may use the headroom.
SMALL_BYTES = 16 << 20
# What each drawing thread may use, on the way to a chunk, with no reservation.
THREAD_BYTES = 24 << 20
_MIN_HEADROOM, _MAX_HEADROOM = 64 << 20, 256 << 20
_RECLAIM_SECONDS = 1.0  # that other workers are given to free what they can


class MemoryAccount:
    """Safe on any thread. `evict` empties most of the caches."""

    def __init__(self, settings: Settings, evict: Callable[[], None]) -> None:
        self.limit, self._workers, self._evict = settings.memory_bytes, settings.workers, evict
        # For the compiler and for small requests.
        headroom = min(max(self.limit // 10, _MIN_HEADROOM), _MAX_HEADROOM)
        drawing = min(settings.workers * settings.threads * THREAD_BYTES, self.limit // 8)
        self._ceiling = self.limit - headroom - drawing
        self._small_ceiling = self.limit - headroom // 2
        self._small_share = max(headroom // 2 // settings.workers, SMALL_BYTES)
        self._usage = Usage(settings.workers)
        # The most that one request could ever have.
        self.capacity = max(self._ceiling - self._usage.at_start, 0)
        # Whether there is no room even for a small request.
        self.exhausted = False
        self._small: dict[object, int] = {}
        self._large: dict[object, int] = {}
        self._short_until = 0.0
        self._lock, self._closed = threading.Lock(), threading.Event()
        self._in_use = metrics.IN_USE.labels(GATE)
        metrics.MEMORY_LIMIT.set(self.limit)

    def start(self) -> None:
        threading.Thread(target=self._watch, name="memory", daemon=True).start()

    def close(self) -> None:
        self._closed.set()

    def reserve(self, holder: object, total: int, new: int, *, small: bool) -> bool:
        """Make `total` the holder's reservation, if there is room for `new` more bytes.

        The rest of the total is taken to be resident by now.
        """
        with self._lock:
            book = self._small if small else self._large
            before = [(each, each.pop(holder, None)) for each in (self._small, self._large)]
            if not small:
                self._usage.measure()  # for small ones, the last tick's figure will do
            # Others are told first, so that two workers never both take the last of the room.
            book[holder] = total
            self._publish()
            room = self._room() + total
            if new <= room or (small and self._fits_in_headroom(new)):
                return True
            del book[holder]
            for each, amount in before:
                if amount is not None:
                    each[holder] = amount
            self._short_until = time.monotonic() + 4 * TICK_SECONDS
            self._publish()
            return False

    def amend(self, holder: object, total: int) -> None:
        """Change a reservation with no check. 0 ends it."""
        with self._lock:
            book = self._large if holder in self._large else self._small
            if holder not in book:
                return
            if book is self._large:
                self._usage.measure()  # what it reserved may be resident now
            book[holder] = total
            if not total:
                del book[holder]
            self._publish()

    def room(self) -> int:
        """The bytes that are neither resident nor reserved, as last measured."""
        with self._lock:
            return self._room()

    @property
    def holders(self) -> int:
        """In this worker."""
        return len(self._small) + len(self._large)

    def is_alone(self, holder: object) -> bool:
        """Whether no other large request has a reservation."""
        others = self._usage.of_others().large_requests
        return others + len(self._large) == (holder in self._large)

    def reclaim_everywhere(self) -> None:
        """Free what can be freed, and give the other workers time to do the same."""
        self._reclaim(collect=True)
        if self._workers > 1:
            self._short_until = time.monotonic() + _RECLAIM_SECONDS
            time.sleep(_RECLAIM_SECONDS)

    def _room(self) -> int:
        others = self._usage.of_others()
        taken = self._usage.resident + others.resident + self._reserved() + others.reserved
        return self._ceiling - taken

    def _reserved(self) -> int:
        return sum(self._small.values()) + sum(self._large.values())

    def _resident(self) -> int:
        return self._usage.resident + self._usage.of_others().resident

    def _fits_in_headroom(self, new: int) -> bool:
        within_share = sum(self._small.values()) <= self._small_share
        return within_share and self._resident() + new <= self._small_ceiling

    def _publish(self) -> None:
        reserved, short = self._reserved(), time.monotonic() < self._short_until
        self._usage.publish(Report(self._usage.private, reserved, len(self._large), short))
        self._in_use.set(reserved)

    def _watch(self) -> None:
        next_collection = 0.0
        while not self._closed.wait(TICK_SECONDS):
            self._usage.find_workers()
            with self._lock:
                self._usage.measure()
                self._publish()
                resident = self._resident()
            self.exhausted = resident > self._small_ceiling
            now = time.monotonic()
            short = now < self._short_until or self._usage.of_others().short
            if short or resident > self._ceiling:
                self._reclaim(collect=(collect := now > next_collection))
                if collect:  # that holds the GIL, so it gets a twentieth of the time at most
                    next_collection = now + 20 * (time.monotonic() - now)

    def _reclaim(self, *, collect: bool) -> None:
        self._evict()
        if collect:
            gc.collect()
        return_freed_memory()
        with self._lock:
            self._usage.measure()
            self._publish()
            self.exhausted = self._resident() > self._small_ceiling
