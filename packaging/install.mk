# install, uninstall and dist. They need only Rust, a C toolchain and Python.

PREFIX ?= /usr/local
# Relative to PREFIX.
LIBDIR ?= lib
PC_PREFIX = $(PREFIX)

VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
# The ABI only grows, so this number stays.
SONAME := libzset.so.0
DIST := libzset-$(VERSION)-linux-$(shell uname -m)
TO := $(DESTDIR)$(PREFIX)
FILL = sed -e 's|@PREFIX@|$(PC_PREFIX)|; s|@LIBDIR@|$(LIBDIR)|; s|@VERSION@|$(VERSION)|; s|@SONAME@|$(SONAME)|' \
	-e 's|@UP@|$(shell echo '$(LIBDIR)' | sed 's|[^/][^/]*|..|g')|'
FILLED := pkgconfig/zset.pc cmake/zset/zset-config.cmake cmake/zset/zset-config-version.cmake

.PHONY: install uninstall dist

# Cargo's own shared library has no soname, so that programs can run against it where it is built.
install: lib
	@mkdir -p build/install
	$(CC) $(LDFLAGS) -shared -Wl,-soname,$(SONAME),--gc-sections,--strip-debug,-z,relro,-z,now packaging/shared.ld \
		-Wl,--whole-archive "$(LIB)/libzset.a" -Wl,--no-whole-archive -lpthread -ldl -lm -o build/install/libzset.so
	install -D -m 755 build/install/libzset.so "$(TO)/$(LIBDIR)/libzset.so.$(VERSION)"
	ln -sf libzset.so.$(VERSION) "$(TO)/$(LIBDIR)/$(SONAME)"
	ln -sf $(SONAME) "$(TO)/$(LIBDIR)/libzset.so"
	packaging/prelink.sh "$(LIB)/libzset.a" build/install/libzset.a
	install -D -m 644 build/install/libzset.a "$(TO)/$(LIBDIR)/libzset.a"
	install -D -m 644 include/zset.h "$(TO)/include/zset.h"
	rm -rf build/install/tool && mkdir -p build/install/tool/zset_convert
	cp tools/zset_convert/*.py build/install/tool/zset_convert
	echo 'VERSION = "$(VERSION)"' > build/install/tool/zset_convert/version.py
	python3 -m zipapp build/install/tool -m zset_convert.cli:run -p '/usr/bin/env python3' -o build/install/zset-convert
	install -D -m 755 build/install/zset-convert "$(TO)/bin/zset-convert"
	set -e; for file in $(FILLED); do \
		$(FILL) packaging/$${file##*/}.in > build/install/filled; \
		install -D -m 644 build/install/filled "$(TO)/$(LIBDIR)/$$file"; \
	done

uninstall:
	rm -f "$(TO)/include/zset.h" "$(TO)/bin/zset-convert" \
		$(foreach file,libzset.so $(SONAME) libzset.so.$(VERSION) libzset.a $(FILLED),"$(TO)/$(LIBDIR)/$(file)")
	[ ! -d "$(TO)/$(LIBDIR)/cmake/zset" ] || rmdir "$(TO)/$(LIBDIR)/cmake/zset"

dist:
	rm -rf build/$(DIST)
	$(MAKE) install DESTDIR= PREFIX=build/$(DIST) LIBDIR=lib 'PC_PREFIX=$$$${pcfiledir}/../..'
	cp -r README.md LICENSE docs examples build/$(DIST)
	tar -C build --owner=0 --group=0 -czf build/$(DIST).tar.gz $(DIST)
	@echo build/$(DIST).tar.gz
