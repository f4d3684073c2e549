"""Compares stated costs with measured CPU time: `python -m scripts.check_costs [TEXT]`.

It draws from every case of the shared suite, and from composites of slow laws, fixed and varying by
row, and evaluates their tails and quantiles. It lists the costs that are off by more than a factor
of ten, and the stretches of work that pass no checkpoint. TEXT selects the cases that contain it.
"""

import functools
import json
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numba.core import event

from core.analysis.evaluation import cost_of, evaluate
from core.checkpoints import on_checkpoint
from core.distributions.from_scipy.frozen import families
from core.distributions.scalar import Scalar
from core.errors import RefusedError
from core.plan import Plan
from schemas.drawing import build
from schemas.limits import Limits
from schemas.reading import read
from schemas.requests import PathsRequest, SampleRequest
from schemas.spec import specs_in
from service.pipeline import make_plan
from tests.cases import all_cases

FACTOR = 10.0
LONGEST_STRETCH = 0.25  # seconds
ENOUGH = 0.01  # seconds of work to time
MOST_POINTS = 1 << 14

# Slow laws, each with the parameter that is made to vary.
PARTS: list[tuple[dict[str, Any], str]] = [
    ({"type": "normal", "mean": 3}, "mean"),
    ({"type": "gamma", "shape": 2.5}, "shape"),
    ({"type": "beta", "a": 2.5, "b": 3}, "a"),
    ({"type": "student_t", "df": 4.5}, "df"),
    ({"type": "noncentral_chi_squared", "df": 3, "noncentrality": 5}, "df"),
    ({"type": "von_mises", "concentration": 2}, "concentration"),
    ({"type": "stable", "alpha": 1.5}, "alpha"),
    ({"type": "poisson", "mean": 30}, "mean"),
    ({"type": "zipf", "exponent": 2.5}, "exponent"),
    ({"type": "negative_binomial", "successes": 0.4, "p": 1e-3}, "successes"),
    ({"type": "negative_binomial", "successes": 3, "p": 0.3}, "successes"),
]
SLOW_TO_SET_UP: list[dict[str, Any]] = [
    {"type": "mixture", "components": [{"type": "gamma", "shape": 1 + k / 7} for k in range(100)]},
    {"type": "sum", "components": [{"type": "zipf", "exponent": 2 + k / 99} for k in range(300)]},
    {
        "type": "norta",
        "marginals": [part for part, _ in PARTS[:6]],
        "correlation": 0.3,
        "kind": "spearman",
    },
    {
        "type": "norta",
        "marginals": [{"type": "poisson", "mean": 1 + k} for k in range(100)],
        "correlation": 0.5,
    },
    {"type": "multivariate_normal", "mean": [0] * 1000, "correlation": -0.5, "repair": True},
    {"type": "categorical", "weights": [1] * 10**6},
    *(
        {"type": "scipy", "name": name, "parameters": shapes}
        for name, shapes in [
            ("ncx2", {"df": 3, "nc": 5}),
            ("nct", {"df": 3, "nc": 1}),
            ("norminvgauss", {"a": 2, "b": 1}),
            ("ncf", {"dfn": 3, "dfd": 8, "nc": 2}),
            ("rice", {"b": 2}),
            ("kstwobign", {}),
            ("chi", {"df": 3}),
        ]
    ),
]


def composites(part: dict[str, Any]) -> Iterator[dict[str, Any]]:
    pair = [part, {"type": "exponential"}]
    yield part | {"method": "inverse"}
    yield {"type": "order_statistic", "distribution": part, "size": 9, "rank": 3}
    yield {"type": "truncated", "distribution": part, "low": 0.5, "high": 40}
    yield {"type": "mixture", "components": pair, "method": "inverse"}
    yield (both := {"type": "maximum", "components": pair, "method": "inverse"})
    yield {"type": "order_statistic", "distribution": both, "size": 9, "rank": 3}
    yield {"type": "sum", "distribution": part, "count": 20}
    copula = {"type": "clayton", "theta": 2}
    yield {"type": "joint", "marginals": [part, part], "copula": copula}


