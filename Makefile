PYTHON ?= python3
VENV   ?= .venv
BIN    := $(abspath $(VENV))/bin
TREE   ?= build/tree

.PHONY: lint
lint:
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
