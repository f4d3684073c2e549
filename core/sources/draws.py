"""`Draws`: the uniforms of some rows. There is no state: the same call gives the same numbers."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TypeAlias, cast

import numpy as np

from core.arrays import FloatArray, IntArray, Whole
from core.checkpoints import checkpoint
from core.errors import UnsupportedError
from core.lazy import cached_property
from core.sources import philox
from core.sources.keys import Key, Label, child_key, key_words

Rows: TypeAlias = range | IntArray
Positions: TypeAlias = slice | IntArray

_NEEDS_PHILOX = "this cannot be drawn by inversion alone, so it needs the philox source"
_LONG_RUN = 64


class Draws(ABC):
    """Uniforms for `size` elements, each a pure function of its own row.

    Arrays returned are new and C-contiguous. `bits`, `addresses` and `expand` exist only under
    Philox; whatever uses them has no `coordinates`.
    """

    __slots__ = ("rows",)

    # Whether single coordinates are evenly spread, so that the first should matter most.
    stratified = False

    def __init__(self, rows: Rows) -> None:
        checkpoint()
        self.rows = rows

    @property
    def size(self) -> int:
        return len(self.rows)

    @property
    def repeated(self) -> bool:
        """Whether the elements are items or attempts, of which a row may have several."""
        return False

    def first_attempt(self) -> "Draws":
        """The draws of a rejection's first attempt. Later ones come from `expand`."""
        return self.child("first attempt")

    def uniform(self, draw: int = 0) -> FloatArray:
        """One uniform an element. Each `draw` number gives an independent one."""
        values: FloatArray = self.uniforms(1, draw)[0]
        return values

    @abstractmethod
    def uniforms(self, count: int, first: int = 0) -> FloatArray:
        """Shape (count, size): `uniform(first)`, `uniform(first + 1)` and so on."""

    def along(self, count: int, first: int = 0) -> FloatArray:
        """Shape (size, count), for long rows. Use either this or `uniforms` on one `Draws`."""
        return np.ascontiguousarray(self.uniforms(count, first).T)

    @abstractmethod
    def child(self, label: Label, first: int = 0) -> "Draws":
        """Independent draws for one part of the same rows.

        Philox tells parts apart by `label`. A source of points (Sobol, say) does so by `first`,
        the number of coordinates that the parts before this one take.
        """

    @abstractmethod
    def take(self, positions: Positions) -> "Draws":
        """The same draws for some of the elements."""

    def row(self, position: int) -> int:
        """The caller's row to which an element belongs, for naming it in an error."""
        return int(self.rows_at(np.array([position]))[0])

    def rows_at(self, positions: Positions) -> IntArray:
        """The caller's rows to which some elements belong."""
        return row_numbers(select(self.rows, positions))

    def bits(self, draw: int = 0) -> IntArray:
        """The 64 random bits behind `uniform(draw)`."""
        raise UnsupportedError(_NEEDS_PHILOX)

    def addresses(self) -> philox.Addresses:
        """What a kernel passes to `philox.pair_at`, to read the numbers of `along` at will."""
        raise UnsupportedError(_NEEDS_PHILOX)

    def expand(self, counts: IntArray, first: Whole = 0) -> "Draws":
        """Independent draws for items `first` to `first + count - 1` of each element, concatenated.

        Items are the terms of a sum, the events of a path or the attempts of a rejection. One
        item's draws do not depend on `counts` or `first`, so items can be drawn in any batches.
        """
        raise UnsupportedError(_NEEDS_PHILOX)


