PYTHON ?= python3
NEWEST ?= python3.13
BIN := .venv/bin
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: lab test book test-browser test-elsewhere notebooks bench

lab: .venv/has-course
	$(BIN)/mortutor lab

test: .venv/has-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal --ignore tests/browser
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile --nbval --nbval-current-env --nbval-sanitize-with tests/notebooks/timings.cfg lectures

book: .venv/has-tools
	OPENBLAS_NUM_THREADS=1 $(BIN)/jupyter-book build . --config book/_config.yml --toc book/_toc.yml --path-output book --all -W --keep-going

test-browser: book
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadgroup tests/browser

test-elsewhere: .venv/has-tools
	$(BIN)/python -m tools.elsewhere --newest $(NEWEST)

notebooks: .venv/has-tools
	$(BIN)/python -m tools.notebooks

bench: .venv/has-tools
	$(BIN)/python -m pip install --quiet --editable ".[bench]"
	$(BIN)/python -m tests.benchmarks.compare

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-course: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/has-tools: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[test,book]"
	touch $@ .venv/has-course
