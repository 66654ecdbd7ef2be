# Every target sets up what it needs in .venv. You need Python 3.11 or later and a C++17 compiler.
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check --quiet
BUILD_INPUTS := pyproject.toml CMakeLists.txt $(wildcard native/*/*)

.PHONY: demo test lint sanitize fuzz package benchmarks clean

demo: .venv/installed
	$(BIN)/symfold demo

test: .venv/installed-dev
	$(BIN)/pytest

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The kernels' tests under the address and undefined-behaviour sanitizers (GCC on Linux).
# CPython does not free everything at exit, so leaks are not reported.
sanitize: .venv/installed
	$(PYTHON) -m venv build/sanitize
	$(PIP) --python build/sanitize/bin/python install . pytest \
		-C cmake.define.SYMFOLD_SANITIZE=ON -C cmake.build-type=RelWithDebInfo -C install.strip=false
	LD_PRELOAD="$$($(CXX) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libstdc++.so)" \
		ASAN_OPTIONS=detect_leaks=0 build/sanitize/bin/pytest --capture=sys tests/*/test_*kernel*.py

# A wheel, and an install from the git URL, must each run the demo outside the checkout.
package: .venv/installed
	rm -rf dist && $(PIP) wheel --no-deps --wheel-dir dist .
	set -e; for source in dist/*.whl "git+file://$(CURDIR)"; do \
		away=$$(mktemp -d); $(PYTHON) -m venv --without-pip "$$away"; \
		$(PIP) --python "$$away/bin/python" install "$$source"; \
		(cd "$$away" && bin/symfold demo > demo.txt && tail -n 1 demo.txt); rm -rf "$$away"; \
	done

FUZZ_SECONDS ?= 300
fuzz: .venv/installed
	$(PIP) install atheris
	fuzz/run.sh $(BIN)/python $(FUZZ_SECONDS)

benchmarks: .venv/installed-dev
	set -e; for name in detection reading folding exact orders lifting; do $(BIN)/python benchmarks/$$name.py; done

clean:
	rm -rf .venv build dist

$(BIN)/python:
	$(PYTHON) -m venv .venv
	$(PIP) install --upgrade pip

.venv/installed: $(BUILD_INPUTS) | $(BIN)/python
	$(PIP) install --editable .
	touch $@

.venv/installed-dev: $(BUILD_INPUTS) | $(BIN)/python
	$(PIP) install --editable ".[dev]"
	touch $@ .venv/installed
