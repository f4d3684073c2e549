"""`Source`: a seeded supply of draws for any rows."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from core.sources.draws import Draws, PhiloxDraws, Rows
from core.sources.keys import Key


class Source(ABC):
    @abstractmethod
    def draws(self, rows: Rows) -> Draws:
        """The draws of these rows."""


@dataclass(frozen=True, slots=True)
class Philox(Source):
    key: Key

    def draws(self, rows: Rows) -> Draws:
        return PhiloxDraws(self.key, rows)