class PhiloxDraws(Draws):
    """The default source."""

    __slots__ = ("_key", "_origin", "_salts")

    def __init__(
        self,
        key: Key,
        rows: Rows,
        salts: IntArray | None = None,
        origin: Callable[[Positions], IntArray] | None = None,
    ) -> None:
        checkpoint()
        self.rows = rows
        self._key = key
        # Items have random rows and salts of their own, and `origin` finds the caller's rows.
        self._salts = salts
        self._origin = origin

    @property
    def repeated(self) -> bool:
        return self._origin is not None

    def first_attempt(self) -> Draws:
        attempt = cast("PhiloxDraws", super().first_attempt())
        attempt._origin = self._origin or self.rows_at
        return attempt

    def uniforms(self, count: int, first: int = 0) -> FloatArray:
        return self._across(count, first, raw=None).view(np.float64)

    def bits(self, draw: int = 0) -> IntArray:
        words: IntArray = self._across(1, draw, raw=True)[0]
        return words

    def along(self, count: int, first: int = 0) -> FloatArray:
        skip, width = _whole_pairs(first, count)
        out = np.empty((self.size, width))
        philox.fill_along(out, self.addresses(), first >> 1)
        return np.ascontiguousarray(out[:, skip : skip + count])

    def child(self, label: Label, first: int = 0) -> Draws:
        return PhiloxDraws(child_key(self._key, label), self.rows, self._salts, self._origin)

    def take(self, positions: Positions) -> Draws:
        rows = select(self.rows, positions)
        if self._origin is None:
            return PhiloxDraws(self._key, rows)
        return PhiloxDraws(
            self._key,
            rows,
            None if self._salts is None else self._salts[positions],
            lambda some: self.rows_at(np.arange(self.size)[positions][some]),
        )

    def rows_at(self, positions: Positions) -> IntArray:
        return self._origin(positions) if self._origin else super().rows_at(positions)

    def addresses(self) -> philox.Addresses:
        key0, key1, salt = key_words(self._key)
        if isinstance(self.rows, range):
            rows, salts = np.empty(self.size, np.int64), np.empty(self.size, np.int64)
            philox.address_run(rows, salts, self.rows.start if self.rows else 0, salt)
            return key0, key1, rows, salts
        salts = np.full(self.size, salt) if self._salts is None else self._salts ^ salt
        return key0, key1, self.rows, salts

    def expand(self, counts: IntArray, first: Whole = 0) -> Draws:
        key, total = child_key(self._key, "items"), int(counts.sum())
        words = PhiloxDraws(key, self.rows, self._salts)._across(2, 0, raw=True)

        def origin(items: Positions) -> IntArray:
            return self.rows_at(counts.cumsum().searchsorted(np.arange(total)[items], "right"))

        runs = _Runs(words, counts, first, total)
        if total >= _LONG_RUN * self.size > 0:
            return _RunDraws(child_key(key, "draws"), runs, origin)
        return PhiloxDraws(child_key(key, "draws"), *runs.addresses, origin)

    def _across(self, count: int, first: int, *, raw: bool | None) -> IntArray:
        rows = self.rows
        if not isinstance(rows, range):
            out = np.empty((count, rows.size), np.int64)
            philox.fill_across(out, self.addresses(), first, raw)
            return out
        skip, width = _whole_pairs(rows.start, len(rows))
        out = np.empty((count, width), np.int64)
        if width:
            philox.fill_across_run(out, rows.start >> 1, first, *key_words(self._key), raw)
        return out if width == len(rows) else np.ascontiguousarray(out[:, skip : skip + len(rows)])


class _Runs:
    """Where items are: each element's take consecutive rows from a random one, and a salt."""

    def __init__(self, words: IntArray, counts: IntArray, first: Whole, total: int) -> None:
        self.words, self.counts, self.first, self.total = words, counts, first, total

    @cached_property
    def addresses(self) -> tuple[IntArray, IntArray]:
        rows, salts = np.empty(self.total, np.int64), np.empty(self.total, np.int64)
        philox.address_items(rows, salts, self.words, self.counts, self.first)
        return rows, salts


class _RunDraws(PhiloxDraws):
    """The same items, for long runs: neighbours share a Philox block, and need no addresses."""

    __slots__ = ("_runs",)

    def __init__(
        self, key: Key, runs: _Runs, origin: Callable[[Positions], IntArray] | None
    ) -> None:
        checkpoint()
        self._key, self._runs, self._origin = key, runs, origin

    rows = property(lambda self: self._runs.addresses[0])
    _salts = property(lambda self: self._runs.addresses[1])

    @property
    def size(self) -> int:
        return self._runs.total

    def child(self, label: Label, first: int = 0) -> Draws:
        return _RunDraws(child_key(self._key, label), self._runs, self._origin)

    def _across(self, count: int, first: int, *, raw: bool | None) -> IntArray:
        runs, out = self._runs, np.empty((count, self.size), np.int64)
        starts = (runs.words[0] >> 1) + runs.first
        key0, key1, salt = key_words(self._key)
        philox.fill_runs(out, (key0, key1, starts, runs.words[1] ^ salt), runs.counts, first, raw)
        return out


def row_numbers(rows: Rows) -> IntArray:
    """The rows as an array."""
    if not isinstance(rows, range):
        return rows
    numbers = np.arange(len(rows))
    numbers += rows.start if rows else 0  # an empty run may start at 2^63
    return numbers


def select(rows: Rows, positions: Positions) -> Rows:
    """Some of the rows. A run stays a run, which is faster, if the slice has no step."""
    if not isinstance(rows, range):
        return np.ascontiguousarray(rows[positions])
    if not isinstance(positions, slice):
        return positions + np.int64(rows.start if rows else 0)
    return rows[positions] if positions.step is None else row_numbers(rows)[positions].copy()


def _whole_pairs(first: int, count: int) -> tuple[int, int]:
    """How many values to skip, and the even number to draw, to cover a run with pairs."""
    skip = first & 1
    return skip, (skip + count + 1) & ~1
