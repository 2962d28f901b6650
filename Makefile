PYTHON ?= python3
BIN := .venv/bin
PIP_INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
# pip does not compile an editable install, and where Python may not write bytecode every start would.
COMPILE := $(BIN)/python -m compileall -q allocator_service checker_service portal services
# One more worker than two cores, since many tests wait for a process or the browser.
PYTEST := $(BIN)/pytest -n 3 --dist loadgroup --no-loadscope-reorder

.PHONY: help install run test quick lint

help:
	@echo "make run      install what is needed and start the demo (options: ARGS='--port 8080')"
	@echo "make install  create .venv/ with the fairshift command and the development tools"
	@echo "make test     run the tests (options for pytest: ARGS='-k swaps')"
	@echo "make quick    run them without the exhaustive ones: every page and route, kills, random histories"
	@echo "make lint     check style, types and the import rules"

install: .venv/.development

run: .venv/.runtime
	@exec $(BIN)/fairshift demo $(ARGS)

test: .venv/.development
	$(PYTEST) $(ARGS)

quick: .venv/.development
	$(PYTEST) -m 'not sweep' $(ARGS)

lint: .venv/.development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# pip is the last thing that venv writes, so an interrupted attempt is made again.
$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || { \
		echo "Fairshift needs Python 3.11 or later, and '$(PYTHON)' is not that." >&2; \
		echo "Name one that is, as in: make run PYTHON=python3.12" >&2; exit 1; }
	@$(PYTHON) -m venv .venv || { \
		echo "Could not create .venv. On Debian and Ubuntu, install python3-venv first." >&2; exit 1; }

.venv/.runtime: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing Fairshift into .venv ..."
	@$(PIP_INSTALL) --editable .
	@$(COMPILE)
	@touch $@

.venv/.development: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing Fairshift and its development tools into .venv ..."
	@$(PIP_INSTALL) --editable '.[dev]'
	@$(COMPILE)
	@touch .venv/.runtime $@
