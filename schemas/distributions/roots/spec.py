"""`RootsSpec`: a vector whose set-up needs fixed numbers, and which may serve as a scalar."""

from typing import ClassVar

from core.distributions.roots.one_component import OneComponent
from core.distributions.scalar import Scalar
from core.distributions.vector import VectorSampler
from core.errors import UnsupportedError
from core.sampler import Sampler
from schemas.distributions.vectors.vector import VectorSpec
from schemas.spec import DistributionSpec


class RootsSpec(VectorSpec):
    """With one unnamed component, each of these is a scalar distribution too."""

    sampler: ClassVar[type[VectorSampler]]
    # The fields that a model may not vary by row.
    fixed: ClassVar[tuple[str, ...]] = ()

    def build(self) -> Sampler:
        for name in self.fixed:
            _require_fixed(name, getattr(self, name))
        vector = self.sampler(**self.arguments())
        return OneComponent(vector=vector) if vector.column_names == ("x",) else vector

    def scalar(self, *path: str | int) -> Scalar:  # type: ignore[override]
        return DistributionSpec.scalar(self, *path)


def _require_fixed(name: str, values: object) -> None:
    """Refuse what a model would vary by row: set-up depends on these numbers."""
    if isinstance(values, list | tuple):
        if not set(map(type, values)) <= {int, float}:
            for value in values:
                _require_fixed(name, value)
    elif not isinstance(values, int | float | None):
        raise UnsupportedError(f"{name} must be plain numbers, the same for all rows", name)
