"""A soak test on loopback: `python -m scripts.soak [SECONDS]`. It needs nginx.

Callers send a mix of requests through nginx to two replicas, and hang up on some. Halfway, one
replica is killed. Every completed answer must match the digest of the same request answered in
process, and the memory of the surviving replica must be flat.
"""

import hashlib
import itertools
import random
import statistics
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import httpx

from schemas.catalog import catalog
from schemas.limits import Limits
from service.pipeline import response_parts
from tests.deploy.proxy import running_nginx
from tests.servers import running_server

CALLERS = 6
MAX_SECONDS = 3600
MAX_GROWTH = 50e6


def requests():
    examples = [{"distribution": entry["example"]} for entry in catalog()["distributions"]]
    examples += [{"process": entry["example"]} for entry in catalog()["processes"]]
    formats = itertools.cycle(["json", "arrow", "csv", "ndjson"])
    for example, n in itertools.product(examples, (1, 100, 3000)):
        yield {**example, "n": n, "format": next(formats)}
    for kind, n in itertools.product(("normal", "exponential"), (10**5, 10**6, 10**7)):
        for format in ("arrow", "npy", "json"):
            yield {"distribution": {"type": kind}, "n": n, "format": format}


def digest(parts):
    found = hashlib.sha256()
    for part in parts:
        found.update(part)
    return found.digest()


def call(url, expected, seed, end):
    """One caller's counts of its requests' outcomes."""
    choices, outcomes = random.Random(seed), Counter()
    with httpx.Client(base_url=url, trust_env=False, timeout=60) as http:
        while time.monotonic() < end:
            body, wanted = choices.choice(expected)
            route = "/v1/paths" if "process" in body else "/v1/sample"
            try:
                with http.stream("POST", route, json=body) as answer:
                    if answer.status_code != 200:
                        outcomes[f"status {answer.status_code}"] += 1
                    elif choices.random() < 0.15:
                        outcomes["hung up"] += 1
                    else:
                        outcomes["matched" if digest(answer.iter_raw()) == wanted else "wrong"] += 1
                    outcomes["bytes"] += answer.num_bytes_downloaded
            except httpx.TransportError:
                outcomes["broken"] += 1
    return outcomes


def soak(seconds):
    bodies = [{**body, "seed": seed} for seed, body in enumerate(requests())]
    expected = [(body, digest(response_parts(body, Limits()))) for body in bodies]
    with (
        running_server(request_log=False) as survivor,
        running_server(request_log=False) as victim,
        running_nginx(survivor, victim) as url,
        ThreadPoolExecutor(CALLERS) as pool,
    ):
        end, memory = time.monotonic() + seconds, []
        callers = [pool.submit(call, url, expected, seed, end) for seed in range(CALLERS)]
        while (left := end - time.monotonic()) > 0:
            if left < seconds / 2:
                victim.process.kill()
            memory.append(survivor.memory())
            time.sleep(seconds / 400)
        outcomes = sum((caller.result() for caller in callers), Counter())

    size = len(memory) // 8
    eighths = [statistics.median(memory[i * size : (i + 1) * size]) for i in range(8)]
    print(f"{seconds:g} s, {CALLERS} callers, {outcomes.pop('bytes') / 1e9:.1f} GB")
    print(", ".join(f"{count:,} {outcome}" for outcome, count in outcomes.most_common()))
    print("memory by eighths, MB:", *(round(eighth / 1e6) for eighth in eighths))
    # The survivor's load doubles at the fifth eighth. The kill may break one answer a caller.
    flat = max(eighths[3] - eighths[1], eighths[7] - eighths[5]) < MAX_GROWTH
    correct = outcomes.keys() <= {"matched", "hung up", "broken"} and outcomes["broken"] <= CALLERS
    return flat and correct and outcomes["matched"] > 0


if __name__ == "__main__":
    sys.exit(not soak(min(float(sys.argv[1]) if sys.argv[1:] else 120, MAX_SECONDS)))
