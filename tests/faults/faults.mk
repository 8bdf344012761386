# The library that tests/cli/faults-*.test.js preload. A sanitizer has an allocator of its own, so
# those tests run on the plain build only.
INJECTOR := $(BUILD)/lib/faults.so

$(INJECTOR): $(wildcard tests/faults/*.[ch])
	@mkdir -p $(@D)
	@echo "  LD  $@"
	@$(CC) $(LANGUAGE) $(WARNINGS) -O2 -g -fPIC -fvisibility=hidden -shared -o $@ $(filter %.c,$^)

ifndef SANITIZE
check: $(INJECTOR)
endif

# A report ends its program, and is also a file, in case that program is one whose end no test sees.
# gcc 12's ThreadSanitizer cannot start where addresses are very random, so they are fixed if allowed.
RACE_TESTS := $(addprefix tests/cli/,races.test.js check-long.test.js server-groups.test.js)
FIXED_ADDRESSES = $(shell setarch -R true 2>/dev/null && echo setarch -R)

races:
	@rm -rf build/races && mkdir -p build/races
	@TSAN_OPTIONS="halt_on_error=1 exitcode=99 atexit_sleep_ms=0 log_path='$(CURDIR)/build/races/report'" \
		$(FIXED_ADDRESSES) $(MAKE) --no-print-directory check SANITIZE=thread UNIT_TESTS= \
		CLI_TESTS='$(RACE_TESTS)'; status=$$?; \
		if cat build/races/report.* 2>/dev/null; then exit 1; fi; exit $$status

.PHONY: races
