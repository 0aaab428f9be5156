# Each target makes the virtual environment that it needs. Choose a Python with PYTHON=python3.12.
PYTHON ?= python3
BIN := .venv/bin
# Two processes, which would only hinder each other if numpy gave each more threads.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist worksteal

.PHONY: demo plugin test test-all test-install test-forms lint docs maps bench

demo: .venv/installed
	@$(BIN)/spatialsample demo

plugin: .venv/installed
	$(BIN)/spatialsample qgis-plugin -o spatialsample.zip

test: .venv/installed-test
	$(PYTEST) -m "not slow and not install"

# Adds the long simulations, the notebooks, and the tests that drive other programs.
test-all: test
	$(PYTEST) -m "slow and not install"

# Installs a wheel, a git URL and the QGIS plugin into new environments, which takes minutes.
test-install: .venv/installed-test
	$(BIN)/pytest -m install

# Fills in 2,000 generated forms on ODK's engine, and records their downloads. It needs a JDK.
test-forms: .venv/installed-test
	$(BIN)/python -m tests.engine --forms 2000 --jobs 2

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual, as a site in build/site. A broken link, or a page that mkdocs.yml lacks, fails it.
docs: .venv/installed-docs
	$(BIN)/mkdocs build --strict

maps: .venv/installed-test
	$(BIN)/python maps/build.py
	$(BIN)/python docs/pictures.py

bench: .venv/installed-test .venv/installed-bench
	$(BIN)/python -m benchmarks

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "spatialsample needs Python 3.11 or later. Name one: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@touch $@
