PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
APT = $(if $(filter 0,$(shell id -u)),,sudo) apt-get -qq -y
BROWSER_PACKAGES = --no-install-recommends chromium fonts-dejavu-core
# Many tests wait for other processes, so three keep two cores busy.
SIDE_BY_SIDE = -n 3 --dist worksteal
KERNEL_TESTS = tests/solver/test_editing.py tests/solver/test_general_search.py \
	tests/solver/test_limits.py tests/solver/test_exact_lots.py tests/solver/test_real_plants.py \
	tests/solver/test_networks.py tests/framework/test_encodings.py tests/framework/test_remembering.py tests/core

.PHONY: demo test test-long lint kernels browser test-bounds test-page test-floors test-hosts test-office clean

demo: $(VENV)/installed
	$(BIN)/lotdeap solve

test: $(VENV)/installed
	$(MAKE) -j 2 lint kernels browser
	$(BIN)/pytest -q $(SIDE_BY_SIDE) -o python_files='test_*.py in_browser.py'

# The same, with twice as many examples for each property test.
test-long:
	LOTDEAP_LONG=1 $(MAKE) test

lint: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check lotdeap operators scenarios tests
	$(BIN)/mypy

kernels: $(VENV)/installed
	$(BIN)/python -m compileall -q lotdeap
	$(BIN)/lotdeap compile

# Debian's chromium is installed if there is none: that needs root or sudo.
browser:
	[ -n "$$CHROMIUM" ] || command -v chromium || { $(APT) update && $(APT) install $(BROWSER_PACKAGES); }

# The tests that run every kernel, with each index checked. Their cache lies apart.
test-bounds: $(VENV)/installed
	NUMBA_BOUNDSCHECK=1 NUMBA_CACHE_DIR=$(CURDIR)/build/checked $(BIN)/pytest -q -n 2 $(KERNEL_TESTS)

# Only the HTML page, in a browser.
test-page: $(VENV)/installed browser
	$(BIN)/pytest -q $(SIDE_BY_SIDE) tests/in_browser.py

# The tests on the lowest versions that setup.cfg allows. These need Python 3.11 or 3.12.
test-floors:
	mkdir -p build
	sed -n 's/^    \([a-z-]*\)>=\([0-9.]*\).*/\1==\2/p' setup.cfg > build/floors.txt
	$(PYTHON) -m venv build/floors
	build/floors/bin/pip install --quiet --constraint build/floors.txt --editable '.[test]'
	NUMBA_CACHE_DIR=$(CURDIR)/build/floors/kernels build/floors/bin/pytest -q -n 2

# Needs LibreOffice: Debian's libreoffice-calc.
test-office: $(VENV)/installed
	LOTDEAP_OFFICE=1 $(BIN)/pytest -q tests/cli/test_outputs.py

# Needs root, iproute2 and openssh-server.
test-hosts: $(VENV)/installed
	$(BIN)/pytest -q tests/real_hosts.py

$(VENV)/installed: setup.cfg
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable '.[test]'
	touch $@

clean:
	rm -rf $(VENV) build *.egg-info
