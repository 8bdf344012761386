# make fuzz                     a short run of every target from a fixed seed; ONLY=WORD picks some
# make fuzz FUZZ_SECONDS=600    that much CPU time for each, going on from earlier long runs
# A target is tests/fuzz/NAME.c, with seeds in tests/fuzz/seeds/NAME/ and perhaps NAME.dict.

FUZZ_CC ?= clang
FUZZ_RUNS ?= 3000
FUZZ_NAMES := $(basename $(notdir $(wildcard tests/fuzz/*$(ONLY)*.c)))
FUZZERS := $(FUZZ_NAMES:%=$(BUILD)/fuzzers/%)
FUZZ_GOALS := $(FUZZ_NAMES:%=fuzz-%)

fuzz:
	$(if $(FUZZ_NAMES),,$(error no fuzz target has "$(ONLY)" in its name))
	@$(MAKE) --no-print-directory $(FUZZ_GOALS) BUILD=build/fuzz CC=$(FUZZ_CC) SANITIZE=1 \
		CFLAGS='-gline-tables-only -fsanitize=fuzzer-no-link'

$(FUZZERS): $(BUILD)/fuzzers/%: $(BUILD)/obj/tests/fuzz/%.o $(BUILD)/lib/fuzz.a \
	$(SERVER) $(SIGNER) $(HOST) $(VERIFIER)
	@mkdir -p $(@D)
	@echo "  LD  $@"
	@$(LINK) -fsanitize=fuzzer -o $@ $(filter %.o,$^) $(filter %.a,$^) \
		$(call libraries,$(SERVER_PACKAGES))

$(BUILD)/lib/fuzz.a: $(call objects,tests/fuzz/support) $(BUILD)/obj/tests/unit/support/audit.o
$(BUILD)/fuzzers/host $(BUILD)/fuzzers/replies: override LDFLAGS += -Wl,--wrap=http_send

# An input takes these several milliseconds.
fuzz-history fuzz-server: FUZZ_RUNS = 600
fuzz-host: FUZZ_RUNS = 200
$(FUZZ_GOALS): fuzz-%: $(BUILD)/fuzzers/%
	@tests/fuzz/run $< $(if $(FUZZ_SECONDS),seconds $(FUZZ_SECONDS),runs $(FUZZ_RUNS))

$(BUILD)/unit/mutation: override LDFLAGS += \
	-Wl,--wrap=public_key_from_der,--wrap=public_key_free,--wrap=public_key_verify

.PHONY: fuzz $(FUZZ_GOALS)
