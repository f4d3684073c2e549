"""Golden digests: a file for each group of `tests.golden.pins`. Once released, none may change.

`python -m tests.golden [GROUP ...]` records the pins that have no digest yet.
"""

import hashlib
import json
from pathlib import Path

import numpy as np
from cachetools import LRUCache, cached

from core.columns import Ragged
from schemas.drawing import build
from tests.direct import ask, joined, prepare

SEED = 2026


def path_of(group):
    return Path(__file__).with_name(f"{group}.json")


def recorded(group):
    path = path_of(group)
    return json.loads(path.read_text()) if path.exists() else {}


def agrees(found, expected):
    """Whether a digest is the recorded one: exactly, or to 1e-9 if it is numerical."""
    if not (isinstance(found, list) and isinstance(expected, list)):
        return found == expected
    return len(found) == len(expected) and np.allclose(
        np.array(found, float), np.array(expected, float), rtol=1e-9, atol=0, equal_nan=True
    )


def arrays_of(columns):
    """The arrays that make up some columns."""
    for column in columns:
        yield from (column.values, column.offsets) if isinstance(column, Ragged) else (column,)


# Neighbouring pins share a sampler, whose table can take a minute on a CPU with no FMA.
_build_once = cached(LRUCache(4), key=lambda spec, _limits: repr(spec.echo()))(build)
forget_samplers = _build_once.cache_clear


def digest_of_rows(body):
    """A hash of bitwise rows; of numerical ones, their first values."""
    _, plan = prepare(**body, seed=SEED, build=_build_once)
    chunks = map(plan.draw, plan.chunks())
    arrays = list(arrays_of(map(joined, zip(*chunks, strict=True))))
    if not plan.sampler.bitwise:
        return [str(value) for array in arrays for value in np.ravel(array)[:8].tolist()]
    return _hash(b"".join(array.tobytes() for array in arrays))


def digest_of_answer(route, body):
    """A hash of a bitwise answer's results; of a numerical one, the numbers in them."""
    answer = ask(route, **body)
    del answer["request"], answer["warnings"]
    answer.pop("diagnostics", None)  # not part of the promise
    if answer.pop("reproducibility") == "numerical":
        return list(map(str, _numbers_in(answer)))
    return _hash(json.dumps(answer, sort_keys=True).encode())


def _numbers_in(value):
    if isinstance(value, dict | list):
        for member in value.values() if isinstance(value, dict) else value:
            yield from _numbers_in(member)
    else:
        yield float(value)


def _hash(data):
    return hashlib.sha256(data).hexdigest()[:32]
