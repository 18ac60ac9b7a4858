PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
CLASSIC_PROBLEMS = $(addprefix cec2006/g,01 02 03 04 05 06 07 08 09 10 11 12 13)

.PHONY: run test lint lowest

run: $(VENV)/installed
	$(BIN)/cgo bench classic:DESC-I --on $(CLASSIC_PROBLEMS) --seed 1

# The tests start many processes, and each would otherwise compile the package's source again.
test: export PYTHONDONTWRITEBYTECODE =
test: $(VENV)/installed-dev
	$(BIN)/pytest -q -n 2 --dist loadfile --no-loadscope-reorder

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy cgo toolbox
	$(BIN)/lint-imports

lowest:
	PYTHON=$(PYTHON) .ci/lowest

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ $(VENV)/installed
