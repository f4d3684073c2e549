"""Legal but extreme requests, for `scripts.soak_memory`. Each follows from its seed alone."""

import json
import random
from typing import NamedTuple

from schemas.limits import Limits

LIMITS = Limits()
BODY_BYTES = 33_000_000
FORMATS = ["json", "ndjson", "csv", "arrow", "npy"]
GRIDS = [
    {"type": "brownian_motion"},
    {"type": "geometric_brownian_motion", "start": 1},
    {"type": "brownian_bridge", "end": 1},
    {"type": "ornstein_uhlenbeck", "start": 0, "mean": 0, "speed": 1, "volatility": 1},
    {"type": "cox_ingersoll_ross", "start": 1, "mean": 1, "speed": 1, "volatility": 0.2},
    {
        "type": "merton",
        "start": 1,
        "volatility": 0.2,
        "jump_rate": 2,
        "jump_mean": 0,
        "jump_sd": 0.1,
    },
]


class Request(NamedTuple):
    """`manner` is how its caller takes the answer: "read", "unread" or "abandoned"."""

    seed: int
    method: str
    path: str
    body: bytes
    manner: str

    def __str__(self):
        text = self.body if len(self.body) < 240 else self.body[:140] + b" ... " + self.body[-100:]
        start = f"{self.seed}: {self.manner} {self.method} {self.path}, {len(self.body):,} bytes"
        return f"{start} {text.decode(errors='replace')}"


def request(seed, scale=1.0):
    """`scale` shrinks every size, for a quick trial."""
    choices = _Choices(seed, scale)
    path, body = choices.choice(choices.routes())()
    manner = choices.choice(["read", "read", "unread", "abandoned"])
    if body is None:
        return Request(seed, "GET", path, b"", manner)
    text = json.dumps(body, separators=(",", ":"), ensure_ascii=False)
    return Request(seed, "POST", path, text.encode(), manner)


def _of(tag, **parameters):
    return {"type": tag, **parameters}


class _Choices(random.Random):
    def __init__(self, seed, scale):
        super().__init__(seed)
        self.scale = scale

    def size(self, most):
        """Often the most, and otherwise down to a hundredth of it."""
        share = 1 if self.random() < 0.4 else 100 ** -self.random()
        return max(int(most * share * self.scale), 2)

    def numbers(self, most_bytes):
        pattern = self.choice([[2, 1], [0, 1], [0.5, 1], list(range(100, 1000))])
        each = len(json.dumps(pattern, separators=(",", ":"))) - 1
        return pattern * max(self.size(most_bytes) // each, 1)

    def label(self):
        return self.choice(["x", "\N{GAME DIE}", "\1", '"']) * self.size(100)

    def scalar(self):
        kind = self.randrange(6)
        if kind == 0:
            return _of("categorical", weights=self.numbers(BODY_BYTES))
        if kind == 1:
            return _of(
                "empirical", values=self.numbers(BODY_BYTES), interpolate=self.random() < 0.3
            )
        if kind == 2:
            tables = range(self.size(1000))
            parts = [_of("zipf", exponent=1 + k / 1000, size=10**6) for k in tables]
            return _of("sum", components=parts)
        if kind == 3:
            parts = [_of("gamma", shape=1 + k) for k in range(self.size(1000))]
            return _of("mixture", components=parts, weights=[1] * len(parts))
        if kind == 4:
            return _of("sum", distribution="lognormal", count=_of("poisson", mean=self.size(10**6)))
        return _of("normal")

    def labels(self):
        count = self.size(BODY_BYTES // 11)
        return _of("categorical", weights=[1] * count, values=[f"{k:x}" for k in range(count)])

    def vector(self):
        width, kind = self.size(LIMITS.max_dimension), self.randrange(5)
        if kind == 0:
            matrix = [[1 if i == j else 0.25 for j in range(width)] for i in range(width)]
            return _of("multivariate_normal", mean=[0] * width, covariance=matrix)
        if kind == 1:
            return _of("dirichlet", alpha=[0.5] * width)
        if kind == 2:
            return _of("multinomial", trials=10**9, weights=[1] * width)
        if kind == 3:
            copula = _of("gaussian", correlation=0.2)
            return _of("joint", copula=copula, marginals=["exponential"] * width)
        return _of("model", variables={f"v{k}": _of("gamma", shape=2) for k in range(width)})

    def grid(self):
        return self.choice(GRIDS) | {"horizon": 1, "steps": self.size(LIMITS.max_row_values) - 1}

    def events(self):
        count, kind = self.size(4 * 10**6), self.randrange(4)
        if kind == 0:
            marks = _of("categorical", weights=[1], values=[self.label()])
            return _of("compound_poisson", rate=count, horizon=1, marks=marks)
        if kind == 1:
            return _of("poisson", rate=self.choice([2, "1 + sin(t)^2"]), horizon=count)
        if kind == 2:
            return _of("renewal", interarrival="exponential", horizon=2 * count)
        return _of("hawkes", baseline=1, excitation=1, decay=2, horizon=count)

    def rows(self, most):
        return {"n": self.size(most), "seed": self.randrange(100)}

    def encoding(self, formats):
        return {"format": self.choice(formats), "dtype": self.choice(["float64", "float32"])}

    def routes(self):
        """For each kind of request, a function that gives its path and body."""

        def sample(law, formats=FORMATS):
            return "/v1/sample", {"distribution": law, **self.rows(10**6), **self.encoding(formats)}

        def paths(process, formats=FORMATS):
            return "/v1/paths", {"process": process, **self.rows(20), **self.encoding(formats)}

        def query():
            fields = f"n={self.size(LIMITS.max_values)}&format={self.choice(FORMATS)}"
            return f"/v1/sample/normal?{fields}", None

        def estimate(section, subject, expression, most):
            return "/v1/estimate", {section: subject, "expression": expression, **self.rows(most)}

        def summary(law):
            return "/v1/summary", {"distribution": law, **self.rows(10**5)}

        def evaluate():
            points = [0.5, 1] * (self.size(LIMITS.max_row_values) // 2)
            function = self.choice(["pdf", "cdf", "quantile"])
            return "/v1/evaluate", {
                "distribution": "normal",
                "function": function,
                "points": points,
            }

        def integrate():
            bounds = [[0, 1]] * self.size(LIMITS.max_dimension)
            return "/v1/integrate", {"integrand": "x1", "bounds": bounds, **self.rows(10**6)}

        def uniformity():
            if self.random() < 0.5:
                return "/v1/uniformity", self.rows(10**7)
            return "/v1/uniformity", {"values": [0.5, 0] * (50 + self.size(BODY_BYTES // 6))}

        return [
            lambda: sample(self.scalar()),
            lambda: sample(self.labels(), FORMATS[:-1]),
            lambda: sample(self.vector()),
            lambda: paths(self.grid()),
            lambda: paths(self.events(), FORMATS[:-1]),
            lambda: estimate("process", self.grid(), "max(path)", 20),
            lambda: estimate("distribution", self.scalar(), "x", 10**6),
            lambda: summary(self.scalar()),
            lambda: summary(self.vector()),
            query,
            evaluate,
            integrate,
            uniformity,
        ]
