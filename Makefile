# `make yearbook`, `make demo` and `make test` need only Python 3.11 or later, and set up .venv themselves.
PYTHON ?= python3
BIN := .venv/bin
PACKAGES := cli flows project schemas sources sql transforms warehouse
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
PYTEST := $(BIN)/python -P -m pytest --numprocesses 2 --dist loadfile

INPUTS ?= --download wpp,world-bank

.PHONY: yearbook demo test test-slow test-all lint typecheck imports docs benchmark view compiled

# With INPUTS="FOLDER…" it reads files that you have, and downloads nothing.
yearbook: .venv/installed
	$(BIN)/fertility refresh $(INPUTS)
	$(BIN)/fertility sql "SELECT name, tfr, tfr_year, tfr_source FROM yearbook ORDER BY tfr"
	$(BIN)/fertility report -o fertility.html

demo: .venv/installed
	$(BIN)/fertility demo

test: compiled
	$(PYTEST) -m "not slow"

# Timed kills, servers, browsers, large real files and the released commit.
test-slow: compiled
	$(PYTEST) -m slow

test-all: test test-slow

# Where PYTHONDONTWRITEBYTECODE is set, each command that a test starts would otherwise compile the package again.
compiled: .venv/installed-dev
	@$(BIN)/python -m compileall -q api $(PACKAGES)

lint: typecheck imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

typecheck: view
	$(BIN)/pyright

imports: view
	PYTHONPATH=build/view $(BIN)/lint-imports --no-cache

# Rewrites the data dictionary from the declarations.
docs: .venv/installed
	$(BIN)/python -m fertility.schemas.manual > docs/tables.md

benchmark: .venv/installed-dev
	$(BIN)/python benchmarks/run.py

# pyright and import-linter cannot follow an editable install of these folders, so they get its layout as links.
view: .venv/installed-dev
	@rm -rf build/view && mkdir -p build/view/fertility
	@cd build/view/fertility && ln -s ../../../api/*.py $(addprefix ../../../,$(PACKAGES)) .

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "fertility needs Python 3.11 or later: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into .venv, once."
	$(PIP) --editable .
	@touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into .venv with the development tools, once."
	$(PIP) --editable '.[dev,dask,postgres]'
	@touch $@ .venv/installed
