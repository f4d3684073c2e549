"""`LongList`: millions of values that neither fill memory nor block other threads.

One call of `set`, `np.array` or `orjson.dumps` on a plain list keeps the GIL until its end, and a
list of floats takes 32 bytes for each.
"""

import hashlib
import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

BATCH = 1 << 15

Batch: TypeAlias = list[Any] | NDArray[Any]


class LongList(Sequence[Any]):
    """Values in batches of `BATCH`, the last perhaps shorter. They keep their Python types.

    A batch of numbers is an array of the narrowest type that holds them: see `widened`.
    """

    def __init__(self, batches: Iterable[Batch]) -> None:
        self.batches = [_packed(batch) for batch in batches]
        self._length = sum(map(len, self.batches))

    def lists(self) -> Iterator[list[Any]]:
        """Each batch as a list. Other threads can run between batches."""
        for batch in self.batches:
            yield _unpacked(batch)

    def __len__(self) -> int:
        return self._length

    def __iter__(self) -> Iterator[Any]:
        return itertools.chain.from_iterable(self.lists())

    def __getitem__(self, index: Any) -> Any:
        indices = range(self._length)[index]
        if isinstance(indices, int):
            number, position = divmod(indices, BATCH)
            return _unpacked(self.batches[number][position : position + 1])[0]
        if indices.step != 1:
            return [self[position] for position in indices]
        found: list[Any] = []
        for start in range(indices.start - indices.start % BATCH, indices.stop, BATCH):
            batch = self.batches[start // BATCH]
            found += _unpacked(batch[max(indices.start - start, 0) : indices.stop - start])
        return found

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, list | LongList):
            return NotImplemented
        return len(self) == len(other) and all(a == b for a, b in zip(self, other, strict=True))

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        if dtype is None:
            dtype = np.result_type(*{np.asarray(widened(batch)).dtype for batch in self.batches})
        values = np.empty(self._length, dtype)
        for number, batch in enumerate(self.batches):
            values[number * BATCH : (number + 1) * BATCH] = widened(batch)
        return values

    def __repr__(self) -> str:
        """Short, and different for different values, so that it can serve as a key."""
        digest = hashlib.sha256()
        for batch in self.lists():
            digest.update(repr(batch).encode())
        return f"<{self._length} values, {digest.hexdigest()}>"


def collected(values: Iterable[Any]) -> Sequence[Any]:
    """A plain list of up to `BATCH` values, or a `LongList` of more."""
    remaining = iter(values)
    batches = iter(lambda: list(itertools.islice(remaining, BATCH)), [])
    first, second = next(batches, []), next(batches, None)
    return first if second is None else LongList(itertools.chain([first, second], batches))


def listed(values: NDArray[Any]) -> Sequence[Any]:
    """`values.tolist()`, or a `LongList` that shares the memory of a long array."""
    if len(values) <= BATCH:
        return _unpacked(values)
    return LongList(values[start : start + BATCH] for start in range(0, len(values), BATCH))


def widened(batch: Batch) -> Batch:
    """A batch whose array, if it is one, is int64 or float64."""
    if isinstance(batch, list):
        return batch
    return batch.astype(np.float64 if batch.dtype.kind == "f" else np.int64, copy=False)


def _packed(batch: Batch) -> Batch:
    if isinstance(batch, np.ndarray):
        return batch
    types = set(map(type, batch))
    if types == {float}:
        return _narrowed(np.array(batch, np.float64), np.float16, np.float32)
    if types == {int} and min(batch) >= -(2**63) and max(batch) < 2**63:
        return _narrowed(np.array(batch, np.int64), np.int8, np.int16, np.int32)
    return batch


def _narrowed(values: NDArray[Any], *dtypes: DTypeLike) -> NDArray[Any]:
    """A number that takes two bytes to send should not take eight to hold."""
    with np.errstate(over="ignore", under="ignore"):
        for dtype in dtypes:
            if ((narrow := values.astype(dtype)) == values).all():
                return narrow
    return values


def _unpacked(batch: Batch) -> list[Any]:
    return batch if isinstance(batch, list) else batch.tolist()
