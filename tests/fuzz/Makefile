# Coverage-guided fuzzing of the three parsers. Needs clang with its sanitizer runtimes (Debian: clang libclang-rt-dev).
#
#     make -C tests/fuzz                      the kept findings, then a short seeded run of each target
#     make -C tests/fuzz h264 FOR=1200        one target (h264, planes or container) for so many seconds
#
# A timed run keeps its corpus and any new finding under build/fuzz. Once fixed, a finding goes into findings/TARGET.

ROOT := ../..
VENV ?= $(abspath $(ROOT)/.venv)
CORE := $(ROOT)/fgs/core
BUILD ?= $(ROOT)/build/fuzz
PYTHON := $(VENV)/bin/python
CLANG ?= clang
VIDEOS ?= $(wildcard ../format/stored*/*.mp4 ../format/stored*/*.live)

HEADERS := $(shell find $(CORE) -name '*.h') input.h
DECODER := $(shell find $(CORE)/dsp -name '*.c') $(wildcard $(CORE)/h264/*.c) planes/decode.c planes/reconstruct.c
objects = $(patsubst %.c,$(BUILD)/objects/%.o,$(patsubst $(CORE)/%,%,$(1)))
vpath %.c $(CORE)

# Without -fwrapv, so that overflow counts as a finding, except in the vector kernels, which are meant to wrap.
FLAGS := -std=c11 -ffp-contract=off -Wno-psabi -I$(CORE) -O1 -gline-tables-only
# Unrolled loops take minutes to instrument.
FLAGS += '-D_Pragma(text)=' -Wno-builtin-macro-redefined
SANITIZERS := -fsanitize=address,undefined -fno-sanitize-recover=all

.PHONY: all h264 planes container
.DELETE_ON_ERROR:

all: h264 planes container

LENGTH = $(if $(FOR),-max_total_time=$(FOR) $(BUILD)/corpus/$@,-seed=1 -runs=$(RUNS) -verbosity=0 $(BUILD)/short/$@)
define fuzz
	@rm -rf $(BUILD)/short/$@ && mkdir -p $(BUILD)/short/$@ $(BUILD)/corpus/$@
	FGS_FUZZ_MODEL=$(BUILD)/seeds/model $(1) -max_len=$(2) -rss_limit_mb=1024 -malloc_limit_mb=256 -timeout=60 \
		-print_final_stats=1 -artifact_prefix=$(BUILD)/$@- $(LENGTH) $(BUILD)/seeds/$@ $(wildcard findings/$@)
endef

h264 planes: RUNS := 1000
h264 planes: %: $(BUILD)/fuzz_% $(BUILD)/seeds/model
	$(call fuzz,$<,2048)

container: RUNS := 300
container: $(BUILD)/seeds/model
	$(call fuzz,$(PYTHON) fuzz_container.py,8192)

$(BUILD)/seeds/model: seeds.py $(VIDEOS)
	@$(PYTHON) seeds.py $(@D) $(VIDEOS)

$(BUILD)/fuzz_h264 $(BUILD)/fuzz_planes: $(BUILD)/%: $(BUILD)/objects/%.o $(call objects,$(DECODER))
	@$(CLANG) $(SANITIZERS) -fsanitize=fuzzer $^ -o $@

# The kernels have no branches worth following, and counting their loops would halve the speed.
$(BUILD)/objects/dsp/%.o: dsp/%.c $(HEADERS)
	@mkdir -p $(@D)
	@$(CLANG) $(FLAGS) $(SANITIZERS) -fwrapv -c $< -o $@
$(BUILD)/objects/%.o: %.c $(HEADERS)
	@mkdir -p $(@D)
	@$(CLANG) $(FLAGS) $(SANITIZERS) -fsanitize=fuzzer-no-link -fno-sanitize-coverage=trace-cmp -c $< -o $@
