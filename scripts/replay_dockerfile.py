"""The Dockerfile's steps in an empty folder, with no engine: `python -m scripts.replay_dockerfile`.

The Python that runs this stands in for the base image. The result must pass its health check and
answer every catalog example from the kernels compiled into it. Give a folder to keep the result.
"""

import json
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.servers import ROOT, running_server


def instructions(root):
    """Each instruction and its text, with the image's folders moved under `root`."""
    text = (ROOT / "Dockerfile").read_text().replace("\\\n", " ")
    text = text.replace("/opt/variate", f"{root}/variate").replace(" /build", f" {root}/build")
    return [line.split(maxsplit=1) for line in text.splitlines() if line and line[0] != "#"]


def build(root):
    """Run the steps, and return the last text of each instruction."""
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("VARIATE", "PYTHON"))}
    environment["PATH"] = f"{Path(sys.base_prefix, 'bin')}:{os.defpath}"
    folder = root
    for word, text in instructions(root):
        if word == "WORKDIR":
            (folder := Path(text)).mkdir()
        elif word == "ENV":
            environment |= dict(p.split("=") for p in shlex.split(text) if "$" not in p)
        elif word == "RUN":
            subprocess.run(text, shell=True, check=True, cwd=folder, env=environment)
        elif word == "COPY" and text.startswith("--from"):
            shutil.rmtree(folder)  # only what the last stage copies is left
        elif word == "COPY":
            *sources, target = text.split()
            for source in (ROOT / name for name in sources):
                (shutil.copytree if source.is_dir() else shutil.copy)(source, folder / target)
    return dict(instructions(root))


def check(root, last):
    command = ["env", "-u", "VARIATE_CACHE_DIR", "-u", "PYTHONPATH", "-C", root]
    command += json.loads(last["ENTRYPOINT"]) + json.loads(last["CMD"])
    kernels = set(root.glob("variate/kernels/*/*"))
    with running_server(command) as server:
        health = json.loads(last["HEALTHCHECK"].partition("CMD")[2])
        settings = {"PATH": f"{root}/variate/bin", "VARIATE_PORT": str(server.port)}
        subprocess.run(health, check=True, env=settings)
        catalog = server.http.get("/v1/catalog").json()
        for route, section, entries in [
            ("sample", "distribution", catalog["distributions"]),
            ("paths", "process", catalog["processes"]),
        ]:
            for entry in entries:
                body = {section: entry["example"], "n": 1000}
                server.http.post(f"/v1/{route}", json=body).raise_for_status()
        for page in ("/", "/docs"):
            server.http.get(page).raise_for_status()
    late = sorted(path.name for path in set(root.glob("variate/kernels/*/*")) - kernels)
    size = sum(path.stat().st_size for path in root.rglob("*") if path.is_file())
    print(f"{size / 1e6:.0f} MB, {len(kernels)} kernels; compiled only after the build: {late}")
    return not late


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(sys.argv[1] if sys.argv[1:] else scratch).resolve()
        sys.exit(not check(root, build(root)))
