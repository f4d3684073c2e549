"""Pilot points from an envelope, the same for every request, which show how well it fits."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from core.arrays import FloatArray
from core.distributions.vectors.boxed_density import BoxedDensity
from core.intervals.envelope import Envelope
from core.maths.exponentials import exp
from core.maths.sums import power_sum
from core.sources.pilot import pilot_draws

ENOUGH_HITS = 400.0
MIN_HITS = 10.0
_BATCH_VALUES = 1 << 17


class Batch(NamedTuple):
    points: FloatArray
    heights: FloatArray  # the log density
    ratios: FloatArray  # the log of the density over the envelope
    acceptance: FloatArray  # that rejection would accept each point
    tried: int  # in all batches so far
    hits: float  # the sum of their chances


def pilot_batches(density: BoxedDensity, envelope: Envelope, allowance: float) -> Iterator[Batch]:
    """At least one batch, and more until there are enough hits or the allowance is used."""
    size, work = batch_size(len(density.names)), attempt_work(density, envelope)
    tried, hits = 0, 0.0
    while hits < ENOUGH_HITS and tried * work <= allowance:
        points, ceilings = envelope.draw(pilot_draws(tried, size))
        heights = density(points)
        ratios = heights - ceilings
        acceptance = exp(np.minimum(ratios, 0.0))
        tried, hits = tried + size, hits + power_sum(acceptance, 1.0, 0.0, 1)
        yield Batch(points, heights, ratios, acceptance, tried, hits)


def batch_size(dimension: int) -> int:
    return max(_BATCH_VALUES // dimension, 512)


def attempt_work(density: BoxedDensity, envelope: Envelope) -> float:
    """The work units that a point takes to be drawn and weighed."""
    calls = 0.1 * len(density.names) ** 2  # a call a column, on ever fewer rows
    return envelope.work + density.work + calls + 5.0
