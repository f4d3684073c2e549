"""Who runs next on the drawing threads."""

import threading
import time

import pytest
from numba.core.compiler_lock import global_compiler_lock

from core.checkpoints import checkpoint, on_checkpoint
from service.scheduling import pacing
from service.scheduling.drawing_pool import DrawingPool, Share
from service.scheduling.pacing import Pacer
from service.scheduling.threads import ThreadPools
from service.settings import Settings
from tests.servers import eventually

WAIT = 30


@pytest.fixture
def pool():
    pool = DrawingPool(1, 4, Pacer(1))
    yield pool
    pool.close()


@pytest.fixture
def done():
    done = threading.Event()
    (backstop := threading.Timer(2 * WAIT, done.set)).start()
    yield done
    backstop.cancel()
    done.set()


def spin(done):
    while not done.is_set():
        checkpoint()


def test_a_long_job_makes_room_for_others_but_not_for_its_own_request(pool, done):
    slow = Share()
    first, second = (pool.submit(slow, lambda: spin(done)) for _ in range(2))
    assert pool.submit(Share(), lambda: 7).result(WAIT) == 7
    assert pool.submit(Share(), lambda: 8).result(WAIT) == 8
    assert first.running()
    assert not second.running()
    done.set()
    second.result(WAIT)


def test_long_chunks_make_room_and_reach_their_own_requests_handler(done):
    threads, seen = ThreadPools(Settings(threads=1)), threading.Event()
    with on_checkpoint(lambda _nbytes: seen.set()):
        slow = threads.prefetch(spin, [done] * 3, 3)
        next(slow)
    assert list(threads.map(abs, [-1, -2, -3])) == [1, 2, 3]
    assert seen.is_set()
    assert not done.is_set()
    threads.close()


def test_after_a_long_job_the_next_makes_room_from_its_start(pool, done):
    slow = Share()
    pool.submit(slow, lambda: time.sleep(2 * pacing.SHORT_SECONDS) or checkpoint()).result(WAIT)
    eventually(lambda: slow.slow)
    stuck = pool.submit(slow, done.wait)  # it passes no checkpoint
    eventually(stuck.running)
    assert pool.submit(Share(), lambda: 7).result(WAIT) == 7


def test_a_job_that_waits_for_the_compiler_makes_room(pool):
    with global_compiler_lock:
        waiting = pool.submit(Share(), global_compiler_lock(lambda: 6))
        assert pool.submit(Share(), lambda: 7).result(WAIT) == 7
    assert waiting.result(WAIT) == 6


def test_a_newcomer_does_not_wait_for_the_queued_jobs_of_another(pool, done):
    order, busy, started = [], Share(), threading.Event()
    jobs = [pool.submit(busy, lambda: started.set() or done.wait())]
    assert started.wait(WAIT)
    jobs += [pool.submit(busy, lambda k=k: order.append(k)) for k in range(3)]
    jobs.append(pool.submit(Share(), lambda: order.append("new")))
    done.set()
    for job in jobs:
        job.result(WAIT)
    assert order == ["new", 0, 1, 2]


def test_an_error_reaches_the_future_and_the_pool_goes_on(pool):
    with pytest.raises(ZeroDivisionError):
        pool.submit(Share(), lambda: 1 / 0).result(WAIT)
    assert pool.submit(Share(), lambda: 7).result(WAIT) == 7


def test_no_more_slices_overlap_than_there_are_cores(monkeypatch):
    monkeypatch.setattr(pacing, "SLICE_SECONDS", 1000.0)
    pacer = Pacer(2)
    starts = [pacer.book() for _ in range(5)]
    assert [round((start - starts[0]) / 1000) for start in starts] == [0, 0, 1, 1, 2]
