"""The one evaluator of a program: over whole arrays, or step by step from inside a kernel.

A caller's text is never compiled. A program is a table of calls to `operation_loops`. They work on
registers, each of which holds a few hundred values, so that all of them stay in the nearest cache.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.typing import ArrayLike, NDArray

from core import work_units
from core.arrays import FloatArray, IntArray
from core.checkpoints import checkpoint
from core.expressions.graph import Program, last_uses
from core.expressions.operation_loops import address, call
from core.expressions.operations import OPERATIONS
from core.jit import at, bits_of, inlined, kernel, prefer_wide_vectors
from core.lazy import cached_property

_LANES = 256
_NANOSECONDS_PER_CALL = 4.0
_NANOSECONDS_PER_CHECKPOINT = 2e7


class Evaluator:
    """A program, prepared to run. It keeps nothing between calls, so threads may share it.

    The first registers hold the `inputs`, which by default are its variables. `result` is the
    register of the value. For `numpy_zeros`, see `operation_loops.address`.
    """

    def __init__(
        self, program: Program, inputs: Sequence[str] | None = None, *, numpy_zeros: bool = True
    ) -> None:
        self._numpy_zeros = numpy_zeros
        variables = [step.label for step in program if step.operation == "variable"]
        self._inputs = variables if inputs is None else inputs
        self._calls: list[tuple[str, int, list[int]]] = []
        places = {name: slot for slot, name in enumerate(self._inputs)}
        numbers = [0.0] * len(places)
        slots: list[int] = []
        spare: list[int] = []
        constants, results = set[int](), set[int]()
        for step, freed in zip(program, last_uses([s.operands for s in program]), strict=True):
            operands = [slots[i] for i in step.operands]
            if step.operation == "variable":
                slot = places[step.label]
            elif constants.issuperset(operands):
                constants.add(slot := len(numbers))
                with np.errstate(all="ignore"):
                    values = (numbers[i] for i in operands)
                    value = OPERATIONS[step.operation](*values) if operands else step.label
                numbers.append(float(value))
            else:
                if not spare:
                    spare.append(len(numbers))
                    numbers.append(0.0)
                results.add(slot := spare.pop())
                self._calls.append((step.operation, slot, operands))
            slots.append(slot)
            spare += [slots[i] for i in freed if slots[i] in results]
        self._numbers = np.array(numbers)
        self._work = 0.5 + sum(work_units.OPERATION[name] for name, *_ in self._calls)
        self.result = slots[-1]

    def __call__(self, values: Mapping[str, ArrayLike]) -> FloatArray:
        """The result, in the shape to which all the values broadcast."""
        shapes = {np.shape(value) for value in values.values()} - {()}
        shape = shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)
        out = np.empty(size := math.prod(shape))
        numbers, arrays, sources = self._numbers.copy(), [], []
        for slot, name in enumerate(self._inputs):
            array = np.asarray(values[name])
            whole = array.dtype == np.int64
            array = array if whole else np.asarray(array, np.float64)
            if array.size == 1:
                numbers[slot] = array.item()
            elif size:
                array, *layout = _as_matrix(array, shape)
                arrays.append(array)  # kept alive until the end
                sources.append((slot, array.ctypes.data, *layout, whole))
        program = self.table, numbers, self.result
        reading = np.array(sources, np.int64).reshape(-1, 6)
        block = _LANES * math.ceil(_NANOSECONDS_PER_CHECKPOINT / _LANES / self._work)
        for start in range(0, size, block):
            checkpoint()
            _evaluate(out, start, min(start + block, size), reading, program)
        return out.reshape(shape)

    def cost(self, rows: float) -> float:
        """Roughly the nanoseconds that a `run` takes for each of so many rows."""
        return 0.5 * self._work + (_NANOSECONDS_PER_CALL * len(self._calls) + self._work) / rows

    def registers(self, rows: int) -> FloatArray:
        """New registers, concatenated, with the program's numbers in place."""
        return self._numbers.repeat(rows)

    @cached_property
    def table(self) -> IntArray:
        """A row for each call: its address, the register that it writes and three to read."""
        rows = [
            [address(operation, len(operands), self._numpy_zeros), target, *operands, 0, 0][:5]
            for operation, target, operands in self._calls
        ]
        return np.array(rows, np.int64).reshape(-1, 5)


@inlined
def run(table: IntArray, registers: FloatArray, rows: int) -> None:
    """Evaluate the program from the inputs that are in the registers."""
    for i in range(len(table)):
        target, a, b, c = table[i, 1], table[i, 2], table[i, 3], table[i, 4]
        call(table[i, 0], registers, rows, target * rows, a * rows, b * rows, c * rows)


def _as_matrix(array: NDArray[Any], shape: tuple[int, ...]) -> tuple[NDArray[Any], int, int, int]:
    """The broadcast values, with a width and two strides. Up to two dimensions need no copy."""
    if len(shape) == 2 and not (array.shape == shape and array.flags.c_contiguous):
        array = np.atleast_2d(array)
        down, across = (array.strides[axis] * (array.shape[axis] > 1) for axis in (0, 1))
        return array, shape[1], down, across
    flat = (array if array.shape == shape else np.broadcast_to(array, shape)).reshape(-1)
    return flat, flat.size, 0, flat.strides[0]


@kernel
def _evaluate(
    out: FloatArray,
    start: int,
    stop: int,
    sources: IntArray,
    program: tuple[IntArray, FloatArray, int],
) -> None:
    """Each source is a register, a matrix's address, width and strides, and whether it is int64."""
    prefer_wide_vectors()
    table, numbers, result = program
    lanes = min(_LANES, stop - start)
    registers = np.empty(numbers.size * lanes)
    for slot in range(numbers.size):
        for i in range(lanes):
            registers[np.uint64(slot * lanes + i)] = numbers[slot]
    for first in range(start, stop, lanes):
        used = min(lanes, stop - first)
        for source in range(len(sources)):
            to = sources[source, 0] * lanes
            _fill(registers, to, used, sources, source, first)
            for i in range(used if sources[source, 5] else 0):
                registers[np.uint64(to + i)] = bits_of(at(registers, to + i))
        run(table, registers, lanes)
        for i in range(used):
            out[np.uint64(first + i)] = at(registers, result * lanes + i)


@inlined
def _fill(x: FloatArray, to: int, count: int, sources: IntArray, source: int, first: int) -> None:
    width, down, across = sources[source, 2], sources[source, 3], sources[source, 4]
    row, column = first // width, first % width
    while count:
        taken, origin = min(count, width - column), sources[source, 1] + row * down
        if across == 8:  # the usual strides are spelled out, so that their loops vectorise
            for i in range(taken):
                x[np.uint64(to + i)] = _load(origin, column + i)
        elif across == 0:
            value = _load(origin, 0)
            for i in range(taken):
                x[np.uint64(to + i)] = value
        else:
            for i in range(taken):
                x[np.uint64(to + i)] = _load(origin + (column + i) * across, 0)
        to, count, row, column = to + taken, count - taken, row + 1, 0


@intrinsic  # type: ignore[untyped-decorator]
def _load(_typing: Any, origin: Any, index: Any) -> Any:
    """A double from an address: arrays as arguments would need a kernel for each count of them."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        pointer = builder.inttoptr(arguments[0], context.get_value_type(types.float64).as_pointer())
        return builder.load(builder.gep(pointer, [arguments[1]]), align=1)

    return types.float64(types.int64, types.int64), generate
