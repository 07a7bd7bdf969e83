PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check
BUF ?= node_modules/.bin/buf
BUF_VERSION := 1.76.0
PROTOS := $(wildcard proto/trimtab/v1/*.proto)
PROTOC := PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/python -m grpc_tools.protoc -Iproto
STUB_DIR := daemon
# The tests start hundreds of processes, each of which would compile the sources again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-lab test-install lint check-api stubs check-stubs release-api pins

demo: .venv/runtime
	$(BIN)/trimtab demo $(DEMO_FLAGS)

test: .venv/development
	$(BIN)/pytest -q --numprocesses auto --maxprocesses 4 --dist loadfile

# Real routers, servers and a browser. Needs root and the packages that .ci/run installs.
test-lab: .venv/development $(BUF)
	$(BIN)/pytest -q -m lab --numprocesses 2 --dist loadfile tests/lab

# A wheel and a git+file:// install must each run the demo from another folder.
test-install: .venv/development
	tests/install.sh

lint: .venv/development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

check-api: check-stubs $(BUF)
	$(BUF) lint
	$(BUF) breaking --against proto/released.binpb

stubs: | $(BIN)/python
	$(PROTOC) $(PROTOS) --python_out=$(STUB_DIR) --mypy_out=quiet:$(STUB_DIR)
	$(PROTOC) proto/trimtab/v1/service.proto \
		--grpc_python_out=$(STUB_DIR) --mypy_grpc_out=quiet:$(STUB_DIR)

check-stubs: .venv/development
	rm -rf build/stubs && mkdir -p build/stubs
	$(MAKE) --silent stubs STUB_DIR=build/stubs
	diff -r -x __pycache__ -x __init__.py build/stubs/trimtab/v1 daemon/trimtab/v1

# Record today's API as the one that later changes must not break.
release-api: .venv/development $(BUF)
	$(BIN)/python -m tests.released.surface
	$(BUF) build --exclude-source-info --output proto/released.binpb

pins: .venv/development
	{ head -n 1 constraints.txt; $(PIP) freeze --exclude-editable; } > .venv/pins
	mv .venv/pins constraints.txt

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/runtime: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) install --quiet --constraint constraints.txt --editable .
	touch $@

.venv/development: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) install --quiet --constraint constraints.txt --editable '.[dev,cluster]'
	touch $@ .venv/runtime

node_modules/.bin/buf:
	npm install --no-save --no-package-lock --no-audit --no-fund --prefix . @bufbuild/buf@$(BUF_VERSION)
