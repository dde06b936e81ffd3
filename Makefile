PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-long lint bench

demo: .venv/installed
	$(BIN)/hybrid-dae run hybrid-year --out out/hybrid-year

test: .venv/installed-dev
	$(BIN)/pytest -n 2 -m "not slow"

test-long: .venv/installed-dev
	$(BIN)/pytest -n 2 -m slow

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy hybrid_dae components

bench: .venv/installed-bench
	$(BIN)/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
