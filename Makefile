PYTHON ?= python3
BIN := .venv/bin

.PHONY: setup demo test test-target test-system endurance lint bench deploy docs

# With no network it goes on without MicroPython, and tries again the next time.
setup: .venv/ready
	@test -x $(BIN)/micropython || $(BIN)/python -m flowcomp_tools.toolchain.runtime

.venv/ready: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	rm -f $(BIN)/micropython
	touch $@

.venv/typings: | .venv/ready
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --target $@ 'micropython-stm32-stubs==1.29.*'

demo: setup
	$(BIN)/flowcomp demo

test: setup
	$(BIN)/pytest -q -n 2

test-target: setup
	$(BIN)/pytest -q -n 2 -m target

test-system: setup
	$(BIN)/pytest -q -m system

# Ten simulated years and ten million frames; about a quarter of an hour, so CI leaves it out.
endurance: setup
	FLOWCOMP_ENDURANCE=1 $(BIN)/pytest -q -n 2 -rP host_tests/endurance

lint: setup .venv/typings
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/mypy
	$(BIN)/mypy --config-file mypy-firmware.ini

bench: setup
	$(BIN)/python -m bench

deploy: setup
	$(if $(and $(BOARD),$(SITE)),,$(error Usage: make deploy BOARD=nucleo_h743zi2 SITE=site.toml [PORT=/dev/ttyACM0]))
	$(BIN)/flowcomp deploy --board "$(BOARD)" "$(SITE)" $(PORT)

# Rewrites the reference pages that come from the firmware's declarations.
docs: setup
	$(BIN)/python -m flowcomp_tools.manual.reference docs/reference
