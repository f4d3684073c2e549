"""A soak test of the memory budget: `python -m scripts.soak_memory [SECONDS [SEED]]`. Linux only.

Callers send legal but extreme requests to one server on loopback, which is killed if it goes far
over `VARIATE_MEMORY_BYTES`. Its peak must stay within that, and each request must be served, told
to wait, or refused by a limit.
"""

import contextlib
import http.client
import itertools
import json
import os
import random
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

from scripts.extreme_requests import request
from service.settings import Settings
from tests.servers import running_server

CALLERS = 12
MAX_SECONDS = 3600
# The cap is above the budget, so that a peak between them can be reported.
CAP = 1.5
# The most that a caller waits for an answer to begin, and then reads it or leaves it unread.
WAIT_SECONDS, HOLD_SECONDS = 30, 8
FINE = {"read", "read in part", "unread", "abandoned", "no answer yet", "busy", "over a limit"}
MIB = 1 << 20


def outcome(port, sent):
    """Send one request in its manner. Anything but `FINE` is a fault."""
    choices = random.Random(sent.seed)
    wait = choices.uniform(0.1, 3) if sent.manner == "abandoned" else WAIT_SECONDS
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=wait)
    try:
        with contextlib.suppress(ConnectionError):  # a refusal need not wait for the whole body
            connection.request(sent.method, sent.path, sent.body or None)
        with connection.getresponse() as answer:
            if answer.status != 200:
                return _refusal(answer)
            if sent.manner == "unread":
                time.sleep(choices.uniform(0, HOLD_SECONDS))
            if sent.manner != "read":
                return sent.manner
            end = time.monotonic() + HOLD_SECONDS
            while answer.read(MIB):
                if time.monotonic() > end:
                    return "read in part"
            return "cut short" if answer.length else "read"
    except TimeoutError:
        return "abandoned" if sent.manner == "abandoned" else "no answer yet"
    except (OSError, http.client.HTTPException) as error:
        return type(error).__name__
    finally:
        connection.close()


def _refusal(answer):
    problem = json.loads(answer.read())
    if answer.status == 503 and answer.getheader("retry-after"):
        return "busy"
    if answer.status == 422 and problem["errors"][0]["code"] == "over_limit":
        return "over a limit"
    return f"{answer.status} {problem['detail'][:120]}"


def soak(seconds, seed):
    given = "VARIATE_MEMORY_BYTES" in os.environ
    budget = Settings().memory_bytes if given else 2048 * MIB
    seeds, running, outcomes = itertools.count(seed * 10**6), {}, []

    def call():
        while time.monotonic() < end and server.process.poll() is None:
            sent = request(next(seeds))
            running[sent.seed] = str(sent)
            outcomes.append((outcome(server.port, sent), running.pop(sent.seed)))

    with (
        running_server(request_log=False, workers=1, memory_bytes=budget) as server,
        ThreadPoolExecutor(CALLERS) as pool,
    ):
        end, peak, at_peak = time.monotonic() + seconds, 0, []
        callers = [pool.submit(call) for _ in range(CALLERS)]
        while server.process.poll() is None and not all(caller.done() for caller in callers):
            if (highest := server.memory("VmHWM")) > peak:
                peak, at_peak = highest, list(running.values())
            if peak > CAP * budget:
                server.process.kill()
                server.process.wait()
            time.sleep(0.02)
        for caller in callers:
            caller.result()
        alive = server.process.poll() is None and server.http.get("/v1/sample/normal").is_success

    counts = Counter(name for name, _ in outcomes)
    print(f"{seconds:g} s of extreme requests, {CALLERS} callers, seed {seed}")
    print(", ".join(f"{count:,} {name}" for name, count in counts.most_common()))
    print(f"peak {peak // MIB:,} MiB of {budget // MIB:,} MiB (VARIATE_MEMORY_BYTES)")
    if peak > budget or not alive:
        print("running at the peak:", *at_peak, sep="\n  ")
        return False
    faults = [f"{name}, for {sent}" for name, sent in outcomes if name not in FINE]
    print(*faults, sep="\n", end="\n" if faults else "")
    return counts["read"] > 0 and not faults


if __name__ == "__main__":
    duration = min(float(sys.argv[1]) if sys.argv[1:] else 120, MAX_SECONDS)
    sys.exit(not soak(duration, int(sys.argv[2]) if sys.argv[2:] else 0))
