PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
# Kernels and the jupyter subcommands are found through PATH.
export PATH := $(BIN):$(PATH)
AS_ROOT := $(if $(filter 0,$(shell id -u)),--allow-root --no-browser)
# With EPILAB_DATA or EPILAB_OFFLINE=1 set, this only looks at the files that are here.
TRY_FETCH = echo "Looking for the data files."; nice $(BIN)/epilab fetch >/dev/null 2>&1 || \
	echo "Some are missing, so going on without them. 'make fetch' says why."
FIRST_IMPORTS = import epilab.catalog, epilab.views.explore, ipykernel.kernelapp
INSTALL = $(BIN)/python tools/install.py
# Some packages hold examples that are not valid Python.
COMPILE = $(BIN)/python -m compileall -qq $(1) $(VENV)/lib >/dev/null 2>&1 || true

.PHONY: lab fetch test test-browser test-lowest lint refresh bench site hub-trial

# The kernel's first imports, the data files and the compiling all go on while JupyterLab starts.
lab: $(VENV)/.course
	@echo "Starting JupyterLab."
	@($(BIN)/python -c "$(FIRST_IMPORTS)"; $(TRY_FETCH); nice $(COMPILE)) </dev/null &
	@$(BIN)/jupyter lab $(AS_ROOT) --ServerApp.root_dir=notebooks \
		--LabApp.default_url=/lab/tree/00_start_here.ipynb $(ARGS)

fetch: $(VENV)/.course
	$(BIN)/epilab fetch

test: $(VENV)/.dev
	@$(TRY_FETCH)
	@$(BIN)/python -m compileall -qq epilab
	$(BIN)/pytest --nbval --nbval-current-env -n auto --maxprocesses 4 --dist loadfile $(ARGS)

test-browser: $(VENV)/.dev
	$(BIN)/pytest -o addopts= -ra tests/browser $(ARGS)

test-lowest:
	mkdir -p $(VENV)-lowest
	grep -o '"[a-z][a-z-]*>=[0-9.]*"' pyproject.toml | tr -d '"' | sed 's/>=/==/' > $(VENV)-lowest/pins
	$(MAKE) test VENV=$(VENV)-lowest PINS="--constraint $(VENV)-lowest/pins"

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

refresh: $(VENV)/.dev
	$(BIN)/python tools/refresh.py $(ARGS)

bench: $(VENV)/.bench
	$(BIN)/pytest -s -q -o python_files='bench_*.py' -o addopts= tests/benchmarks $(ARGS)

site: $(VENV)/.dev
	@$(TRY_FETCH)
	$(BIN)/python tools/build_site.py $(ARGS)

hub-trial: $(VENV)/.hub
	PATH="$(abspath $(VENV))/node_modules/.bin:$$PATH" $(BIN)/python -m tools.hub_trial $(ARGS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("epilab needs Python 3.11 or later. Name one, as in: make lab PYTHON=python3.12")'
	@echo "Making a Python environment in $(VENV)."
	@$(PYTHON) -m venv $(VENV) || { rm -f $@; exit 1; }

$(VENV)/.course: pyproject.toml | $(BIN)/python
	@$(INSTALL) --quick --editable .
	@touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(INSTALL) $(PINS) --editable '.[teach,test,dev]'
	$(call COMPILE,-j0)
	touch $@

$(VENV)/.bench: $(VENV)/.dev
	$(BIN)/python -m pip install --quiet --editable '.[bench]'
	touch $@

$(VENV)/.hub: $(VENV)/.dev
	$(BIN)/python -m pip install --quiet --editable '.[hub]'
	npm install --no-audit --no-fund --prefix $(VENV) configurable-http-proxy@5
	touch $@
