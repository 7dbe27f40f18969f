PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
PYTEST := $(BIN)/python -m pytest --numprocesses=auto --maxprocesses=4 --dist=loadfile

.PHONY: run test test-all lint ui

# For example: make run ARGS="model=all day=2025-04-15..2025-04-18"
run: $(VENV)/installed
	$(BIN)/python -m runner $(ARGS)

test: $(VENV)/installed
	$(PYTEST) -m 'not slow'

test-all: $(VENV)/installed
	$(PYTEST)

lint: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

ui: $(VENV)/installed
	MLFLOW_DISABLE_TELEMETRY=true MLFLOW_SERVER_ENABLE_JOB_EXECUTION=false \
	$(BIN)/python -m mlflow ui --host 127.0.0.1 --workers 1 --backend-store-uri sqlite:///outputs/mlflow.db

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@
