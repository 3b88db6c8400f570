PYTHON ?= python3
BIN := .venv/bin

.PHONY: run setup dev test quick thorough benchmark accuracy lock wheels

run: setup
	$(BIN)/eegx app $(ARGS)

setup: .venv/installed

dev: .venv/dev-installed

.venv/installed: requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 13))' || \
		{ echo "eegx needs Python 3.11 to 3.13. Name one: make PYTHON=python3.12"; exit 1; }
	@echo "The first set-up downloads about 0.5 GB. On Linux it is up to 3.1 GB, with PyTorch's GPU libraries."
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -r requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	@echo "Compiling the fast engines, which takes about a minute, once."
	$(BIN)/python -m compileall -q app.py eegx pages
	$(BIN)/python -m eegx.workspace.precompile
	touch $@

.venv/dev-installed: requirements-dev.txt .venv/installed
	$(BIN)/python -m pip install --quiet -r requirements-dev.txt
	touch $@

test: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/pytest $(ARGS)

quick: dev
	$(BIN)/pytest -m quick $(ARGS)

thorough: dev
	$(BIN)/pytest -m thorough $(ARGS)

benchmark: dev
	$(BIN)/python -m benchmarks $(ARGS)

accuracy: dev
	$(BIN)/python -m benchmarks.accuracy $(ARGS)

COMPILE := $(BIN)/uv pip compile --quiet --no-header --no-annotate
LOCK := $(COMPILE) pyproject.toml --universal --python-version 3.11 --no-emit-package pip $(ARGS)

# PyTorch is added by hand: a lock would force its GPU libraries on everyone. Intel Macs have no build.
lock:
	$(LOCK) --extra cluster -o requirements.txt
	$(LOCK) --extra dev -c requirements.txt -o requirements-dev.txt
	echo 'torch==2.13.0 ; sys_platform != "darwin" or platform_machine == "arm64"' >> requirements.txt

# Asks the package index whether each system can install requirements.txt without a compiler.
wheels: dev
	@set -e; for system in x86_64-pc-windows-msvc x86_64-manylinux_2_28 aarch64-apple-darwin; do \
		for python in 3.11 3.12 3.13; do \
			MACOSX_DEPLOYMENT_TARGET=14.0 $(COMPILE) requirements.txt --only-binary :all: \
				--python-platform $$system --python-version $$python > /dev/null; \
			echo "Python $$python on $$system has wheels for everything."; \
		done; \
	done
