PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
SOURCES := services rsrp depot shared

.PHONY: demo test lint bench install clean

demo: .venv/installed
	$(BIN)/rerail demo

test: .venv/installed-for-tests
	$(BIN)/pytest --numprocesses 2 --dist worksteal -ra $(ARGS)

lint: .venv/installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: install
	$(BIN)/python -m benchmarks.solver $(ARGS)

install: .venv/installed
	$(BIN)/python -m compileall -q $(SOURCES)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Rerail needs Python 3.11 or later: make PYTHON=...")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) --editable .
	$(BIN)/python -m compileall -q $(SOURCES)
	touch $@

.venv/installed-for-tests: pyproject.toml constraints.txt | .venv/installed
	$(PIP) --editable '.[test]'
	touch $@

clean:
	rm -rf .venv dist
