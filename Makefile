PYTHON ?= python3
VENV ?= .venv
# The versions to install. With `PINS=`, pip takes the newest that pyproject.toml allows.
PINS ?= requirements.lock
CONDA ?= $(shell command -v micromamba || command -v mamba || command -v conda || true)
BIN := $(abspath $(VENV))/bin
# Kernels and the jupyter subcommands are found through PATH.
export PATH := $(BIN):$(PATH)
AS_ROOT := $(if $(filter 0,$(shell id -u)),--allow-root --no-browser)
# With EPILAB_DATA or EPILAB_OFFLINE=1 set, this only looks at the files that are here.
TRY_FETCH = echo "Looking for the data files."; nice $(BIN)/epilab fetch >/dev/null 2>&1 || \
	echo "Some are missing, so going on without them. 'make fetch' says why."
FIRST_IMPORTS = import epilab.catalog, epilab.views.explore, ipykernel.kernelapp
INSTALL = $(BIN)/python tools/install.py $(if $(PINS),--constraint $(PINS))
PYTEST = EPILAB_TEST_PINS=$(PINS) $(BIN)/pytest --nbval --nbval-current-env \
	-n auto --maxprocesses 4 --dist loadfile
# Some packages hold examples that are not valid Python.
COMPILE = $(BIN)/python -m compileall -qq $(1) $(VENV)/lib >/dev/null 2>&1 || true

.PHONY: lab fetch test test-all test-browser test-sample test-lowest test-conda lint lock refresh \
	bench site slides hub-trial handout test-windows

# The kernel's first imports and the compiling go on while JupyterLab starts. No data file is fetched
# until a lesson needs it, since GitHub limits the requests of a class that shares one address.
lab: $(VENV)/.course
	@echo "Starting JupyterLab."
	@($(BIN)/python -c "$(FIRST_IMPORTS)"; nice $(COMPILE)) </dev/null &
	@$(BIN)/jupyter lab $(AS_ROOT) --ServerApp.root_dir=notebooks \
		--LabApp.default_url=/lab/tree/00_start_here.ipynb $(ARGS)

fetch: $(VENV)/.course
	$(BIN)/epilab fetch

handout: $(VENV)/.dev
	@$(BIN)/python -m tools.handout.build $(ARGS)

test: CHOICE = -m "not slow"
test-all: $(VENV)/.slides
test test-all: $(VENV)/.dev
	@$(TRY_FETCH)
	@$(BIN)/python -m compileall -qq epilab
	$(PYTEST) $(CHOICE) $(ARGS)

test-browser: $(VENV)/.slides
	$(BIN)/pytest -o addopts= -ra -n 2 tests/browser $(ARGS)

# It keeps a Windows Python and its wheels in build/windows.
test-windows: $(VENV)/.dev
	$(BIN)/pytest -v -o python_files='check_*.py' -o addopts= -ra tests/windows $(ARGS)

# The slow and browser tests that .ci/run has time for, even on a slow machine with two cores.
SLOW_SAMPLE = solutions_are_correct_on_any_inputs or wrong_answers_are_refused or test_cutting \
	or test_course_format_2 or test_wheel or test_the_guide or test_each_experiment \
	or test_a_term_of_starts or test_built or test_editing_a_deck \
	or test_every_link_leads_somewhere \
	or (test_a_saved_lesson or test_each_part_runs_alone) and 02_sir
BROWSER_SAMPLE = test_report.py or test_web_slides or test_revision or no_slider_moves_another \
	or (test_lesson or test_a_box) and 02_sir
test-sample:
	$(MAKE) test-all ARGS="-m slow -k '$(SLOW_SAMPLE)'"
	$(MAKE) test-browser ARGS="-k '$(BROWSER_SAMPLE)'"

test-lowest:
	mkdir -p $(VENV)-lowest
	grep -o '"[a-z][a-z0-9-]*>=[0-9.]*' pyproject.toml | tr -d '"' | sed 's/>=/==/' > $(VENV)-lowest/pins
	$(MAKE) test-all VENV=$(VENV)-lowest PINS=$(VENV)-lowest/pins

test-conda: $(VENV)-conda/.dev
	$(MAKE) test VENV=$(VENV)-conda PINS=

lock: | $(BIN)/python
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip compile pyproject.toml --quiet --upgrade --all-extras --universal --no-annotate \
		--python-version 3.11 --custom-compile-command "make lock" --output-file requirements.lock
	@echo "Now run make test-all and make test-browser, which install these versions."

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

refresh: $(VENV)/.dev
	$(BIN)/python tools/refresh.py $(ARGS)

bench: $(VENV)/.bench
	$(BIN)/pytest -s -q -o python_files='bench_*.py' -o addopts= tests/benchmarks $(ARGS)

slides: $(VENV)/.slides
	@$(TRY_FETCH)
	$(BIN)/python -m tools.slides.build $(ARGS)

site: $(VENV)/.slides
	@$(TRY_FETCH)
	$(BIN)/python tools/build_site.py $(ARGS)

hub-trial: $(VENV)/.hub
	PATH="$(abspath $(VENV))/node_modules/.bin:$$PATH" $(BIN)/python -m tools.hub_trial $(ARGS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("epilab needs Python 3.11 or later. Name one, as in: make lab PYTHON=python3.12")'
	@echo "Making a Python environment in $(VENV)."
	@$(PYTHON) -m venv $(VENV) || { rm -f $@; exit 1; }

$(VENV)/.course: pyproject.toml $(PINS) | $(BIN)/python
	@$(INSTALL) --quick --editable .
	@touch $@

$(VENV)/.dev: pyproject.toml $(PINS) | $(BIN)/python
	$(INSTALL) --quick --editable '.[teach,test,dev]'
	$(call COMPILE,-j0)
	touch $@

$(VENV)-conda/.dev: environment.yml pyproject.toml
	@test -n "$(CONDA)" || { echo "This needs micromamba, mamba or conda on PATH."; exit 1; }
	rm -rf $(@D)
	$(CONDA) env create --yes --file environment.yml --prefix $(abspath $(@D))
	touch $@

$(VENV)/.slides: $(VENV)/.dev tools/slides/programs.py
	$(BIN)/python -m tools.slides.programs
	touch $@

$(VENV)/.bench: $(VENV)/.slides
	$(INSTALL) --editable '.[bench]'
	touch $@

$(VENV)/.hub: $(VENV)/.dev
	$(INSTALL) --editable '.[hub]'
	npm install --no-audit --no-fund --prefix $(VENV) configurable-http-proxy@5
	touch $@

include tests/colab/colab.mk
