"""`variate serve` with the fakes in its catalog. Never imported by a test: that would list them."""

import resource
import sys
import time
from typing import ClassVar

from pydantic import BaseModel

from schemas.analysis.base import AnalysisRequest
from schemas.spec import DistributionSpec
from service.analysis.resources import Analysis
from service.command.main import main
from service.routers.analysis import add_route
from tests.service.fakes import Fake


class FakeSpec(DistributionSpec):
    """A sampler for tests."""

    tag = "fake"

    fail_at: int | None = None
    fitting: int | None = None
    pause: float = 0.0
    claimed: float = 5.0
    trace: str | None = None
    setup: float = 0.0
    bug: bool = False

    def build(self):
        if self.bug:
            raise KeyError("a bug")
        time.sleep(self.setup)
        return Fake(
            fail_at=self.fail_at,
            fitting=self.fitting,
            pause=self.pause,
            claimed=self.claimed,
            trace=self.trace,
        )


class Squared(BaseModel):
    squares: list[int]


class SquaresRequest(AnalysisRequest):
    example: ClassVar = {"count": 3}

    count: int
    trace: str


def squares(request, resources):
    """The squares of 0 to count - 1, the early ones slowest."""

    def square(i):
        with open(request.trace, "a") as file:
            print(i, file=file)
        time.sleep(0.03 if i % 2 == 0 else 0.001)
        return i * i

    return request.result(bitwise=True, squares=list(resources.map(square, range(request.count))))


add_route("squares", Analysis(SquaresRequest, squares, Squared))


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_DATA, (3 << 30, 3 << 30))
    main(["serve", *sys.argv[1:]])
