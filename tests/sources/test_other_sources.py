import hashlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.stats import qmc

from core.sources import sobol
from core.sources.congruential import Congruence, Congruential
from core.sources.keys import root_key
from core.sources.latin_hypercube import LatinHypercube
from tests.direct import head, of, refused, sample
from tests.laws import ALPHA, follows

UNIFORM = of("uniform")
MINSTD = of("lcg", multiplier=16807, modulus=2**31 - 1)


def sobol_points(rows, coordinates, seed=1):
    return sobol.Sobol(root_key(seed, ""), coordinates).draws(rows).uniforms(coordinates)


def test_direction_numbers_are_those_of_scipys_sobol():
    """The polynomials have degree up to 18, so 19 digits depend on every number in the file."""
    d, digits = sobol.MAX_COORDINATES, 19
    plain = qmc.Sobol(d, scramble=False, bits=digits)
    first_digits = sobol._directions()[:, :digits, None] >> np.arange(digits) & 1
    ours = first_digits @ 0.5 ** np.arange(1, digits + 1)
    for digit in range(digits):  # in Gray order, row 2^(k + 1) - 1 is direction k
        plain.fast_forward(2 ** (digit + 1) - 1 - plain.num_generated)
        assert np.array_equal(plain.random(1)[0], ours[:, digit])


def test_direction_numbers_never_change():
    digest = hashlib.sha256(sobol._directions().astype("<i8").tobytes()).hexdigest()
    assert digest == "06d9f9bf06099fcc43f4c0dcb1add17c74167936d87f56695443de59b5e9fbc7"


@pytest.mark.parametrize("start", [0, 1024, 2**63 - 1024])
def test_sobol_points_are_a_net_in_every_block(start):
    u = sobol_points(range(start, start + 1024), 1000)
    assert np.all((u > 0) & (u < 1))
    assert np.all(np.sort((u * 1024).astype(int)) == np.arange(1024))
    for across in 2 ** np.arange(11):
        boxes = (u[0] * across).astype(int) * 1024 + (u[1] * (1024 // across)).astype(int)
        assert np.unique(boxes).size == 1024


def test_scrambling_has_owens_variance():
    """One uniform point in each of n strata, independently, has variance 1 / (12 n^3)."""
    for n in (4, 64, 1024):
        means = sobol_points(range(n), 4000).mean(axis=1)
        assert means.var() * 12 * n**3 == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("source", ["sobol", of("latin_hypercube", strata=5), "antithetic"])
def test_one_row_is_uniform_over_seeds(source):
    u = [sample(UNIFORM, 1, seed=seed, offset=3, source=source)[0] for seed in range(1500)]
    follows(np.array(u), "uniform")


def test_too_many_sobol_coordinates_are_refused():
    with pytest.raises(ValueError, match="at most 21,201"):
        sobol_points(range(1), 21202)


@given(st.integers(1, 3000))
def test_a_latin_hypercube_has_one_row_in_each_stratum(strata):
    u = LatinHypercube(root_key(1, ""), 3, strata).draws(range(strata)).uniforms(3)
    assert np.all(np.sort((u * strata).astype(int)) == np.arange(strata))


def test_latin_hypercube_orders_are_equally_likely():
    u = LatinHypercube(root_key(1, ""), 48_000, 4).draws(range(4)).uniforms(48_000)
    _, counts = np.unique((u * 4).astype(int), axis=0, return_counts=True)
    assert len(counts) == 24
    assert stats.chisquare(counts).pvalue > ALPHA


def test_latin_hypercube_coordinates_and_neighbours_are_unrelated():
    u = LatinHypercube(root_key(1, ""), 2, 100_001).draws(range(100_001)).uniforms(2)
    for pair in (u, (u[0, :-1], u[0, 1:])):
        assert stats.chisquare(np.histogram2d(*pair, 30)[0].ravel()).pvalue > ALPHA


def test_strata_are_echoed_and_must_cover_the_rows():
    echo = head(distribution=UNIFORM, n=7, offset=3, source="Latin-Hypercube")["request"]
    assert echo["source"] == of("latin_hypercube", strata=10)
    refused(at="/source/strata", distribution=UNIFORM, n=11, source=echo["source"])
    last = sample(UNIFORM, 2, offset=2**63 - 2, source="latin_hypercube")
    assert np.all((last > 0) & (last < 1))


def test_antithetic_rows_mirror_philox():
    u = sample(UNIFORM, 100, source="antithetic")
    assert np.array_equal(u[::2], sample(UNIFORM, 50))
    assert np.array_equal(u[1::2], 1 - u[::2])


@st.composite
def congruences(draw):
    edges = st.sampled_from([2**32, 2**63, 2**63 + 1, 2**64 - 59, 2**64])
    modulus = draw(st.integers(2, 100) | st.integers(2, 2**64) | edges)
    word = st.integers(0, 2**64 - 1) | st.sampled_from([0, 1, modulus - 1])
    return Congruence(multiplier=draw(word), increment=draw(word), modulus=modulus)


@given(congruences(), st.integers(0, 2**64 - 1), st.integers(0, 20))
def test_a_congruential_generator_follows_its_recurrence(step, seed, start):
    states = [seed]
    for _ in range(3 * (start + 30)):
        states.append((step.multiplier * states[-1] + step.increment) % step.modulus)
    expected = np.array([state / step.modulus for state in states[1:]]).reshape(-1, 3)[start:, 1:]
    found = Congruential(step, seed, 3).draws(range(start, start + 30)).child("a", 1).along(2)
    assert found.max() < 1
    np.testing.assert_allclose(found, expected, rtol=0 if step.modulus <= 2**53 else 4e-16)


def test_published_congruential_values():
    textbook = of("lcg", multiplier=13, increment=13, modulus=16)
    assert (16 * sample(UNIFORM, 4, source=textbook)).tolist() == [10, 15, 0, 13]
    # Park and Miller (1988) give the 10,000th state.
    assert sample(UNIFORM, 1, source=MINSTD, offset=9999)[0] == 1043618065 / (2**31 - 1)
    far = pow(16807, 10**15 + 1, 2**31 - 1) / (2**31 - 1)
    assert sample(UNIFORM, 1, source=MINSTD, offset=10**15)[0] == far
    refused(at="/stream", distribution=UNIFORM, source=MINSTD, stream="a")


@pytest.mark.parametrize("modulus", [2, 9, 12, 16, 18, 25])
def test_hull_dobell_agrees_with_counting(modulus):
    for multiplier, increment in np.ndindex(modulus, modulus):
        step = Congruence(multiplier=multiplier, increment=increment, modulus=modulus)
        states = [0]
        for _ in range(modulus):
            states.append(step(states[-1]))
        assert step.full_period == (len(set(states[1:])) == modulus and states[-1] == 0)
