"""The multivariate normal and t."""

from typing import Annotated

from core import domains
from core.distributions.covariance import Covariance
from core.distributions.vectors.elliptical import MultivariateNormal, MultivariateT
from core.errors import RefusedError
from schemas.distributions.vectors.vector import VectorSpec
from schemas.fields import (
    Flag,
    Matrix,
    NumberOrMatrix,
    Positive,
    Vector,
    number,
    number_or_list,
    numbers,
)

_SD = number_or_list(
    number(domains.NON_NEGATIVE), numbers(domains.NON_NEGATIVE, limit="max_dimension")
)


class MultivariateNormalSpec(VectorSpec):
    """Correlated normal components.

    Give `covariance`, or `sd` and `correlation`. A singular matrix is fine. Symmetry and
    definiteness are judged on the correlations, to 1e-10.
    """

    tag = "multivariate_normal"
    example = {"mean": [1, 2], "covariance": [[4, 1.2], [1.2, 1]]}
    equivalents = {
        "NumPy": "rng.multivariate_normal(mean, covariance)",
        "SciPy": "multivariate_normal(mean, covariance, allow_singular=True)",
        "R": "MASS::mvrnorm(n, mean, covariance)",
    }

    mean: Vector
    """The mean of each component."""
    covariance: Matrix | None = None
    """Symmetric and positive semi-definite."""
    sd: Annotated[float | list[float], _SD] | None = None
    """A standard deviation for each component, or one for all; 1 if only correlation is given."""
    correlation: NumberOrMatrix | None = None
    """A matrix, or one number for all pairs; 0 if only sd is given."""
    repair: Flag = False
    """Replace an indefinite matrix by the nearest valid one, and report it in the diagnostics."""

    def build(self) -> MultivariateNormal:
        return MultivariateNormal(centre=self.mean, spread=self._spread(), names=self.names)

    def _spread(self) -> Covariance:
        size, repair = len(self.mean), self.repair
        if (self.covariance is None) == (self.sd is None and self.correlation is None):
            either = "give either covariance, or sd and correlation"
            raise RefusedError(f"{either}, not both" if self.covariance else either)
        if self.covariance is not None:
            return Covariance.from_matrix(self.covariance, size, "covariance", repair=repair)
        sd = 1.0 if self.sd is None else self.sd
        return Covariance.from_sd(sd, self.correlation or 0.0, size, repair=repair)


class MultivariateTSpec(VectorSpec):
    """Correlated components with heavy tails, whose extremes come together.

    A normal vector with covariance `shape`, divided by the root of one chi-squared variate over
    its `df`. The covariance is shape × df / (df − 2), where df is above 2.
    """

    tag = "multivariate_t"
    example = {"df": 5, "location": [1, 2], "shape": [[4, 1.2], [1.2, 1]]}
    equivalents = {
        "SciPy": "multivariate_t(location, shape, df, allow_singular=True)",
        "R": "mvtnorm::rmvt(n, sigma = shape, df = df, delta = location)",
    }

    df: Positive
    """The degrees of freedom."""
    location: Vector
    """The centre."""
    shape: Matrix
    """Symmetric and positive semi-definite."""
    repair: Flag = False
    """Replace an indefinite matrix by the nearest valid one, and report it in the diagnostics."""

    def build(self) -> MultivariateT:
        spread = Covariance.from_matrix(self.shape, len(self.location), "shape", repair=self.repair)
        return MultivariateT(df=self.df, centre=self.location, spread=spread, names=self.names)
