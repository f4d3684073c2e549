"""What an analysis is, and what it is given to work with."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from core.sampler import Sampler
from schemas.analysis.base import AnalysisRequest, Result
from schemas.limits import Limits
from schemas.spec import SamplerSpec


@dataclass(frozen=True, slots=True)
class Resources:
    """`build` is `schemas.drawing.build`, perhaps cached.

    `map` is like the built-in, lazy and in order, but may work ahead on other threads, and raises
    if the caller has hung up.
    """

    limits: Limits
    build: Callable[[SamplerSpec], Sampler]
    map: Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]] = map


Request = TypeVar("Request", bound=AnalysisRequest)


@dataclass(frozen=True)
class Analysis(Generic[Request]):
    """`run` may take long. It returns strict JSON values, in the shape of `result`."""

    request: type[Request]
    run: Callable[[Request, Resources], dict[str, Any]]
    result: type[Result]
