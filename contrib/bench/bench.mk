# The benchmark; see docs/performance.md. It reads BENCH_DATA, BENCH_SCALE and ONLY.

BENCH_TOOLS := $(addprefix $(BUILD)/bench-tools/,history bare-verify stopwatch)

$(BUILD)/bench-tools/history: $(BUILD)/obj/contrib/bench/notary.o
$(BENCH_TOOLS): $(BUILD)/bench-tools/%: $(BUILD)/obj/contrib/bench/%.o $(SIGNER) $(VERIFIER)
	@mkdir -p $(@D)
	@echo "  LD  $@"
	@$(LINK) -o $@ $(filter %.o,$^) $(filter %.a,$^) $(call libraries,$(SIGNER_PACKAGES))

bench: all $(BENCH_TOOLS) $(NODE_MODULES)
	@RELEVI_BIN="$(abspath $(BUILD))/bin" node contrib/bench/main.js

# Its test is of the harness, which the sanitizers have nothing to say about.
ifdef SANITIZE
CLI_TESTS := $(filter-out %/bench.test.js,$(CLI_TESTS))
else ifneq ($(filter %/bench.test.js,$(CLI_TESTS)),)
check: $(BENCH_TOOLS)
endif

lint-quick: lint-bench
lint-bench: $(NODE_MODULES)
	tests/node_modules/.bin/eslint --config tests/eslint.config.js --max-warnings 0 contrib/bench
	tests/node_modules/.bin/tsc --project contrib/bench/tsconfig.json

.PHONY: bench lint-bench
