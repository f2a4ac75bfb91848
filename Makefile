PYTHON ?= python3
# Tests and the cluster start many processes, and each would compile the whole source again.
unexport PYTHONDONTWRITEBYTECODE
BIN := .venv/bin

.PHONY: install demo test lint format bench chaos up down migration schemas

install: .venv/.installed

.venv/bin/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Citygate needs Python 3.11 or later")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | .venv/bin/python
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	@$(BIN)/python -m compileall -q services shared
	@touch $@

.venv/.dev: pyproject.toml constraints.txt | .venv/bin/python
	$(BIN)/pip install --quiet --no-compile --constraint constraints.txt --editable '.[dev]'
	@touch $@ .venv/.installed

demo: install
	$(BIN)/citygate demo

test: .venv/.dev
	$(BIN)/pytest --numprocesses 2 --dist loadgroup --no-loadscope-reorder $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: .venv/.dev
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

bench chaos: .venv/.dev
	$(BIN)/python -m tests.$(subst bench,benchmarks,$@) $(ARGS)

up down: install
	@$(BIN)/python -m local_cluster $@

# make migration SERVICE=payments NAME="add deposits"
migration: .venv/.dev
	$(BIN)/python -m citygate_runtime.new_migration $(SERVICE) "$(NAME)"
	$(BIN)/ruff format --quiet services/*/migrations shared/*/migrations

schemas: .venv/.dev
	$(BIN)/python -m tests.support.message_schemas
