# Every target sets up what it needs in .venv. The machine needs only Python, make and a C++ compiler.

PYTHON ?= python3
PYTEST_ARGS ?=
VENV := .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check --quiet
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n auto --maxprocesses 8 --dist loadfile
export PATH := $(CURDIR)/$(BIN):$(PATH)

# Dependencies keep their build isolation, since some come as source and need tools of their own.
INSTALL_DEPENDENCIES := $(PIP) install --only-deps
KERNEL := CMakeLists.txt $(shell find armtd_safety/_native -name '*.[ch]pp')
CXX_SOURCES = $(shell find adapters armtd_safety plugins tests -name '*.[ch]pp' -o -name '*.cu' -o -name '*.cuh')
HAS_IPOPT = pkg-config --exists ipopt 2>/dev/null
HAS_SANITIZERS = echo 'int main() {}' | $(CXX) -x c++ -fsanitize=address,undefined -o build/sanitizers - 2>/dev/null

.PHONY: help install install-dev install-ros demo demo-ros test test-slow test-kernel test-python gpu lint format docs package clean
.NOTPARALLEL:

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "make %-12s %s\n", $$1, $$2 }' Makefile

demo: install ## Refuse and then replace a plan on the built-in Fetch
	@$(BIN)/armtd demo

demo-ros: install-ros ## Run the ROS 2 node with a simulated controller
	@$(BIN)/armtd ros demo

test: test-kernel test-python ## Run the quick tests, as before each commit

test-python: install-dev ## Run the quick Python tests; PYTEST_ARGS selects some
	$(PYTEST) -m "not slow" $(PYTEST_ARGS)

test-slow: install-dev ## Run the rest: over DDS, in a browser, on the emulated GPU, and the long sweeps
	@$(MAKE) --no-print-directory install-ros || echo "ROS 2 could not be set up, so its tests will skip."
	$(PYTEST) -m slow $(PYTEST_ARGS)

test-kernel: $(VENV)/.tools ## Run the kernel's C++ tests under ASan and UBSan
	@mkdir -p build
	@if $(HAS_SANITIZERS); then \
	  cmake -S . -B build/kernel-tests -G Ninja -DARMTD_KERNEL_TESTS=ON --log-level=WARNING && \
	  cmake --build build/kernel-tests && ctest --test-dir build/kernel-tests --output-on-failure --no-tests=error; \
	else \
	  echo "Skipped the kernel's tests: they need the compiler's sanitizers (Debian: libasan8 and libubsan1)."; \
	  test -z "$(NO_SKIPS)"; \
	fi

gpu: install-dev ## Check the CUDA back end on this machine's GPU, and time it beside the CPU
	$(BIN)/python -m benchmarks.gpu
	$(BIN)/python -m pytest -m gpu tests/cuda

lint: install-dev ## Check style, types and import layers
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@$(BIN)/clang-format --dry-run --Werror $(CXX_SOURCES)
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python .ci/check_imports.py

format: install-dev ## Fix what ruff and clang-format can
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
	@$(BIN)/clang-format -i $(CXX_SOURCES)

docs: install-dev ## Build the manual, and check its links; open build/site/docs/index.html
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs . build/site

package: install-dev ## Build the sdist and a wheel into dist/
	$(BIN)/python -m build

install: $(VENV)/.installed ## Install the package into .venv, editable

install-dev: install $(VENV)/.installed-dev

install-ros: install
	@$(BIN)/python tools/setup_ros.py

clean: ## Remove .venv and all that was built
	rm -rf $(VENV) build dist

$(VENV)/.tools:
	$(PYTHON) -m venv $(VENV)
	$(PIP) install --upgrade 'pip>=26.3' scikit-build-core nanobind cmake ninja
	@touch $@

$(VENV)/.dependencies: $(VENV)/.tools pyproject.toml
	$(INSTALL_DEPENDENCIES) .
	@touch $@

# Without build isolation, build/ is reused and only changed files are compiled again.
$(VENV)/.installed: $(VENV)/.dependencies $(KERNEL)
	@echo "Building the kernel and installing the package. The first time, this takes a minute or two."
	$(PIP) install --no-deps --no-build-isolation --editable .
	@touch $@

$(VENV)/.installed-dev: $(VENV)/.dependencies
	$(INSTALL_DEPENDENCIES) ".[dev,gym$$($(HAS_IPOPT) && echo ,ipopt)]"
	@$(INSTALL_DEPENDENCIES) ".[cuda]" || echo "CuPy could not be installed, so its tests will skip."
	@touch $@
