"""A model as a sampler: its condition, then the rest of its graph, then its outputs as columns."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import field
from typing import Any

import numpy as np

from core.columns import Column, ColumnType, Field
from core.distributions.composites.parts import naming_rows
from core.errors import LowAcceptanceError, RefusedError, UnprovedError
from core.model.blocks import in_blocks, take
from core.model.condition import Condition
from core.model.dependency_graph import DependencyGraph
from core.model.names import ROW, Formula, Scope
from core.model.one_column import OneColumn
from core.model.outputs import Output, outputs_of
from core.plan import CrowdedError
from core.sampler import SHARED, Sampler
from core.sources.draws import Draws
from core.sources.origin import request_rows
from core.sources.pilot import as_pilot, pilot_draws

_PILOT_ROWS = (256, 16, 16, *[1] * 40)


class Recipe:
    """All of a model that is the same for every block of rows.

    `inputs` are the keys that it needs from the model around it. `columns` orders the variables'
    own columns, for a model with no outputs.
    """

    def __init__(
        self,
        graph: DependencyGraph,
        given: Formula | None = None,
        types: Mapping[str, ColumnType] = {},
        columns: Sequence[str] | None = None,
    ) -> None:
        self.graph, self._given, self._types, self._columns = graph, given, types, columns
        tested = given.needs if given else frozenset()
        graph.want(tested)
        outside = graph.outside()
        self._counts_rows = ROW in outside and graph.names.outer is None
        self.inputs = outside if graph.names.outer else []
        self.condition: Condition | None = None
        self.outputs: Sequence[Output] = ()

    def bind(self, inputs: Sequence[Column | None] = ()) -> Sampler:
        """The model for some rows. With one scalar output, it is a scalar distribution."""
        if not self.outputs:
            self._inspect(self._scope(inputs))
        scalar = [output.field.shape for output in self.outputs] == ["scalar"]
        return (ScalarModel if scalar else Model)(recipe=self, inputs=tuple(inputs))

    def columns(self, draws: Draws, inputs: Sequence[Column | None]) -> Sequence[Column]:
        if not draws.size:
            return [output.no_rows() for output in self.outputs]
        given = self._scope(inputs)
        if self._counts_rows:
            given[ROW] = request_rows(draws)

        def block(rows: slice) -> list[Column]:
            whole = rows.stop - rows.start == draws.size
            some = draws if whole else draws.take(rows)
            scope = self._conditioned(some, dict(given) if whole else take(given, rows))
            self.graph.compute(self.remaining, some, scope)
            with naming_rows(some):
                return [output.column(scope, some.size) for output in self.outputs]

        return in_blocks(draws.size, self.block_rows, block, self.values_per_row)

    def _scope(self, inputs: Sequence[Column | None]) -> Scope:
        return {key: x for key, x in zip(self.inputs, inputs, strict=True) if x is not None}

    def _conditioned(self, draws: Draws, scope: Scope) -> Scope:
        """The condition is met first, so that it can guard the parameters of what follows."""
        if self.condition:
            scope |= self.condition.draw(draws, scope, varies=bool(self.inputs))
        return scope

    # Pilot rows

    @as_pilot()
    def _inspect(self, inputs: Scope) -> None:
        """Check every node on pilot rows, and settle what is drawn."""
        graph = self.graph
        if not all(map(len, inputs.values())):
            raise UnprovedError("no trial row has a draw to check this model on; make lists longer")
        if self._given:
            self._run_pilot(inputs, graph.ancestors(self._given.needs))
            self.condition = Condition(graph, self._given, lambda draws: _cycled(inputs, draws))
        tested = self.condition.variables if self.condition else []
        self._run_pilot(inputs, [key for key in graph.order if key not in tested])
        outputs = outputs_of(graph, self._types, self._columns)
        graph.want(output.key for output in outputs)
        self.remaining = graph.ancestors((each.key for each in outputs), tested, checked=True)
        graph.assign_coordinates(set(self.remaining))
        self.drawn = [*(self.condition.nodes if self.condition else ()), *self.remaining]
        self.values_per_row = sum(output.type.length for output in outputs)
        constants = sum(each.type.length for each in outputs if each.type.value is not None)
        self.cost = (
            constants
            + graph.cost(self.remaining)
            + (self.condition.cost if self.condition else 0.0)
        )
        self.block_rows = graph.block_rows(self.drawn)
        self.outputs = outputs

    def _run_pilot(self, inputs: Scope, nodes: Sequence[str]) -> None:
        """A batch with an invalid row is retried on other, and fewer, rows."""
        max_rows = self.graph.pilot_rows(self.condition.rate if self.condition else 1.0)
        for trial, rows in enumerate(_PILOT_ROWS, 1):
            draws = pilot_draws(257 * trial, min(rows, max_rows))
            scope = _cycled(inputs, draws)
            # A formula may hold for the first rows only, or for none of them.
            scope.setdefault(ROW, np.arange(draws.size) + (1 << trial >> 5))
            try:
                return self.graph.inspect(nodes, draws, self._conditioned(draws, scope))
            except CrowdedError:
                continue
            except RefusedError as error:
                if trial == len(_PILOT_ROWS) or not _may_pass_on_other_rows(error):
                    raise
        return None


def _cycled(inputs: Scope, draws: Draws) -> Scope:
    """The inputs' rows, over and over."""
    rows = np.arange(draws.row(0), draws.row(0) + draws.size)
    return {key: column[rows % len(column)] for key, column in inputs.items()}


def _may_pass_on_other_rows(error: RefusedError) -> bool:
    """Whether other pilot rows may well pass. A rejection that gave up would only be slow again."""
    return (
        error.row is not None and not error.in_pilot and not isinstance(error, LowAcceptanceError)
    )


class Model(Sampler):
    """A recipe, with the values of its inputs in some rows."""

    recipe: Recipe = field(metadata=SHARED)
    inputs: Sequence[Column | None] = ()

    @property
    def fields(self) -> Sequence[Field]:
        return [output.field for output in self.recipe.outputs]

    def columns(self, draws: Draws) -> Sequence[Column]:
        return self.recipe.columns(draws, self.inputs)

    @property
    def bitwise(self) -> bool:
        offers = self.recipe.graph.offers
        return all(offers[key].bitwise for key in self.recipe.drawn if key in offers)

    @property
    def coordinates(self) -> int | None:
        offers = self.recipe.graph.offers
        each = [offers[key].coordinates for key in self.recipe.drawn if key in offers]
        return None if self.recipe.condition or None in each else sum(filter(None, each))

    @property
    def values_per_row(self) -> float:
        return self.recipe.values_per_row

    @property
    def row_memory(self) -> float:
        """The nodes of a condition are held twice."""
        tested = self.recipe.condition.nodes if self.recipe.condition else []
        return super().row_memory + self.recipe.graph.row_memory([*tested, *self.recipe.drawn])

    def memory(self, rows: int) -> float:
        """Only one block's nodes are held. A condition may fill a block with one row's attempts."""
        recipe, columns = self.recipe, super().row_memory
        has_lists = recipe.block_rows < sys.maxsize
        held = recipe.block_rows if has_lists and recipe.condition else min(rows, recipe.block_rows)
        return rows * columns + held * (self.row_memory - columns)

    @property
    def cost(self) -> float:
        return self.recipe.cost

    @property
    def diagnostics(self) -> dict[str, Any]:
        condition = self.recipe.condition
        return {"acceptance_rate": condition.rate} if condition else {}


class ScalarModel(Model, OneColumn):
    """A model with one scalar output."""
