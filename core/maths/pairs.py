"""Double-double arithmetic: pairs (head, tail), whose unrounded sum carries about 100 bits.

The sums are Knuth's and Dekker's error-free transformations. All assume that nothing overflows.
"""

from core.jit import fma, inlined

Pair = tuple[float, float]


@inlined
def exact_sum(a: float, b: float) -> Pair:
    """a + b rounded, and what the rounding lost."""
    head = a + b
    b_kept = head - a
    return head, (a - (head - b_kept)) + (b - b_kept)


@inlined
def ordered_sum(large: float, small: float) -> Pair:
    """As `exact_sum`, in half the steps, if |large| >= |small| or large is 0."""
    head = large + small
    return head, small - (head - large)


@inlined
def pair_sum(a: Pair, b: Pair) -> Pair:
    """a + b."""
    head, lost = exact_sum(a[0], b[0])
    return ordered_sum(head, lost + (a[1] + b[1]))


@inlined
def pair_product(a: Pair, b: Pair) -> Pair:
    """a b."""
    head = a[0] * b[0]
    return head, fma(a[0], b[1], fma(a[1], b[0], fma(a[0], b[0], -head)))


@inlined
def pair_quotient(a: Pair, b: Pair) -> Pair:
    """a / b, with one division."""
    inverse = 1.0 / b[0]
    head = a[0] * inverse
    return head, (fma(-head, b[0], a[0]) + fma(-head, b[1], a[1])) * inverse
