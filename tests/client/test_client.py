"""Whatever happens on the way, the result is that of one request."""

import json
import os
import pickle
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

from tests.direct import ask, head, of, paths, sample
from tests.servers import eventually, running_server
from variate_client import Client, UnavailableError, VariateError, VariateWarning

ROOT = Path(__file__).parents[2]
NORMAL = of("normal")


@pytest.fixture
def client(replica):
    with Client(replica.url + "/", api_key="secret") as client:
        yield client


def unspoilt(_number, answer):
    return answer.status_code, {}, answer.content


@pytest.mark.parametrize("source", ["philox", "Latin Hypercube"])
def test_pages_and_replicas_give_one_requests_rows_and_echo(replica, proxy, source):
    url, seen = proxy(unspoilt)
    fields = {"n": 1_000_001, "seed": 2**63, "offset": 7, "source": source}
    result = Client(replica.url, url, api_key="secret").sample(NORMAL, **fields)
    assert np.array_equal(result.to_numpy(), sample(NORMAL, **fields))
    assert result.head == head(distribution=NORMAL, format="arrow", **fields)
    assert json.loads(result.to_arrow().schema.metadata[b"variate"]) == result.head
    assert seen


def test_an_unseeded_result_can_be_replayed(client):
    first = client.sample(NORMAL, n=1e3)
    assert client.sample(**first.request).to_arrow() == first.to_arrow()
    assert client.sample(NORMAL, n=1e3).to_arrow() != first.to_arrow()


def test_shapes_and_types(client):
    vector = of("multivariate_normal", mean=np.zeros(3), covariance=np.eye(3))
    assert client.sample(vector, np.int64(5)).to_numpy().shape == (5, 3)
    assert list(client.sample(vector, 0).to_pandas()) == ["x1", "x2", "x3"]
    assert client.sample(NORMAL, 2, dtype="float32").to_numpy().dtype == np.float32
    assert client.sample(of("truncated", distribution=NORMAL, low=2, high=np.inf)).to_numpy() > 2
    assert client.sample(of("categorical", weights=[1], values=["007"])).to_numpy() == ["007"]

    assets = of("brownian_motion", start=[0, 1], drift=[0, 0], volatility=[1, 1], times=[1, 2, 3])
    assets["correlation"] = 0.5
    expected = np.stack(list(paths(assets, 4).values()), axis=1)
    assert np.array_equal(client.paths(assets, 4, 1).to_numpy(), expected)
    events = of("poisson", rate=2, horizon=1)
    assert np.array_equal(
        np.concatenate(client.paths(events, 300_000, 1).to_numpy()), paths(events, 300_000).values
    )


def between_batches(content):
    stream = pa.BufferReader(content)
    reader = pa.ipc.MessageReader.open_stream(stream)
    reader.read_next_message(), reader.read_next_message()
    return content[: stream.tell()]


@pytest.mark.parametrize(
    "spoilt",
    [
        lambda content: (200, {"content-length": len(content)}, content[:1_500_000]),
        lambda content: (200, {}, content[:1_500_000]),
        lambda content: (200, {}, between_batches(content)),
    ],
    ids=["short of its length", "in a batch", "between batches"],
)
def test_a_broken_stream_resumes_where_it_broke(proxy, spoilt):
    url, seen = proxy(lambda k, answer: spoilt(answer.content) if k < 3 else unspoilt(k, answer))
    batches = list(Client(url, api_key="secret").batches(NORMAL, 400_000, 1))
    assert np.array_equal(pa.Table.from_batches(batches)["x"], sample(NORMAL, 400_000))
    first, second = len(batches[0]), len(batches[1])
    assert [json.loads(body)["offset"] for body in seen] == [0, first, first + second]


def test_retry_after_is_honoured(proxy):
    calls = []

    def busy_once(number, answer):
        calls.append(time.monotonic())
        return (503, {"retry-after": 1}, b"<html>") if number == 1 else unspoilt(number, answer)

    assert len(Client(proxy(busy_once)[0], api_key="secret").sample(NORMAL, 3)) == 3
    assert calls[1] - calls[0] >= 1


def test_it_gives_up_and_says_why(proxy):
    url, seen = proxy(lambda *_: (502, {}, b"no upstream"))
    with pytest.raises(UnavailableError, match="no upstream"):
        Client(url, api_key="secret", patience=0.3).sample(NORMAL)
    assert 1 < len(seen) < 6


def test_a_refusal_carries_the_problem(client, replica):
    with pytest.raises(VariateError, match="/distribution/sd") as caught:
        client.sample(of("normal", sd=float("nan")), 10**6)
    assert pickle.loads(pickle.dumps(caught.value)).problem["status"] == 422
    assert [fault["code"] for fault in caught.value.errors] == ["invalid_value"]
    with pytest.raises(VariateError) as caught:
        Client(replica.url).sample(NORMAL)
    assert caught.value.status == 401
    for n in (2.5, -1, True, "many", None):
        with pytest.raises(ValueError, match="n must be a whole number"):
            client.sample(NORMAL, n)


def test_analysis_methods(client):
    assert client.evaluate(NORMAL, "quantile", np.array([0, 0.5]))["values"] == [-np.inf, 0]
    fields = {"n": 1000, "seed": 1}
    found = client.estimate(NORMAL, "x^2", **fields)
    assert found == ask("estimate", distribution=NORMAL, expression="x^2", **fields)
    assert client.integrate("exp(-x)", [(0, np.inf)])["estimate"] == pytest.approx(1, abs=0.02)
    assert client.summary(NORMAL, **fields) == ask("summary", distribution=NORMAL, **fields)
    assert client.uniformity(**fields) == ask("uniformity", **fields)
    assert client.catalog()["distributions"]
    assert client.summary(of("constant", value=-(2**60)), n=1)["columns"]["x"]["min"] == -(2**60)


