DOCS = $(DESTDIR)$(PREFIX)/share/doc/relevi
install: all
	install -D -m 0755 -t "$(DESTDIR)$(PREFIX)/bin" $(PROGRAMS)
	install -D -m 0644 -t "$(DOCS)" README.md
	install -D -m 0644 -t "$(DOCS)/docs" docs/*.md docs/*.json
	install -D -m 0644 -t "$(DOCS)/docs/images" docs/images/*
	install -D -m 0644 -t "$(DOCS)/systemd" contrib/systemd/*

.PHONY: install
