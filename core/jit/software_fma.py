"""A quicker fused multiply-add for x86-64 CPUs that have none. It gives the same bits.

There LLVM calls the C library's `fma`, which changes the rounding mode on every call. This one
rounds to odd instead: Boldo and Melquiond (2008), Emulation of a FMA and correctly-rounded sums.
"""

import ctypes
import functools
import platform
import sys
from typing import Any

import numba
from llvmlite import binding
from numba import types

from core.jit.intrinsics import FEATURES, bits_of, float_of

_NAMES_THAT_IMPLY_NO_FMA = (None, "generic", "x86-64", "x86-64-v2")
_SPLITTER = 2.0**27 + 1.0
# With factors between these, no step overflows or underflows.
_MIN, _MAX = 2.0**-450, 2.0**450
_SIGNATURE = types.float64(types.float64, types.float64, types.float64)
_library_fma = types.ExternalFunction("variate_library_fma", _SIGNATURE)


def install_if_needed() -> None:
    """Call this before any kernel is compiled or loaded."""
    lacking = "+fma" not in FEATURES and numba.config.CPU_NAME in _NAMES_THAT_IMPLY_NO_FMA
    if lacking and (sys.platform, platform.machine()) == ("linux", "x86_64"):
        binding.add_symbol("fma", compiled().address)


@functools.cache
def compiled() -> Any:
    """`_fma` as a C function. Linux only."""
    address = ctypes.cast(ctypes.CDLL(None).fma, ctypes.c_void_p).value
    binding.add_symbol(_library_fma.symbol, address)
    return numba.cfunc(_SIGNATURE)(_fma)


def _fma(a: float, b: float, c: float) -> float:
    def halves(x: float) -> tuple[float, float]:
        head = _SPLITTER * x - (_SPLITTER * x - x)
        return head, x - head

    def exact_sum(x: float, y: float) -> tuple[float, float]:
        total = x + y
        part = total - x
        return total, (x - (total - part)) + (y - part)

    product = a * b
    if a == 0.0 or b == 0.0:
        return product + c
    if not (_MIN < abs(a) < _MAX and _MIN < abs(b) < _MAX and abs(c) < _MAX * _MAX):
        return float(_library_fma(a, b, c))
    (a_head, a_tail), (b_head, b_tail) = halves(a), halves(b)
    lost = ((a_head * b_head - product) + a_head * b_tail + a_tail * b_head) + a_tail * b_tail
    head, tail = exact_sum(c, product)
    rest, error = exact_sum(tail, lost)
    if error != 0.0:  # take the neighbour whose last bit is 1
        rest = float_of((bits_of(rest) - ((error < 0.0) != (rest < 0.0))) | 1)
    return head + rest
