"""The maximum and minimum of IEEE 754-2019 (9.6), in which -0 is less than +0.

NumPy's give the second of two zeros on x86, but order them on ARM.
"""

from typing import Any

import numpy as np

from core.jit import elementwise


def maximum(a: Any, b: Any) -> Any:
    """`np.maximum`, with the same zero on every CPU. Two integers give an integer."""
    return np.maximum(a, b) if np.result_type(a, b).kind == "i" else np.asarray(_maximum(a, b))[()]


def minimum(a: Any, b: Any) -> Any:
    """`np.minimum`, with the same zero on every CPU. Two integers give an integer."""
    return np.minimum(a, b) if np.result_type(a, b).kind == "i" else np.asarray(_minimum(a, b))[()]


@elementwise
def _maximum(a: float, b: float) -> float:
    # A sum of zeros is -0 only if both are.
    return a + b if (a == 0.0) & (b == 0.0) else a if (a > b) | (a != a) else b


@elementwise
def _minimum(a: float, b: float) -> float:
    return -_maximum(-a, -b)
