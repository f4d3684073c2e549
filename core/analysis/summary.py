"""Summary statistics of a sample that is never held in memory: each pass draws it again."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from core.analysis.accumulators import LabelAccumulator, NumberAccumulator
from core.analysis.blocks import BLOCK, Mapper, in_blocks
from core.analysis.correlation import CorrelationAccumulator
from core.arrays import FloatArray
from core.checkpoints import checkpoint
from core.plan import CHUNK_VALUES, Plan

_BLOCK_VALUES = 1 << 21
_KEPT_VALUES = 1 << 22
# Each column of a chunk costs a dozen NumPy calls, so wide rows come in larger chunks.
_MIN_CHUNK_ROWS = 2048
_LOW_BITS = (1 << 11) - 1  # an int64 without them fits a double

Accumulator = LabelAccumulator | NumberAccumulator


def summarise(
    plan: Plan, probabilities: Sequence[float], bins: int, mapper: Mapper
) -> dict[str, Any]:
    """`columns`, and the `correlation` of those that hold numbers. There is at least one row."""
    fields = plan.sampler.fields
    checkpoint(_memory(len(plan.rows), len(fields), len(probabilities), bins))
    block = min(BLOCK, _BLOCK_VALUES >> (len(fields) - 1).bit_length())
    pilot = Plan(plan.sampler, plan.source, plan.rows[:block], plan.field)
    pilots = np.concatenate(list(_one_pass(pilot, [], [0.0] * len(fields), mapper)), axis=1)
    medians = np.sort(pilots)[:, pilots.shape[1] // 2].tolist()
    origins = [
        median if field.kind == "integer" else 0.0
        for field, median in zip(fields, medians, strict=True)
    ]
    capacity = _KEPT_VALUES // len(fields)
    accumulators = [
        LabelAccumulator(field.labels)
        if field.kind == "label"
        else NumberAccumulator(values, len(plan.rows), probabilities, bins, capacity)
        for field, values in zip(fields, pilots, strict=True)
    ]
    numbers = {i: a for i, a in enumerate(accumulators) if isinstance(a, NumberAccumulator)}
    shifted = (pilots - np.array(origins)[:, None])[list(numbers)]
    correlation = CorrelationAccumulator(shifted) if len(numbers) > 1 else None

    for values in in_blocks(_one_pass(plan, accumulators, origins, mapper), block):
        for i, accumulator in numbers.items():
            accumulator.add_block(values[i], origins[i])
        if correlation:
            correlation.add(values[list(numbers)])
    while not all(accumulator.done for accumulator in accumulators):
        for _ in _one_pass(plan, accumulators, origins, mapper):
            pass

    columns = {field.name: a.report() for field, a in zip(fields, accumulators, strict=True)}
    return {"columns": columns} | ({"correlation": correlation.matrix()} if correlation else {})


def _memory(rows: int, columns: int, quantiles: int, bins: int) -> int:
    """Bytes for the copies of a block, the values kept for quantiles, and the answer."""
    block = min(min(rows, BLOCK) * columns, _BLOCK_VALUES)
    kept = min(rows * columns, _KEPT_VALUES)
    return 56 * block + 16 * kept + columns * (100 * columns + 200 * bins + 2000 * quantiles)


def _one_pass(
    plan: Plan, accumulators: Sequence[Accumulator], origins: Sequence[float], mapper: Mapper
) -> Iterator[FloatArray]:
    """Show every row to the unfinished accumulators, and yield the chunks, shaped (columns, rows).

    What is yielded is measured from `origins`, so that counts beyond 2^53 keep their spread.
    """
    unfinished = {i: a for i, a in enumerate(accumulators) if not a.done}

    def scan_chunk(rows: range) -> tuple[FloatArray, list[Any]]:
        columns: Sequence[Any] = plan.draw(rows)
        scans = [accumulator.scan(columns[i]) for i, accumulator in unfinished.items()]
        return np.array(list(map(_from_origin, columns, origins)), np.float64), scans

    chunks = plan.chunks(max(CHUNK_VALUES, _MIN_CHUNK_ROWS * len(origins)))
    for values, scans in mapper(scan_chunk, chunks):
        for accumulator, scan in zip(unfinished.values(), scans, strict=True):
            accumulator.add(scan)
        yield values
    for accumulator in unfinished.values():
        accumulator.end_pass()


def _from_origin(column: Any, origin: float) -> Any:
    return (column & ~_LOW_BITS) - origin + (column & _LOW_BITS) if origin else column
