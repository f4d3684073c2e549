"""Fresh low bits for huge counts, which one uniform of 52 bits would leave with gaps."""

import numpy as np

from core.arrays import IntArray, Whole
from core.sources.draws import Draws

_KEPT_BITS = 36
DITHER_FROM = 2**_KEPT_BITS


def dither(k: IntArray, draws: Draws, top: Whole) -> None:
    """Spread each count evenly over those up to `top` that share its leading 36 bits.

    Geometric and Zipf masses are constant to 1 part in 10^9 or better over such a run.
    """
    huge = np.flatnonzero(k > DITHER_FROM)
    if not huge.size:
        return
    below = k[huge] - 1
    length = 1 << (np.frexp(below >> _KEPT_BITS)[1].astype(np.int64))
    start = below & -length
    length = np.minimum(length, (top[huge] if isinstance(top, np.ndarray) else top) - start)
    u = draws.child("low bits").take(huge).uniform()
    k[huge] = start + 1 + (u * length).astype(np.int64)
