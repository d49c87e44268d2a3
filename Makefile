PYTHON ?= python3
EXTRAS ?= dev
# Any other Python gets an environment of its own, such as .venv-3.13.
VENV := .venv
ifneq ($(PYTHON),python3)
VENV := .venv-$(shell $(PYTHON) -c "import sys; print(*sys.version_info[:2], sep='.')")
endif
BIN := $(VENV)/bin
READY := $(VENV)/ready-$(EXTRAS)
# Many tests start a Python, and each would compile all that it imports if no bytecode were kept.
PYTEST := PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

.PHONY: demo test test-all lint docs pictures floors

# The demo needs none of the tools for development.
demo: $(VENV)/ready
	$(BIN)/hubmeta demo

test: $(READY)
	$(PYTEST) -m "not slow"

# Also the manual's samples, wheels, cold caches, clusters, and further seeds of the random tests.
test-all: test
	$(PYTEST) -m slow

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: $(READY)
	$(BIN)/pip install --quiet --no-compile --editable '.[docs]'
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict --quiet
	@echo "Open site/index.html"

pictures: $(READY)
	$(BIN)/python docs/tools/pictures.py

# The tests on the oldest version of each dependency that pyproject.toml allows.
floors:
	$(PYTHON) -m venv .venv-floors
	$(PYTHON) -c "import tomllib; print(*tomllib.load(open('pyproject.toml', 'rb'))['project']['dependencies'], sep='\n')" \
		| sed 's/>=/==/' > .venv-floors/floors.txt
	.venv-floors/bin/pip install --quiet --constraint .venv-floors/floors.txt --editable '.[dev]'
	NUMBA_CACHE_DIR=$(CURDIR)/.venv-floors/kernels .venv-floors/bin/pytest -n auto --maxprocesses 4 $(TESTS)

# Python compiles the modules that are imported, which are few of all those that pip would.
$(VENV)/ready: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --no-compile --editable .
	touch $@

$(READY): pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --no-compile --editable '.[$(EXTRAS)]'
	touch $@ $(VENV)/ready
