PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
CORE := firmware_bridge/core
C_FILES := $(wildcard $(CORE)/include/*.h $(CORE)/src/* firmware_bridge/batch.*)
WARNINGS := -Wall -Wextra -Werror -pedantic -Wshadow -Wconversion -Wvla
PIP_INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
BENCHMARK := PYTHONPATH=tools $(BIN)/python -m benchmarks

.PHONY: demo install test lint bench experiments clean

demo: $(VENV)/.built
	$(BIN)/leonav demo --out demo

install: $(VENV)/.installed

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# An editable install compiles the core, so it is repeated whenever the C changes.
$(VENV)/.built: pyproject.toml setup.py firmware_bridge/build_extension.py $(C_FILES) | $(BIN)/python
	$(PIP_INSTALL) --editable .
	touch $@

$(VENV)/.installed: pyproject.toml | $(VENV)/.built
	$(PIP_INSTALL) --editable '.[test]'
	touch $@

$(VENV)/.lint-installed: pyproject.toml | $(VENV)/.installed
	$(PIP_INSTALL) --editable '.[lint]'
	touch $@

test: install
	$(BIN)/python -m pytest

lint: install $(VENV)/.lint-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports --no-cache
	for file in $(filter %.c,$(C_FILES)); do \
		$(CC) -std=c99 -O2 $(WARNINGS) -I$(CORE)/include -c $$file -o /dev/null || exit 1; \
	done

bench: install
	$(BENCHMARK).accuracy
	$(BENCHMARK).detection
	$(BENCHMARK).speed
	$(BENCHMARK).dynamic_speed
	$(BENCHMARK).simulation_speed
	$(BENCHMARK).live

experiments: $(VENV)/.built
	$(BENCHMARK).luojia
	$(BENCHMARK).honesty

clean:
	rm -rf $(VENV) build *.egg-info firmware_bridge/_core.*.so
