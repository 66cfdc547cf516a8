PYTHON ?= $(shell for python in python3 python3.14 python3.13 python3.12 python3.11; do \
	$$python -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null \
	&& echo $$python && break; done)
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: demo install test test-faults lint

demo: install
	env -u BASESTOCK_DATABASE_URL -u BASESTOCK_BROKER_URL $(BIN)/python examples/demo.py

install: .venv/has-basestock

test: .venv/has-test
	$(BIN)/python -m pytest -n 2 --dist worksteal

test-faults: .venv/has-test
	$(BIN)/python -m pytest -n 2 --dist loadgroup tests/faults tests/fuzzing

lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

.venv/has-basestock: pyproject.toml constraints.txt
	@test -n "$(PYTHON)" || { echo "Basestock needs Python 3.11 or later."; exit 1; }
	$(PYTHON) -m venv .venv
	$(INSTALL) -e .
	@touch $@

.venv/has-test .venv/has-lint: .venv/has-%: .venv/has-basestock
	$(INSTALL) -e '.[$*]'
	@touch $@
