PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint wheel benchmark

demo: $(VENV)/.installed
	@mkdir -p demo
	$(BIN)/calib calibrate calib/examples/eurocode.toml --html demo/eurocode.html --xlsx demo/eurocode.xlsx
	@echo "The reports are demo/eurocode.html and demo/eurocode.xlsx."

test: $(VENV)/.installed-test
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q --numprocesses auto --maxprocesses 4

lint: $(VENV)/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel: | $(BIN)/python
	PYTHON=$(abspath $(BIN)/python) bash .ci/wheel

benchmark: $(VENV)/.installed-benchmark
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/formulas.py
	$(BIN)/python benchmarks/cluster.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	@touch $@
