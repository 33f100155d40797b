# Every target first sets up a virtual environment with what it needs.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: report test test-lowest lint hooks studies bench bench-quick

report: $(VENV)/.with-all  ## the example's report, or STUDY=my-study.toml
	$(BIN)/sensitivity report $(if $(STUDY),"$(STUDY)") -o report

test: $(VENV)/.with-test
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile

test-lowest: $(BIN)/python  ## the tests, on the oldest releases that pyproject.toml allows
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(VENV)/lowest
	$(BIN)/uv pip install --quiet --python $(VENV)/lowest --resolution lowest-direct --editable ".[test]"
	$(VENV)/lowest/bin/pytest -n auto --maxprocesses 4 --dist loadfile

lint: $(VENV)/.with-test $(VENV)/.with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

hooks: $(VENV)/.with-test $(VENV)/.with-lint  ## let git run the linters before each commit
	$(BIN)/python -m pip install --quiet pre-commit
	$(BIN)/pre-commit install

studies: $(VENV)/.with-all
	set -e; for study in $(filter-out studies/common.py studies/stock_curves.py,$(wildcard studies/*.py)); do \
		$(BIN)/python $$study -o out/studies; \
	done

bench: $(VENV)/.with-bench  ## ARGS="--study my-study.toml" for a grid of your own
	$(BIN)/python -m benchmarks $(ARGS)

bench-quick: $(VENV)/.with-bench
	$(BIN)/python -m benchmarks --quick

$(VENV)/.with-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed. Name one, as in: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)
