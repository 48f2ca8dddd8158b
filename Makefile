PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
MARKS = not exhaustive
WORKERS ?= 3
# UV=PATH installs with uv, which is quicker than pip but does not read its settings.
install = $(if $(UV),$(UV) pip install --python $(1),$(1) -m pip install) --quiet --editable
# Where there is npm, the Node client is tested, and logs are opened by an independent reader.
NODE := $(if $(shell command -v npm),node)
CPP := $(if $(shell command -v grpc_cpp_plugin),cpp)

.PHONY: run install test test-all test-hebi test-oldest node cpp soak fuzz lint format stubs bench clean

run: install  ## Serve the bundled arm; ARGS="my.urdf --rate 500" serves another
	@$(BIN)/motiond serve --console 127.0.0.1:0 $(ARGS)

install: $(VENV)/.has-core

# The tests start hundreds of processes, which would each compile all that they import.
unexport PYTHONDONTWRITEBYTECODE
test: $(VENV)/.has-test $(NODE) $(CPP) $(if $(ARGS),,test-hebi)
	$(BIN)/pytest --numprocesses $(WORKERS) --dist worksteal -m "$(MARKS)" $(ARGS)

test-all: MARKS =
test-all: test

test-hebi: $(VENV)/hebi/.has-hebi
	$(VENV)/hebi/bin/pytest tests/hebi

test-oldest: $(VENV)/.has-test $(NODE) $(CPP)  ## With the lowest versions that pyproject.toml allows
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(VENV)/oldest
	$(BIN)/uv pip install --quiet --python $(VENV)/oldest --resolution lowest-direct --editable '.[test]'
	$(VENV)/oldest/bin/pytest --numprocesses $(WORKERS) --dist worksteal -m "$(MARKS)" $(ARGS)

node: tests/log/node/node_modules/.package-lock.json
	$(MAKE) --silent -C clients/node

cpp:
	$(MAKE) --silent -C clients/cpp

soak: $(VENV)/.has-test  ## Ten million ticks of the fault campaign
	$(BIN)/python -m tests.campaign $(ARGS)

fuzz: $(VENV)/.has-fuzz  ## ARGS="urdf --seconds 600" fuzzes one parser for longer
	$(BIN)/python -m tests.fuzz $(ARGS)

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/hadolint Dockerfile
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
	rm -rf $(VENV) .mypy_cache .pytest_cache .ruff_cache clients/cpp/build
	rm -rf clients/node/dist clients/node/node_modules clients/node/src/generated

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "motiond needs Python 3.11 or later: try make PYTHON=python3.11"; exit 1; }
	$(PYTHON) -m venv $(VENV) || { rm -rf $(BIN)/python; exit 1; }

# hebi-py needs numpy 1.26, so it has an environment of its own.
$(VENV)/hebi/.has-hebi: pyproject.toml | $(BIN)/python
	$(PYTHON) -m venv $(if $(UV),--without-pip) $(@D)
	$(call install,$(@D)/bin/python) '.[hebi,pytest]'
	@touch $@

tests/log/node/node_modules/.package-lock.json: tests/log/node/package.json
	npm install --prefix $(<D) --silent --no-audit --no-fund --no-package-lock --ignore-scripts
	@touch $@

$(VENV)/.has-core: pyproject.toml | $(BIN)/python
	$(call install,$(BIN)/python) .
	@touch $@

$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(call install,$(BIN)/python) '.[$*]'
	@touch $@ $(VENV)/.has-core
