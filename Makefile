# make demo     compare five caching schemes in the fluid host
# make arena    every scheme on every arena
# make test     the Rust, C and Python tests, and the ndnSIM tests if NDNSIM_DIR holds a built ndnSIM
# make ndnsim   the ns-3 module and reelcache-scenario, into build/
# make install  under PREFIX
# make bench    the figures of docs/performance.md
# make tables   the manual's tables of results; TABLES=arena makes only those whose names begin so
# make lint     formatting, warnings and types
# make header   include/reelcache.h, after a change in src/ffi

CARGO ?= cargo
CARGO_TARGET_DIR ?= target
CLANG_FORMAT ?= clang-format
WARNINGS := -Wall -Wextra -Werror
SHARED := $(if $(filter Darwin,$(shell uname)),dylib,so)
LIBRARY := build/libreelcache.$(SHARED)
# A program finds its libraries beside it, one folder up, or where they are installed.
LINK_LIBRARY := -Lbuild -lreelcache -Wl,-rpath,'$$ORIGIN' -Wl,-rpath,'$$ORIGIN/..' -Wl,-rpath,'$$ORIGIN/../lib'

# The tests use Rust's debug build, which `cargo test` has to make anyway.
PROFILE := $(if $(filter test test-%,$(MAKECMDGOALS)),debug,release)
# The tests build the Python package's module too. Naming the same packages each time lets cargo compile them once.
PACKAGES := $(if $(filter test test-%,$(MAKECMDGOALS)),--workspace)

.PHONY: demo arena tables bench bench-plugin test test-rust test-c lint lint-js header library clean
.DELETE_ON_ERROR:

demo:
	$(CARGO) build --release
	$(CARGO_TARGET_DIR)/release/reelcache run examples/ripple/small.json --out results/demo \
	  $(addprefix --scheme ,lru lfu probcache ripple-finder usher)

arena:
	$(CARGO) build --release
	$(CARGO_TARGET_DIR)/release/reelcache arena examples/arena/*.json --out results/arena

test: test-rust test-c test-python test-install test-ndnsim

test-rust: library
	$(CARGO) test $(PACKAGES)

library:
	$(CARGO) build $(PACKAGES) $(if $(filter debug,$(PROFILE)),--all-targets,--release)
	@mkdir -p build
	@cmp -s $(CARGO_TARGET_DIR)/$(PROFILE)/$(notdir $(LIBRARY)) $(LIBRARY) || \
	  install $(CARGO_TARGET_DIR)/$(PROFILE)/$(notdir $(LIBRARY)) $(LIBRARY)

# Each C test and example exits with 0 only if it got what it expected.
C_PROGRAMS := $(patsubst %.c,build/c/%,$(subst /c/,-,$(wildcard tests/c/*.c examples/c/*.c)))
VALGRIND := $(if $(shell command -v valgrind),valgrind --quiet --error-exitcode=1 --leak-check=full \
  --show-leak-kinds=definite --errors-for-leak-kinds=definite)
COMPILE_C = mkdir -p $(@D) && $(CC) -std=c99 -pedantic $(WARNINGS) -g -Iinclude $< -o $@ $(LINK_LIBRARY) -lm

build/c/tests-%: tests/c/%.c $(wildcard tests/c/*.h) include/reelcache.h | library
	$(COMPILE_C)

build/c/examples-%: examples/c/%.c include/reelcache.h | library
	$(COMPILE_C)

# The programs that were written for ABI 1, compiled against its header as it was released.
ABI1_PROGRAMS := $(addprefix build/c/abi1-,cache engine eviction planner)
vpath %.c tests/c examples/c

build/c/abi1-%: %.c tests/released/reelcache.h | library
	$(subst -Iinclude,-Itests/released,$(COMPILE_C))

# A plug-in links nothing of ours.
PLUGINS := $(patsubst %.c,build/plugins/%.so,$(notdir $(wildcard examples/plugins/*.c tests/c/plugins/*.c)))
COMPILE_PLUGIN = mkdir -p $(@D) && $(CC) -std=c99 -pedantic $(WARNINGS) -g -O2 -shared -fPIC -Iinclude $< -o $@

build/plugins/%.so: examples/plugins/%.c include/reelcache.h
	$(COMPILE_PLUGIN)

build/plugins/%.so: tests/c/plugins/%.c include/reelcache.h
	$(COMPILE_PLUGIN)

build/c/bench-%: benches/%.c include/reelcache.h | library
	$(COMPILE_C) -O2

bench-plugin: build/c/bench-plugin $(PLUGINS)
	$<

test-c: $(C_PROGRAMS) $(ABI1_PROGRAMS) | $(PLUGINS)
	@$(if $(VALGRIND),,echo "SKIPPED: the C programs' memory checks, since valgrind is not installed")
	@set -e; for program in $^; do echo "$$program"; RUST_BACKTRACE=0 $(VALGRIND) $$program; done

C_SOURCES = $(shell find ns3-module benches examples tests/c -type f \( -name '*.[ch]' -o -name '*.cc' \))

# The report's scripts, and the one that drives them in a test.
EXPLORER := src/experiment/report/explorer
lint-js:
	npx --yes oxlint@1.99.0 --deny-warnings -A no-unused-vars $(EXPLORER) tests/cli/reader.js
	npx --yes -p typescript@7.1.2 tsc --noEmit --allowJs --checkJs --strict --target es2022 $(EXPLORER)/*.js

lint: lint-python lint-js
	$(CARGO) fmt --all --check
	$(CARGO) clippy --workspace --all-targets -- -D warnings
	$(CLANG_FORMAT) --dry-run --Werror $(C_SOURCES)

header:
	@out=$$($(CARGO) check --lib --message-format=json-render-diagnostics | \
	  sed -n 's/.*"out_dir":"\([^"]*\/reelcache-[^"/]*\/out\)".*/\1/p') && \
	  cp "$$out/reelcache.h" include/reelcache.h

clean:
	rm -rf build

include python/python.mk
include ns3-module/ndnsim.mk
include install.mk

# Each runs even if one before it missed its target.
bench: library $(if $(NO_TREE),,ndnsim build/bench-scheme)
	@status=0; export NDNSIM_DIR='$(TREE)'; $(CARGO) bench --no-fail-fast --bench '*' || status=1; \
	  $(MAKE) bench-plugin || status=1; $(MAKE) bench-python || status=1; $(MAKE) bench-ndnsim || status=1; exit $$status

tables: library $(if $(NO_TREE),,ndnsim build/reelcache-zipf-mesh)
	REELCACHE_COMMAND=$(abspath $(CARGO_TARGET_DIR)/release/reelcache) $(PYTHON) -B benches/tables $(TABLES)
