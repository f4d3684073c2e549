"""Warns if halving a scheme's steps visibly changes its law, on fixed pilot rows.

Both runs follow the same Brownian paths, as in multilevel Monte Carlo (Giles, 2008), so few rows
show a small change. It is measured by the Wasserstein distance, the area between the two cdfs.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from core.arrays import FloatArray
from core.processes.grid import Grid
from core.processes.noise import step_normals
from core.sources.pilot import pilot_draws
from core.warnings import wanted, warn

# Takes one step from each of some times to the next, with normals of shape (noises, rows, steps).
# Gives the states, of shape (columns, rows, times), or None if one was not finite.
Scheme: TypeAlias = Callable[[FloatArray, FloatArray], FloatArray | None]

_ALLOWANCE = 4e6  # work units, for the run with whole steps; a long path may take twice that
_STEP_WORK = 12.0  # for each noise, apart from the formulas
_MIN_ROWS, _MAX_ROWS = 512, 4096
_MAX_TIMES = 8
_CUTS = np.array([0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99])  # of the cdfs; the far tails are too noisy
# Signs for the areas between cuts, which add up a change of location, of spread and of skew.
_CONTRASTS = np.array([[1, 1, 1, 1, 1, 1], [-1, -1, -1, 1, 1, 1], [1, 1, -1, -1, 1, 1]])
_STANDARD_ERRORS = 3.0
_VISIBLE = 0.02  # of the paths' spread
_TRAVEL_SHARE = 0.25  # of how far the paths travel, which stands for the spread if noise is small


def warn_if_coarse(scheme: Scheme, grid: Grid, substeps: int, work: float, noises: int = 1) -> None:
    """`work` is that of one step's formulas. Only the beginning of a very long path is checked."""
    if not (wanted() and grid.steps):
        return
    row_steps = _ALLOWANCE / (work + _STEP_WORK * noises)
    steps = min(grid.steps * substeps, math.ceil(2 * row_steps / _MIN_ROWS))
    rows = int(np.clip(row_steps / steps, _MIN_ROWS, _MAX_ROWS))
    last = min(math.ceil(steps / substeps), grid.steps)
    knots, parts = np.divmod(np.arange(2 * steps + 1), 2.0 * substeps)
    knots = knots.astype(np.int64)
    lengths = grid.lengths[np.minimum(knots, grid.steps - 1)]
    times = grid.knots[knots] + lengths * (parts / (2.0 * substeps))
    normals = step_normals(pilot_draws(0, noises * rows), 2 * steps).reshape(noises, rows, -1)
    whole = scheme(times[::2].copy(), (normals[..., ::2] + normals[..., 1::2]) / math.sqrt(2))
    halved = scheme(times, normals)
    if whole is None or halved is None:
        fault = "some pilot rows become undefined or infinite, as when long steps overshoot"
    else:
        on_grid = np.unique(np.linspace(1, last, _MAX_TIMES).round())
        seen = np.r_[0, np.minimum(on_grid * float(substeps), steps)].astype(np.int64)
        with np.errstate(all="ignore"):
            change = max(map(_change, whole[..., seen], halved[..., 2 * seen]))
        if not change > _VISIBLE:
            return
        fault = f"halving the steps moves the law by at least {change:.0%} of the paths' spread"
    warn("coarse_steps", f"{fault}; raise substeps, which is {substeps:,}")


def _change(whole: FloatArray, halved: FloatArray) -> float:
    """A lower bound on the greatest distance at any time. Shapes are (rows, times)."""
    both = np.sort(np.concatenate([whole, halved]).T)
    cuts = both[:, (_CUTS * both.shape[1]).astype(np.int64)].T
    sd = (cuts[-2] - cuts[1]).max() / 2.56  # of a normal with the same deciles
    spread = max(sd, _TRAVEL_SHARE * np.ptp(cuts[3]), 1e-9 * np.abs(cuts[3]).max())
    if not spread:
        return 0.0
    # Between two cuts, the area between the cdfs is the difference of the clipped values' means.
    low, high = cuts[:-1, :, None], cuts[1:, :, None]
    whole, halved = whole.T.copy(), halved.T.copy()
    gaps = (np.clip(whole, low, high) - np.clip(halved, low, high)) / spread
    sums = np.array([(signs[:, None, None] * gaps).sum(0) for signs in _CONTRASTS])
    noise = _STANDARD_ERRORS * sums.std(-1) / math.sqrt(sums.shape[-1])
    return float((np.abs(sums.mean(-1)) - noise).max())
