"""The uniform law on a run of whole numbers."""

from typing import Any

import numpy as np

from core.arrays import FloatArray, IntArray
from core.distributions.continuous.uniform import Bounded
from core.distributions.discrete.counts import Bracket, Counts
from core.distributions.discrete.split import Split, split
from core.distributions.scalar import Tails, Values
from core.domains import Integer
from core.jit import at, kernel, prefer_wide_vectors
from core.lazy import cached_property
from core.maths.exponentials import log, log1p
from core.maths.pairs import ordered_sum, pair_product
from core.maths.weights import decided_by_cdf
from core.sources.draws import Draws, Positions
from core.sources.philox import high_product
from core.sources.rejection import by_rejection

_LOW_BITS = np.uint64(2047)


class DiscreteUniform(Bounded, Counts):
    """Each whole number from `low` to `high` is equally likely, for any range within int64.

    Lemire (2019), Fast random integer generation in an interval: the top word of 64 random bits
    times the width, redrawn if the bottom word falls in the few values that would bias it.
    """

    low: Integer
    high: Integer
    method: str = "lemire"

    cost = 3.0
    exact_cdf = True

    def draw(self, draws: Draws) -> Values:
        def propose(attempts: Draws, owners: Positions) -> tuple[list[IntArray], Any]:
            law, words = self.take(owners), attempts.bits()
            accepted = np.empty(len(words), np.bool_)
            _scale(words, accepted, law.low, law._span, law._biased)
            return [words], accepted

        return by_rejection(draws, propose, 0.5)[0]

    @cached_property
    def _span(self) -> Any:
        """high - low, which only uint64 always holds."""
        if not self.varies:
            return np.uint64(self.high - self.low)
        return np.subtract(self.high, self.low).view(np.uint64)

    @cached_property
    def _biased(self) -> Any:
        """2^64 modulo the width."""
        return ~self._span % np.maximum(np.add(self._span, np.uint64(1)), np.uint64(1))

    @cached_property
    def _width(self) -> Any:
        return split(self.high).minus(split(self.low)) + 1.0

    def pdf(self, x: Values) -> FloatArray:
        return np.where(self.logpdf(x) > -np.inf, 1.0 / self._width, 0.0)

    def _log_mass(self, k: Split) -> FloatArray:
        return np.full(len(k.head), -log(self._width))

    def _tails(self, k: Split) -> Tails:
        up_to, above = k.minus(split(self.low)) + 1.0, split(self.high).minus(k)
        return up_to / self._width, above / self._width

    def _log_tails(self, k: Split) -> Tails:
        lower, upper = self._tails(k)
        return (
            np.where(lower <= upper, log(lower), log1p(-upper)),
            np.where(upper <= lower, log(upper), log1p(-lower)),
        )

    def _bracket(self, p: FloatArray, q: FloatArray) -> Bracket:
        k = np.empty(len(p), np.int64)
        _invert(k, np.where(decided_by_cdf(p, q), p, q), decided_by_cdf(p, q), self.low, self._span)
        return k, k


@kernel
def _scale(words: IntArray, accepted: Any, low: Any, span: Any, biased: Any) -> None:
    prefer_wide_vectors()
    for i in range(words.size):
        word, width = np.uint64(words[i]), at(span, i) + np.uint64(1)
        accepted[i] = word * width >= at(biased, i)
        words[i] = np.uint64(at(low, i)) + (high_product(word, width) if width else word)


@kernel
def _invert(out: IntArray, levels: FloatArray, from_below: Any, low: Any, span: Any) -> None:
    """ceil(p width) - 1 places above `low`, or floor(q width) below the top, without rounding."""
    for i in range(out.size):
        last = at(span, i)
        width = ordered_sum(float(last & ~_LOW_BITS), float(last & _LOW_BITS) + 1.0)
        head, tail = pair_product(width, (levels[i], 0.0))
        whole = np.floor(head)
        rest = (head - whole) + tail
        if from_below[i]:
            place = np.uint64(whole) + np.uint64(int(np.ceil(rest)) - (head > 0.0))
            # The cdf one place down may round up to p.
            place -= np.uint64(width[0] <= 2.0**53 and place > 0 and place / width[0] >= levels[i])
        else:
            place = last - np.uint64(whole) - np.uint64(int(np.floor(rest)))
        out[i] = np.uint64(at(low, i)) + place
