"""Where a request's uniforms come from."""

from typing import Annotated, ClassVar, Self, TypeAlias

from core.domains import Domain
from core.errors import MissingFieldError, RefusedError, UnsupportedError
from core.sources.antithetic import Antithetic
from core.sources.congruential import Congruence, Congruential
from core.sources.draws import Rows
from core.sources.keys import Key, root_key
from core.sources.latin_hypercube import LatinHypercube
from core.sources.sobol import Sobol
from core.sources.source import Philox, Source
from schemas.fields import WORD, number
from schemas.spec import Spec, any_of

_MODULUS = number(Domain("a whole number from 2 to 2^64", 2, 2**64, whole=True))
_STRATA = number(Domain("a whole number from 1 to 2^63", 1, 2**63, whole=True))


class SourceSpec(Spec):
    section = "source"
    # Roughly the nanoseconds that a uniform takes, beyond what Philox's does.
    cost: ClassVar[float] = 0.0

    def resolve(self, stream: str, rows: Rows) -> None:
        """Check the rest of the request, and fill in what follows from it."""

    def build(self, seed: int, stream: str, coordinates: int) -> Source:
        return self.keyed(root_key(seed, stream), coordinates)

    def keyed(self, key: Key, coordinates: int) -> Source:
        raise NotImplementedError


class ScrambledSpec(SourceSpec):
    """A source whose rows depend on each other, so that an error needs several scramblings."""

    def share(self, part: int, parts: int) -> Self:
        """The source for the rows whose number leaves `part` when divided by `parts`."""
        return self


class PhiloxSpec(SourceSpec):
    """Philox4x32-10, keyed by seed and stream: independent uniforms, for every method."""

    tag = "philox"

    def keyed(self, key: Key, coordinates: int) -> Source:
        return Philox(key)


class AntitheticSpec(SourceSpec):
    """Pairs of opposite rows: row 2k + 1 uses 1 - u wherever row 2k uses u."""

    tag = "antithetic"
    cost = 4.0

    def keyed(self, key: Key, coordinates: int) -> Source:
        return Antithetic(key)


class SobolSpec(ScrambledSpec):
    """Sobol points with Owen-style scrambling by seed and stream, in up to 21,201 coordinates.

    Each aligned block of 2^m rows is a net, so choose a power of two for `n`. No value is 0 or 1.
    A path takes its coordinates in Brownian-bridge order, the last time first.
    """

    tag = "sobol"
    cost = 1.0

    def keyed(self, key: Key, coordinates: int) -> Source:
        return Sobol(key, coordinates)


class LatinHypercubeSpec(ScrambledSpec):
    """A Latin hypercube: in every coordinate, each stratum holds one of the first `strata` rows.

    To draw one hypercube in several requests, give the same `strata` in each.
    """

    tag = "latin_hypercube"
    cost = 30.0

    strata: Annotated[int, _STRATA] | None = None
    """The rows in the whole hypercube; `offset + n` by default. A request with `rows` needs it."""

    def resolve(self, stream: str, rows: Rows) -> None:
        if isinstance(rows, range):
            least, reason = rows.stop, "offset + n"
        elif self.strata:
            least, reason = int(rows.max(initial=0)) + 1, "1 more than the highest of rows"
        else:
            detail = "strata is missing: with rows, give the number of rows in the whole hypercube"
            raise MissingFieldError(detail, "source", "strata")
        self.strata = self.strata or max(least, 1)
        if least > self.strata:
            detail = f"strata must be at least {reason}, which is {least}, got {self.strata}"
            raise RefusedError(detail, "source", "strata")

    def share(self, part: int, parts: int) -> Self:
        return self.model_copy(update={"strata": len(range(part, self.strata or 1, parts))})

    def keyed(self, key: Key, coordinates: int) -> Source:
        return LatinHypercube(key, coordinates, self.strata or 1)


class CongruentialSpec(SourceSpec):
    """A linear congruential generator, for study and for reproducing old simulations.

    Z(i + 1) = (multiplier Z(i) + increment) mod modulus, and Z(0) is the seed. Row i of `uniform`
    is Z(i + 1) / modulus, which can be 0 but not 1. A row of d coordinates takes d successive
    values, and `offset` jumps ahead. There are no streams.
    """

    tag = "lcg"
    example = {"multiplier": 16807, "increment": 0, "modulus": 2**31 - 1}
    cost = 10.0

    multiplier: Annotated[int, WORD]
    """Multiplies the state at each step."""
    increment: Annotated[int, WORD] = 0
    """Added at each step."""
    modulus: Annotated[int, _MODULUS]
    """Up to 2^64."""

    @property
    def step(self) -> Congruence:
        return Congruence(**dict(self))

    def resolve(self, stream: str, rows: Rows) -> None:
        if stream:
            raise UnsupportedError("an lcg has no streams; use another seed or an offset", "stream")

    def build(self, seed: int, stream: str, coordinates: int) -> Source:
        return Congruential(self.step, seed, coordinates)


AnySource: TypeAlias = Annotated[SourceSpec, any_of("source")]