def bodies() -> Iterator[dict[str, Any]]:
    for part, name in PARTS:
        yield from ({"distribution": law} for law in composites(part))
        for law in composites(part | {name: f"{part[name]} + u / 10"}):
            if law["type"] != "joint":
                variables = {"u": {"type": "uniform"}, "x": law}
                yield {"distribution": {"type": "model", "variables": variables}}
    for law in SLOW_TO_SET_UP:
        yield {"distribution": law}
    yield from (case.body for case in all_cases())


class Stopwatch(event.Listener):  # type: ignore[misc]
    """This thread's CPU time apart from compiling, and its longest stretch with no checkpoint."""

    def __init__(self) -> None:
        self.longest, self.place = 0.0, ""
        self._compiling, self._last = 0.0, time.thread_time()
        self._depth = 0

    def now(self) -> float:
        return time.thread_time() - self._compiling

    def on_start(self, _event: Any) -> None:
        self._compiling -= 0.0 if self._depth else time.thread_time()
        self._depth += 1

    def on_end(self, _event: Any) -> None:
        self._depth -= 1
        self._compiling += 0.0 if self._depth else time.thread_time()

    def at_checkpoint(self, _nbytes: int = 0) -> None:
        if not self._depth:
            stretch, self._last = self.now() - self._last, self.now()
            if stretch > self.longest:
                frames = traceback.extract_stack(limit=6)[:-2]
                self.longest, self.place = stretch, " > ".join(frame.name for frame in frames)

    def nanoseconds_each(self, work: Callable[[int], object], most: int) -> float:
        """For one of `count` things, once the tables are made and a call's own cost is small."""
        work(count := 1)
        times = [np.inf]
        while True:
            started = self.now()
            work(count)
            self.at_checkpoint()
            times.append(self.now() - started)
            grows = count > 64 and times[-1] > max(ENOUGH, 4 * times[-2])
            if count == most or grows or times[-1] > 100 * ENOUGH:
                return 1e9 * times[-1] / count
            count = min(8 * count, most)


def comparisons(plan: Plan, watch: Stopwatch) -> Iterator[tuple[str, float, float]]:
    """What was timed, its stated cost, and its measured one."""
    law, chunk = plan.sampler, len(next(plan.chunks()))
    yield "row", law.cost, watch.nanoseconds_each(lambda n: plan.draw_first(range(n)), chunk)
    if not isinstance(law, Scalar) or not law.has_cdf or law.labels:
        return
    points = {
        "cdf": np.resize(plan.draw(range(min(chunk, 256)))[0], MOST_POINTS).tolist(),
        "quantile": np.random.default_rng(0).random(MOST_POINTS).tolist(),
    }
    for name, given in points.items():
        work = functools.partial(_evaluate_first, law, name, given)
        yield name, cost_of(law, name), watch.nanoseconds_each(work, MOST_POINTS)


def _evaluate_first(law: Scalar, function: str, points: list[Any], count: int) -> None:
    evaluate(law, function, points[:count])


def findings(body: dict[str, Any]) -> Iterator[str]:
    watch, limits = Stopwatch(), Limits(max_work_seconds=np.inf, max_values=2**63)
    with (
        event.install_listener("numba:compiler_lock", watch),
        on_checkpoint(watch.at_checkpoint),
    ):
        model = PathsRequest if "process" in body else SampleRequest
        request = read(model, body | {"n": 50_000, "seed": 1}, limits)
        plan = make_plan(request, build(request.subject, limits), limits)
        for name, stated, measured in comparisons(plan, watch):
            if not 1 / FACTOR <= measured / stated <= FACTOR:
                yield f"{name} is stated as {stated:,.0f} ns and took {measured:,.0f}"
    if watch.longest > LONGEST_STRETCH:
        yield f"{watch.longest:.2f} s with no checkpoint, before {watch.place}"


def main(text: str = "") -> int:
    specs_in("distribution"), families()  # imports, which are not to be timed
    checked = failed = 0
    for body in bodies():
        if text in (name := json.dumps(body, separators=(",", ":"))):
            checked += 1
            try:
                found = "; ".join(findings(body))
            except RefusedError as error:
                found = f"refused: {error}"
            if found:
                failed += 1
                print(f"{name[:240]}\n    {found}", flush=True)
    print(f"{failed} of {checked} cases have findings")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
