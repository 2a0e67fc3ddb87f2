# The Python package's tests, linters and benchmarks. They share one virtual environment under build/.

PYTHON ?= python3
VENV ?= build/venv
VENV_PYTHON := $(VENV)/bin/python
HAS_PYTHON := $(shell $(PYTHON) -c 'import sys, ensurepip; print("yes" if sys.version_info >= (3, 10) else "")' 2>/dev/null)
PYTHON_SOURCES = python/reelcache ns3-module/wscript $(wildcard benches/*.py benches/tables/*.py examples/plugins/python/*.py examples/learning/*.py)

.PHONY: python-package test-python lint-python bench-python

$(VENV)/installed: python/requirements-dev.txt
	$(PYTHON) -m venv $(VENV)
	$(VENV_PYTHON) -m pip install --quiet --disable-pip-version-check --requirement $<
	@touch $@

# Lays the package out as its wheel does, with the module that cargo has built in this profile.
python-package: $(VENV)/installed | library
	@$(if $(PACKAGES),,$(CARGO) build --workspace $(if $(filter release,$(PROFILE)),--release))
	@set -e; package=$$($(VENV_PYTHON) -c 'import sysconfig; print(sysconfig.get_path("platlib"))')/reelcache; \
	  rm -rf "$$package"; cp -R python/reelcache "$$package"; \
	  cp $(CARGO_TARGET_DIR)/$(PROFILE)/libreelcache_native.$(SHARED) "$$package/_native.abi3.so"

ifeq ($(HAS_PYTHON),)

test-python lint-python bench-python:
	@echo "SKIPPED: $@, since $(PYTHON) is not Python 3.10 or later with venv"

else

test-python: python-package
	REELCACHE_COMMAND=$(abspath $(CARGO_TARGET_DIR)/$(PROFILE)/reelcache) $(VENV_PYTHON) -m pytest --quiet -rs

lint-python: $(VENV)/installed
	$(VENV)/bin/ruff check --no-cache $(PYTHON_SOURCES) tests/python
	$(VENV)/bin/ruff format --no-cache --check --quiet $(filter-out %/wscript,$(PYTHON_SOURCES)) tests/python
	$(VENV)/bin/mypy --strict --ignore-missing-imports --scripts-are-modules --cache-dir=build/mypy $(PYTHON_SOURCES)

bench-python: python-package
	$(VENV_PYTHON) -m pip install --quiet --disable-pip-version-check libcachesim
	$(VENV_PYTHON) benches/python.py

endif
