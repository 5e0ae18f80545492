# Each target sets up what it needs in .venv. It takes Python 3.11 or later, and a C compiler for speed.
PYTHON ?= python3
SHELL := bash
BIN := .venv/bin
PIP_INSTALL := $(BIN)/pip install --disable-pip-version-check
# Else a script beside the checkout imports that folder, which is named lecstream too.
BY_PATH := --config-settings editable_mode=compat
KERNELS := $(shell find lecstream/entropy lecstream/profiles -name '*.py')
# The tests start hundreds of processes, and each would compile the Python source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-long fuzz power-cuts mutants vectors conformance lint check-packages clean

demo: .venv/compiled
	$(BIN)/firmware-sim demo
	$(BIN)/firmware-sim card

test: .venv/installed
	$(BIN)/pytest --numprocesses auto --dist worksteal -m "not long"

# In full, what `make test` takes a sample of.
test-long: .venv/installed
	$(BIN)/pytest --numprocesses auto --dist worksteal -m long

# One after the other, each under caps on its memory, its CPU time and the size of its files.
FUZZ ?= $(basename $(notdir $(shell grep -l '^if __name__' tests/fuzz/*.py)))
FUZZ_SECONDS ?= 600
fuzz: .venv/installed
	$(PIP_INSTALL) --quiet atheris
	ulimit -t $$((2 * $(FUZZ_SECONDS) + 60)); ulimit -f 200000; for target in $(FUZZ); do \
		nice -n 15 $(BIN)/python -m tests.fuzz.$$target -max_total_time=$(FUZZ_SECONDS) || exit; \
	done

# Every mutant of the C codec, or those with MUTANTS in their names. It takes tcc, and sets its own
# caps on memory, CPU time and the size of files.
mutants: .venv/installed
	nice -n 15 $(BIN)/python -m tests.mutation.campaign --catchers .venv/catchers.json "$(MUTANTS)"

# Records the cases that have been added to lecstream/conformance.
vectors: .venv/compiled
	$(BIN)/python -m lecstream.conformance.camera_cases
	$(BIN)/lecstream vectors generate vectors --force

# The C port on every vector, at camera size too; then a 12-megapixel frame on the Cortex-M4.
conformance: .venv/installed
	$(CC) -O2 -Ifirmware_sim/port/codec -o .venv/lec firmware_sim/port/host/tool.c firmware_sim/port/codec/*.c
	$(BIN)/lecstream vectors check vectors --encoder '.venv/lec encode' --decoder '.venv/lec decode' \
		--truncator '.venv/lec truncate'
	$(BIN)/firmware-sim serial --device qemu --only camera/live-12mp

# The C recorder under ASan and UBSan: 3 file systems x 2 layouts x 3 cameras x CUTS cut points.
CUTS ?= 5556
power-cuts: .venv/compiled
	for camera in "oldest 26KiB 48KiB fast" "even 1MiB 40KiB live" "value 26KiB 112KiB fast"; do \
		for layout in frame layer; do for card in "exfat 3MB" "fat16 3MB" "fat32 35MB"; do \
			set -- $$card $$camera; \
			$(BIN)/firmware-sim card tiny --firmware c --power-cuts \
				--set faults.cuts=$(CUTS) --set camera.layout=$$layout \
				--set card.filesystem=$$1 --set card.capacity=$$2 --set policy.name=$$3 \
				--set camera.ram=$$4 --set card.free=$$5 --set codec.profile=$$6 || exit; \
	done; done; done

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The source package and a wheel, each installed outside the checkout. It takes clang too.
check-packages: .venv/installed
	.ci/check-packages

# What the demo and the manual need. Of all that pip says, only the steps are shown.
.venv/compiled: pyproject.toml setup.py $(KERNELS)
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11 ...")'
	@echo "Setting up .venv: a minute or two on two cores, mostly in the C compiler. The whole log is .venv/install.log."
	@test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@set -o pipefail; $(PIP_INSTALL) --verbose --editable ".[all]" $(BY_PATH) 2>&1 | tee .venv/install.log \
		| grep --line-buffered -oE '(kernels: .*|Installing build dependencies: started|^Installing collected packages)' \
		|| { tail -n 30 .venv/install.log; exit 1; }
	@$(BIN)/lecstream --version
	@touch $@

# lecstream is installed by now, so pip only adds the extra, and does not compile again.
.venv/installed: .venv/compiled
	@echo "Installing the tools for development."
	@$(PIP_INSTALL) --quiet "lecstream[dev]"
	@touch $@

clean:
	rm -rf .venv build *.egg-info lecstream/kernels.sha256
	find lecstream -name '*.so' -delete
