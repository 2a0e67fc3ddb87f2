# make install, and its test. The libraries are installed in the form that Linux uses.

PREFIX ?= /usr/local
# Not make's abspath, which splits a name at its spaces.
WHOLE_PREFIX = $(if $(filter /%,$(firstword $(PREFIX))),,$(CURDIR)/)$(PREFIX)
VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
SONAME := libreelcache.so.$(shell sed -n 's/^.define REELCACHE_ABI_VERSION //p' include/reelcache.h)
BUILT := $(CARGO_TARGET_DIR)/$(PROFILE)

.PHONY: install install-files test-install

# Linked again from the archive: with a soname, cargo's own copy could not be used where it lies.
build/install/$(SONAME): library
	@mkdir -p $(@D)
	@echo '{ global: reelcache_*; local: *; };' > $(@D)/exports
	@$(CC) -shared -o $@ -Wl,-soname,$(SONAME),--version-script=$(@D)/exports,--gc-sections,--strip-debug \
	  $$(grep -v '^ *//' include/reelcache.h | grep -o 'reelcache_[a-z_]*(' | sed 's/^/-u /; s/($$//') \
	  $(BUILT)/libreelcache.a -lm -ldl -lpthread

pkg_config = { printf 'prefix=%s\n' "$$REELCACHE_PREFIX" | sed 's/ /\\ /g'; sed 's/@VERSION@/$(VERSION)/; s/@OWN_TYPES@/$(OWN_TYPES)/' $(1).pc.in; } \
  > "$$ROOT/lib/pkgconfig/$(1).pc"

install install-files: export REELCACHE_PREFIX = $(WHOLE_PREFIX)
install-files: export ROOT = $(DESTDIR)$(WHOLE_PREFIX)
install-files: build/install/$(SONAME)
	install -D -t "$$ROOT/bin" $(BUILT)/reelcache
	install -D -t "$$ROOT/lib" build/install/$(SONAME)
	ln -sf $(SONAME) "$$ROOT/lib/libreelcache.so"
	install -m 644 -t "$$ROOT/lib" $(BUILT)/libreelcache.a
	install -m 644 -D -t "$$ROOT/include" include/reelcache.h
	mkdir -p "$$ROOT/lib/pkgconfig" "$$ROOT/share/reelcache"
	$(call pkg_config,reelcache)
	cp -RL examples ns3-module docs README.md LICENSE "$$ROOT/share/reelcache"
	mkdir -p "$$ROOT/share/reelcache/src/ffi" "$$ROOT/share/reelcache/crates"
	cp -RL crates/plugin "$$ROOT/share/reelcache/crates"
	ln -sfT ../../crates/plugin "$$ROOT/share/reelcache/src/ffi/sdk"
	printf '%s\n' "$$REELCACHE_PREFIX/lib" > "$$ROOT/share/reelcache/ns3-module/library-folder"

install: export ROOT = $(DESTDIR)$(WHOLE_PREFIX)
install: install-files $(if $(NO_TREE),,ndnsim)
ifndef NO_TREE
	install -t "$$ROOT/bin" build/reelcache-scenario
	install -t "$$ROOT/lib" $(MODULE)
	install -m 644 -D -t "$$ROOT/include/ns3" build/include/ns3/*.h
	$(call pkg_config,reelcache-ns3)
else
	@echo "SKIPPED: the compiled ns-3 module, since $(NO_TREE)"
endif

test-install: PREFIX = build/test/a prefix
test-install: install-files
	tests/install.sh "$(WHOLE_PREFIX)" $(SONAME) $(LIBRARY)
