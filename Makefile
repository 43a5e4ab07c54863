PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
READY := $(VENV)/.installed

.PHONY: demo quick test test-slow lint setup tools

demo: setup
	$(BIN)/ovalcore explore -o build/sweep examples/rim.csv --config small --max-error 0.1 --quick
	$(BIN)/ovalcore generate -o build/ip --config build/sweep/recommended.toml
	$(BIN)/ovalcore regress --verilog build/ip/ovalcore.v --points examples/rim.csv --only 'given_frames|each_norm'
	$(BIN)/python examples/demo.py examples/rim.csv build/ip/ovalcore.toml

quick: setup
	$(BIN)/pytest -n auto --dist worksteal tests/model tests/camera/model
	$(BIN)/ovalcore regress --config small --only 'benches\.core\.'

test: setup
	$(BIN)/pytest -n auto --dist worksteal

test-slow: setup
	@sh scripts/install-tools.sh riscv64-unknown-elf-gcc:gcc-riscv64-unknown-elf
	$(BIN)/pytest -m slow -n auto --dist worksteal

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy

setup: tools $(READY)

tools:
	@sh scripts/install-tools.sh

$(READY): pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@
