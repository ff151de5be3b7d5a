PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
KERNELS := $(shell find engine analysis io -name '*.pyx' -o -name '*.pxd' -o -name '*.h')
export PATH := $(abspath $(BIN)):$(PATH)

.PHONY: demo test lint clean

demo: $(VENV)/built
	$(BIN)/colmol demo colmol-demo --overwrite

test: $(VENV)/built $(VENV)/tools
	$(BIN)/pytest --numprocesses auto --dist worksteal

lint: $(VENV)/built $(VENV)/tools
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	@echo cython-lint && cython-lint $(filter-out %.h,$(KERNELS))
	@# mypy cannot follow the mapping of folders to packages, so give it a tree of links.
	rm -rf build/typed && mkdir -p build/typed/colmol
	ln -s $(abspath engine io analysis cli data $(wildcard api/*.py)) build/typed/colmol
	cd build/typed && $(abspath $(BIN))/mypy --strict --cache-dir ../mypy -p colmol

$(VENV)/built: setup.py pyproject.toml $(KERNELS)
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet 'setuptools>=77' 'Cython>=3.1'
	$(BIN)/pip install --quiet --no-build-isolation --editable .
	$(BIN)/python -m compileall -q api engine io analysis cli data
	touch $@

$(VENV)/tools: pyproject.toml | $(VENV)/built
	$(BIN)/pip install --quiet --upgrade 'pip>=25.1'
	$(BIN)/pip install --quiet --group dev
	touch $@

clean:
	rm -rf build $(VENV) *.egg-info
	find engine analysis io -name '*.so' -delete
