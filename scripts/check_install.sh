#!/usr/bin/env bash
# A wheel, and an install from Git, must each give a working `variate serve` outside the checkout.
set -euo pipefail
checkout=$PWD
scratch=$(mktemp -d)
server=
trap '[ -z "$server" ] || kill "$server"; rm -rf "$scratch"' EXIT
cd "$scratch"
unset PYTHONPATH

"${PYTHON:-python3}" -m venv environment
pip() { environment/bin/pip "$@" --quiet --disable-pip-version-check; }

check() {
  environment/bin/variate serve --port 0 >/dev/null 2>errors &
  server=$!
  for _ in $(seq 300); do
    url=$(grep -o 'http://127.0.0.1:[0-9]*' errors) && break
    sleep 0.1
  done
  environment/bin/python - "$url" <<'PYTHON'
import sys

import httpx
from variate_client import Client

assert len(Client(sys.argv[1]).sample({"type": "gamma", "shape": 2.5}, n=3, seed=42)) == 3
assert len(Client(sys.argv[1]).sample({"type": "uniform"}, n=4, source="sobol")) == 4  # a data file
for page in ("/", "/docs", "/openapi.json"):
    httpx.get(sys.argv[1] + page).raise_for_status()
PYTHON
  kill "$server"
  wait "$server"
  server=
  echo "$1: the service answers"
}

pip install --constraint "$checkout/requirements.lock" "git+file://$checkout" "$checkout/client"
check "from Git"

pip uninstall --yes variate-service
pip wheel --no-deps --wheel-dir wheels "$checkout"
pip install --no-deps wheels/*.whl
check "from a wheel"
