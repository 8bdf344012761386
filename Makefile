# make            the programs, in build/bin
# make test       the linters and every test: once as shipped, once under ASan and UBSan
# make check      the tests alone; ONLY=WORD picks the files whose name has WORD in it
# make races      the threaded code under ThreadSanitizer; see docs/reliability.md
# make fuzz       a short run of each fuzz target (needs clang); see docs/fuzzing.md
# make bench      relevi beside its peers; see docs/performance.md
# make install    honours PREFIX and DESTDIR, as does `make uninstall`
# make deb        Debian packages, in build/deb

PREFIX ?= /usr/local
PKG_CONFIG ?= pkg-config
CFLAGS ?= -O2 -g
WERROR ?= -Werror

ifeq ($(SANITIZE),thread)
BUILD ?= build/thread
MODE_FLAGS := -O0 -g1 -fsanitize=thread
else ifdef SANITIZE
BUILD ?= build/sanitize
MODE_FLAGS := -O1 -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer
# As two shared libraries, gcc's sanitizers have their tables twice, for each leak check to scan.
RUNTIME_FLAGS := $(if $(findstring clang,$(shell $(CC) --version)),,-static-libasan -static-libubsan)
else
BUILD ?= build
MODE_FLAGS := -U_FORTIFY_SOURCE -D_FORTIFY_SOURCE=2
endif

VERIFIER_PACKAGES := libcrypto libsodium jansson libarchive yaml-0.1 expat
SIGNER_PACKAGES := $(VERIFIER_PACKAGES) sqlite3 p11-kit-1
SERVER_PACKAGES := $(SIGNER_PACKAGES) libmicrohttpd
PDF_PACKAGES := libcrypto jansson pangocairo
# Not linked; see verifier/cli/on_demand.h.
ON_DEMAND_PACKAGES := libcurl libgit2 libpq
ALL_PACKAGES := $(SERVER_PACKAGES) $(PDF_PACKAGES) $(ON_DEMAND_PACKAGES)

WARNINGS := -Wall -Wextra -Wshadow -Wconversion -Wformat=2 -Wstrict-prototypes -Wvla \
	-Wmissing-prototypes -Wwrite-strings -Wundef -Wno-missing-field-initializers $(WERROR)
LANGUAGE := -std=c11 -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -I. \
	$(patsubst -I%,-isystem %,$(shell $(PKG_CONFIG) --silence-errors --cflags $(ALL_PACKAGES)))
HARDENING := -fPIE -fstack-protector-strong -fstack-clash-protection
COMPILE = $(CC) $(LANGUAGE) $(WARNINGS) $(HARDENING) $(CPPFLAGS) $(CFLAGS) $(MODE_FLAGS) \
	-ffile-prefix-map=$(CURDIR)=. -ffunction-sections -pthread -MMD -MP
LINK = $(CC) $(CFLAGS) $(MODE_FLAGS) -pie -pthread -Wl,-z,relro,-z,now,-z,noexecstack \
	-Wl,--as-needed,--gc-sections $(RUNTIME_FLAGS) $(LDFLAGS)

sources = $(sort $(shell find $(1) -name '*.c'))
objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(filter-out %/main.c,$(call sources,$(1))))
libraries = $(shell $(PKG_CONFIG) --libs $(1)) -lm

