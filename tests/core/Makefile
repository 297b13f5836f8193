# Checks of the C core.
#
#     make -C tests/core VENV=/absolute/path/to/venv          all of them, on every core
#     make -C tests/core VENV=/absolute/path/to/venv speed    each kernel's speed against its plain twin

ROOT := ../..
VENV ?= $(abspath $(ROOT)/.venv)
CORE := $(ROOT)/fgs/core
BUILD := $(ROOT)/build/core-checks

MAKEFLAGS += -j$(shell nproc 2>/dev/null || echo 2) --keep-going

PYTHON := $(VENV)/bin/python
GCC ?= gcc
# Debian's libc6-arm64-cross. For a static program, Zig would spend most of a minute compiling a C library.
ARM_LIBC ?= /usr/aarch64-linux-gnu
QEMU ?= $(if $(wildcard $(ARM_LIBC)/lib),$(shell command -v qemu-aarch64 || command -v qemu-aarch64-static))
ZIG_CC := ZIG_LOCAL_CACHE_DIR=$(BUILD)/zig ZIG_GLOBAL_CACHE_DIR=$(BUILD)/zig $(PYTHON) -m ziglang cc
PYTHON_INCLUDE := $(shell $(PYTHON) -c "import sysconfig; print(sysconfig.get_path('include'))")

CORE_SOURCES := $(sort $(shell find $(CORE) -name '*.c'))
HEADERS := $(sort $(shell find $(CORE) -name '*.h')) $(wildcard *.h)
TEST_SOURCES := $(wildcard *.c)
FREESTANDING := $(filter-out $(CORE)/binding/%,$(CORE_SOURCES))
CHECKER := $(filter $(CORE)/dsp/%,$(CORE_SOURCES)) $(TEST_SOURCES)

FLAGS := -std=c11 -ffp-contract=off -Wno-psabi -I$(CORE)
BINDING_FLAGS := -isystem $(PYTHON_INCLUDE) -DPy_LIMITED_API=0x030B0000
WARNINGS := -Wall -Wextra -Wshadow -Wconversion -Wno-sign-conversion -Wno-psabi -Werror
# Overflow is undefined unless the extension itself is built to wrap.
WRAPPING := $(shell grep -o -m1 -e -fwrapv $(ROOT)/setup.py)
# At its default depth the analyser spends minutes in the inlined coders.
TIDY_FLAGS := -fno-caret-diagnostics -Xclang -analyzer-config -Xclang max-nodes=5000
SANITIZERS := -fsanitize=address,undefined -fno-sanitize-recover=all

# The files under $(BUILD)/$(1) that the sources $(2) give, with the suffix $(3).
outputs = $(patsubst %.c,$(BUILD)/$(1)/%.$(3),$(patsubst $(CORE)/%,%,$(2)))
vpath %.c $(CORE)
SHARED_INPUTS := $(HEADERS) Makefile $(ROOT)/setup.py

.PHONY: all format tidy warnings kernels aarch64 wasm speed
.DELETE_ON_ERROR:

all: format aarch64 tidy warnings kernels wasm

format:
	@$(VENV)/bin/clang-format --dry-run --Werror $(CORE_SOURCES) $(TEST_SOURCES) $(HEADERS)

tidy: $(call outputs,tidy,$(CORE_SOURCES) $(TEST_SOURCES),passed)
$(BUILD)/tidy/%.passed: %.c $(SHARED_INPUTS) $(ROOT)/.clang-tidy
	@mkdir -p $(@D)
	@$(VENV)/bin/clang-tidy --quiet $< -- $(FLAGS) $(BINDING_FLAGS) $(TIDY_FLAGS)
	@touch $@

# Some warnings come only from the optimiser.
warnings: $(call outputs,warnings,$(CORE_SOURCES) $(TEST_SOURCES),o)
$(BUILD)/warnings/%.o: %.c $(SHARED_INPUTS)
	@mkdir -p $(@D)
	@$(GCC) $(FLAGS) $(WRAPPING) $(BINDING_FLAGS) $(WARNINGS) -O2 -c $< -o $@

kernels: $(BUILD)/sanitized/check_kernels
	$<
$(BUILD)/sanitized/check_kernels: $(call outputs,sanitized,$(CHECKER),o)
	@$(GCC) $(SANITIZERS) $^ -o $@
$(BUILD)/sanitized/%.o: %.c $(SHARED_INPUTS)
	@mkdir -p $(@D)
	@$(GCC) $(FLAGS) $(WRAPPING) $(SANITIZERS) -O1 -g1 -c $< -o $@

aarch64: $(BUILD)/aarch64/check_kernels
	$(if $(QEMU),$(QEMU) -L $(ARM_LIBC) $<,@echo "aarch64: compiled; running it needs qemu-user and libc6-arm64-cross")
$(BUILD)/aarch64/check_kernels: $(CHECKER) $(SHARED_INPUTS)
	@mkdir -p $(@D)
	@$(ZIG_CC) --target=aarch64-linux-gnu $(FLAGS) $(WRAPPING) -O2 -s $(CHECKER) -o $@

# Linking with every symbol exported shows that the core needs nothing from a C library.
wasm: $(BUILD)/core.wasm
$(BUILD)/core.wasm: $(FREESTANDING) $(SHARED_INPUTS)
	@mkdir -p $(@D)
	@$(ZIG_CC) --target=wasm32-freestanding $(FLAGS) $(WRAPPING) -O3 -s -msimd128 -mbulk-memory -nostdlib \
		-fvisibility=default -Wl,--no-entry -Wl,--export-dynamic $(FREESTANDING) -o $@

speed: $(BUILD)/optimised/check_kernels
	$< --speed
$(BUILD)/optimised/check_kernels: $(CHECKER) $(SHARED_INPUTS)
	@mkdir -p $(@D)
	@$(GCC) $(FLAGS) $(WRAPPING) -O3 $(CHECKER) -o $@
