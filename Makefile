# Every target makes its own environment first. Set PYTHON to choose the interpreter.

VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo quick test long fuzz lint validate bench gain campaign appendages scaling reference

demo: $(VENV)/installed
	@$(BIN)/python demos/box.py

quick: lint
	$(BIN)/pytest -n 2 --dist worksteal -q -m quick

test: lint
	$(BIN)/pytest -n 2 --dist worksteal -q

long: $(VENV)/installed-test
	$(BIN)/pytest -n 2 --dist worksteal -q -m long

fuzz: $(VENV)/installed-test
	$(BIN)/pytest -n 2 --dist worksteal -q -m long tests/test_fuzz.py

lint: $(VENV)/installed-test
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy
	@$(BIN)/python -m compileall -q fefloat benchmarks  # Or each process of the tests might do it.

# ONLY="ellipse kramer" picks validations or benchmark cases by name. REFINE=1.05 tries other meshes.
# DATA=DIR holds the hulls of real ships: see docs/validation.md.
validate: $(VENV)/installed-validate
	@$(BIN)/python -m benchmarks.validation $(ONLY) $(if $(REFINE),--refine $(REFINE)) $(if $(DATA),--data "$(DATA)")

# PEER=DIR compares with the peer's runs in DIR: see docs/performance.md.
bench: $(VENV)/installed-validate
	@$(BIN)/python -m benchmarks $(ONLY) $(if $(PEER),--peer $(PEER))

# The CPU time beside an earlier checkout's: CHECKOUT=DIR, and ONLY="pile ship" picks cases.
gain: $(VENV)/installed-validate
	@$(BIN)/python -m benchmarks.releases $(CHECKOUT) $(ONLY)

# Random ordinary cases. ONLY="--dim 2 7 12" picks seeds.
campaign: $(VENV)/installed
	@$(BIN)/python -m benchmarks.campaign $(ONLY)

# Hulls with bulbs, rudders, plates and braces, in waves. ONLY="--refine 0.5 3 8" picks some.
appendages: $(VENV)/installed
	@$(BIN)/python -m benchmarks.appendages $(ONLY)

scaling: $(VENV)/installed
	@$(BIN)/python -m benchmarks.scaling $(ONLY)

reference: $(VENV)/installed
	$(BIN)/python docs/reference.py > docs/case.md
	$(BIN)/python docs/figures.py

$(VENV)/installed: pyproject.toml
	@sh scripts/environment.sh $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/installed-%: $(VENV)/installed
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	@touch $@
