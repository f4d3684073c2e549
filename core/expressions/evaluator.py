"""Runs a program over arrays, a block at a time, so that what it works on stays in cache."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from core.arrays import FloatArray, Real
from core.checkpoints import checkpoint
from core.expressions.graph import Program, blocks, last_uses, max_live_results
from core.expressions.operations import OPERATIONS

# Smaller blocks would suit the cache, but threads would then queue for the GIL between calls.
_BLOCK = 1 << 16
_MAX_LIVE_VALUES = 1 << 21


class Evaluator:
    """A program, prepared to run. It keeps nothing between calls, so threads may share it."""

    def __init__(self, program: Program) -> None:
        freed = last_uses([step.operands for step in program])
        self._block = min(_BLOCK, _MAX_LIVE_VALUES // max_live_results(freed))
        self._numbers = [float(s.label) if s.operation == "number" else None for s in program]
        self._inputs = [(i, s.label) for i, s in enumerate(program) if s.operation == "variable"]
        self._steps = [
            (index, OPERATIONS[step.operation], step.operands, freed[index])
            for index, step in enumerate(program)
            if step.operands
        ]

    def __call__(self, values: Mapping[str, ArrayLike]) -> FloatArray:
        """The result, in the shape to which all the values broadcast."""
        shape = np.broadcast_shapes(*{np.shape(value) for value in values.values()})
        inputs = [(index, _flatten(values[name], shape)) for index, name in self._inputs]
        out = np.empty(math.prod(shape))
        with np.errstate(all="ignore"):
            for block in blocks(out.size, self._block):
                checkpoint()
                results: list[Any] = self._numbers.copy()
                for index, value in inputs:
                    results[index] = value if isinstance(value, float) else value[block]
                for index, apply, operands, freed in self._steps:
                    results[index] = apply(*[results[operand] for operand in operands])
                    for operand in freed:
                        results[operand] = None
                out[block] = results[-1]
        return out.reshape(shape)


def _flatten(value: ArrayLike, shape: tuple[int, ...]) -> Real:
    array = np.asarray(value, np.float64)
    if not array.ndim:
        return float(array)
    return (array if array.shape == shape else np.broadcast_to(array, shape)).reshape(-1)
