"""Any Itô equation in one dimension, by small steps. Unlike the rest, this is approximate."""

import functools
from collections.abc import Iterator, Sequence
from math import sqrt
from typing import Annotated, Any

import numpy as np

from core.arrays import FloatArray, IntArray, upright
from core.columns import Column
from core.domains import POSITIVE_COUNT
from core.errors import UndefinedError
from core.expressions import Expression, parse
from core.expressions.bound_formula import BoundFormula
from core.expressions.evaluator import Evaluator, run
from core.jit import at, kernel, prefer_wide_vectors
from core.lazy import cached_property
from core.plan import CHUNK_VALUES
from core.processes.bridge_order import BridgeOrder
from core.processes.coarse_steps import warn_if_coarse
from core.processes.grid import GridProcess, tiles
from core.processes.noise import step_normals
from core.sampler import for_pilot
from core.sources.draws import Draws
from core.sources.pilot import pilot_draws

# Kloeden and Platen (1992), Numerical Solution of Stochastic Differential Equations, 10.2 and 10.3.
# Where the diffusion is 0 its slope may be infinite, as for sqrt(x), so there is no correction.
_SCHEMES = {
    "euler": "x + (drift*dt + diffusion*dw)",
    "milstein": "x + (drift*dt + diffusion*dw + if(diffusion, diffusion*slope*(dw^2 - dt)/2, 0))",
}
_ADVICE = {
    "undefined": "steps can overshoot, so guard it, as in sqrt(max(x, 0))",
    "infinite": "use more substeps if the path blew up, or guard a pole, as in 1/max(x, 1e-3)",
}
_INPUTS = ("x", "t", "dt", "dw")
_X, _T, _DT, _DW = range(4)

_LANES = 128
_BRIDGE_VALUES = 1 << 20
_MAX_COORDINATES = 10**7  # bridge order needs all of a row's normals at once
_CHUNK_SUBSTEPS = 5e6  # about what a chunk has time for


