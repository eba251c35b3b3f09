PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
INSTALL = $(BIN)/python -m pip install --quiet --no-compile --editable

# pip compiles nothing, to install sooner, so Python must be able to cache what it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint docs pictures develop

demo: $(VENV)/installed
	$(BIN)/reefstan demo

test: develop
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q --numprocesses auto --maxprocesses 4 --dist loadfile

lint: develop
	$(BIN)/ruff check .
	$(BIN)/mypy

docs: develop
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --conf-dir docs . build/site
	@echo "Open build/site/index.html"

pictures: $(VENV)/installed
	$(BIN)/python docs/tools/pictures.py

develop: $(VENV)/installed-for-development

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "reefstan needs Python 3.11 or later: try make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/python
	@echo "Installing reefstan into $(VENV); this takes about a minute."
	$(INSTALL) .
	@touch $@

$(VENV)/installed-for-development: pyproject.toml | $(BIN)/python
	$(INSTALL) ".[test,lint,docs]"
	@touch $@ $(VENV)/installed
