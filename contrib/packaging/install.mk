# Each part is one Debian package, and `make install-PART` installs it alone.
PROGRAM_PARTS := $(notdir $(PROGRAMS))
PARTS := $(PROGRAM_PARTS) relevi-doc relevi-demo

VERSION := $(shell sed -n 's/^.define RELEVI_VERSION "\(.*\)"/\1/p' common/base/version.h)
SOURCE_DATE_EPOCH ?= $(shell git log -1 --format=%ct 2>/dev/null || stat -c %Y common/base/version.h)

INSTALLED = $(DESTDIR)$(PREFIX)
DOCS = $(INSTALLED)/share/doc/relevi
UNITS = $(INSTALLED)/lib/systemd/system
BASH_COMPLETIONS = $(INSTALLED)/share/bash-completion/completions
# Debian's zsh looks in vendor-completions under /usr, and in site-functions under /usr/local.
ZSH_COMPLETIONS = $(INSTALLED)/share/zsh/$(if $(filter /usr,$(PREFIX)),vendor-completions,site-functions)
WRITE_MAN_PAGES = contrib/packaging/man-pages "$(INSTALLED)/share/man/man1" $(VERSION) \
	$$(date -u -d @$(SOURCE_DATE_EPOCH) +%F)

install: $(PARTS:%=install-%)

$(PROGRAM_PARTS:%=install-%): install-%: $(BUILD)/bin/%
	@echo "  INSTALL  $*"
	@install -D -m 0755 -t "$(INSTALLED)/bin" $<
	@$< --man-pages | $(WRITE_MAN_PAGES)
	@install -D -m 0644 contrib/completion/relevi.bash "$(BASH_COMPLETIONS)/$*"
	@sed '1s/ .*/ $*/' contrib/completion/relevi.zsh | install -D -m 0644 /dev/stdin "$(ZSH_COMPLETIONS)/_$*"
	@set -e; for unit in $(if $(filter-out relevi,$*),$(notdir $(wildcard contrib/systemd/$**))); do \
		sed 's|^ExecStart=|&$(PREFIX)/bin/|' contrib/systemd/$$unit | \
			install -D -m 0644 /dev/stdin "$(UNITS)/$$unit"; \
	done

install-relevi-doc:
	@echo "  INSTALL  relevi-doc"
	@install -D -m 0644 -t "$(DOCS)" README.md
	@install -D -m 0644 -t "$(DOCS)/docs" docs/*.md docs/*.json
	@install -D -m 0644 -t "$(DOCS)/docs/images" docs/images/*
	@install -D -m 0644 -t "$(DOCS)/contrib/ci" contrib/ci/*
	@install -D -m 0644 -t "$(DOCS)/contrib/bench" contrib/bench/policy.yaml contrib/bench/node-verify.js

install-relevi-demo:
	@echo "  INSTALL  relevi-demo"
	@install -D -m 0755 contrib/demo "$(INSTALLED)/bin/relevi-demo"
	@$(WRITE_MAN_PAGES) <docs/man/relevi-demo.man

uninstall:
	@set -e; for part in $(PARTS); do \
		rm -f "$(INSTALLED)/bin/$$part" "$(BASH_COMPLETIONS)/$$part" "$(ZSH_COMPLETIONS)/_$$part"; \
	done
	rm -f "$(INSTALLED)"/share/man/man1/relevi.1 "$(INSTALLED)"/share/man/man1/relevi[-_]*.1
	rm -f $(patsubst contrib/systemd/%,"$(UNITS)/%",$(wildcard contrib/systemd/*))
	rm -rf "$(DOCS)"

DEBS ?= $(BUILD)/deb
DEB_VERSION ?= $(VERSION)
DEB_MAINTAINER ?= relevi maintainers <relevi@example.com>

deb: $(PARTS:%=deb-%)

$(PROGRAM_PARTS:%=deb-%): deb-%: $(BUILD)/bin/%
$(PARTS:%=deb-%): export DEB_VERSION := $(DEB_VERSION)
$(PARTS:%=deb-%): export DEB_MAINTAINER := $(DEB_MAINTAINER)
$(PARTS:%=deb-%): deb-%:
	@SOURCE_DATE_EPOCH=$(SOURCE_DATE_EPOCH) BUILD="$(BUILD)" contrib/packaging/build-deb $* "$(DEBS)"

SHELL_SCRIPTS += contrib/completion/relevi.bash

.PHONY: install uninstall deb $(PARTS:%=install-%) $(PARTS:%=deb-%)
