PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: run help check test lint portability versions dieharder installs fuzz soak laws reference bench lock

run: .venv/runtime  ## serve on 127.0.0.1:8000, or on VARIATE_PORT
	exec $(BIN)/python -m service serve

help:  ## list these targets
	@awk -F ':.*## ' '/^[a-z]+:.*## / {printf "%-12s %s\n", $$1, $$2}' Makefile

check: lint  ## lint, types and the quick tests: run it after every edit
	$(BIN)/python -m pytest -n auto --maxprocesses 4 -m quick

test: .venv/development .venv/javascript  ## the whole suite
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile

lint: .venv/development  ## Ruff, mypy and the import layers
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

portability: .venv/development  ## the golden digests as older x86-64 CPUs would compute them
	PYTHON=$(BIN)/python bash scripts/portability.sh

versions: .venv/development  ## the digests on each of PYTHONS, with the oldest and newest dependencies
	UV=$(BIN)/uv bash scripts/versions.sh

dieharder: .venv/development  ## test the uniforms' independence; needs Debian's dieharder
	$(BIN)/python -m scripts.dieharder

installs:  ## test the command as installed from Git, from a wheel and as editable
	PYTHON=$(PYTHON) bash scripts/check_install.sh

fuzz: .venv/development  ## Schemathesis against the OpenAPI schema
	$(BIN)/python -m scripts.fuzz_api $(EXAMPLES)

soak: .venv/development  ## load two replicas behind nginx, then one with extreme requests, for SECONDS each
	$(BIN)/python -m scripts.soak $(SECONDS)
	$(BIN)/python -m scripts.soak_memory $(or $(SECONDS),120) $(SEED)

laws: .venv/development  ## test 10^8 values of each family, in the body and both tails
	$(BIN)/python -m scripts.check_laws

reference: .venv/development  ## rewrite docs/distributions.md from the schemas
	$(BIN)/python -m scripts.write_reference

bench: .venv/benchmarks  ## the benchmarks, on an idle machine; SUITES="mkl http_requests" picks some
	env -u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks $(SUITES)

lock: .venv/development  ## rewrite the lock files from pyproject.toml
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		pyproject.toml -o requirements.lock
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		--group dev --constraint requirements.lock -o requirements-dev.lock
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		--group bench --constraint requirements.lock -o requirements-bench.lock

.venv/runtime: requirements.lock
	$(PYTHON) -m venv .venv
	$(PIP) -r requirements.lock
	touch $@

.venv/development: .venv/runtime requirements-dev.lock
	$(PIP) -r requirements-dev.lock
	touch $@

# Arrow's JavaScript reader. Without npm, its tests are skipped.
.venv/javascript: .venv/runtime tests/package-lock.json
	if command -v npm >/dev/null; then cd tests && npm ci --silent --ignore-scripts --no-audit && touch ../$@; fi

.venv/benchmarks: .venv/development requirements-bench.lock
	$(PIP) -r requirements-bench.lock
	touch $@
