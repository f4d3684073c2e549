"""Linear congruential generators, Z' = (a Z + c) mod m, with jump-ahead."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from core.arrays import BitsArray, FloatArray, IntArray
from core.jit import inlined, kernel
from core.lazy import cached_property
from core.sources.draws import Rows
from core.sources.philox import high_product
from core.sources.points import BELOW_ONE, PointSource


@dataclass(frozen=True, slots=True, kw_only=True)
class Congruence:
    """One step of a generator, with a modulus of up to 2^64."""

    multiplier: int
    increment: int
    modulus: int

    def __call__(self, state: int) -> int:
        return (self.multiplier * state + self.increment) % self.modulus

    def repeated(self, steps: int) -> "Congruence":
        """Jump-ahead, that many steps as one: a^k Z + c (a^k - 1) / (a - 1)."""
        a, m = self.multiplier % self.modulus + self.modulus, self.modulus  # so that a > 1
        series = (pow(a, steps, m * (a - 1)) - 1) // (a - 1)
        increment = self.increment * series % m
        return Congruence(multiplier=pow(a, steps, m), increment=increment, modulus=m)

    @property
    def full_period(self) -> bool:
        """The conditions of Hull and Dobell (1962)."""
        m, a_minus_1 = self.modulus, self.multiplier - 1
        # Every prime in m divides a - 1 if m divides a power of it; no exponent in m exceeds 64.
        primes_divide = pow(a_minus_1, 64, m) == 0
        coprime = math.gcd(self.increment, m) == 1
        return coprime and primes_divide and (m % 4 != 0 or a_minus_1 % 4 == 0)

    def words(self) -> tuple[np.uint64, ...]:
        """What `_next_state` needs. A modulus of 2^64 becomes 0, which wraps to the same effect."""
        a, m = self.multiplier % self.modulus, self.modulus
        return tuple(map(np.uint64, (a, (a << 64) // m, self.increment % m, m % 2**64)))


class Congruential(PointSource):
    """With Z(0) the seed and d coordinates, coordinate j of row i is Z(i d + j + 1) / m."""

    def __init__(self, step: Congruence, seed: int, coordinates: int) -> None:
        super().__init__(coordinates)
        self._step, self._seed = step, seed

    def fill(self, out: FloatArray, rows: Rows, first: int) -> None:
        step, states = self._step, np.empty(out.shape[1], np.uint64)
        if isinstance(rows, range):
            states[0] = step.repeated(rows.start * self.coordinates + first)(self._seed)
            _step_along(states, step.repeated(self.coordinates).words())
        else:
            states[0] = step.repeated(first)(self._seed)
            _jump(states, rows, self._jumps)
        _fill(out, states, step.words(), float(step.modulus))

    @cached_property
    def _jumps(self) -> BitsArray:
        """Line k leads 2^k rows on."""
        jumps = (self._step.repeated(self.coordinates << k) for k in range(63))
        return np.array([jump.words() for jump in jumps])


@kernel
def _step_along(states: BitsArray, row_step: Any) -> None:
    for i in range(1, states.size):
        states[i] = _next_state(states[i - 1], row_step)


@kernel
def _jump(states: BitsArray, rows: IntArray, jumps: BitsArray) -> None:
    """Move the first state on by each number of `rows`."""
    start, state, reached = states[0], states[0], 0
    for i in range(states.size):
        if rows[i] < reached:
            state, reached = start, 0
        ahead, reached = rows[i] - reached, rows[i]
        while ahead:
            k = trailing_zeros(ahead)
            state = _next_state(state, (jumps[k, 0], jumps[k, 1], jumps[k, 2], jumps[k, 3]))
            ahead &= ahead - 1
        states[i] = state


@kernel
def _fill(out: FloatArray, states: BitsArray, step: Any, modulus: float) -> None:
    for j in range(out.shape[0]):
        for i in range(states.size):
            states[i] = _next_state(states[i], step)
            out[j, i] = min(np.float64(states[i]) / modulus, BELOW_ONE)


@inlined
def _next_state(state: Any, words: Any) -> Any:
    # Shoup's product: `ratio` is a 2^64 / m, so the quotient is right or one too small.
    multiplier, ratio, increment, modulus = words
    quotient = high_product(ratio, state)
    product, multiple = multiplier * state, quotient * modulus
    top = high_product(multiplier, state) - high_product(quotient, modulus)
    rest = product - multiple
    if top != np.uint64(product < multiple) or rest >= modulus:
        rest -= modulus
    total = rest + increment
    return total - modulus if total < rest or total >= modulus else total
