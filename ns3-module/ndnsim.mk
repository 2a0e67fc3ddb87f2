# Compiles our C++ against an ndnSIM that is already built. Nothing is written to that tree.

NDNSIM_DIR ?= $(HOME)/ndnSIM/ns-3
TREE := $(abspath $(patsubst ~/%,$(HOME)/%,$(NDNSIM_DIR)))
WAF_CACHE := $(wildcard $(TREE)/build/c4che/_cache.py)

# A value from waf's configuration. Our code must see the definitions that ndnSIM's saw.
waf = $(if $(WAF_CACHE),$(shell sed -n "s/^$(1) = //p" $(WAF_CACHE) | tr -d "[]',"))
NS3_VERSION := $(call waf,VERSION)
NS3_SUFFIX := $(call waf,BUILD_SUFFIX)
ns3_library = $(wildcard $(TREE)/build/lib/libns$(NS3_VERSION)-$(1)$(NS3_SUFFIX).$(SHARED))

.PHONY: ndnsim test-ndnsim bench-ndnsim always

# Only ndnSIM's release notes name its release. A tree without them is left to reelcache-compat.h.
NOTES := $(wildcard $(TREE)/src/ndnSIM/docs/source/RELEASE_NOTES.rst)
RELEASE := $(if $(NOTES),$(firstword $(shell sed -n 's/^Release \([0-9][0-9]*\.[0-9][0-9]*\).*/\1/p' $(NOTES))))

ifneq ($(filter-out 2.8 2.9,$(RELEASE)),)
NO_TREE := $(TREE) has ndnSIM $(RELEASE), and reelcache needs 2.8 or 2.9; set NDNSIM_DIR to a tree of such a release
else ifeq ($(call ns3_library,ndnSIM),)
NO_TREE := there is no built ndnSIM at $(TREE); set NDNSIM_DIR to the folder that holds waf
endif

ifdef NO_TREE

ndnsim:
	@echo "error: $(NO_TREE)" >&2; exit 2

test-ndnsim bench-ndnsim:
	@echo "SKIPPED: the ns-3 module and its $(@:%-ndnsim=%) programs, since $(NO_TREE)"

else

NS3_INCLUDES := build build/ns3/ndnSIM build/ns3/ndnSIM/NFD src/ndnSIM/NFD/core src/ndnSIM/NFD/daemon
# The tree's own flags, such as those that make up for a header that ndnSIM omits. Its warnings and its level of
# optimization and debugging are left to us.
TREE_FLAGS := $(filter-out -W% -O% -g% -std=%,$(call waf,CXXFLAGS))
# Our sources are C++17. Beside a C++14 tree, ndn-cxx must still use its own types, as it did there.
OLDER_STANDARD := $(filter %++14,$(lastword $(filter -std=%,$(call waf,CXXFLAGS))))
OWN_TYPES := $(if $(OLDER_STANDARD),-Doptional_CONFIG_SELECT_OPTIONAL=optional_OPTIONAL_NONSTD \
  -Dvariant_CONFIG_SELECT_VARIANT=variant_VARIANT_NONSTD -Dany_CONFIG_SELECT_ANY=any_ANY_NONSTD)
CXX17 := -std=c++17 $(OWN_TYPES)
# Examples are compiled as a user's scenario would be.
AS_SCENARIO := $(or $(OLDER_STANDARD),$(CXX17))
NS3_FLAGS := $(TREE_FLAGS) $(addprefix -D,$(call waf,DEFINES)) $(call waf,CPPFLAGS) \
  -Ibuild/include -Ibuild/include/ns3 $(addprefix -isystem $(TREE)/,$(NS3_INCLUDES)) \
  $(addprefix -isystem ,$(filter-out /usr/include,$(call waf,INCLUDES_BOOST) $(call waf,INCLUDES_OPENSSL)))
# The libraries of ns-3 do not say where each other are, so they must inherit our search path.
NS3_LIBRARIES := -Wl,--disable-new-dtags,-rpath,$(TREE)/build/lib \
  $(foreach module,ndnSIM point-to-point-layout topology-read wifi csma bridge applications propagation internet point-to-point mobility network core,$(call ns3_library,$(module))) \
  $(addprefix -L,$(call waf,LIBPATH_BOOST)) $(addprefix -l,$(filter-out %unit_test_framework,$(call waf,LIB_BOOST))) -pthread -ldl
# A scenario that only takes --ReelPolicy names no symbol of ours, and must be linked all the same.
LINK_MODULE := -Lbuild -Wl,--push-state,--no-as-needed -lreelcache-ns3 -Wl,--pop-state $(LINK_LIBRARY) $(NS3_LIBRARIES)

