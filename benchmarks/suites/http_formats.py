"""Each format by curl, in nanoseconds a value from end to end."""

from benchmarks.loopback import download_seconds
from benchmarks.measure import plan_of
from tests.servers import running_server

VALUES = {"json": 1 << 22, "ndjson": 1 << 22, "csv": 1 << 22, "arrow": 1 << 24, "npy": 1 << 24}

VECTOR = {"type": "multivariate_normal", "mean": [0] * 10, "sd": [1] * 10, "correlation": 0.5}
CASES = {
    "normal": {"distribution": {"type": "normal"}},
    "normal vectors, d = 10": {"distribution": VECTOR},
    "Brownian paths, 252 steps": {
        "process": {"type": "brownian_motion", "horizon": 1, "steps": 252}
    },
}


def run():
    print(f"| Case | {' | '.join(VALUES)} |\n|---|{'--:|' * len(VALUES)}")
    with running_server() as server:
        for name, body in CASES.items():
            cells = [cell(server, body, form) for form in VALUES]
            print(f"| {name} | {' | '.join(cells)} |", flush=True)


def cell(server, body, form):
    width = plan_of(body).sampler.values_per_row
    rows = int(VALUES[form] / width)
    path = "/v1/paths" if "process" in body else "/v1/sample"
    request = {**body, "n": rows, "seed": 1, "format": form}
    nanoseconds = download_seconds(server, path, request, repeats=2) / (rows * width) * 1e9
    return f"{nanoseconds:.1f}"
