PYTHON ?= python3
PYTHONS ?= python3.11 python3.13
PORT ?= 9092
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
PYTEST := $(BIN)/python -m pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder

.PHONY: demo test test-slow test-oldest test-installs lint docs reference broker benchmark

demo: .venv/core
	$(BIN)/thi demo --short

test: .venv/extras
	$(BIN)/python -m compileall -q thi_stream consumers
	$(BIN)/thi warm-up
	$(PYTEST) -m "not slow"

test-slow: .venv/extras
	$(BIN)/thi warm-up
	$(PYTEST) -m slow

test-oldest: .venv/oldest/ready
	.venv/oldest/bin/python -m pytest -p no:cacheprovider thi_stream tests/reading tests/stream tests/stores \
		tests/test_embedding.py tests/test_engine.py tests/test_index.py tests/consumers/run/test_controls.py

test-installs:
	.ci/installs $(PYTHONS)

broker: .venv/extras
	$(BIN)/python -m tests.rig.kafka $(PORT)

lint: .venv/extras
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/docs
	$(BIN)/python -m mkdocs build

reference: .venv/extras
	$(BIN)/python -m manual

benchmark: .venv/extras
	$(BIN)/python -m benchmarks.kernels $(NETWORKS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/core: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	touch $@

.venv/extras: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[analysis,dask,schemas,service,test]'
	touch $@ .venv/core

.venv/docs: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[docs]'
	touch $@ .venv/core

.venv/oldest/ready: pyproject.toml | $(BIN)/python
	$(PYTHON) -m venv --clear .venv/oldest
	$(PYTHON) .ci/oldest.py > .venv/oldest/constraints.txt
	.venv/oldest/bin/python -m pip install --quiet --constraint .venv/oldest/constraints.txt \
		--editable '.[analysis,dask,schemas,service,test]'
	touch $@
