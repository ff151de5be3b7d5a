PYTHON ?= python3
VENV := .venv
TESTS ?= not slow
BIN := $(VENV)/bin
KERNELS := $(shell find engine analysis io -name '*.pyx' -o -name '*.pxd' -o -name '*.h')
export PATH := $(abspath $(BIN)):$(PATH)

.PHONY: demo test test-all lint wheel sanitize clean

demo: $(VENV)/built
	$(BIN)/colmol demo colmol-demo --overwrite

test: $(VENV)/built $(VENV)/tools
	$(BIN)/pytest --numprocesses auto --dist worksteal -m "$(TESTS)"

test-all:
	$(MAKE) test TESTS=

lint: $(VENV)/built $(VENV)/tools
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	@echo cython-lint && cython-lint $(filter-out %.h,$(KERNELS))
	@# mypy cannot follow the mapping of folders to packages, so give it a tree of links.
	rm -rf build/typed && mkdir -p build/typed/colmol
	ln -s $(abspath engine io analysis cli data $(wildcard api/*)) build/typed/colmol
	cd build/typed && $(abspath $(BIN))/mypy --strict --cache-dir ../mypy -p colmol

# auditwheel puts OpenMP's library into the wheel, and tags it with the oldest glibc that it runs on.
wheel: $(VENV)/ready
	$(BIN)/pip install --quiet auditwheel build patchelf
	rm -rf build/wheel
	$(BIN)/python -m build --no-isolation --outdir build/wheel --config-setting=--global-option=--quiet
	$(BIN)/auditwheel repair --wheel-dir dist build/wheel/*.whl

# Python itself is not instrumented, so the sanitizers' libraries have to be loaded before it.
SANITIZED := build/sanitize/venv/bin
SANITIZERS = LD_PRELOAD="$(foreach name,asan ubsan,$(shell $(CC) -print-file-name=lib$(name).so))" \
	ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1:malloc_context_size=4 \
	UBSAN_OPTIONS=halt_on_error=1:print_stacktrace=1
SANITIZED_TESTS := tests/engine tests/analysis tests/io/text/test_scanning.py \
	tests/io/text/test_text.py tests/io/aggregate_files tests/io/xyz tests/io/vtf tests/io/lammps \
	tests/io/store/test_damage.py

sanitize: build/sanitize/tools
	COLMOL_SANITIZE=1 COLMOL_BOUNDS_CHECKS=1 $(SANITIZED)/pip install --quiet --no-build-isolation .
	@# A kernel cannot raise, so a failed bounds check comes as an unraisable exception.
	$(SANITIZERS) $(SANITIZED)/pytest --capture sys -p no:cacheprovider -p impatience -rfE \
		-W error::pytest.PytestUnraisableExceptionWarning $(SANITIZED_TESTS)

build/sanitize/tools:
	$(PYTHON) -m venv $(dir $(SANITIZED))
	$(SANITIZED)/pip install --quiet 'setuptools>=77' 'Cython>=3.1' hypothesis pytest
	touch $@

$(VENV)/ready:
	@echo "colmol: making the environment $(VENV)"
	@test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	@$(BIN)/pip install --quiet 'setuptools>=77' 'Cython>=3.1'
	@touch $@

$(VENV)/kernels$(COLMOL_EXTRA_ISAS): $(wildcard kernel_build/*.*) $(KERNELS) | $(VENV)/ready
	@$(BIN)/python setup.py --quiet build_ext --inplace
	@rm -f $(VENV)/kernels*
	@touch $@

$(VENV)/installed: setup.py pyproject.toml | $(VENV)/kernels$(COLMOL_EXTRA_ISAS)
	@echo "colmol: installing it, with numpy, xarray, zarr and dask"
	@$(BIN)/pip install --quiet --no-build-isolation --editable .
	@$(BIN)/python -m compileall -q api engine io analysis cli data
	@touch $@

$(VENV)/built: $(VENV)/kernels$(COLMOL_EXTRA_ISAS) $(VENV)/installed
	@touch $@

$(VENV)/tools: pyproject.toml | $(VENV)/built
	@echo "colmol: installing the tools and the libraries that the tests compare with"
	@$(BIN)/pip install --quiet --upgrade 'pip>=25.1'
	@$(BIN)/pip install --quiet --group dev
	@touch $@

clean:
	rm -rf build $(VENV) *.egg-info
	find engine analysis io -name '*.so' -delete
