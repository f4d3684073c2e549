"""What trial points under an integrand's bounds show of the mass that even points miss."""

import math
from typing import NamedTuple

import numpy as np

from core.analysis.integrand import Integrand
from core.arrays import FloatArray
from core.distributions.vectors.boxed_density import BoxedDensity
from core.distributions.vectors.envelope_pilot import trial_batches
from core.expressions.precision_loss import are_near_overflow, are_precise, max_checked_points
from core.intervals.envelope import Envelope
from core.maths.exponentials import exp, log
from core.maths.sums import column_sums

_DEEP = 7.0  # nats above an unseen row


class Survey(NamedTuple):
    """Each mass is the number of trial points that rejection would accept there, of `tried`."""

    tried: int
    hits: float  # the whole mass
    unseen: float  # where even points rarely come
    lost: float  # the part of that which doubles cannot measure
    deep: float  # where they all but never come, and rounding cannot explain it
    gain: float  # the mean square of an even row, over that of a row from the envelope
    worst: FloatArray  # a point of the box, to name in a refusal


def survey(
    integrand: Integrand, density: BoxedDensity, envelope: Envelope, seen: float, allowance: float
) -> Survey:
    """A place is unseen if an even row there would be above `seen`."""
    size = integrand.log_magnitude
    most = max_checked_points(allowance, size)
    sums = np.zeros(5)
    for batch in trial_batches(density, envelope, allowance):
        x, chances = np.array(density.values(batch.points)), batch.chances
        even_rows = np.fmax(density.at_values(x) + integrand.log_weights(x), -np.inf)
        unseen = (even_rows > log(seen)) & (chances > 0)
        faults, examined = np.zeros((2, chances.size)), np.flatnonzero(unseen)[:most]
        if examined.size:
            points = dict(zip(integrand.names, x[:, examined], strict=True))
            readable = are_precise(size, points, density.endless)
            faults[0, examined] = ~readable | are_near_overflow(size, points, density.endless)
            faults[1, examined] = readable & (even_rows[examined] > log(seen) + _DEEP)
            # Those examined stand for the rest.
            faults *= min(math.fsum(chances[unseen]) / math.fsum(chances[examined]), chances.size)
        shares = exp(np.minimum(even_rows - envelope.log_volume, 300.0))
        sums += column_sums((np.array([unseen, *faults, shares, chances]) * chances).T)
    missed, lost, deep, even_squares, own_squares = sums.tolist()
    gain = even_squares / own_squares if own_squares else 0.0
    worst = (np.where(unseen, even_rows, -np.inf) if missed else batch.heights).argmax()
    return Survey(batch.tried, batch.hits, missed, lost, deep, gain, batch.points[:, worst])
