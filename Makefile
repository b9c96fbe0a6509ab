PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
CORE := firmware_bridge/core
C_FILES := $(wildcard $(CORE)/include/*.h $(CORE)/src/*.c $(CORE)/src/*/* firmware_bridge/*.[ch])
PUBLIC_HEADERS := $(addprefix $(CORE)/include/leonav,.h _frames.h _receiver.h _corrections.h)
WARNINGS := -Wall -Wextra -Werror -pedantic -Wshadow -Wconversion -Wvla
PIP_INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
PYTEST := $(BIN)/python -m pytest --numprocesses=2 --dist=loadfile
BENCHMARK := PYTHONPATH=tools $(BIN)/python -m benchmarks
SANITIZED := build/sanitized
SANITIZERS := -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all
# Python itself is not built with them, and frees little at its end.
WITH_SANITIZERS = PYTHONPATH=$(SANITIZED)/site:.:tools ASAN_OPTIONS=detect_leaks=0 \
	LD_PRELOAD="$$(gcc -print-file-name=libasan.so) $$(gcc -print-file-name=libstdc++.so)"
SANITIZED_TESTS := tests/onboard/test_flight_data.py tests/firmware_bridge/test_core_properties.py \
	tests/firmware_bridge/test_record.py tests/onboard/test_dynamic_mode.py tests/onboard/test_fixes.py \
	tests/firmware_bridge/test_text.py tests/hil/formats/test_compact_rinex.py

.PHONY: demo install test test-long lint analyse sanitize pil dist bench experiments clean

demo: $(VENV)/.built
	$(BIN)/leonav demo --out demo

install: $(VENV)/.installed

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# An editable install compiles the core, so it is repeated whenever the C changes. pip
# compiles the Python only in an ordinary install.
$(VENV)/.built: pyproject.toml setup.py $(wildcard firmware_bridge/build_*.py) $(C_FILES) | $(BIN)/python
	$(PIP_INSTALL) --editable .
	$(BIN)/python -m compileall -q firmware_bridge onboard hil leonav tools/leonav_tools
	touch $@

$(VENV)/.installed: pyproject.toml | $(VENV)/.built
	$(PIP_INSTALL) --editable '.[test]'
	touch $@

$(VENV)/.lint-installed: pyproject.toml | $(VENV)/.installed
	$(PIP_INSTALL) --editable '.[lint]'
	touch $@

test: install
	$(PYTEST) -m "not long"
	@echo "make test-long runs the longest tests."

test-long: install
	$(PYTEST) -m long

lint: install $(VENV)/.lint-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports --no-cache
	for compiler in gcc clang; do \
		for file in $(filter %.c,$(C_FILES)) $(filter-out %mps2.c,$(wildcard $(CORE)/pil/*.c)); do \
			case $$file in $(CORE)/*) host= ;; *) host="-DLEONAV_OBSERVER -Ifirmware_bridge" ;; esac; \
			$$compiler -std=c99 -O2 $(WARNINGS) -I$(CORE)/include -I$(CORE)/src $$host \
				-c $$file -o /dev/null || exit 1; \
		done; \
		$$compiler -x c++ -std=c++11 $(WARNINGS) -fsyntax-only $(PUBLIC_HEADERS) || exit 1; \
	done

# Clang's static analyser, on the core as it flies.
analyse:
	for file in $(filter $(CORE)/%.c,$(C_FILES)); do \
		clang --analyze -Xanalyzer -analyzer-werror -Xanalyzer -analyzer-output=text -std=c99 \
			-I$(CORE)/include -I$(CORE)/src $$file -o /dev/null || exit 1; \
	done

# The flight days and the property tests, on a second build of the package.
sanitize: install
	rm -rf $(SANITIZED) && mkdir -p $(SANITIZED)/source
	cp -R pyproject.toml setup.py README.md LICENSE firmware_bridge onboard hil scenarios tools leonav \
		$(SANITIZED)/source
	rm -f $(SANITIZED)/source/firmware_bridge/*.so
	CC=gcc CFLAGS="-g $(SANITIZERS)" LDFLAGS="$(SANITIZERS)" \
		$(PIP_INSTALL) --no-deps --target $(SANITIZED)/site $(SANITIZED)/source
	$(WITH_SANITIZERS) $(BIN)/python -P -c \
		'from firmware_bridge import _core; assert b"__asan_" in open(_core.__file__, "rb").read()'
	$(WITH_SANITIZERS) $(BIN)/pytest -o pythonpath= --capture=sys -k "not filterpy" $(SANITIZED_TESTS)

pil: $(VENV)/.built
	$(BENCHMARK).pil

# The sdist, and the wheel from that alone.
dist: $(VENV)/.lint-installed
	rm -rf dist
	$(BIN)/python -m build --outdir dist . >/dev/null
	PYTHON=$(PYTHON) MYPY=$(abspath $(BIN)/mypy) .ci/try-installation dist/*.whl

bench: install
	$(BENCHMARK).accuracy
	$(BENCHMARK).hardened
	$(BENCHMARK).corrections
	$(BENCHMARK).fixes
	$(BENCHMARK).prediction
	$(BENCHMARK).detection
	$(BENCHMARK).speed
	$(BENCHMARK).pod
	$(BENCHMARK).step_speed
	$(BENCHMARK).scaling
	$(BENCHMARK).protocols
	$(BENCHMARK).limits
	$(BENCHMARK).pil --data ../shared/data --epochs 240
	$(BENCHMARK).gaps
	$(BENCHMARK).upsets
	$(BENCHMARK).simulation_speed
	$(BENCHMARK).live

experiments: $(VENV)/.built
	$(BENCHMARK).luojia
	$(BENCHMARK).honesty
	$(BENCHMARK).manoeuvres
	$(BENCHMARK).sparse_logs
	$(BENCHMARK).sentinel
	$(BENCHMARK).networks
	$(BIN)/leonav campaign luojia-1a --runs 18 --vary filter.mode=kinematic,dynamic --out build/campaign

clean:
	rm -rf $(VENV) build dist *.egg-info firmware_bridge/_core.*.so
