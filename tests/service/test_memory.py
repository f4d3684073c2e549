"""The memory account: its rules with made-up usage, and then a real server under a small limit."""

import asyncio
import os
import select
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from core.errors import LimitError
from core.plan import Plan
from service import metrics
from service.memory import usage
from service.memory.account import MemoryAccount
from service.memory.lease import Lease, ShortOfMemory
from service.memory.queue import MemoryQueue
from service.problems import ProblemError
from service.scheduling.latency import LatencyEstimate
from service.scheduling.sampler_cache import SamplerCache
from service.settings import Settings
from tests.asgi import in_process
from tests.direct import of
from tests.servers import eventually, running_server
from tests.service.harness import metric, posted, problem

MIB = 1 << 20


class Process:
    """What the account measures. `cached` is the part that it can have back."""

    held, cached = 100 * MIB, 0

    def evict(self):
        self.cached = 0


class Caller:
    def __init__(self):
        self.kept = []
        self.keep = self.kept.append

    def raise_if_hung_up(self):
        pass


@pytest.fixture
def process(monkeypatch):
    made_up = Process()
    monkeypatch.setattr(usage, "_resident", lambda _: (made_up.held + made_up.cached, 0))
    monkeypatch.setattr("gc.collect", lambda: None)
    return made_up


def account_of(process, **settings):
    """One request can have 776 MiB of it."""
    settings = Settings(**{"memory_bytes": "1000MiB", "threads": 1, **settings})
    return MemoryAccount(settings, process.evict)


def opened(account, mebibytes):
    lease = Lease(account)
    assert lease.open(mebibytes * MIB)
    return lease


def test_the_default_is_the_containers_limit_or_else_2_gib(monkeypatch):
    monkeypatch.delenv("VARIATE_MEMORY_BYTES", raising=False)
    for limit, expected in [(12345, 12345), (None, 2 << 30)]:
        monkeypatch.setattr("service.cgroup.memory_limit", lambda limit=limit: limit)
        assert Settings().memory_bytes == expected


def test_both_what_is_resident_and_what_is_reserved_count(process):
    account = account_of(process)
    first = opened(account, 500)
    assert not Lease(account).open(300 * MIB)
    first.close()
    process.held += 500 * MIB
    assert not Lease(account).open(300 * MIB)
    assert Lease(account).open(250 * MIB)


def test_small_requests_have_a_share_that_large_ones_and_downloads_cannot_take(process):
    account = account_of(process)
    opened(account, 776)
    with pytest.raises(ShortOfMemory):
        opened(account, 1).take_for_long(MIB)
    assert [Lease(account).open(10 * MIB) for _ in range(6)] == [True] * 4 + [False] * 2


def test_the_cache_gives_way(process):
    account = account_of(process)
    process.cached = 300 * MIB
    opened(account, 5).take(700 * MIB)
    assert not process.cached


@pytest.mark.parametrize("company", [False, True])
def test_growing_tables_are_refused_for_good_only_with_the_server_to_themselves(process, company):
    account = account_of(process)
    lease = opened(account, 5)
    if company:
        opened(account, 300)
    with pytest.raises(ShortOfMemory) as raised:  # noqa: PT012
        for _ in range(1000):
            lease.take(MIB)
            process.held += MIB
    assert raised.value.never != company
    assert process.held / MIB == pytest.approx(576 if company else 876, abs=3)


def test_memory_that_others_took_unasked_is_no_reason_to_refuse_for_good(process):
    account = account_of(process)
    lease, _ = opened(account, 5), opened(account, 5)
    process.held += 600 * MIB
    with pytest.raises(ShortOfMemory) as raised:
        lease.take(300 * MIB)
    assert not raised.value.never


def test_set_ups_that_never_ask_are_stopped_but_downloads_are_not(process):
    account = account_of(process)
    set_up, download = opened(account, 20), opened(account, 20)
    download.settle_for(MIB, besides=0)
    account.start()
    process.held = 960 * MIB
    eventually(lambda: account.exhausted)
    account.close()
    download.take(0)
    with pytest.raises(ShortOfMemory):
        set_up.take(0)


def test_what_comes_and_goes_with_each_chunk_does_not_add_up(process):
    account = account_of(process)
    lease = opened(account, 5)
    lease.settle()
    for _ in range(100):
        lease.take(50 * MIB)
    assert 720 * MIB < account.room() < 730 * MIB


def test_chunks_are_drawn_ahead_only_from_the_first_half(process):
    account, depths = account_of(process), []
    for _ in range(4):
        lease = opened(account, 60)
        lease.settle_for(60 * MIB, besides=0)
        depths.append(lease.depth(4))
    assert depths == [4, 2, 1, 1]


def test_workers_share_one_account(process, monkeypatch, tmp_path):
    monkeypatch.setenv(metrics.FOLDER_VARIABLE, str(tmp_path))
    one = account_of(process, workers=2)
    with monkeypatch.context() as patch:
        patch.setattr(os, "getpid", os.getppid)
        other = account_of(process, workers=2)
    lease = opened(other, 400)
    one.start()
    eventually(lambda: one.room() < 200 * MIB)
    one.close()
    assert not Lease(one).open(200 * MIB)
    lease.close()
    assert Lease(one).open(500 * MIB)  # more than half of what is left by both


