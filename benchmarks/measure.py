"""Timing, and the comparisons that the suites list."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from schemas.drawing import build
from schemas.limits import Limits
from schemas.reading import read
from schemas.requests import PathsRequest, SampleRequest
from service.pipeline import make_plan

PEER_BATCHES = (1 << 12, 1 << 15, 1 << 18)
_SECONDS = 0.03
_ROUNDS = 4


@dataclass
class Comparison:
    """`body` is a request without its `n`; `peer(rows)` makes that many of the same rows."""

    name: str
    body: dict
    peer_name: str
    peer: Callable[[int], object]
    # The peer is timed at each of these numbers of rows, and its best is taken.
    batches: tuple[int, ...] = PEER_BATCHES


def best_seconds(work, seconds=_SECONDS):
    """The shortest time of one call, over at least three after a warm-up call."""
    work()
    best, calls, end = math.inf, 0, time.perf_counter() + seconds
    while calls < 3 or time.perf_counter() < end:
        start = time.perf_counter()
        work()
        best, calls = min(best, time.perf_counter() - start), calls + 1
    return best


def plan_of(body):
    limits = Limits(max_values=2**62, max_work_seconds=math.inf)
    request = read(PathsRequest if "process" in body else SampleRequest, body, limits)
    return make_plan(request, build(request.subject, limits), limits)


def our_nanoseconds(body):
    """Nanoseconds a row on one core, in the chunks that the service draws."""
    plan = plan_of({"seed": 1, "n": 2**31, **body})
    chunks = plan.chunks()
    next(chunks)
    rows = next(chunks)
    return best_seconds(lambda: plan.draw(rows), 3 * _SECONDS) / len(rows) * 1e9


def peer_nanoseconds(comparison):
    """Nanoseconds a row at the batch size that suits the peer."""
    return min(
        best_seconds(lambda rows=rows: comparison.peer(rows)) / rows * 1e9
        for rows in comparison.batches
    )


def best_of_rounds(cases, measure):
    """Each case, and the minimum of each of its times. Rounds go through all the cases in turn,
    because a shared machine has slow spells that last for seconds."""
    cases = list(cases)
    rounds = [[measure(case) for case in cases] for _ in range(_ROUNDS)]
    for case, *times in zip(cases, *rounds, strict=True):
        yield case, *map(min, zip(*times, strict=True))


def compare(comparisons):
    """Print a Markdown table, and return the ratios by name."""
    print("| Case | Variate, ns a row | Peer | Peer, ns a row | Ratio |")
    print("|---|--:|---|--:|--:|")
    ratios = {}
    times = best_of_rounds(comparisons, lambda c: (our_nanoseconds(c.body), peer_nanoseconds(c)))
    for comparison, ours, theirs in times:
        ratio = ratios[comparison.name] = theirs / ours
        print(
            f"| {comparison.name} | {ours:,.2f} | {comparison.peer_name} | {theirs:,.1f} "
            f"| {ratio:.1f}× |",
            flush=True,
        )
    return ratios
