"""`RootsSpec`: a vector whose set-up needs fixed numbers, and which may serve as a scalar."""

from typing import ClassVar

from core.distributions.roots.one_component import OneComponent
from core.distributions.scalar import Scalar
from core.distributions.vector import VectorSampler
from core.sampler import Sampler
from schemas.distributions.vectors.vector import VectorSpec
from schemas.spec import DistributionSpec


class RootsSpec(VectorSpec):
    """With one unnamed component, each of these is a scalar distribution too."""

    sampler: ClassVar[type[VectorSampler]]

    def build(self) -> Sampler:
        vector = self.sampler(**self.arguments())
        return OneComponent(vector=vector) if vector.column_names == ("x",) else vector

    def scalar(self, *path: str | int) -> Scalar:  # type: ignore[override]
        return DistributionSpec.scalar(self, *path)
