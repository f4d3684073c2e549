"""Every type in the catalog takes no more memory to draw than it states."""

import tracemalloc

import numpy as np
import pytest

from core.checkpoints import on_checkpoint
from core.plan import MAX_CHUNK_BYTES
from schemas.catalog import catalog
from service.scheduling.sampler_cache import bytes_held
from tests.direct import of, prepare
from tests.test_catalog import each_example


def peak_of(work):
    """NumPy reports its arrays to `tracemalloc`. A kernel's own are not seen."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def check_stated_memory(plan, rows):
    plan.draw(range(rows // 8 + 1))  # tables and kernels are counted apart
    measured, stated = peak_of(lambda: plan.draw(range(rows))), plan.memory(rows)
    assert measured <= stated, "override `row_memory`"
    assert rows * plan.sampler.row_memory <= 30 * measured


def usual_rows(plan):
    """A chunk's, or fewer if they are slow."""
    return min(len(next(plan.chunks())), int(2e6 / plan.sampler.cost) + 1)


@each_example
@pytest.mark.parametrize("scale", [1, 10])
def test_stated_memory_covers_the_measured(body, scale):
    _, plan = prepare(**body, n=10**6, seed=1)
    check_stated_memory(plan, scale * usual_rows(plan))


def lengthened(spec):
    """With ten times the steps or else the horizon, its own or that of a process inside it."""
    for name in ("steps", "horizon"):
        if name in spec:
            return spec | {name: 10 * spec[name]}
    return {name: lengthened(x) if isinstance(x, dict) else x for name, x in spec.items()}


@pytest.mark.parametrize("entry", catalog()["processes"], ids=lambda entry: entry["type"])
def test_stated_memory_covers_paths_ten_times_as_long(entry):
    _, plan = prepare(process=lengthened(entry["example"]), n=10**5, seed=1)
    check_stated_memory(plan, 10 * usual_rows(plan))


def chain(length):
    variables = {f"v{i}": of("normal", mean=f"v{i - 1}" if i else 0) for i in range(length)}
    return of("model", variables=variables, outputs={"x": f"v{length - 1}"})


def test_a_model_states_the_variables_that_it_does_not_show():
    _, plan = prepare(distribution=chain(100), n=10**6, seed=1)
    check_stated_memory(plan, 30_000)


def test_chunks_are_cut_to_the_stated_memory(monkeypatch):
    _, plan = prepare(distribution=of("normal"), n=10**5, seed=1)
    monkeypatch.setattr(type(plan.sampler), "row_memory", MAX_CHUNK_BYTES / 20)
    assert set(map(len, plan.chunks())) == {20}


@pytest.mark.parametrize(
    "law",
    [
        of("sum", components=[of("zipf", exponent=1 + k / 9, size=10**6) for k in range(9)]),
        of("categorical", weights=np.arange(50_000.0).tolist()),
        of("multivariate_normal", mean=[0] * 300, correlation=0.2),
    ],
    ids=lambda law: law["type"],
)
def test_a_set_up_charges_for_its_tables(law):
    charges = []
    with on_checkpoint(charges.append):
        _, plan = prepare(distribution=law, n=8, seed=1)
        plan.draw(plan.rows)
    assert sum(charges) > 0.6 * bytes_held(plan.sampler) > 100_000