def run_together(account, *amounts, **settings):
    """Each request takes its amount twice, with a pause between, and then ends."""
    queue = MemoryQueue(Settings(**settings), account)

    async def request(mebibytes):
        async def attempt(lease, _held):
            for _ in range(2):
                lease.take(mebibytes * MIB)
                await asyncio.sleep(0.01)

        await queue.run(caller := Caller(), 0, attempt)
        await caller.kept[0].aclose()

    async def together():
        return await asyncio.gather(*map(request, amounts), return_exceptions=True)

    return asyncio.run(together())


def test_requests_that_each_hold_some_and_want_more_all_finish(process):
    account = account_of(process)
    assert run_together(account, 350, 350, 350) == [None] * 3
    assert account.room() == account.capacity


@pytest.mark.parametrize("impatient", [{"queue_seconds": 0.1}, {"max_queue": 0}])
def test_what_cannot_fit_now_gets_503_and_what_never_can_422(process, impatient):
    account = account_of(process)
    opened(account, 700)
    later, never = run_together(account, 100, 800, **impatient)
    assert isinstance(later, ProblemError)
    assert (later.status, later.headers["retry-after"]) == (503, "1")
    assert isinstance(never, LimitError)
    assert "VARIATE_MEMORY_BYTES" in later.detail
    assert "VARIATE_MEMORY_BYTES" in never.detail


@pytest.mark.parametrize(
    ("route", "fields"),
    [("sample", {"n": 1}), ("sample", {"n": 10**5}), ("estimate", {"n": 100, "expression": "x"})],
)
def test_a_sampler_whose_set_up_was_stopped_gives_way(monkeypatch, route, fields):
    """It keeps the tables that were made by then, and those were never measured."""
    kept = []
    keep = SamplerCache.keep

    def keep_and_tell(cache, cached):
        kept.append((cache, cached.key))
        keep(cache, cached)

    def run_short(*_, **__):
        raise ShortOfMemory(MIB, never=True)

    monkeypatch.setattr(SamplerCache, "keep", keep_and_tell)
    body = {"distribution": of("sum", components=["uniform", "uniform"])}
    with in_process() as http:
        assert http.post("/v1/sample", json=body).status_code == 200
        [(cache, key)] = kept
        cache.shrink()
        assert cache.find(key)
        monkeypatch.setattr(Plan, "reserve", run_short)
        monkeypatch.setattr(LatencyEstimate, "is_quick", lambda *_: False)
        assert http.post(f"/v1/{route}", json=body | fields).status_code == 422
        cache.shrink()
        assert cache.find(key) is None


LIMIT = 640 * MIB
SMALL = {"distribution": "normal", "n": 3}


@pytest.fixture(scope="module")
def tight():
    if sys.platform != "linux":
        pytest.skip("it reads the peak from /proc")
    with running_server(memory_bytes="640MiB", threads=2, queue_seconds=2) as server:
        yield server
        assert server.memory("VmHWM") <= LIMIT


def test_a_server_refuses_what_can_never_fit(tight):
    path = of("brownian_motion", horizon=1, steps=10**7 - 1)
    tables = of(
        "sum", components=[of("zipf", exponent=1 + k / 1000, size=10**6) for k in range(1000)]
    )
    for response in [
        tight.http.post("/v1/paths", json={"process": path}),
        tight.http.post("/v1/sample", json={"distribution": tables}),
        tight.http.post("/v1/sample", content=b"{}".ljust(30 * MIB)),
    ]:
        assert "VARIATE_MEMORY_BYTES" in problem(response, 422)["detail"]
    assert metric(tight, "memory_limit_bytes") == LIMIT


def test_unread_downloads_fill_a_server_but_leave_room_for_small_requests(tight):
    path = of("brownian_motion", horizon=1, steps=10**6)
    body = {"process": path, "n": 100, "format": "npy"}
    connections = [posted(tight, body, "/v1/paths") for _ in range(20)]
    eventually(lambda: len(select.select(connections, [], [], 0)[0]) == 20, 60)
    assert {each.recv(12)[-3:] for each in connections} == {b"200", b"503"}
    assert metric(tight, "in_use", gate="memory_bytes") > 50 * MIB
    assert metric(tight, "turned_away_total", gate="memory_bytes") > 0
    assert tight.http.post("/v1/sample", json=SMALL).status_code == 200
    estimate = SMALL | {"n": 1000, "expression": "x"}
    assert tight.http.post("/v1/estimate", json=estimate).status_code == 200
    for each in connections:
        each.close()
    eventually(lambda: metric(tight, "in_use") == 0)


def test_a_request_that_starts_again_gets_the_same_answer(tight):
    path = of("brownian_motion", horizon=1, steps=2 * 10**6)
    body = {"process": path, "n": 4, "seed": 1, "expression": "max(path)"}

    def ask(_):
        return eventually(
            lambda: tight.http.post("/v1/estimate", json=body).json().get("estimate"), 30
        )

    before = metric(tight, "memory_restarts_total")
    with ThreadPoolExecutor(6) as pool:
        assert set(pool.map(ask, range(6))) == {ask(0)}
    assert metric(tight, "memory_restarts_total") > before
