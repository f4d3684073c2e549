"""Philox against Random123's known answers, and `Draws` against a plain Python model of it."""

import hashlib
import itertools
import struct
from pathlib import Path

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from llvmlite import binding

from core.errors import RefusedError
from core.jit import kernel
from core.sources import philox
from core.sources.draws import PhiloxDraws
from core.sources.keys import child_key, root_key
from core.sources.rejection import by_rejection
from tests.direct import of, sample
from tests.laws import follows

KNOWN_ANSWERS = [
    ("00000000 " * 6, "6627e8d5 e169c58d bc57ac4c 9b00dbd8"),
    ("ffffffff " * 6, "408f276d 41c83b0e a20bc7c6 6d5451fd"),
    (
        "243f6a88 85a308d3 13198a2e 03707344 a4093822 299f31d0",
        "d16cfe09 94fdcceb 5001e420 24126ea1",
    ),
]
KEY = root_key(1, "")


@kernel
def one_block(index, draw, salt, key0, key1):
    return philox.philox(index, draw, salt, key0, key1)


@kernel
def one_pair(addresses, position, step):
    return philox.pair_at(addresses, position, step)


@pytest.mark.parametrize(("given_words", "expected"), KNOWN_ANSWERS)
def test_known_answers(given_words, expected):
    low, high, *rest = (int(word, 16) for word in given_words.split())
    words = one_block(np.uint64(high << 32 | low).astype(np.int64), *rest)
    assert "".join(f"{word % 2**64:016x}" for word in words) == expected.replace(" ", "")


def uniform_as_documented(seed, stream, row):
    """Written from docs/reproducibility.md alone."""
    digest = hashlib.sha256(b"variate/1" + seed.to_bytes(8, "little") + stream.encode()).digest()
    k0, k1, salt = struct.unpack("<3I", digest[:12])
    c0, c1, c2, c3 = row // 2 % 2**32, row // 2**33, 0, salt
    for _ in range(10):
        high0, low0 = divmod(0xD2511F53 * c0, 2**32)
        high2, low2 = divmod(0xCD9E8D57 * c2, 2**32)
        c0, c1, c2, c3 = high2 ^ c1 ^ k0, low2, high0 ^ c3 ^ k1, low0
        k0, k1 = (k0 + 0x9E3779B9) % 2**32, (k1 + 0xBB67AE85) % 2**32
    word = c2 * 2**32 + c3 if row % 2 else c0 * 2**32 + c1
    return (word // 2**12 + 0.5) / 2**52


@given(st.integers(0, 2**64 - 1), st.text(max_size=5), st.integers(0, 2**63 - 70))
def test_uniform_is_what_the_manual_says(seed, stream, offset):
    expected = [uniform_as_documented(seed, stream, offset + i) for i in range(70)]
    assert sample(of("uniform"), 70, seed=seed, stream=stream, offset=offset).tolist() == expected


def test_the_manuals_known_answer():
    page = (Path(__file__).parents[2] / "docs/reproducibility.md").read_text(encoding="utf-8")
    first, second = (uniform_as_documented(42, "", row) for row in (0, 1))
    assert f"rows 0 and 1 are {first} and {second}." in page


@given(st.integers(0, 2**63 - 200), st.lists(st.integers(0, 99)), st.integers(0, 9))
def test_gathered_rows_are_those_of_the_run(start, positions, first):
    run, positions = PhiloxDraws(KEY, range(start, start + 100)), np.array(positions, np.int64)
    taken = run.take(positions)
    assert np.array_equal(taken.uniforms(3, first), run.uniforms(12)[first : first + 3, positions])
    assert np.array_equal(taken.along(3, first), run.along(12)[positions, first : first + 3])
    assert np.array_equal(taken.bits(first), run.bits(first)[positions])


def test_a_kernel_reads_the_numbers_along_a_row():
    draws = PhiloxDraws(KEY, range(5, 9))
    assert one_pair(draws.addresses(), 2, 3) == tuple(draws.along(8)[2, 6:])


def test_items_do_not_depend_on_how_they_are_batched():
    draws = PhiloxDraws(KEY, range(10, 14))
    whole = draws.expand(np.full(4, 6)).uniform().reshape(4, 6)
    some = draws.take(np.array([3, 0, 1])).expand(np.array([2, 0, 3]), np.array([4, 0, 1]))
    assert some.uniform().tolist() == [*whole[3, 4:], *whole[1, 1:4]]
    assert [some.row(position) for position in range(5)] == [13, 13, 11, 11, 11]
    assert some.take(np.array([4, 0])).expand(np.array([1, 1])).row(1) == 13


def test_no_two_ways_of_drawing_share_numbers_or_correlate():
    n = 50_000
    draws, ones = PhiloxDraws(KEY, range(n)), np.ones(n, np.int64)
    keys = [root_key(*pair) for pair in [(2, ""), (1, "0"), (1, "23"), (12, "3"), (2**32 + 1, "")]]
    u = np.array(
        [
            *draws.uniforms(3),
            *draws.along(3).T,
            *(draws.child(label).uniform() for label in (0, 1, "0", "items")),
            *(draws.expand(ones, item).uniform() for item in (0, 1)),
            draws.expand(ones).expand(ones).uniform(),
            *(PhiloxDraws(key, range(n)).uniform() for key in keys),
            *(PhiloxDraws(KEY, range(at, at + n)).uniform() for at in (2**32, 2**33, 2**62)),
        ]
    )
    assert np.unique(u).size == u.size
    assert np.abs(np.corrcoef(u) - np.eye(len(u))).max() < 5.5 / np.sqrt(n)
    follows(u.ravel(), "uniform")


def test_labels_do_not_run_together():
    paths = [("ab",), ("a", "b"), ("a", "b", ""), (1, 2), (12,), ("12",)]
    assert len({list(itertools.accumulate(p, child_key, initial=KEY))[-1] for p in paths}) == 6


def below(limit):
    def propose(attempts, _owners):
        u = attempts.uniform()
        return [u], u < limit

    return propose


@pytest.mark.parametrize("rate", [0.9, 0.01])
def test_rejection_does_not_depend_on_its_batches(rate):
    draws = PhiloxDraws(KEY, range(5000))
    [whole] = by_rejection(draws, below(rate), rate)
    follows(whole / rate, "uniform")
    [part] = by_rejection(draws.take(slice(101, 140)), below(rate), rate / 7)
    assert np.array_equal(part, whole[101:140])


def test_a_hopeless_rejection_gives_up_and_names_the_row():
    with pytest.raises(RefusedError, match="still rejected") as caught:
        by_rejection(PhiloxDraws(KEY, range(7, 9)), below(0), 0.5)
    assert caught.value.row == 7


@pytest.mark.skipif(
    numba.config.CPU_NAME or not binding.get_host_cpu_features().get("avx2"), reason="needs AVX2"
)
@pytest.mark.parametrize("name", ["fill_across_run", "fill_across", "fill_along"])
def test_the_loops_use_simd(name):
    draws = PhiloxDraws(KEY, range(4))
    draws.uniform(), draws.take(np.arange(2)).uniform(), draws.along(2)
    cached = getattr(philox, name)
    fresh = numba.njit(cached.signatures[0], error_model="numpy")(cached.py_func)
    assembly = fresh.inspect_asm(fresh.signatures[0])
    assert "vpmuludq" in assembly
    assert "scatter" not in assembly
