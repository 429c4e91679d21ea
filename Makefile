PYTHON ?= python3
PYTHONS ?= python3.11 python3.13
PORT ?= 9092
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
WORKERS ?= 3
PYTEST := -m pytest --numprocesses $(WORKERS) --dist loadfile --no-loadscope-reorder
EXTRAS := '.[analysis,dask,schemas,service,test]'
# Some packages hold files for other versions of Python, which do not compile. pip passes over those too.
COMPILE_PACKAGES := -W ignore -c "import compileall, sysconfig; compileall.compile_dir(sysconfig.get_path('purelib'), quiet=2)"

.PHONY: demo test test-slow test-oldest test-installs lint docs reference broker benchmark

demo: .venv/core
	$(BIN)/thi demo --short

test: ready
	$(BIN)/python $(PYTEST) -m "not slow"

test-slow: ready
	$(BIN)/python $(PYTEST) -m slow

test-oldest: oldest-kernels
	.venv/oldest/bin/python $(PYTEST) -p no:cacheprovider thi_stream tests/reading tests/stream tests/stores \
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

# The kernels compile on one core, so the other steps run beside them.
.PHONY: ready kernels oldest-kernels bytecode jars

ready: .venv/extras
	$(MAKE) --no-print-directory --jobs 3 kernels bytecode jars

kernels: .venv/extras
	$(BIN)/thi warm-up

oldest-kernels: .venv/oldest/ready
	.venv/oldest/bin/thi warm-up

bytecode: .venv/extras
	$(BIN)/python -m compileall -q thi_stream consumers
	$(BIN)/python $(COMPILE_PACKAGES)

benchmark: bytecode

# If this fails, the tests that need a jar say so, and the others still run.
jars: .venv/extras
	-$(BIN)/python -m tests.rig.fetching

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/core: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	touch $@

.venv/extras: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) $(EXTRAS) --no-compile
	touch $@ .venv/core

.venv/docs: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[docs]'
	touch $@ .venv/core

.venv/oldest/ready: pyproject.toml | $(BIN)/python
	$(PYTHON) -m venv --clear .venv/oldest
	mkdir -p .venv/rig
	ln -s ../rig .venv/oldest/rig
	$(PYTHON) .ci/oldest.py > .venv/oldest/constraints.txt
	.venv/oldest/bin/python -m pip install --quiet --constraint .venv/oldest/constraints.txt \
		--editable $(EXTRAS)
	touch $@
