PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: all-tables test lint verify bench sizes

all-tables: $(VENV)/.plot
	$(BIN)/labe all --out outputs
	$(BIN)/labe report --out outputs
	$(BIN)/labe check

test: $(VENV)/.dev
	$(BIN)/python -m compileall -q labe  # once, and not in each process that a test starts
	$(BIN)/pytest -q -n auto --dist worksteal

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

verify: $(VENV)/.plot
	$(BIN)/labe verify

bench: $(VENV)/.bench
	$(BIN)/python -m compileall -q labe  # as installing a wheel does, and as the baselines are
	$(BIN)/python tests/studies/benchmark.py

sizes: $(VENV)/.plot
	$(BIN)/python tests/studies/sizes.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# One stamp for each extra that is installed.
$(VENV)/.plot $(VENV)/.dev $(VENV)/.bench: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[$*]'
	touch $@
