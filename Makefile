PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: install demo test test-slow test-hosts test-oldest check bench

install: $(VENV)/.installed

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@

demo: install
	$(BIN)/python examples/demo.py

test: install
	$(BIN)/python -m pytest -q --numprocesses 2 --dist loadfile -m "not slow"

test-slow: install
	$(BIN)/python -m pytest -q -m slow

# HOSTS N COMMAND must run a command on the first of N hosts, as tests/slow/test_hosts*.py describes.
HOSTS ?= ../shared/bin/test-hosts
test-hosts: install
	$(HOSTS) 3 $(BIN)/python -m pytest -q tests/slow/test_hosts*.py

# The quick tests, those of clusters among them, on the oldest Ray and every other lower bound.
test-oldest: .venv-oldest/.installed
	.venv-oldest/bin/python -m pytest -q --numprocesses 2 --dist loadfile -m "not slow"

.venv-oldest/.installed: pyproject.toml
	$(PYTHON) -m venv .venv-oldest
	$(PYTHON) tests/lower_bounds.py > .venv-oldest/constraints.txt
	.venv-oldest/bin/python -m pip install --quiet -c .venv-oldest/constraints.txt --editable '.[dev]'
	touch $@

# These read the unpacked wheel: only there do the four folders stand under one import name.
check: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build
	$(BIN)/python -m pip wheel --quiet --no-deps --no-build-isolation --wheel-dir build/wheel .
	$(BIN)/python -m zipfile --extract build/wheel/*.whl build/unpacked
	$(BIN)/mypy build/unpacked/adaptive_engine
	cd build/unpacked && $(abspath $(BIN))/lint-imports --no-cache --no-logo ../../pyproject.toml

# DATA names the folder of public data sets; without it only generated and bundled data is used.
# FASHION names the folder of Fashion-MNIST's .gz files, for the costly functions.
bench: install
	$(BIN)/python -m pip install --quiet --editable '.[bench]'
	$(BIN)/python benchmarks/specialists.py $(DATA)
	$(BIN)/python benchmarks/peers.py $(DATA)
	$(BIN)/python benchmarks/kernels.py
	$(BIN)/python benchmarks/real_data.py $(DATA)
	$(BIN)/python benchmarks/many_picks.py $(DATA)
	$(BIN)/python benchmarks/near_rows.py
	$(if $(FASHION),$(BIN)/python benchmarks/costly.py $(DATA) $(FASHION))
	$(BIN)/python benchmarks/quotas_and_covers.py $(DATA)
	$(BIN)/python benchmarks/named_algorithms.py $(DATA)
