PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed

unexport PYTHONDONTWRITEBYTECODE # the tests start many processes

.PHONY: demo test bench lint docs compiled clean

demo: $(INSTALLED)
	$(BIN)/backtrail demo

test: compiled
	$(BIN)/python -m pytest -n auto --dist worksteal

bench: compiled
	$(BIN)/python -m pip install --quiet --editable '.[bench]'
	$(BIN)/python -m tests.benchmarks

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(INSTALLED)
	$(BIN)/backtrail nodes --markdown > docs/nodes.md

# Once, rather than in each of the many processes that the tests start.
compiled: $(INSTALLED)
	$(BIN)/python -m tests.warm_up

clean:
	find autonomy trees behaviors hal tests -name __pycache__ -prune -exec rm -r {} +

$(INSTALLED): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Backtrail needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@
