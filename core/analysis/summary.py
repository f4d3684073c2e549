"""Summary statistics of a sample that is never held in memory: each pass draws it again."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from core.analysis.accumulators import LabelAccumulator, NumberAccumulator
from core.analysis.blocks import BLOCK, Mapper, in_blocks
from core.analysis.correlation import CorrelationAccumulator
from core.arrays import FloatArray
from core.checkpoints import checkpoint
from core.columns import Field
from core.errors import UnsupportedError
from core.plan import CHUNK_VALUES, Plan

_BLOCK_VALUES = 1 << 21
_KEPT_VALUES = 1 << 22
# Each column of a chunk costs a dozen NumPy calls, so wide rows come in larger chunks.
_MIN_CHUNK_ROWS = 2048
_LOW_BITS = (1 << 11) - 1  # an int64 without them fits a double
_FIGURES_OF_A_LIST = ("mean", "variance", "min", "max")

Accumulator = LabelAccumulator | NumberAccumulator


def summarise(
    plan: Plan, probabilities: Sequence[float], bins: int, mapper: Mapper
) -> dict[str, Any]:
    """`columns`, and the `correlation` of those that hold a number. There is at least one row."""
    # Each position in a list is summarised as a column of its own.
    fields = [field for field in plan.sampler.fields for _ in range(field.length)]
    checkpoint(_memory(len(plan.rows), fields, len(probabilities), bins))
    block = min(BLOCK, _BLOCK_VALUES >> (len(fields) - 1).bit_length())
    pilot = replace(plan, rows=plan.rows[:block])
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
        else NumberAccumulator(
            values, len(plan.rows), probabilities, bins if field.shape == "scalar" else 1, capacity
        )
        for field, values in zip(fields, pilots, strict=True)
    ]
    numbers = {i: a for i, a in enumerate(accumulators) if isinstance(a, NumberAccumulator)}
    scalars = [i for i in numbers if fields[i].shape == "scalar"]
    shifted = (pilots - np.array(origins)[:, None])[scalars]
    correlation = CorrelationAccumulator(shifted) if len(scalars) > 1 else None

    for values in in_blocks(_one_pass(plan, accumulators, origins, mapper), block):
        for i, accumulator in numbers.items():
            accumulator.add_block(values[i], origins[i])
        if correlation:
            correlation.add(values[scalars])
    while not all(accumulator.done for accumulator in accumulators):
        for _ in _one_pass(plan, accumulators, origins, mapper):
            pass

    reports = (accumulator.report() for accumulator in accumulators)
    columns = {
        field.name: next(reports)
        if field.shape == "scalar"
        else _by_position(list(islice(reports, field.length)))
        for field in plan.sampler.fields
    }
    return {"columns": columns} | ({"correlation": correlation.matrix()} if correlation else {})


def _memory(rows: int, fields: Sequence[Field], quantiles: int, bins: int) -> int:
    """Bytes for the copies of a block, the values kept for quantiles, and the answer."""
    columns, scalars = len(fields), sum(field.shape == "scalar" for field in fields)
    block = min(min(rows, BLOCK) * columns, _BLOCK_VALUES)
    kept = min(rows * columns, _KEPT_VALUES)
    answer = scalars * (100 * scalars + 200 * bins) + columns * 2000 * quantiles
    return 56 * block + 16 * kept + answer


def summarised_values(fields: Sequence[Field]) -> int:
    """How many values of a row get a summary. Refuses a list that has no fixed positions."""
    for field in fields:
        if field.shape == "ragged" or not field.length:
            raise UnsupportedError(
                f"the column {field.name!r} is a list "
                f"{'whose length varies' if field.length else 'with no values'}, so it has no "
                "summary by position; use a model whose outputs are numbers, such as its count or "
                "its sum",
                "distribution",
            )
    return sum(field.length for field in fields)


def _by_position(reports: list[dict[str, Any]]) -> dict[str, Any]:
    """A list's summary, in which each figure is a list with an entry for each position."""
    if "counts" in reports[0]:
        return {
            name: {label: [report[name][label] for report in reports] for label in labels}
            for name, labels in reports[0].items()
        }
    found = {name: [report[name] for report in reports] for name in _FIGURES_OF_A_LIST}
    quantiles = zip(*(report["quantiles"] for report in reports), strict=True)
    return found | {"quantiles": list(map(list, quantiles))}


def _one_pass(
    plan: Plan, accumulators: Sequence[Accumulator], origins: Sequence[float], mapper: Mapper
) -> Iterator[FloatArray]:
    """Show every row to the unfinished accumulators, and yield the chunks, shaped (columns, rows).

    What is yielded is measured from `origins`, so that counts beyond 2^53 keep their spread.
    """
    unfinished = {i: a for i, a in enumerate(accumulators) if not a.done}

    def scan_chunk(rows: range) -> tuple[FloatArray, list[Any]]:
        drawn: Sequence[Any] = plan.draw(rows)
        columns = [values for column in drawn for values in np.atleast_2d(column.T)]
        scans = [accumulator.scan(columns[i]) for i, accumulator in unfinished.items()]
        return np.array(list(map(_from_origin, columns, origins)), np.float64), scans

    chunks = plan.chunks(max(CHUNK_VALUES, min(_MIN_CHUNK_ROWS * len(origins), _BLOCK_VALUES)))
    for values, scans in mapper(scan_chunk, chunks):
        for accumulator, scan in zip(unfinished.values(), scans, strict=True):
            accumulator.add(scan)
        yield values
    for accumulator in unfinished.values():
        accumulator.end_pass()


def _from_origin(column: Any, origin: float) -> Any:
    return (column & ~_LOW_BITS) - origin + (column & _LOW_BITS) if origin else column
