"""A pilot run under an integrand's envelope, to measure the mass that uniform points miss."""

import math
from typing import NamedTuple

import numpy as np

from core.analysis.integrand import Integrand
from core.arrays import FloatArray
from core.distributions.vectors.boxed_density import BoxedDensity
from core.distributions.vectors.envelope_pilot import pilot_batches
from core.expressions.precision_loss import are_near_overflow, are_precise, max_checked_points
from core.intervals.envelope import Envelope
from core.maths.exponentials import exp, log
from core.maths.sums import column_sums

_REMOTE = 7.0  # in the logarithm, above the threshold for an unseen row


class PilotResult(NamedTuple):
    """Each mass is the number of pilot points that rejection would accept there, of `tried`."""

    tried: int
    hits: float  # the whole mass
    unseen: float  # where uniform points rarely come
    lost: float  # the part of that which doubles cannot measure
    remote: float  # where they all but never come, and rounding cannot explain it
    gain: float  # the mean square of a uniform row, over that of a row from the envelope
    worst: FloatArray  # a point of the box, to name in a refusal


def run_pilot(
    integrand: Integrand,
    density: BoxedDensity,
    envelope: Envelope,
    threshold: float,
    allowance: float,
) -> PilotResult:
    """A point is unseen if a uniform row there would be above `threshold`."""
    log_abs = integrand.log_magnitude
    max_examined = max_checked_points(allowance, log_abs)
    sums = np.zeros(5)
    for batch in pilot_batches(density, envelope, allowance):
        x, acceptance = np.array(density.values(batch.points)), batch.acceptance
        uniform_rows = np.fmax(density.at_values(x) + integrand.log_weights(x), -np.inf)
        unseen = (uniform_rows > log(threshold)) & (acceptance > 0)
        faults, examined = np.zeros((2, acceptance.size)), np.flatnonzero(unseen)[:max_examined]
        if examined.size:
            points = dict(zip(integrand.names, x[:, examined], strict=True))
            precise = are_precise(log_abs, points, density.open_variables)
            faults[0, examined] = ~precise | are_near_overflow(
                log_abs, points, density.open_variables
            )
            faults[1, examined] = precise & (uniform_rows[examined] > log(threshold) + _REMOTE)
            # Those examined stand for the rest.
            faults *= min(
                math.fsum(acceptance[unseen]) / math.fsum(acceptance[examined]), acceptance.size
            )
        shares = exp(np.minimum(uniform_rows - envelope.log_volume, 300.0))
        sums += column_sums((np.array([unseen, *faults, shares, acceptance]) * acceptance).T)
    missed, lost, remote, uniform_squares, own_squares = sums.tolist()
    gain = uniform_squares / own_squares if own_squares else 0.0
    worst = (np.where(unseen, uniform_rows, -np.inf) if missed else batch.heights).argmax()
    return PilotResult(batch.tried, batch.hits, missed, lost, remote, gain, batch.points[:, worst])