# What a program may link is decided here: the auditor's has no agent/ code, the host's no keys.
VERIFIER := $(BUILD)/lib/verifier.a
HOST := $(BUILD)/lib/host.a
SIGNER := $(BUILD)/lib/signer.a
SERVER := $(BUILD)/lib/server.a
PDF := $(BUILD)/lib/pdf.a
PROGRAMS := $(addprefix $(BUILD)/bin/,relevi relevi-agent relevi-verify relevi-server relevi-pdf)
UNIT_TESTS := $(patsubst tests/unit/%.c,$(BUILD)/unit/%,$(wildcard tests/unit/*$(ONLY)*.c))
CLI_TESTS := $(wildcard tests/cli/*$(ONLY)*.test.js)

all: $(PROGRAMS)

$(VERIFIER): $(filter-out $(BUILD)/obj/verifier/pdf/%,$(call objects,common verifier))
$(PDF): $(call objects,verifier/pdf)
$(SERVER): $(call objects,agent/server)
$(HOST): $(call objects,agent/host agent/net agent/git)
$(SIGNER): $(call objects,agent/signer agent/ledger agent/keys agent/net agent/git)

$(BUILD)/bin/relevi-verify: PACKAGES := $(VERIFIER_PACKAGES)
$(BUILD)/bin/relevi-verify: $(BUILD)/obj/verifier/commands/main.o $(VERIFIER)
$(BUILD)/bin/relevi-agent: PACKAGES := $(VERIFIER_PACKAGES)
$(BUILD)/bin/relevi-agent: $(BUILD)/obj/agent/host/commands/main.o $(HOST) $(VERIFIER)
$(BUILD)/bin/relevi: PACKAGES := $(SIGNER_PACKAGES)
$(BUILD)/bin/relevi: $(BUILD)/obj/agent/signer/commands/main.o $(SIGNER) $(VERIFIER)
$(BUILD)/bin/relevi-server: PACKAGES := $(SERVER_PACKAGES)
$(BUILD)/bin/relevi-server: $(BUILD)/obj/agent/server/main.o $(SERVER) $(SIGNER) $(VERIFIER)
$(BUILD)/bin/relevi-pdf: PACKAGES := $(PDF_PACKAGES)
$(BUILD)/bin/relevi-pdf: $(BUILD)/obj/verifier/pdf/main.o $(PDF) $(VERIFIER)
$(UNIT_TESTS): PACKAGES := $(SIGNER_PACKAGES) cmocka
$(UNIT_TESTS): $(BUILD)/unit/%: $(BUILD)/obj/tests/unit/%.o $(call objects,tests/unit/support) \
	$(SIGNER) $(HOST) $(VERIFIER)

$(PROGRAMS) $(UNIT_TESTS):
	@mkdir -p $(@D)
	@echo "  LD  $@"
	@$(LINK) -o $@ $^ $(call libraries,$(PACKAGES))

$(BUILD)/lib/%.a:
	@mkdir -p $(@D)
	@rm -f $@
	@$(AR) qcs $@ $^

$(BUILD)/obj/%.o: %.c
	@mkdir -p $(@D)
	@echo "  CC  $<"
	@$(COMPILE) -c -o $@ $<

# The compiler does not list the files that EMBED() takes in.
WEB_FILES := $(shell find verifier agent -name '*.js' -o -name '*.css' -o -name '*.html' -o -name '*.svg')
$(patsubst %.c,$(BUILD)/obj/%.o,$(shell grep -rl --include='*.c' '^EMBED' verifier agent)): \
	$(WEB_FILES) $(wildcard docs/*.json)

demo: all
	PATH="$(abspath $(BUILD))/bin:$$PATH" contrib/demo

NODE_MODULES := tests/node_modules/.package-lock.json
$(NODE_MODULES): tests/package-lock.json
	cd tests && npm ci --ignore-scripts --no-audit --no-fund

# A decimal comma and a dotless i, to show that no result follows the locale.
TEST_LOCALE := build/locale/tr_TR.UTF-8
$(TEST_LOCALE):
	@mkdir -p $(@D)
	localedef -i tr_TR -f UTF-8 $@

# Tests spend much of their time waiting, so one more than the cores.
TEST_JOBS ?= $(shell expr $$(nproc) + 1)

check: all $(UNIT_TESTS) $(NODE_MODULES) $(TEST_LOCALE)
	$(if $(UNIT_TESTS)$(CLI_TESTS),,$(error no test file has "$(ONLY)" in its name))
	@set -e; export LOCPATH=build/locale LSAN_OPTIONS=suppressions=tests/cli/support/leaks.supp; \
		for program in $(UNIT_TESTS); do $$program; done
	@$(if $(CLI_TESTS),RELEVI_BIN="$(abspath $(BUILD))/bin" RELEVI_SANITIZED=$(SANITIZE) \
		timeout --verbose 40m node --test --test-concurrency=$(TEST_JOBS) --test-reporter=spec $(CLI_TESTS))

C_SOURCES := $(call sources,common verifier agent tests/unit tests/faults tests/fuzz contrib/bench)
C_FILES := $(C_SOURCES) $(shell find common verifier agent tests/unit tests/faults tests/fuzz contrib/bench -name '*.h')
SHELL_SCRIPTS = $(shell grep -rlE '^.!/.*\b(ba)?sh$$' .ci contrib tests/fuzz/run)
TIDY_STAMPS := $(C_SOURCES:%.c=$(BUILD)/tidy/%.ok)

lint: tidy lint-quick
tidy: $(TIDY_STAMPS)
lint-quick: $(NODE_MODULES)
	@clang-format --dry-run --Werror $(C_FILES)
	@$(CC) $(LANGUAGE) $(WARNINGS) -O2 -DKEEP_CURL_TYPE_CHECKS -c -o /dev/null agent/net/http.c
	shellcheck $(SHELL_SCRIPTS)
	tests/node_modules/.bin/eslint --config tests/eslint.config.js --max-warnings 0 \
		tests $(filter %.js,$(WEB_FILES))
	tests/node_modules/.bin/tsc --project tests/tsconfig.json

# The object stands for the source and every header that it includes. Huge pages save a tenth of the time.
$(BUILD)/tidy/%.ok: $(BUILD)/obj/%.o .clang-tidy
	@mkdir -p $(@D)
	@echo "  TIDY  $*.c"
	@GLIBC_TUNABLES=glibc.malloc.hugetlb=1 clang-tidy --quiet $*.c -- $(LANGUAGE) 2>$@.log || \
		{ cat $@.log; exit 1; }
	@touch $@

# clang-tidy is slow, so it works ahead in the time that the tests leave idle. Any file that it has not
# passed by then is tried again, and reported, at the end.
test: $(C_SOURCES:%.c=$(BUILD)/obj/%.o) lint-quick
	$(MAKE) all SANITIZE=1
	$(MAKE) every-check tidy-ahead
	$(MAKE) tidy

every-check:
	$(MAKE) check
	$(MAKE) check SANITIZE=1
	$(MAKE) races
	$(MAKE) fuzz

tidy-ahead:
	@nice -n 19 $(MAKE) --keep-going tidy >/dev/null 2>&1 || true

format:
	@clang-format -i $(C_FILES)

clean:
	rm -rf build

include contrib/bench/bench.mk
include contrib/packaging/install.mk
include tests/faults/faults.mk
include tests/fuzz/fuzz.mk

.PHONY: all demo test every-check check lint lint-quick tidy tidy-ahead format clean
.SECONDARY:
.DELETE_ON_ERROR:

-include $(C_SOURCES:%.c=$(BUILD)/obj/%.d)
