"""Numbers as text, against Python's own."""

from decimal import Decimal

import numpy as np
import pytest

from service.formats.cells import numbers
from service.formats.numerals import MAX_LENGTH

rng = np.random.default_rng(1)
COUNT = 30_000
TENS = np.array([float(f"{m}e{k}") for k in range(-323, 308) for m in (1, 2, 5, 9.5, 1.25)])
FLOATS = {
    "any bits": rng.integers(0, 0x7FF << 52, COUNT).view(np.float64),
    "near one": rng.normal(size=COUNT) * 10.0 ** rng.integers(-8, 19, COUNT),
    "powers of two": 2.0 ** np.arange(-1074, 1024),
    "few digits": TENS,
    "subnormal": np.arange(3000).view(np.float64),
    "whole": (rng.integers(0, 2**63, COUNT) >> rng.integers(0, 63, COUNT)).astype(float),
    "ties": rng.integers(2**50, 2**53, 3000) / 4,
    "float32": rng.normal(size=3000).astype(np.float32),
}


def texts(values, **options):
    items = numbers(values, **options)
    *found, rest = items.text.tobytes().decode().split(",")
    assert not rest
    assert np.diff(items.bounds).tolist() == [len(text) + 1 for text in found]
    assert max(map(len, found), default=0) <= MAX_LENGTH
    return found


@pytest.mark.parametrize("name", FLOATS)
def test_a_double_has_the_digits_of_its_repr(name):
    x = FLOATS[name]
    x = np.concatenate([x, -np.nextafter(x, 0), np.nextafter(x, np.inf)])
    assert list(map(Decimal, texts(x))) == [Decimal(repr(value)) for value in x.tolist()]


def test_the_forms():
    forms = "0.0 -0.0 1.0 -12.5 100.0 0.1 0.00001 1e-6 1.25e-7 1000000000000000.0 1e+16 5e-324"
    forms += " 1.7976931348623157e+308 -2.2250738585072014e-308 Infinity -Infinity"
    assert texts(np.array(forms.split(), float)) == forms.split()
    quoted = texts(np.array([np.inf, -1, -np.inf]), quoted=True)
    assert quoted == ['"Infinity"', "-1.0", '"-Infinity"']
    assert texts(np.empty(0)) == []


def test_integers():
    whole = [sign * (10**k + step) for k in range(19) for step in (-1, 0) for sign in (1, -1)]
    whole += [2**63 - 1, -(2**63)]
    assert texts(np.array(whole)) == list(map(str, whole))