def test_labels_stay_text(client):
    labels = ["007", "Infinity", str(2**60)]
    law = of("categorical", weights=[1, 1, 1], values=labels)
    assert client.evaluate(law, "quantile", [0.1, 0.5, 0.9])["values"] == labels
    assert client.evaluate(law, "logsf", labels[2:])["values"] == [-np.inf]


def test_a_series_serves_as_a_list(client):
    values = client.sample(NORMAL, 3, 1).to_pandas()["x"]
    assert set(client.sample(of("empirical", values=values), 99, 1).to_numpy()) == set(values)


def test_dask_arrays_of_paths_and_of_events(client):
    assets = of("brownian_motion", start=[0, 1], times=[1, 2, 3])
    fields = {"n": 50, "seed": 1, "offset": 2**60, "source": "latin_hypercube"}
    lazy = client.to_dask(process=assets, chunks=20, **fields)
    assert np.array_equal(lazy.compute(scheduler="sync"), client.paths(assets, **fields).to_numpy())
    busy = client.to_dask(process=of("poisson", rate=10_000, horizon=1), n=10_000, seed=1)
    assert busy.chunksize[0] * 10_000 == pytest.approx(2**23, rel=0.05)


@pytest.mark.parametrize("progress", [None, True])
def test_progress_shows_only_at_a_terminal_or_on_request(replica, progress, monkeypatch, capsys):
    monkeypatch.setattr("variate_client.fetcher._SECONDS_BEFORE_PROGRESS", 0)
    Client(replica.url, api_key="secret", progress=progress).sample(NORMAL, 1000)
    assert ("100%" in capsys.readouterr().err) == bool(progress)


def test_it_does_not_import_the_engine():
    probe = "import sys, variate_client; print({'numba', 'core', 'dask'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", probe], cwd=ROOT / "client") == b"set()\n"


def test_the_manuals_example_runs():
    [example] = re.findall(
        r"```python\n(from variate_client.*?)```", (ROOT / "docs/client.md").read_text(), re.S
    )
    with running_server() as server:
        names = {}
        exec(example.replace("http://127.0.0.1:8000", server.url), names)
    assert np.array_equal(names["again"].to_numpy(), names["x"])
    assert (names["paths"].shape, names["rows"]) == ((1000, 253), 10**7)


def test_dask_survives_a_lost_worker_and_a_lost_replica(replica, monkeypatch):
    from distributed import Client as Scheduler
    from distributed import LocalCluster

    monkeypatch.setenv("PYTHONPATH", str(ROOT / "client"))
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with (
        running_server(api_keys="secret") as doomed,
        LocalCluster(host="127.0.0.1", **options) as cluster,
        Scheduler(cluster) as scheduler,
    ):
        client = Client(replica.url, doomed.url, api_key="secret")
        lazy = client.to_dask(NORMAL, 6_000_001, 1, chunks=25_000)
        assert (lazy.shape, lazy.dtype, lazy.numblocks) == ((6_000_001,), np.float64, (241,))
        worker = next(iter(scheduler.run(os.getpid).values()))
        future = scheduler.compute(lazy)
        eventually(lambda: sum(line["route"] == "/v1/sample" for line in doomed.log()) > 2, 60)
        doomed.process.kill()
        os.kill(worker, signal.SIGKILL)
        assert not future.done()
        assert np.array_equal(future.result(120), sample(NORMAL, 6_000_001))


@pytest.mark.parametrize(
    "call",
    [
        lambda client, law: client.sample(law, n=500_000),
        lambda client, law: client.paths(of("compound_poisson", rate=1, horizon=1, marks=law)),
        lambda client, law: list(client.batches(law, n=500_000)),
        lambda client, law: list(client.batches(law, n=0)),
        lambda client, law: client.to_dask(law, n=30, chunks=10).compute(),
        lambda client, law: client.estimate(law, "x", n=100, seed=1),
    ],
)
def test_a_warning_is_issued_once_a_call_from_the_callers_line(client, call):
    with pytest.warns(VariateWarning, match="approximate: .*clt12") as caught:
        call(client, of("normal", method="clt12"))
    (warning,) = caught
    assert warning.filename == __file__
    assert pickle.loads(pickle.dumps(warning.message)).code == "approximate"


def test_listed_rows_are_paged_and_shared(replica, proxy):
    url, seen = proxy(unspoilt)
    vector = of("multivariate_normal", mean=[0] * 10, sd=[1] * 10, correlation=0)
    rows = np.random.default_rng(0).integers(1000, size=90_000) + 2**60
    expected = sample(vector, 1000, offset=2**60)[rows - 2**60]
    client = Client(replica.url, url, api_key="secret")
    result = client.sample(vector, seed=1, rows=rows)
    assert np.array_equal(result.to_numpy(), expected)
    assert result.request["rows"] == list(map(str, rows))
    assert seen
    lazy = client.to_dask(vector, seed=1, rows=rows[:5], chunks=2)
    assert np.array_equal(lazy.compute(), expected[:5])
    few = client.sample(NORMAL, rows=[7, 0])
    assert client.sample(**few.request).to_arrow() == few.to_arrow()
    assert not list(client.batches(NORMAL, rows=[]))
    for fields in ({"rows": [1], "n": 1}, {"rows": [-1]}, {"rows": [0.5]}, {"rows": 3}):
        with pytest.raises(ValueError, match="rows"):
            client.sample(NORMAL, **fields)
