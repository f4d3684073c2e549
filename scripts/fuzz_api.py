"""Schemathesis against a local server's OpenAPI schema.

`python -m scripts.fuzz_api [EXAMPLES] [--phases PHASES] [OPTIONS]` passes OPTIONS on to it.
"""

import argparse
import json
import signal
import subprocess
import sys
from pathlib import Path

from tests.servers import running_server

# Ill-typed data, such as a number sent as text, is read on purpose.
CHECKS = "--checks all --exclude-checks negative_data_rejection"
# A request can fit the schema and still be refused, as when `low` is above `high`.
SETTINGS = """
[checks.positive_data_acceptance]
expected-statuses = ["200", "422"]
"""
SCHEMAS = "#/components/schemas/"
# The one type that `shallow` puts in place of each union.
SUBSTITUTES = {
    f"{SCHEMAS}Distribution": f"{SCHEMAS}distribution.exponential",
    f"{SCHEMAS}Process": f"{SCHEMAS}process.brownian_bridge",
}


def shallow(document):
    """The schema with one simple type in place of each nested distribution or process.

    The coverage phase tries the bounds of every field at every place. As types hold one another,
    it would never end on the whole schema. Here it meets each type once.
    """

    def narrow(node):
        text = json.dumps(node)
        for union, substitute in SUBSTITUTES.items():
            text = text.replace(f'"{union}"', f'"{substitute}"')
        return json.loads(text)

    narrowed = narrow(document)
    for path in ("/v1/sample", "/v1/paths"):
        narrowed["paths"][path] = document["paths"][path]
    for operations in narrowed["paths"].values():
        if "post" in operations:  # the examples have a phase of their own
            del operations["post"]["requestBody"]["content"]["application/json"]["examples"]
    return narrowed


def fuzz(examples, phases, extra):
    # Low limits keep each answer small enough to be checked against the schema.
    with running_server(max_values=200_000, max_row_values=20_000, max_work_seconds=2) as server:
        (server.folder / "schemathesis.toml").write_text(SETTINGS)
        narrowed = shallow(server.http.get("/openapi.json").json())
        (server.folder / "shallow.json").write_text(json.dumps(narrowed))
        runs = {
            f"{server.url}/openapi.json": [phase for phase in phases if phase != "coverage"],
            "shallow.json": [phase for phase in phases if phase == "coverage"],
        }
        tool = Path(sys.executable).with_name("schemathesis")
        options = f"--seed 1 --max-examples {examples} --request-timeout 60 {CHECKS}"
        failed = False
        for schema, chosen in runs.items():
            if chosen:
                command = [tool, "run", schema, "--url", server.url, "--phases", ",".join(chosen)]
                run = subprocess.run([*command, *options.split(), *extra], cwd=server.folder)
                failed |= run.returncode != 0
        for line in server.log():
            if "traceback" in line:
                print(line["traceback"])
                failed = True
        return int(failed)


if __name__ == "__main__":
    # As an exception, so that the server and Schemathesis are stopped on the way out.
    signal.signal(signal.SIGTERM, lambda number, _frame: sys.exit(128 + number))
    arguments = sys.argv[1:]
    examples = int(arguments.pop(0)) if arguments and arguments[0].isdigit() else 20
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--phases", default="examples,coverage,fuzzing")
    known, extra = parser.parse_known_args(arguments)
    sys.exit(fuzz(examples, known.phases.split(","), extra))
