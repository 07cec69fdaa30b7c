# `make` lists the targets. Each one sets up what it needs in .venv.
PYTHON ?= python3
PORT ?= 9092
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: help install demo test faults lint format bench broker chaos

help:
	@awk -F ':.*## ' '/^[a-z]+:.*## / { printf "make %-8s %s\n", $$1, $$2 }' Makefile

install: .venv/.installed ## Install Tailwatch into .venv

demo: .venv/.installed ## Show what Tailwatch does, on twenty years of index history and a made-up desk
	@$(BIN)/tailwatch demo

test: .venv/.installed-dev ## Run the tests; those whose server or browser is missing are skipped
	$(BIN)/pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder --quiet -m "not long"

faults: .venv/.installed-dev ## Run the long tests of outages and frozen workers; needs PostgreSQL, Java and Maven
	$(BIN)/pytest --quiet -m long

lint: .venv/.installed-dev ## Check style, types and layers
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: .venv/.installed-dev ## Sort imports and format the code
	$(BIN)/ruff check --fix --select I .
	$(BIN)/ruff format .

bench: .venv/.installed-dev ## Measure speed beside release 0.1.0, arch, scivol and Faust; needs PostgreSQL, Java and Maven
	$(INSTALL) '.[bench]'
	$(BIN)/python -m benchmarks.refits
	$(BIN)/python -m benchmarks.replay
	$(BIN)/python -m benchmarks.scaling
	$(BIN)/python -m benchmarks.daily_close
	$(BIN)/python -m benchmarks.corrections
	$(BIN)/python -m benchmarks.startup
	$(BIN)/python -m benchmarks.portfolio_scale

broker: .venv/.installed ## Run Apache Kafka on 127.0.0.1, from Maven and without Docker; PORT=9092 by default
	@$(BIN)/python -m tests.support.broker --port $(PORT)

chaos: .venv/.installed-dev ## Inject random faults into workers, Kafka and PostgreSQL, and check that nothing is lost
	$(BIN)/python -m tests.chaos

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Tailwatch needs Python 3.11 or later; name one as in: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing Tailwatch into .venv; this takes a minute or two."
	@$(INSTALL) .
	@touch $@

.venv/.installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing Tailwatch and its test tools into .venv; this takes a minute or two."
	@$(INSTALL) '.[dev]'
	@touch $@ .venv/.installed
