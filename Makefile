# Every target makes the environment that it needs in .venv.

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test docs generated bench

demo: $(VENV)/.base
	$(BIN)/sojourn evaluate examples/chiller_plant.yaml availability hours_down_a_year mtbf
	$(BIN)/sojourn importance examples/chiller_plant.yaml
	$(BIN)/sojourn draw examples/chiller_plant.yaml --solved --view blocks -o chiller-plant.svg

test: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/pytest -q -n auto --maxprocesses 4

docs: $(VENV)/.docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

generated: $(VENV)/.dev
	$(BIN)/python scripts/schema.py
	$(BIN)/python scripts/gallery.py
	$(BIN)/python scripts/snippets.py

bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks $(ROWS)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/.docs: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[docs]"
	touch $@

# Storm has no wheels for some systems. Its test and its benchmark rows are then left out.
$(VENV)/.dev $(VENV)/.bench: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[$*]"
	-$(BIN)/python -m pip install -q --only-binary stormpy -e ".[storm]"
	touch $@
