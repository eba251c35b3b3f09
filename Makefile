PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
INSTALL = $(BIN)/python -m pip install --quiet --no-compile --editable

# pip compiles nothing, to install sooner, so Python must be able to cache what it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint develop

demo: $(VENV)/installed
	$(BIN)/reefstan demo

test: develop
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q --numprocesses auto --maxprocesses 4 --dist loadfile

lint: develop
	$(BIN)/ruff check .
	$(BIN)/mypy

develop: $(VENV)/installed-for-development

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "reefstan needs Python 3.11 or later: try make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/python
	@echo "Installing reefstan into $(VENV); this takes about a minute."
	$(INSTALL) .
	@touch $@

$(VENV)/installed-for-development: pyproject.toml | $(BIN)/python
	$(INSTALL) ".[test,lint]"
	@touch $@ $(VENV)/installed