MODULE_HEADERS := $(wildcard ns3-module/model/*.h ns3-module/helper/*.h)
MODULE_SOURCES := $(wildcard ns3-module/model/*.cc ns3-module/helper/*.cc)
TEST_SOURCES := $(wildcard ns3-module/test/*.cc)
TEST_HEADERS := $(wildcard ns3-module/test/*.h)
MODULE := build/libreelcache-ns3.$(SHARED)
MODULE_API := build/include/ns3/reelcache-module.h build/ndnsim-flags $(MODULE_HEADERS)

ndnsim: $(MODULE) build/reelcache-scenario library

# Replaces the target with standard input only if they differ, so that nothing is rebuilt in vain.
UPDATE = { mkdir -p $(@D); cat > $@.new; cmp -s $@.new $@ && rm $@.new || mv $@.new $@; }

build/ndnsim-flags: always
	@echo '$(CXX) $(CXXFLAGS) $(CXX17) $(NS3_FLAGS) $(NS3_LIBRARIES)' | $(UPDATE)

# The headers under the names that waf gives them, so that a scenario builds either way.
build/include/ns3/reelcache-module.h: always
	@printf '#include "%s"\n' $(notdir $(MODULE_HEADERS)) | $(UPDATE)
	@ln -sf $(addprefix ../../../,$(MODULE_HEADERS)) $(@D)

# Most of the compiler's time goes on ndnSIM's headers, so the sources are compiled as one.
one_unit = printf '\#include "%s"\n' $(filter %.cc,$^) | $(CXX) $(1) $(NS3_FLAGS) $(WARNINGS) $(CXXFLAGS) -I. -xc++ - -xnone
ONE_UNIT = $(call one_unit,$(CXX17))

$(MODULE): $(MODULE_SOURCES) $(MODULE_API) | library
	@echo "compiling $@"
	@$(ONE_UNIT) -O2 -fPIC -shared -o $@ $(LINK_LIBRARY) $(NS3_LIBRARIES)

build/%: ns3-module/examples/%.cc $(MODULE_API) | $(MODULE)
	@echo "compiling $@"
	@$(call one_unit,$(AS_SCENARIO)) -o $@ $(LINK_MODULE)

build/bench-%: benches/%.cc $(TEST_HEADERS) $(MODULE_API) | $(MODULE)
	@echo "compiling $@"
	@$(ONE_UNIT) -O2 -o $@ $(LINK_MODULE)

# AddressSanitizer, since valgrind cannot run all the instructions of an optimized ndnSIM.
build/test/module-tests: $(MODULE_SOURCES) $(TEST_SOURCES) $(TEST_HEADERS) $(MODULE_API) | library
	@echo "compiling $@"; mkdir -p $(@D)
	@$(ONE_UNIT) -g1 -fsanitize=address -DREELCACHE_TEST_MAIN -o $@ $(LINK_LIBRARY) $(NS3_LIBRARIES)

# ndnSIM's own examples, from the user's tree and as they are. One needs a module of ns-3 that
# ndnSIM does not ask for, and a tree built without it still has the source.
STOCK_EXAMPLES := $(addprefix build/test/,ndn-simple ndn-zipf-mandelbrot ndn-tree-cs-tracers \
  ndn-different-strategy-per-prefix)
LAYOUT := $(TREE)/src/point-to-point-layout/model
ifeq ($(call ns3_library,point-to-point-layout),)
build/test/ndn-zipf-mandelbrot: EXTRA := -Ibuild/test/layout -iquote $(TREE)/build/ns3 $(LAYOUT)/point-to-point-grid.cc
build/test/ndn-zipf-mandelbrot: build/test/layout/ns3/point-to-point-layout-module.h
build/test/layout/ns3/point-to-point-layout-module.h: build/ndnsim-flags
	@mkdir -p $(@D); ln -sf $(LAYOUT)/point-to-point-grid.h $(@D); echo '#include "point-to-point-grid.h"' > $@
endif

build/test/ndn-%: $(TREE)/src/ndnSIM/examples/ndn-%.cpp build/ndnsim-flags | $(MODULE)
	@echo "compiling $@"; mkdir -p $(@D)
	@$(CXX) $(AS_SCENARIO) $(NS3_FLAGS) $(CXXFLAGS) -w $< $(EXTRA) -o $@ $(LINK_MODULE)

# Programs that include none of our headers: one uses an NDN feature at a time, and one has our viewers.
USERS := build/test/features build/test/videos

$(USERS): build/test/%: tests/cases/%.cc build/ndnsim-flags | $(MODULE)
	@echo "compiling $@"; mkdir -p $(@D)
	@$(CXX) $(AS_SCENARIO) $(NS3_FLAGS) $(CXXFLAGS) -w $< -o $@ $(LINK_MODULE)

EXAMPLES := $(patsubst ns3-module/examples/%.cc,build/%,$(wildcard ns3-module/examples/*.cc))

# The first release's examples must build as they were. One that has not changed since is built already.
RELEASED := $(patsubst tests/released/examples/%.cc,build/test/released-%,$(wildcard tests/released/examples/*.cc))

build/test/released-%: tests/released/examples/%.cc build/% $(MODULE_API)
	@echo "compiling $@"; mkdir -p $(@D)
	@if cmp -s $< ns3-module/examples/$*.cc; then cp build/$* $@; else $(ONE_UNIT) -o $@ $(LINK_MODULE); fi

# The Python tests run an unedited example, if there is one.
test-python: build/test/ndn-zipf-mandelbrot build/test/videos build/reelcache-scenario

test-ndnsim: build/test/module-tests $(USERS) $(EXAMPLES) $(STOCK_EXAMPLES) $(RELEASED) $(PLUGINS)
	NDNSIM_DIR=$(TREE) $(CARGO) test $(PACKAGES) --test ndnsim -- --ignored
	build/test/module-tests --suite=reelcache --verbose --tempdir=build/test

bench-ndnsim: build/bench-drop-in build/bench-scheme library
	status=0; build/bench-drop-in || status=1; build/bench-scheme && exit $$status

endif
