PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
CORE := firmware_bridge/core
C_FILES := $(wildcard $(CORE)/include/*.h $(CORE)/src/* firmware_bridge/batch.*)
WARNINGS := -Wall -Wextra -Werror -pedantic -Wshadow -Wconversion -Wvla

.PHONY: install test lint bench clean

install: $(VENV)/.installed

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# An editable install compiles the core, so it is repeated whenever the C changes.
$(VENV)/.installed: pyproject.toml setup.py firmware_bridge/build_extension.py $(C_FILES) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[test]'
	touch $@

$(VENV)/.lint-installed: pyproject.toml | $(VENV)/.installed
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[lint]'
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
	PYTHONPATH=tools $(BIN)/python -m benchmarks.accuracy
	PYTHONPATH=tools $(BIN)/python -m benchmarks.detection
	PYTHONPATH=tools $(BIN)/python -m benchmarks.speed

clean:
	rm -rf $(VENV) build *.egg-info firmware_bridge/_core.*.so
