# Every target makes its own virtual environment, so Python 3.11+ is all that a machine needs.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
INSTALL = $(BIN)/python -m pip install --quiet --no-compile --constraint constraints.txt --editable
# Two electrons of H4 exchange their spins between the highest occupied orbital and the lowest empty one.
DEMO = examples/h4.fcidump --active-space 4,3 --state 111001 --observables "Z2; Z3" --times 0:3:1 --epsilon 0.1

# Python keeps bytecode as it goes, which makes every later start several times quicker.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint docs

demo: $(VENV)/installed
	$(BIN)/qflo run $(DEMO) --seed 1 --out qasm_out/demo --force --plot qasm_out/demo.png
	cat qasm_out/demo/part-001/programs/000000/n0-s0-t0.qasm
	$(BIN)/qflo report qasm_out/demo --html qasm_out/demo.html
	$(BIN)/qflo verify qasm_out/demo --sample 1 --workers 1

test: $(VENV)/installed-dev
	$(BIN)/pytest -q --numprocesses auto --maxprocesses 4 --dist worksteal

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/installed-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs . site
	cp site/README.html site/index.html
	@echo "Open site/index.html"

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit("qflo needs Python 3.11 or later; try: make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[plots]'
	touch $@

$(VENV)/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[dev]'
	touch $@

$(VENV)/installed-docs: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[docs]'
	touch $@
