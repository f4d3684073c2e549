"""`Image`: the distribution of V = g(X), as the checks and the choice of a root see it."""

from collections.abc import Sequence

import numpy as np

from core.arrays import FloatArray
from core.distributions.roots.one_component import OneComponent
from core.distributions.scalar import Scalar
from core.distributions.vector import VectorSampler
from core.distributions.vectors.joint import Joint
from core.errors import ConflictError, RefusedError, inside
from core.maths.exponentials import power
from core.sampler import Sampler
from core.sources.draws import Draws

_TAIL_OCTAVES = np.arange(10.0, 24.5, 0.5)  # from what the pilot meets, to one in 16 million
_MAX_MARGINS = 4


class Image:
    """Values have shape (dimension, rows). `discrete` is whether X has a mass, not a density."""

    def __init__(self, sampler: Sampler, dimension: int, *, discrete: bool) -> None:
        self.sampler, self._discrete = sampler, discrete
        self._law = sampler.vector if isinstance(sampler, OneComponent) else sampler
        if len(sampler.fields) != dimension:
            raise ConflictError(
                f"the image must have one column for each of the transform's {dimension} "
                f"formulas, got {len(sampler.fields)}",
                "image",
            )
        if any(column.kind == "label" for column in sampler.fields):
            raise RefusedError("the image must give numbers, not text", "image")
        if discrete and self._has_pdf_of_kind(discrete=False):
            raise ConflictError(
                "with a pmf the image must be discrete, but this one is continuous; "
                "correct it, or give pdf",
                "image",
            )
        if not discrete and self._is_discrete:
            raise ConflictError(
                "with a pdf the image must be continuous, but this one is discrete; "
                "correct it, or give pmf",
                "image",
            )

    def draw(self, draws: Draws) -> FloatArray:
        with inside("image"):
            return np.array(self.sampler.columns(draws), np.float64)

    @property
    def has_density(self) -> bool:
        """Whether it has one of the same kind, density or mass, as the roots' weights."""
        return self._has_pdf_of_kind(discrete=self._discrete)

    @property
    def scalar(self) -> Scalar | None:
        """The law, if it has one component and a density that is normalised and 0 elsewhere."""
        margins = self._margins
        return margins[0] if len(margins) == 1 and self.has_density else None

    def log_density(self, v: FloatArray) -> FloatArray | None:
        """Up to a constant, or None without `has_density`."""
        if not self.has_density:
            return None
        assert isinstance(self._law, Scalar | VectorSampler)
        with inside("image"):
            return self._law.logpdf(v[0].copy() if isinstance(self._law, Scalar) else v.copy())

    def tails(self, pilot: FloatArray) -> FloatArray:
        """Rare values: some `pilot` ones, each with a component moved far into its own tail."""
        margins = self._margins
        if not margins or not all(margin.has_fast_cdf for margin in margins):
            return pilot[:, :0]
        if isinstance(self._law, Joint) and not self._law.independent:
            return pilot[:, :0]
        small = power(0.5, _TAIL_OCTAVES)
        p, q = np.append(small, 1.0 - small), np.append(1.0 - small, small)
        parts = []
        for i, margin in enumerate(margins[:_MAX_MARGINS]):
            parts.append(pilot.take(np.arange(p.size), axis=1, mode="wrap"))
            with inside("image"):
                parts[-1][i] = margin.quantile(p, q)
        rare = np.hstack(parts)
        return rare[:, np.isfinite(rare).all(axis=0)]

    @property
    def _margins(self) -> Sequence[Scalar]:
        if isinstance(self._law, Joint):
            return self._law.marginals
        return [self._law] if isinstance(self._law, Scalar) else []

    @property
    def _is_discrete(self) -> bool:
        """A constant does not count: it asks for X given g(X) = v, which the weights do give."""
        if margins := self._margins:
            constant = all(np.array_equal(*margin.support) for margin in margins)
            return all(margin.discrete for margin in margins) and not constant
        return all(column.kind != "float" for column in self.sampler.fields)

    def _has_pdf_of_kind(self, *, discrete: bool) -> bool:
        if any(margin.has_cdf and not margin.has_fast_cdf for margin in self._margins):
            return False
        if not isinstance(self._law, Scalar | VectorSampler) or not self._law.has_pdf:
            return False
        if self._margins:
            return all(margin.discrete == discrete for margin in self._margins)
        return all((column.kind != "float") == discrete for column in self._law.fields)
