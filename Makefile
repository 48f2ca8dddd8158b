PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
MARKS = not exhaustive
# Where there is npm, logs are also opened by an independent reader.
NODE_READER := $(if $(shell command -v npm),tests/log/node/node_modules/.package-lock.json)

.PHONY: run test test-all test-hebi lint format stubs bench install clean

run: install  ## Serve the bundled arm; ARGS="my.urdf --rate 500" serves another
	@$(BIN)/motiond serve --console 127.0.0.1:0 $(ARGS)

install: $(VENV)/.has-core

# The tests start hundreds of processes, which may have been told to keep no bytecode of their own.
test: $(VENV)/.has-test $(NODE_READER) $(if $(ARGS),,test-hebi)
	@$(BIN)/python -m compileall -q motiond clients/python
	$(BIN)/pytest --numprocesses 3 --dist worksteal -m "$(MARKS)" $(ARGS)

test-all: MARKS =
test-all: test

test-hebi: $(VENV)/hebi/.has-hebi
	$(VENV)/hebi/bin/pytest tests/hebi

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/buf lint proto
	$(BIN)/buf format --diff --exit-code proto
	$(BIN)/python proto/generate.py --check

format: $(VENV)/.has-lint
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .
	$(BIN)/buf format --write proto

stubs: $(VENV)/.has-lint  ## Run after changing proto/
	$(BIN)/python proto/generate.py

bench: $(VENV)/.has-bench $(VENV)/hebi/.has-hebi  ## ARGS="tick latency" runs only those
	$(BIN)/python -m tests.benchmarks $(ARGS)

clean:
	rm -rf $(VENV) .mypy_cache .pytest_cache .ruff_cache

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "motiond needs Python 3.11 or later: try make PYTHON=python3.11"; exit 1; }
	$(PYTHON) -m venv $(VENV) || { rm -rf $(BIN)/python; exit 1; }

# hebi-py needs numpy 1.26, so it has an environment of its own.
$(VENV)/hebi/.has-hebi: pyproject.toml | $(BIN)/python
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --editable '.[hebi,pytest]'
	@touch $@

tests/log/node/node_modules/.package-lock.json: tests/log/node/package.json
	npm install --prefix $(<D) --silent --no-audit --no-fund --no-package-lock --ignore-scripts
	@touch $@

$(VENV)/.has-core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	@touch $@ $(VENV)/.has-core
