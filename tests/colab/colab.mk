# The Makefile includes this. The tests make their own environment, with the packages in
# versions.txt, so they need a package index. Colab's Python is used if it is here.
COLAB_PYTHON ?= $(shell python3.13 -V >/dev/null 2>&1 && echo python3.13 || echo $(PYTHON))

.PHONY: test-colab
test-colab: $(VENV)/.dev
	@$(TRY_FETCH)
	EPILAB_COLAB_PYTHON="$(COLAB_PYTHON)" $(BIN)/pytest -o addopts= -ra tests/colab $(ARGS)
