"""The multivariate normal and t."""

import numpy as np

from core.distributions.covariance import Covariance
from core.distributions.vector import require_length
from core.distributions.vectors.elliptical import MultivariateNormal, MultivariateT
from core.domains import FINITE
from core.errors import ConflictError, MissingFieldError
from schemas.distributions.vectors.vector import EachFinite, NonNegatives, VectorSpec
from schemas.fields import Flag, Matrix, NumberOrMatrix, Positive


class MultivariateNormalSpec(VectorSpec):
    """Correlated normal components.

    Give `covariance`, or `sd` and `correlation`. A singular matrix is fine, and so, with a
    warning, is one that is valid only to about six digits.
    """

    tag = "multivariate_normal"
    example = {"mean": [1, 2], "covariance": [[4, 1.2], [1.2, 1]]}
    equivalents = {
        "NumPy": "rng.multivariate_normal(mean, covariance)",
        "SciPy": "multivariate_normal(mean, covariance, allow_singular=True)",
        "R": "t(mean + t(matrix(rnorm(n * length(mean)), n) %*% chol(covariance)))",
    }

    mean: EachFinite
    """The mean of each component, or one for all."""
    covariance: Matrix | None = None
    """Symmetric and positive semi-definite."""
    sd: NonNegatives | None = None
    """A standard deviation for each component, or one for all; 1 if only correlation is given."""
    correlation: NumberOrMatrix | None = None
    """A matrix, or one number for all pairs; 0 if only sd is given."""
    repair: Flag = False
    """Replace an indefinite matrix by the nearest valid one, and report it in the diagnostics."""

    fixed = ("covariance", "correlation")

    def model_post_init(self, _context: object) -> None:
        self.spread(mean=None)

    def build(self) -> MultivariateNormal:
        mean, each = FINITE.check("mean", self.mean), 1.0 if self.sd is None else self.sd
        each = each if isinstance(each, list) else [each] * len(mean)
        varying = each if np.ndarray in map(type, each) else None
        if varying:
            require_length("sd", varying, len(mean))
        sd = 1.0 if varying or self.sd is None else self.sd
        covariance = self.once("covariance", lambda: self._covariance(sd))
        return MultivariateNormal(centre=mean, covariance=covariance, sd=varying, names=self.names)

    def _covariance(self, sd: float | list[float]) -> Covariance:
        size, repair = len(self.mean), self.repair
        either = "give either covariance, or sd and correlation"
        by_sd = self.sd is not None or self.correlation is not None
        if self.covariance is not None:
            if by_sd:
                raise ConflictError(f"{either}, not both")
            return Covariance.from_matrix(self.covariance, size, "covariance", repair=repair)
        if not by_sd:
            raise MissingFieldError(either)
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
        "R": "t(location + t(matrix(rnorm(n * length(location)), n) %*% chol(shape) "
        "/ sqrt(rchisq(n, df) / df)))",
    }

    df: Positive
    """The degrees of freedom."""
    location: EachFinite
    """The centre, or one number for all its coordinates."""
    shape: Matrix
    """Symmetric and positive semi-definite."""
    repair: Flag = False
    """Replace an indefinite matrix by the nearest valid one, and report it in the diagnostics."""

    fixed = ("shape",)

    def model_post_init(self, _context: object) -> None:
        self.spread(location=None)

    def build(self) -> MultivariateT:
        centre = FINITE.check("location", self.location)
        shape = self.once(
            "shape",
            lambda: Covariance.from_matrix(self.shape, len(centre), "shape", repair=self.repair),
        )
        return MultivariateT(df=self.df, centre=centre, covariance=shape, names=self.names)
