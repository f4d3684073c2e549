"""Multiple roots and first exit times."""

import numpy as np

from benchmarks.measure import Comparison, compare

RNG = np.random.default_rng(1)
BARRIER, CORRELATION, STEP, STEPS = 0.5, 0.7, 1e-4, 10_000
FIGURE_1 = {"type": "first_exit_times", "barrier": [BARRIER] * 2, "correlation": CORRELATION}


def euler_walk(rows, block=250):
    """Exit times up to 1. It takes many steps at once, and drops the rows that have finished."""
    times, position, walking = np.full((2, rows), np.inf), np.zeros((2, rows)), np.arange(rows)
    for done in range(0, STEPS, block):
        moves = RNG.normal(scale=np.sqrt(STEP), size=(2, walking.size, block))
        moves[1] = CORRELATION * moves[0] + np.sqrt(1 - CORRELATION**2) * moves[1]
        paths = position[:, walking, None] + moves.cumsum(axis=2)
        beyond = paths >= BARRIER
        exits = np.where(beyond.any(axis=2), (done + 1 + beyond.argmax(axis=2)) * STEP, np.inf)
        times[:, walking] = np.minimum(times[:, walking], exits)
        position[:, walking] = paths[:, :, -1]
        walking = walking[np.isinf(times[:, walking]).any(axis=0)]
    return times


def ball(rows, dimension=100):
    normals = RNG.standard_normal((rows, dimension + 2))
    return normals[:, :dimension] / np.linalg.norm(normals, axis=1, keepdims=True)


def run():
    euler = {"peer_name": "NumPy Euler walk", "peer": euler_walk, "batches": (256,)}
    compare(
        [
            Comparison("two exit times, bridge", {"distribution": FIGURE_1}, **euler),
            Comparison(
                "two exit times, multiple_roots",
                {"distribution": {**FIGURE_1, "method": "multiple_roots"}},
                **euler,
            ),
            Comparison(
                "a ball of dimension 100",
                {"distribution": {"type": "superellipsoid", "radii": [1] * 100}},
                "NumPy, normals over their norm",
                ball,
                batches=(256, 4096),
            ),
        ]
    )
