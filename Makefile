PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
MINIMUM ?= build/minimum
STUDIES := $(patsubst configs/%/study.yaml,%,$(wildcard configs/*/study.yaml))

.PHONY: run test test-minimum lint validate bench gallery clean

run: $(VENV)/.installed
	$(BIN)/simnet run quickstart

# Many tests start Python anew, which may be set to write no bytecode. Files run in their order: xdist's own
# would leave the dearest, which have few tests, for last.
test: lint
	$(BIN)/python -m compileall -q simnet schedulers channels traffic
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --dist loadfile --no-loadscope-reorder

# The tests, or those that TESTS selects, on the oldest version of each package that setup.cfg allows.
test-minimum: $(MINIMUM)/.installed
	OPENBLAS_NUM_THREADS=1 $(MINIMUM)/bin/pytest -q $(or $(TESTS),-n auto --dist loadfile)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

validate: $(VENV)/.installed
	$(BIN)/python -m validation

bench: $(VENV)/.installed-bench
	$(BIN)/python -m benchmarks

gallery: $(VENV)/.installed
	for study in $(STUDIES); do \
	  $(BIN)/simnet run $$study && cp reports/$$study/report.pdf reports/gallery/$$study.pdf || exit 1; \
	done

clean:
	rm -rf $(VENV) build *.egg-info .mypy_cache .pytest_cache .ruff_cache .hypothesis

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: setup.cfg | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.installed-%: setup.cfg | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[$*]"
	touch $@

$(MINIMUM)/.installed: setup.cfg
	$(PYTHON) -m venv $(MINIMUM)
	sed -nE 's/^ +([A-Za-z0-9_.-]+)>=([0-9.]+).*/\1==\2/p' setup.cfg > $(MINIMUM)/pins.txt
	$(MINIMUM)/bin/pip install --quiet --constraint $(MINIMUM)/pins.txt --editable ".[dev]"
	touch $@
