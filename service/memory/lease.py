"""`Lease`: one request's reservation in the memory account, which grows as the request asks."""

import sys
from collections.abc import Callable
from typing import Any, TypeVar

from core.checkpoints import on_checkpoint
from core.plan import before_chunk
from service.memory.account import SMALL_BYTES, MemoryAccount

Result = TypeVar("Result")

_STEP_BYTES = 1 << 20  # reserved ahead, so that most checkpoints need not consult the account


class ShortOfMemory(BaseException):
    """The request must let go of all that it holds. No `except Exception` can swallow this.

    It needs `nbytes` at least. `never` says that waiting would not help.
    """

    def __init__(self, nbytes: int, *, never: bool = False) -> None:
        self.nbytes, self.never = nbytes, never


class Lease:
    """Until its response begins, a request may be stopped at any checkpoint and started again."""

    def __init__(self, account: MemoryAccount) -> None:
        self._account = account
        self._asked = self._reserved = self._chunk = self._extra_chunks = self._covered = 0
        self._small = True
        self._settled = self._ended = self._began_alone = False

    def open(self, nbytes: int) -> bool:
        """Whether it could. One that has the server to itself takes what there is."""
        account = self._account
        self._small = nbytes <= SMALL_BYTES
        room = account.room()
        self._began_alone = account.is_alone(self) and room >= account.capacity / 2
        self._reserved = min(nbytes, room) if self._began_alone else nbytes
        return account.reserve(self, self._reserved, self._reserved, small=self._small)

    def close(self) -> None:
        self._ended = True
        self._account.amend(self, 0)

    def charged(self, job: Callable[..., Result]) -> Callable[..., Result]:
        """The job, to run on a thread, with its checkpoints charged to this lease."""

        def run(*arguments: Any) -> Result:
            token = before_chunk.set(self._before_chunk)
            try:
                with on_checkpoint(self.take):
                    return job(*arguments)
            finally:
                before_chunk.reset(token)

        return run

    def take(self, nbytes: int) -> None:
        """Ask for more. This never waits, so requests cannot deadlock over memory."""
        if self._ended or (self._account.exhausted and (nbytes or not self._settled)):
            self._stop_if_exhausted()
        if nbytes <= self._covered:
            return
        if self._settled:  # what comes and goes with each chunk must not add up
            nbytes, self._covered = nbytes - self._covered, nbytes
        self._add(nbytes)

    def take_for_long(self, nbytes: int) -> None:
        """`take`, for as long as a reader likes, and so never from the share of small requests."""
        self._small = False
        self._asked += nbytes
        self._extend(nbytes)

    def depth(self, most: int) -> int:
        """How many chunks may be in flight. All but one come from the first half of the account."""
        account, wanted = self._account, most - 1 - self._extra_chunks
        spare = account.room() - account.capacity // 2
        if not self._chunk:
            return most
        if (count := min(wanted, spare // self._chunk)) > 0:
            more = count * self._chunk
            small = self._small and self._reserved + more <= SMALL_BYTES
            if not self._ended and account.reserve(self, self._reserved + more, more, small=small):
                self._reserved, self._small = self._reserved + more, small
                self._asked += more
                self._extra_chunks += count
        return min(1 + self._extra_chunks, most)

    def settle(self) -> None:
        """The set-up is over, so asks that are smaller than a chunk belong to one."""
        self._settled, self._covered = True, max(self._covered, self._chunk, _STEP_BYTES)

    def settle_for(self, chunk: int, besides: int) -> None:
        """The response has begun, and cannot start again. Keep only this much, and ask no more."""
        self._settled, self._covered = True, sys.maxsize
        self._chunk, self._reserved = chunk, chunk + besides
        self._account.amend(self, self._reserved)

    def _before_chunk(self, nbytes: int) -> None:
        """Chunks follow one another, so only the largest counts, once for each in flight."""
        if nbytes > self._chunk and self._covered < sys.maxsize:
            more, self._chunk = nbytes - self._chunk, nbytes
            self._add(more * (1 + self._extra_chunks))

    def _add(self, nbytes: int) -> None:
        self._asked += nbytes
        if self._asked > self._reserved:
            self._extend(nbytes)

    def _extend(self, nbytes: int) -> None:
        account, new = self._account, nbytes + _STEP_BYTES
        total = max(self._asked + _STEP_BYTES, self._reserved)
        self._small = self._small and total <= SMALL_BYTES
        if not account.reserve(self, total, new, small=self._small):
            too_large = nbytes > account.capacity and not self._small
            if too_large or self._small or not self._is_alone():
                raise ShortOfMemory(total, never=too_large)
            account.reclaim_everywhere()
            if not account.reserve(self, total, new, small=False):
                raise ShortOfMemory(total, never=self._is_to_blame(total))
        self._reserved = total
        if self._ended:  # meanwhile, on another thread
            self.close()

    def _stop_if_exhausted(self) -> None:
        """The last resort, against memory that was never asked for."""
        if not self._ended and self._is_alone():
            self._account.reclaim_everywhere()
        if self._ended or self._account.exhausted:
            raise ShortOfMemory(self._reserved, never=self._is_to_blame(self._reserved))

    def _is_alone(self) -> bool:
        return self._began_alone and self._account.is_alone(self)

    def _is_to_blame(self, nbytes: int) -> bool:
        """Whether the shortage is its own doing: small requests may take some unasked."""
        account = self._account
        others = account.holders > 1 and nbytes < account.capacity / 2
        return self._is_alone() and not (others or self._small)
