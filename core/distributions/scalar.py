"""`Scalar`: a distribution of one value a row, with its exact law where that is known."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, TypeAlias

from numpy.typing import NDArray

from core.arrays import FloatArray, Real
from core.columns import Bounds, Column, Field, Kind
from core.errors import UnsupportedError
from core.maths.exponentials import exp, log
from core.sampler import SHARED as SHARED
from core.sampler import Sampler
from core.sources.draws import Draws

# float64, or int64 for counts (which doubles would round above 2^53) and for labels' positions.
Values = NDArray[Any]
# P(X <= x) and P(X > x), or their logarithms.
Tails: TypeAlias = tuple[FloatArray, FloatArray]


class Scalar(Sampler):
    """Any number among the parameters may be an array, with one entry for each row drawn.

    The law's functions take one-dimensional arrays, any x on the extended line, and never give
    NaN. A probability is passed as the pair p, q = 1 - p, and the smaller of the two is the
    precise one, so that neither tail is lost to rounding.
    """

    method: str = "inverse"

    # Drawing

    def sample(self, draws: Draws) -> Values:
        """One value for each element of `draws`."""
        if self.method != "inverse":
            return self.draw(draws)
        u = draws.uniform()
        return self.invert(u, 1.0 - u)

    def draw(self, draws: Draws) -> Values:
        """`sample` by any method other than inversion."""
        raise NotImplementedError

    def invert(self, p: FloatArray, q: FloatArray) -> Values:
        """`quantile` for sampling: it may trade accuracy beyond 1e-10 in probability for speed."""
        return self.quantile(p, q)

    # Roughly the nanoseconds a value takes. Composites and `evaluate` add these up.

    @property
    def cdf_cost(self) -> float:
        """For the tails, or for the density."""
        return 30.0

    @property
    def quantile_cost(self) -> float:
        return 15.0

    @property
    def inversion_cost(self) -> float:
        """For `invert`."""
        return self.cost if self.method == "inverse" else self.quantile_cost

    # What it is

    @property
    def kind(self) -> Kind:
        return "float"

    @property
    def labels(self) -> tuple[str, ...]:
        return ()

    @property
    def discrete(self) -> bool:
        """Whether all the mass is in atoms; `pdf` is then the mass."""
        return self.kind != "float"

    @property
    def support(self) -> tuple[Real, Real]:
        """Bounds on the values, both included."""
        return -math.inf, math.inf

    @property
    def bounds(self) -> Bounds | None:
        """The least and greatest value, for a law that promises never to give an end of a range."""
        return None

    @property
    def exact_cdf(self) -> bool:
        """Whether `cdf` is correctly rounded, so that its steps need no allowance for error."""
        return False

    @property
    def has_cdf(self) -> bool:
        """Whether `cdf`, `sf`, their logarithms, `quantile` and `invert` exist."""
        return True

    @property
    def has_fast_cdf(self) -> bool:
        """Whether default methods and checks use the law's functions. This decides values.

        Where it is false, as for a stable law and what holds one, they act as if it had no cdf.
        """
        return self.has_cdf

    @property
    def has_pdf(self) -> bool:
        """Whether `pdf` and `logpdf` exist."""
        return self.has_cdf

    @property
    def bitwise_law(self) -> bool:
        """Whether the law's functions, `invert` among them, have the same bits everywhere."""
        return True

    # The law. A family gives `logpdf`, `quantile`, and each tail by its own formula.

    def logpdf(self, x: Values) -> FloatArray:
        raise UnsupportedError("this distribution has no density in a usable form")

    def pdf(self, x: Values) -> FloatArray:
        return exp(self.logpdf(x))

    def cdf(self, x: Values) -> FloatArray:
        """P(X <= x)."""
        raise UnsupportedError("this distribution has no cdf in a usable form")

    def sf(self, x: Values) -> FloatArray:
        """P(X > x)."""
        raise UnsupportedError("this distribution has no cdf in a usable form")

    def logcdf(self, x: Values) -> FloatArray:
        """Override wherever `cdf` can underflow: truncation relies on this far out."""
        return log(self.cdf(x))

    def logsf(self, x: Values) -> FloatArray:
        """Override wherever `sf` can underflow."""
        return log(self.sf(x))

    def tails(self, x: Values) -> Tails:
        return self.cdf(x), self.sf(x)

    def log_tails(self, x: Values) -> Tails:
        return self.logcdf(x), self.logsf(x)

    def quantile(self, p: FloatArray, q: FloatArray) -> Values:
        """The least x with cdf(x) >= p; at p = 0, the bottom of the support."""
        raise UnsupportedError("this distribution has no quantile function in a usable form")

    # As a sampler

    @property
    def fields(self) -> Sequence[Field]:
        return (Field("x", self.kind, labels=self.labels, bounds=self.bounds),)

    def columns(self, draws: Draws) -> Sequence[Column]:
        return (self.sample(draws),)

    @property
    def bitwise(self) -> bool:
        return self.bitwise_law if self.method == "inverse" else super().bitwise

    @property
    def coordinates(self) -> int | None:
        return 1 if self.method == "inverse" else None


class PairedTails(Scalar):
    """A law that finds both tails in one pass, in `log_tails` and perhaps also in `tails`."""

    @abstractmethod
    def log_tails(self, x: Values) -> Tails: ...

    def tails(self, x: Values) -> Tails:
        lower, upper = self.log_tails(x)
        return exp(lower), exp(upper)

    def cdf(self, x: Values) -> FloatArray:
        return self.tails(x)[0]

    def sf(self, x: Values) -> FloatArray:
        return self.tails(x)[1]

    def logcdf(self, x: Values) -> FloatArray:
        return self.log_tails(x)[0]

    def logsf(self, x: Values) -> FloatArray:
        return self.log_tails(x)[1]
