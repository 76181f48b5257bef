PYTHON ?= python3
VENV   ?= .venv
BIN    := $(abspath $(VENV))/bin
PIP    := $(BIN)/python -m pip install --quiet --constraint constraints.txt
TREE   := build/tree

# Each of these Debian packages provides a command of its own name.
PACKAGES := iverilog ghdl verilator yosys nextpnr-ice40 chromium git g++ perl
MISSING   = $(strip $(foreach name,$(PACKAGES),$(if $(shell command -v $(name)),,$(name))))
SUDO      = $(if $(filter 0,$(shell id -u)),,sudo)

.PHONY: example test lint bench system-packages clean

example: $(VENV)/.verilator
	$(BIN)/designer build designer.toml --target verilog --out build/lowpass --verify

test: system-packages $(VENV)/.test
	$(BIN)/pytest --numprocesses auto --maxprocesses 8 $(ARGS)

# mypy and import-linter need the package as it is installed, with hdl, sim and templates inside.
lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf $(TREE)/designer && mkdir -p $(TREE)
	cp -Rp designer $(TREE) && cp -Rp hdl sim templates $(TREE)/designer
	cd $(TREE) && $(BIN)/mypy --config-file $(CURDIR)/pyproject.toml -p designer
	cd $(TREE) && $(BIN)/lint-imports $(CURDIR)/pyproject.toml

bench: system-packages $(VENV)/.test $(VENV)/.bench
	$(BIN)/python -m benchmarks $(SECTIONS)

system-packages:
	@if [ -n "$(MISSING)" ]; then \
	    echo "Installing these system packages: $(MISSING)"; \
	    command -v apt-get >/dev/null || { echo "There is no apt-get; install them, then run make again."; exit 2; }; \
	    $(SUDO) apt-get update -qq && \
	    $(SUDO) env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq $(MISSING); \
	fi

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# A stamp for each extra that has been installed.
$(VENV)/.%: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) --editable ".[$*]"
	touch $@

clean:
	rm -rf build $(VENV)
