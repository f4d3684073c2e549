"""`Lookup`: one row of another table, drawn again and not stored."""

from collections.abc import Sequence
from dataclasses import field

import numpy as np

from core.columns import Column, Field
from core.domains import Count
from core.errors import RefusedError, inside
from core.model.one_column import OneColumn
from core.sampler import SHARED, Sampler
from core.sources.draws import Draws, PhiloxDraws
from core.sources.keys import root_key
from core.sources.origin import Origin, drawing_for, request_seed

_SCATTER_COST = 3.0  # rows that are not consecutive share no Philox blocks


class Lookup(Sampler):
    """That `row` of the distribution under the request's seed, `stream` and Philox."""

    distribution: Sampler = field(metadata=SHARED)
    row: Count
    stream: str

    @property
    def fields(self) -> Sequence[Field]:
        return self.distribution.fields

    def columns(self, draws: Draws) -> Sequence[Column]:
        seed, rows = request_seed(), np.full(draws.size, self.row)
        try:
            with inside("distribution"), drawing_for(Origin(seed)):
                return self.distribution.columns(PhiloxDraws(root_key(seed, self.stream), rows))
        except RefusedError as error:
            if error.position is None and error.row is not None and not error.in_pilot:
                error.position = int((rows == error.row).argmax())
            if error.position is not None:
                error.detail += f", when row {rows[error.position]} is looked up"
            raise

    @property
    def bitwise(self) -> bool:
        return self.distribution.bitwise

    @property
    def coordinates(self) -> int:
        return 0

    @property
    def values_per_row(self) -> float:
        return self.distribution.values_per_row

    @property
    def cost(self) -> float:
        return self.distribution.cost + _SCATTER_COST * self.values_per_row


class ScalarLookup(Lookup, OneColumn):
    """A lookup of a scalar distribution."""
