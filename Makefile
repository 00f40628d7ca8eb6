PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test test-hosts clean

demo: $(VENV)/installed
	$(BIN)/lotdeap solve

test: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check lotdeap operators scenarios tests
	$(BIN)/mypy
	$(BIN)/pytest -q -n 2

# Needs root, iproute2 and openssh-server.
test-hosts: $(VENV)/installed
	$(BIN)/pytest -q tests/real_hosts.py

$(VENV)/installed: setup.cfg
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable '.[test]'
	touch $@

clean:
	rm -rf $(VENV) build *.egg-info
