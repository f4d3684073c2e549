"""The cache of samplers, and the choice of what runs on the event loop."""

import dataclasses

import numba
import numpy as np
import pytest

from schemas.limits import Limits
from service.scheduling.latency import (
    BUDGET_SECONDS,
    LatencyEstimate,
    WouldBlock,
    latency_of_new,
    no_compiling,
)
from service.scheduling.sampler_cache import CachedSampler, SamplerCache, bytes_held, key_of
from tests.direct import of, prepare
from tests.service.fakes import Fake


def spec_of(distribution):
    return prepare(distribution=distribution)[0].subject


def holding(key, table):
    sampler = Fake()
    vars(sampler)["table"] = table  # where a cached property puts it
    return CachedSampler(key, sampler)


def test_the_cache_is_bounded_by_bytes():
    cache = SamplerCache(2_000_000, Limits())
    for key in (b"a", b"b", b"c"):
        cache.keep(holding(key, np.zeros(100_000)))
        cache.find(b"a")
    cache.keep(holding(b"huge", np.zeros(1_000_000)))
    assert [key for key in (b"a", b"b", b"c", b"huge") if cache.find(key)] == [b"a", b"c"]


def test_tables_are_weighed_wherever_they_are():
    table = np.zeros(125_000)
    for holder in (table[:1], lambda: table, {"a": [table, table]}, table.tolist()[:31_250]):
        assert 1e6 <= bytes_held(dataclasses.replace(Fake(), labels=holder)) < 1.1e6


def test_equal_specifications_share_a_key():
    assert key_of(spec_of("Uniform")) == key_of(spec_of(of("uniform", high="1")))
    assert key_of(spec_of("uniform")) != key_of(spec_of(of("uniform", high=2)))


def test_a_pace_is_learnt_and_unlearnt():
    pace = LatencyEstimate()
    assert not pace.is_quick("json", 0)
    pace.record("json", 100, BUDGET_SECONDS / 4)
    assert [pace.is_quick("json", n) for n in (400, 401)] == [True, False]
    pace.record("json", 5000, 2 * BUDGET_SECONDS)
    assert pace.is_quick("json", 100)
    pace.record("json", 100, 2 * BUDGET_SECONDS)
    assert not pace.is_quick("json", 100)


def test_only_near_and_flat_specifications_share_a_pace():
    def pace(kind, **parameters):
        return latency_of_new(spec_of(of(kind, **parameters)))

    assert pace("poisson", mean=33) is pace("poisson", mean=40)
    assert pace("poisson", mean=33) is not pace("poisson", mean=1e6)
    assert pace("categorical", weights=[1]) is not pace("categorical", weights=[1])


def test_the_loop_never_compiles():
    double = numba.njit(lambda x: 2 * x)
    with pytest.raises(WouldBlock), no_compiling:
        double(1)
    assert double(1) == 2
    with no_compiling:
        assert double(2) == 4
