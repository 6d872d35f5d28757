PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

# The tests start ismscope hundreds of times, and each start would compile it afresh.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow lint campaign bench screenshot

demo: .venv/.product
	$(BIN)/ismscope demo

test: .venv/.dev
	$(BIN)/pytest -n auto -q -m "not slow"

test-slow: .venv/.dev
	$(BIN)/pytest -n auto -q -m slow

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright
	$(BIN)/lint-imports

campaign: .venv/.product
	$(BIN)/python -m benchmarks.campaign

bench: .venv/.bench
	$(BIN)/python benchmarks/run_all.py

screenshot: .venv/.product
	$(BIN)/python docs/screenshot.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

# Their other requirements bring a top-level package named tests, and GPIB and USB drivers.
.venv/.clients: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable ".[dev,clients]"
	$(INSTALL) --no-deps ssmdevices labbench
	touch $@

.venv/.dev .venv/.bench: .venv/.%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable ".[dev,$*]"
	touch $@
