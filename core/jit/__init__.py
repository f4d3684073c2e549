"""The three ways to compile a function. All are lazy, strict IEEE 754, and release the GIL.

- `kernel`: a loop over arrays, called from Python.
- `inlined`: a step on single numbers, called only from compiled code.
- `elementwise`: a step on single numbers that Python can also call on whole arrays.

`passes` makes loops that overwrite an array. `simd` and `piecewise` are vectorised by hand.
"""

from core.jit.decorators import Elementwise, constant_table, elementwise, inlined, kernel
from core.jit.intrinsics import at, bits_of, entry, float_of, fma, polynomial, prefer_wide_vectors

__all__ = [
    "Elementwise",
    "at",
    "bits_of",
    "constant_table",
    "elementwise",
    "entry",
    "float_of",
    "fma",
    "inlined",
    "kernel",
    "polynomial",
    "prefer_wide_vectors",
]
