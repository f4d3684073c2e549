"""Rows in blocks of a fixed size, so that sums depend on neither chunks nor threads."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeAlias

import numpy as np

from core.arrays import FloatArray

# Like the built-in `map`: lazy and in order, though it may work ahead on other threads.
Mapper: TypeAlias = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]

# Part of every result's definition, so it never changes.
BLOCK = 1 << 16


def in_blocks(chunks: Iterable[FloatArray], size: int = BLOCK) -> Iterator[FloatArray]:
    """The chunks regrouped along their last axis: `size` rows a block, and the rest last."""
    held: list[FloatArray] = []
    count = 0
    for chunk in chunks:
        while count + chunk.shape[-1] >= size:
            head, chunk = chunk[..., : size - count], chunk[..., size - count :]
            yield np.concatenate([*held, head], axis=-1) if count else np.ascontiguousarray(head)
            held, count = [], 0
        if chunk.shape[-1]:
            held.append(chunk)
            count += chunk.shape[-1]
    if count:
        yield np.concatenate(held, axis=-1)
