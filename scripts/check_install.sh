#!/usr/bin/env bash
# An install from Git, a wheel and an editable install must each give a working `variate serve`:
# with two workers, and in a project that has a `core`, `schemas` and `service` of its own.
set -euo pipefail
checkout=$PWD
scratch=$(mktemp -d)
server=
trap '[ -z "$server" ] || kill "$server"; rm -rf "$scratch"' EXIT
cd "$scratch"
unset PYTHONPATH

"${PYTHON:-python3}" -m venv environment
mkdir -p project/core project/service
for module in core/__init__.py schemas.py service/__init__.py; do
  echo "raise SystemExit('$module of the project was imported')" >"project/$module"
done
pip() { environment/bin/pip "$@" --quiet --disable-pip-version-check; }

check() {
  : >errors
  (cd project && PYTHONPATH=$PWD exec ../environment/bin/variate serve --port 0 --workers 2) \
    >/dev/null 2>errors &
  server=$!
  started() { [ "$(grep -c 'startup complete' errors)" = 2 ]; }
  for _ in $(seq 1200); do
    if started || ! kill -0 "$server"; then break; fi
    sleep 0.1
  done
  started || { cat errors; exit 1; }
  url=$(grep -o 'http://127.0.0.1:[0-9]*' errors)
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

pip uninstall --yes variate-service
pip install --no-deps --editable "$checkout"
check "editable"
