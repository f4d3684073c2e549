"""`Client`: the service's routes as methods."""

from collections.abc import Iterable, Iterator
from typing import Any, Self

import pyarrow as pa

from variate_client.bodies import ONE, from_json, labels_in, seeded, to_json
from variate_client.errors import warn_of
from variate_client.fetcher import Fetcher, Options
from variate_client.result import Result

Spec = dict[str, Any]


class Client:
    """Talks to one replica or several, and may be shared between threads.

    `timeout` is the longest wait for data from a live replica: by default, 600 s for rows and no
    limit for an analysis. `patience` is the seconds to go on retrying with no progress. `progress`
    shows a bar on long downloads; by default, only at a terminal. Further fields (`stream`,
    `offset`, `source`, `dtype`) go by keyword.
    `rows`, a list of row numbers, takes the place of `n` and `offset`.
    """

    def __init__(
        self,
        *urls: str | Iterable[str],
        api_key: str | None = None,
        timeout: float | None = None,
        patience: float = 30.0,
        progress: bool | None = None,
    ) -> None:
        listed = tuple(url for each in urls for url in ([each] if isinstance(each, str) else each))
        if urls and not listed:
            raise ValueError("the list of replicas is empty; give at least one URL")
        listed = listed or ("http://127.0.0.1:8000",)
        self._fetcher = Fetcher(Options(listed, api_key, timeout, patience, progress))

    def close(self) -> None:
        self._fetcher.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()

    def sample(self, distribution: Spec, n: float = ONE, seed: Any = None, **fields: Any) -> Result:
        """`n` rows of a distribution."""
        return self._collect({"distribution": distribution, "n": n, "seed": seed, **fields})

    def paths(self, process: Spec, n: float = ONE, seed: Any = None, **fields: Any) -> Result:
        """`n` paths of a process."""
        return self._collect({"process": process, "n": n, "seed": seed, **fields})

    def batches(
        self,
        distribution: Spec | None = None,
        n: float = ONE,
        seed: Any = None,
        **fields: Any,
    ) -> Iterator[pa.RecordBatch]:
        """The rows of a distribution, or of `process=`, in order and in constant memory."""
        body = _drop_none(distribution=distribution, n=n, seed=seed, **fields)
        return self._fetcher.batches(body)

    def to_dask(
        self,
        distribution: Spec | None = None,
        n: float = ONE,
        seed: Any = None,
        *,
        chunks: int | None = None,
        **fields: Any,
    ) -> Any:
        """A lazy array, shaped as `Result.to_numpy`, of which each `chunks` rows are a request."""
        from variate_client.dask_array import dask_array

        body = _drop_none(distribution=distribution, n=n, seed=seed, **fields)
        return dask_array(self._fetcher, body, chunks)

    def evaluate(self, distribution: Spec, function: str, points: Any) -> dict[str, Any]:
        """`values` of pdf, logpdf, cdf, sf or quantile at the points."""
        body = {"distribution": distribution, "function": function, "points": points}
        return self._post("evaluate", body)

    def estimate(
        self, distribution: Spec | None = None, expression: str | None = None, **fields: Any
    ) -> dict[str, Any]:
        """The mean of an expression over a distribution, or over `process=`, with its error."""
        body = _drop_none(distribution=distribution, expression=expression, **fields)
        return self._post("estimate", seeded(body))

    def integrate(self, integrand: str, bounds: Any, **fields: Any) -> dict[str, Any]:
        """An integral over a box, with its error."""
        return self._post("integrate", seeded({"integrand": integrand, "bounds": bounds, **fields}))

    def summary(self, distribution: Spec, **fields: Any) -> dict[str, Any]:
        """Moments, quantiles and a histogram of each column."""
        return self._post("summary", seeded({"distribution": distribution, **fields}))

    def uniformity(self, **fields: Any) -> dict[str, Any]:
        """Tests of a `source`, or of the caller's own `values`."""
        return self._post("uniformity", fields)

    def catalog(self) -> dict[str, Any]:
        """Every type, with its parameters and an example."""
        return self._fetcher.document("catalog")

    def _collect(self, body: dict[str, Any]) -> Result:
        result = self._fetcher.collect(body)
        warn_of(result.head)
        return result

    def _post(self, route: str, body: dict[str, Any]) -> dict[str, Any]:
        body = to_json(body)
        answer, labels = self._fetcher.document(route, body), set(labels_in(body))
        warn_of(answer)
        return {
            name: part if name == "request" else from_json(part, labels)
            for name, part in answer.items()
        }


def _drop_none(**fields: Any) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}