class StochasticEquation(GridProcess):
    """dX = drift(X, t) dt + diffusion(X, t) dW, with `substeps` equal steps between knots."""

    drift: BoundFormula
    diffusion: BoundFormula
    substeps: Annotated[int, POSITIVE_COUNT]
    method: str

    def __post_init__(self) -> None:
        super().__post_init__()
        work = self.drift.expression.work + self.diffusion.expression.work
        warn_if_coarse(self._pilot_paths, self.grid, self.substeps, work)

    def columns(self, draws: Draws) -> Sequence[Column]:
        paths = self.grid.new_paths(draws.size, self.start)
        states = np.full(draws.size, self.start)
        scheme, clock = self._scheme, (self.grid.knots, self.substeps)
        for rows, first, normals in self._noise(draws):
            program = scheme.table, scheme.registers(min(len(normals), _LANES)), scheme.result
            inputs = np.ascontiguousarray(self._inputs[:, rows])
            row, time = _advance(paths[rows], states[rows], inputs, normals, first, clock, program)
            if row >= 0:
                position = rows.start + row
                raise self._undefined(position, draws.row(position), float(states[position]), time)
        return (paths,)

    def _pilot_paths(self, times: FloatArray, normals: FloatArray) -> FloatArray | None:
        scheme, rows = self._scheme, normals.shape[1]
        own = for_pilot(self, pilot_draws(0, rows))
        paths, states = np.full((rows, times.size), upright(own.start)), np.full(rows, own.start)
        program = scheme.table, scheme.registers(min(rows, _LANES)), scheme.result
        noise = np.ascontiguousarray(normals[0])
        row, _ = _advance(paths, states, own._inputs, noise, 0, (times, 1), program)
        return paths[None] if row < 0 else None

    @property
    def coordinates(self) -> int | None:
        return self._steps if self._steps <= _MAX_COORDINATES else None

    @property
    def cost(self) -> float:
        rows = min(
            CHUNK_VALUES / self.values_per_row, _CHUNK_SUBSTEPS / max(self._steps, 1), _LANES
        )
        rows = max(rows, 1.0)
        return 5.0 + self._steps * (3.0 + 10.0 / rows + self._scheme.cost(rows))

    @property
    def _steps(self) -> int:
        return self.grid.steps * self.substeps

    def _noise(self, draws: Draws) -> Iterator[tuple[slice, int, FloatArray]]:
        """Some rows, the first of some steps, and their normals."""
        if not draws.stratified:
            for rows, steps in tiles(draws.size, self._steps):
                yield rows, steps.start, step_normals(draws.take(rows), self._steps, steps)
        elif self._steps:
            height = max(_BRIDGE_VALUES // self._steps, 1)
            for top in range(0, draws.size, height):
                rows = slice(top, top + height)
                yield rows, 0, self._bridge_order.normals(draws.take(rows))

    @cached_property
    def _scheme(self) -> Evaluator:
        drift, diffusion = self.drift.renamed("a"), self.diffusion.renamed("b")
        inputs = *drift.inputs, *diffusion.inputs
        return _scheme(drift.expression, diffusion.expression, self.method, *inputs)

    @cached_property
    def _inputs(self) -> FloatArray:
        """Shape (inputs, rows): what the formulas use of a model's variables."""
        inputs = [*self.drift.inputs.values(), *self.diffusion.inputs.values()]
        return np.array(inputs, np.float64) if inputs else np.empty((0, 0))

    @cached_property
    def _bridge_order(self) -> BridgeOrder:
        grid, shares = self.grid, np.arange(self.substeps) / self.substeps
        fine = grid.knots[:-1, None] + grid.lengths[:, None] * shares
        return BridgeOrder(np.append(np.minimum(fine, grid.knots[1:, None]), grid.horizon))

    def _undefined(self, position: int, row: int, x: float, t: float) -> UndefinedError:
        place = f"the path reached x = {x:.6g} at t = {t:.6g}"
        for name, formula in (("drift", self.drift), ("diffusion", self.diffusion)):
            value = formula.in_row(position).evaluate({"x": x, "t": t})
            if not np.isfinite(value):
                fault = "undefined" if np.isnan(value) else "infinite"
                detail = f"{place}, where the {name} is {fault}; {_ADVICE[fault]}"
                return UndefinedError(detail, name, row=row)
        advice = "use more substeps, or smaller coefficients"
        detail = f"{place}, from where the next step is not finite; {advice}"
        return UndefinedError(detail, row=row)


@functools.lru_cache(maxsize=16)  # a model builds its equation again for each chunk
def _scheme(drift: Expression, diffusion: Expression, method: str, *inputs: str) -> Evaluator:
    parts: dict[str, float | Expression] = {"drift": drift, "diffusion": diffusion}
    parts["slope"] = diffusion.derivative("x") if method == "milstein" else 0.0
    step = parse(_SCHEMES[method], [*_INPUTS, *parts]).substitute(parts)
    return Evaluator(step.program, (*_INPUTS, *inputs), numpy_zeros=False)


@kernel
def _advance(
    paths: FloatArray,
    states: FloatArray,
    inputs: FloatArray,
    normals: FloatArray,
    first: int,
    clock: tuple[FloatArray, int],
    program: tuple[IntArray, FloatArray, int],
) -> tuple[Any, float]:
    """Take the steps from `first` on. Return the row and time of one that is not finite, or -1."""
    prefer_wide_vectors()
    (knots, substeps), (table, registers, result) = clock, program
    rows, steps = normals.shape
    lanes, skip = min(rows, _LANES), paths.shape[1] - knots.size
    for top in range(0, rows, lanes):
        used = min(lanes, rows - top)
        knot, part = first // substeps, first % substeps
        dt = root = 0.0
        for k in range(len(inputs)):
            for i in range(used):
                registers[(_DW + 1 + k) * lanes + i] = inputs[k, top + i]
        for step in range(steps):
            if step == 0 or part == 0:
                dt = (knots[knot + 1] - knots[knot]) / substeps
                root = sqrt(dt)
            t = knots[knot] + part * dt
            for i in range(used):
                registers[np.uint64(_X * lanes + i)] = at(states, top + i)
                registers[np.uint64(_T * lanes + i)] = t
                registers[np.uint64(_DT * lanes + i)] = dt
            for i in range(used):
                registers[np.uint64(_DW * lanes + i)] = root * normals[np.uint64(top + i), step]
            run(table, registers, lanes)
            undefined = 0
            for i in range(used):
                x = at(registers, result * lanes + i)
                states[np.uint64(top + i)] = x
                undefined += not abs(x) < np.inf
            for i in range(used if undefined else 0):
                if not abs(states[top + i]) < np.inf:
                    states[top + i] = registers[_X * lanes + i]
                    return top + i, t
            part += 1
            if part == substeps:
                knot, part = knot + 1, 0
                for i in range(used):
                    paths[np.uint64(top + i), np.uint64(knot + skip)] = at(states, top + i)
    return -1, 0.0
