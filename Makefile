PYTHON ?= python3
BIN := .venv/bin

.PHONY: run setup test quick benchmark accuracy

run: setup
	$(BIN)/eegx app $(ARGS)

setup: .venv/installed

.venv/installed: requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 13))' || \
		{ echo "eegx needs Python 3.11 to 3.13. Name one: make PYTHON=python3.12"; exit 1; }
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -r requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	touch $@

test: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/pytest $(ARGS)

quick: setup
	$(BIN)/pytest -m quick $(ARGS)

benchmark: setup
	$(BIN)/python -m benchmarks $(ARGS)

accuracy: setup
	$(BIN)/python -m benchmarks.accuracy $(ARGS)
