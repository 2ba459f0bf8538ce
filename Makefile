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
# Long tests with real deadlines that use little CPU. They get a process beside the workers.
PATIENT_TESTS := tests/system/test_main_job.py tests/system/test_faults.py tests/bridge/conform/test_command.py
# Every worker imports all that it collects.
REALTIME_FILES = $(filter-out $(PATIENT_TESTS),$(shell grep -rl --include 'test_*.py' realtime tests | sort))
PYTEST := $(BIN)/pytest -q --durations 5
WHEN_IDLE := nice -n 19
SIDE_BY_SIDE := --jobs --keep-going --no-print-directory $(if $(filter output-sync,$(.FEATURES)),--output-sync=target)

ARM := $(VENV)/arm
SOURCES = $(shell find edge firmware_bridge models training -type f ! -name '*.so' ! -name '*.pyc')
# Left out, since emulation is slow: what does not run the wheel's kernel, the avx2 cases (on ARM they repeat the
# portable ones), and the precision, which follows from equal bits. For all: make test-arm ARM_SELECTION=
ARM_SELECTION ?= --ignore tests/edge/filtering/test_precision.py \
	-k 'not (avx2 or [numpy or undefined_behaviour or for_neon or without_the_extension)'

export ORT_DISABLE_TELEMETRY := 1
# Tests start hundreds of processes, and each would compile all that it imports afresh.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: help demo test test-realtime test-patient test-rest test-safety test-arm lint debian-packages clean always

help:
	@echo "make demo      train on a simulated wearer and drive a simulated orthosis"
	@echo "make test      run the tests"
	@echo "make test-arm  build the aarch64 wheel, and check it on an emulated Cortex-A53"
	@echo "make lint      check style, types and the import rules"
	@echo "make clean     remove the environment and the built kernel"

demo: $(VENV)/.has-demo
	@$(BIN)/volistep demo

# Tests with real deadlines mostly wait. All else runs beside them, on the CPU time that is left over.
# The packages that the environment needs come first, and the others while pip is at work.
test:
	@sh .ci/install-debian-packages gcc libc6-dev python3-dev python3-venv
	@echo "The parts run side by side, and each reports when it ends."
	@$(MAKE) $(SIDE_BY_SIDE) test-realtime test-patient test-rest test-safety $(BESIDE)

test-realtime: $(VENV)/.has-dev debian-packages
	@$(PYTEST) -n $(WORKERS) --dist worksteal -m realtime $(REALTIME_FILES)

test-patient: $(VENV)/.has-dev debian-packages
	@$(PYTEST) -m realtime $(PATIENT_TESTS)

test-rest: $(VENV)/.has-dev debian-packages
	@$(WHEN_IDLE) $(PYTEST) -n 2 --dist worksteal -m 'not realtime' $(addprefix --ignore=,$(SAFETY_TESTS) tests/arm)

# In a process of their own, so that tracing slows no other test.
test-safety: $(VENV)/.has-dev
	$(WHEN_IDLE) $(BIN)/coverage run --branch --source edge,firmware_bridge -m pytest -q $(SAFETY_TESTS)
	$(BIN)/coverage report --include '$(SAFETY_CODE)' --show-missing --skip-covered --fail-under 100

test-arm: $(ARM)/.has-wheel $(VENV)/.has-dev
	PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 $(WHEN_IDLE) $(ARM)/usr/bin/emulated-python -m pytest -q -p pytest_timeout \
		$(ARM_SELECTION) tests/edge/filtering
	VOLISTEP_ARM=$(ARM) $(WHEN_IDLE) $(BIN)/pytest -q tests/arm

lint: $(VENV)/.has-dev
	$(WHEN_IDLE) $(BIN)/ruff check .
	$(WHEN_IDLE) $(BIN)/ruff format --check .
	$(WHEN_IDLE) $(BIN)/mypy
	PYTHONPATH=.ci $(WHEN_IDLE) $(BIN)/lint-imports --no-cache --no-logo .ci/import-rules.toml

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

# tflite-runtime needs an older numpy than all else. Where it has no wheel, its tests are skipped.
test-realtime test-rest: $(VENV)/tflite-runtime
$(VENV)/tflite-runtime: | $(VENV)/.has-dev
	-@$(BIN)/pip install --quiet --disable-pip-version-check --no-compile --no-warn-conflicts \
		--only-binary :all: --target $@ tflite-runtime==2.14.0 numpy==1.26.4

# It has a pip of its own, so that it can be set up while the environment's pip is at work.
$(ARM)/.has-debian: pyproject.toml $(wildcard .ci/arm/*)
	@command -v apt-get >/dev/null || { echo "make test-arm needs Debian 12 or later, for its arm64 packages." >&2; exit 1; }
	@echo "Setting up an arm64 Python in $(ARM)."
	@rm -rf $(ARM)
	@$(WHEN_IDLE) sh .ci/arm/unpack-debian $(ARM)
	@$(WHEN_IDLE) $(PYTHON) -m venv $(ARM)/tools
	@$(WHEN_IDLE) $(ARM)/tools/bin/pip install --quiet --disable-pip-version-check 'setuptools>=77'
	@touch $@

$(ARM)/.has-wheel: $(ARM)/.has-debian setup.py $(SOURCES) | debian-packages
	@for program in aarch64-linux-gnu-gcc qemu-aarch64; do command -v $$program >/dev/null || \
		{ echo "make test-arm needs $$program. See .ci/debian-packages.txt." >&2; exit 1; }; done
	@$(WHEN_IDLE) sh .ci/arm/install-wheel $(ARM)
	@touch $@

.PRECIOUS: $(BIN)/pip
