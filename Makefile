# Each target sets up what it needs in .venv. It takes Python 3.11 or later, and a C compiler for speed.
PYTHON ?= python3
BIN := .venv/bin
KERNELS := $(shell find lecstream/entropy lecstream/profiles -name '*.py')

.PHONY: demo test fuzz lint clean

demo: .venv/installed
	$(BIN)/firmware-sim demo
	$(BIN)/firmware-sim card

test: .venv/installed
	$(BIN)/pytest --numprocesses auto --dist worksteal

# One after the other, each under caps on its memory, its CPU time and the size of its files.
FUZZ ?= $(basename $(notdir $(shell grep -l '^if __name__' tests/fuzz/*.py)))
FUZZ_SECONDS ?= 600
fuzz: .venv/installed
	$(BIN)/pip install --quiet --disable-pip-version-check atheris
	ulimit -t $$((2 * $(FUZZ_SECONDS) + 60)); ulimit -f 200000; for target in $(FUZZ); do \
		nice -n 15 $(BIN)/python -m tests.fuzz.$$target -max_total_time=$(FUZZ_SECONDS) || exit; \
	done

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

.venv/installed: pyproject.toml setup.py $(KERNELS)
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11 ...")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@echo "Installing, and compiling the kernels: about two minutes."
	$(BIN)/pip install --quiet --disable-pip-version-check --editable ".[dev]"
	$(BIN)/lecstream --version
	touch $@

clean:
	rm -rf .venv build *.egg-info lecstream/kernels.sha256
	find lecstream -name '*.so' -delete
