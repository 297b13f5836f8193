# Needs Python 3.11 or later and a C compiler. Everything else is installed into .venv.

PYTHON ?= $(firstword $(foreach name,python3 python3.11,$(shell \
	$(name) -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $(name))) python3)
VENV := .venv
BIN := $(VENV)/bin
EXTENSION := fgs/_core.abi3.so
# An editable install follows edits to Python, but not to these.
INSTALL_INPUTS := pyproject.toml setup.py $(wildcard fgs/format/tables/*) $(shell find fgs/core -name '*.[ch]') $(EXTENSION)

# CuPy's wheels are for Linux. The GPU tests need it and its compiler, but no device.
DEV_EXTRAS := demo,dev$(if $(filter Linux,$(shell uname -s)),$(shell echo ,cuda13))

# uv is several times quicker, but does not read pip's settings, which a private index or a proxy may need.
PIP_INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check
install_with = $(PIP_INSTALL) uv && $(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode \
	--reinstall-package fgs --editable ".[$(1)]" || $(PIP_INSTALL) --editable ".[$(1)]"

RELEASE := e394d5d
QUICK_TESTS := tests/format/test_stored_videos.py tests/format/test_versions.py tests/docs/test_library_manual.py \
	$(patsubst %,tests/codec/test_%.py,base_layer cuts numpy_twin public_surface reconstruction stages)

export DENO_NO_UPDATE_CHECK := 1

.PHONY: help demo install lint quick test test-c browsers long gpu-report clean
.NOTPARALLEL:

help:
	@echo "make demo     encode a clip, measure it at three rates, and leave the player running"
	@echo "make test     lint, check types, check the C core, run the tests"
	@echo "make test-c   only check and fuzz the C core"
	@echo "make quick    lint, check types, and test the codec's core, in under two minutes"
	@echo "make browsers run the player's tests in Firefox and WebKitGTK"
	@echo "make long     check against the release, and the service in long outages and with four workers"
	@echo "make gpu-report  check a GPU's bytes against the CPU's, time each stage, and print a report"
	@echo "make lint     only lint and check types"
	@echo "make install  only install into $(VENV), with the development tools"
	@echo "make clean    remove $(VENV) and what was built"

demo: $(VENV)/demo.installed
	$(BIN)/python -m tools.demo

# Tests start hundreds of processes, and under PYTHONDONTWRITEBYTECODE each would compile the package anew.
install: $(VENV)/dev.installed
	$(BIN)/python -m compileall -q fgs service gpu

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy fgs gpu service benchmarks tools examples
	$(BIN)/lint-imports --no-cache
	$(BIN)/deno fmt --check --quiet
	$(BIN)/deno lint --quiet
	$(BIN)/deno check --quiet --no-remote
	$(BIN)/hadolint docker/Dockerfile
	$(BIN)/check-jsonschema --quiet --builtin-schema compose-spec docker/compose.yaml

quick: lint
	$(BIN)/pytest -q -n 2 --dist loadfile $(QUICK_TESTS)

# Many tests wait on servers and browsers, and the checks of the C core take up that idle time.
# tests/conftest.py sets the order of the files.
test: lint
	nice $(MAKE) test-c & $(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder -m "not long" -rfEs; status=$$?; \
		wait $$! || { echo "make test-c failed, as shown above" >&2; status=1; }; exit $$status

test-c: install
	$(MAKE) -C tests/core VENV="$(abspath $(VENV))"
	$(if $(shell command -v clang),$(MAKE) -j2 -C tests/fuzz VENV="$(abspath $(VENV))",@echo "fuzzing is skipped: it needs clang")

browsers: install
	for engine in firefox webkit; do \
		BROWSER_ENGINE=$$engine xvfb-run --auto-servernum $(BIN)/pytest -q -m any_engine tests/browser || exit; done

long: install build/release/installed
	$(BIN)/python -m benchmarks.kernel_resources
	$(BIN)/pytest -m long
	RELEASE_FOLDER="$(abspath build/release)" $(BIN)/pytest -s tests/*/long_*.py

gpu-report: install
	$(BIN)/python -m benchmarks.backends

build/release/installed:
	rm -rf $(@D) && mkdir -p $(@D)
	git archive $(RELEASE) | tar -x -C $(@D)
	$(PYTHON) -m venv $(@D)/.venv
	$(@D)/.venv/bin/pip install --quiet --disable-pip-version-check ./$(@D)
	touch $@

clean:
	rm -rf $(VENV) $(EXTENSION) service/web/decoder.wasm build dist fgs.egg-info

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/demo.installed: $(INSTALL_INPUTS) | $(BIN)/pip
	$(call install_with,demo)
	touch $@

$(VENV)/dev.installed: $(INSTALL_INPUTS) | $(BIN)/pip
	$(call install_with,$(DEV_EXTRAS))
	touch $@ $(VENV)/demo.installed

# pip builds it. With no recipe here, its absence only makes the install run again.
$(EXTENSION):
