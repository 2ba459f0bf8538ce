# Each target sets up what it needs in $(VENV). See docs/development.md.
PYTHON ?= python3
VENV ?= .venv
# These tests mostly wait, but with more at once two cores fall behind, and the runtime rightly disarms.
WORKERS ?= 4

BIN := $(VENV)/bin
KERNEL := edge/volistep_edge/_filtering/_kernel.abi3.so
# A missing kernel is built again, as long as there is a compiler to do it.
RETRY := $(if $(wildcard $(KERNEL)),,$(if $(shell command -v $(firstword $(CC))),always))
PACKAGING := pyproject.toml setup.py $(wildcard edge/kernel/*.[ch]) $(RETRY)

# The code that decides whether anything moves, and the tests that must take its every branch.
SAFETY_CODE := edge/volistep_edge/_control/*,firmware_bridge/volistep_bridge/_core.py,firmware_bridge/volistep_bridge/_command.py
SAFETY_TESTS := tests/edge/control $(wildcard tests/bridge/test_core*.py)
# Every worker imports all that it collects.
REALTIME_FILES = $(shell grep -rl --include 'test_*.py' realtime tests | sort)
PYTEST := $(BIN)/pytest -q --dist worksteal --durations 5 $(addprefix --ignore=,$(SAFETY_TESTS))

export ORT_DISABLE_TELEMETRY := 1
# Tests start hundreds of processes, and each would compile all that it imports afresh.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: help demo test test-safety lint debian-packages clean always
.NOTPARALLEL:

help:
	@echo "make demo   train on a simulated wearer and drive a simulated orthosis"
	@echo "make test   run every test"
	@echo "make lint   check style, types and the import rules"
	@echo "make clean  remove the environment and the built kernel"

demo: $(VENV)/.has-demo
	@$(BIN)/volistep demo

# Tests with real deadlines mostly wait. The rest run beside them, on the CPU time that is left over.
test: debian-packages test-safety
	@nice -n 19 $(PYTEST) -n 2 -m 'not realtime' >$(VENV)/tests.log 2>&1 & others=$$!; \
	$(PYTEST) -n $(WORKERS) -m realtime $(REALTIME_FILES); status=$$?; \
	wait $$others || status=1; cat $(VENV)/tests.log; exit $$status

# Apart from the rest, so that tracing slows no test that runs in real time.
test-safety: $(VENV)/.has-dev
	$(BIN)/coverage run --branch --source edge,firmware_bridge -m pytest -q $(SAFETY_TESTS)
	$(BIN)/coverage report --include '$(SAFETY_CODE)' --show-missing --skip-covered --fail-under 100

lint: $(VENV)/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=.ci $(BIN)/lint-imports --no-cache --no-logo .ci/import-rules.toml

debian-packages:
	@sh .ci/install-debian-packages

clean:
	rm -rf .venv build dist $(KERNEL)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "Volistep needs Python 3.11 or later. Name one, as in: make demo PYTHON=python3.12" >&2; exit 1; }
	@$(PYTHON) -m venv $(VENV) || \
		{ echo "Could not make an environment in $(VENV). On Debian, install python3-venv." >&2; exit 1; }

# The old kernel goes first: a failed build does not fail the install, and must not leave stale code running.
$(VENV)/.has-%: $(PACKAGING) | $(BIN)/pip
	@echo "Installing Volistep and its '$*' extra into $(VENV). The first time takes a minute or two."
	@rm -f $(KERNEL)
	@$(BIN)/pip install --quiet --disable-pip-version-check --no-compile --editable '.[$*]'
	@touch $@ $(VENV)/.has-demo

.PRECIOUS: $(BIN)/pip
