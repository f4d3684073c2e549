"""Proved bounds and Metropolis chains in several variables."""

import numpy as np
import pytest
from scipy import stats

from core import work_units
from core.expressions import parse
from core.intervals.boxes import find_negative
from core.intervals.envelope import Envelope
from core.mcmc.metropolis import Metropolis
from core.sources.draws import PhiloxDraws
from core.sources.keys import root_key
from tests.laws import follows

DRAWS = PhiloxDraws(root_key(1, ""), range(5000))


def enclosed(text, side, names="ab"):
    logarithm = parse(text, names).log_magnitude()
    envelope = Envelope(logarithm, names, [side] * len(names), work_units.ENVELOPE)
    return envelope, lambda points: logarithm.evaluate(dict(zip(names, points, strict=True)))


@pytest.mark.parametrize(
    ("text", "side", "volume"),
    [
        ("a^2 + b^2 < 1", (-1, 1), np.pi),
        ("exp(-(a^2 + b^2 - a*b))", (-10, 10), 2 * np.pi / np.sqrt(3)),
        ("exp(-((a - 0.3)^2 + (b - 7)^2)*1e12) + 1e-15", (-10, 10), np.pi * 1e-12 + 4e-13),
        ("exp(-(a^2 + b^2 - a*b))", (-1000, 1000), 2 * np.pi / np.sqrt(3)),
        ("-a*log(a)*b", (0, 1), 1 / 8),
    ],
)
def test_an_envelope_is_above_the_function_and_close_to_it(text, side, volume):
    envelope, logarithm = enclosed(text, side)
    points, heights = envelope.draw(DRAWS)
    assert (logarithm(points) <= heights + 1e-12).all()
    assert envelope.log_lower_volume <= np.log(volume) <= envelope.log_volume < np.log(volume) + 0.3
    found = np.exp(logarithm(points) - heights).mean() * np.exp(envelope.log_volume)
    assert found == pytest.approx(volume, rel=0.03)
    assert envelope.unbounded_at is None


def test_no_mass_and_no_bound_are_reported():
    assert enclosed("a > 2", (0, 1))[0].log_volume == -np.inf
    assert enclosed("1/(a*b)", (0, 1))[0].unbounded_at.min() < 1e-3


def test_a_narrow_negative_dip_is_found():
    dip = parse("1 - 2*exp(-((a - 0.3)^2 + b^2)*1e10)", "ab")
    place = find_negative(dip, "ab", [(-1, 1)] * 2, 1e-12)
    assert place == pytest.approx([0.3, 0], abs=1e-4)
    assert find_negative(parse("a + b - a*b", "ab"), "ab", [(0, 1)] * 2, 1e-12) is None


def test_chains_reach_the_law_from_a_poor_proposal():
    names = "abcdefgh"
    envelope, logarithm = enclosed(
        "exp(-(" + "+".join(f"{x}^2" for x in names) + ")/2)", (-20, 20), names
    )
    points = Metropolis(logarithm, 10.0, envelope).sample(DRAWS)
    follows((points * points).sum(axis=0), stats.chi2(8).cdf)
