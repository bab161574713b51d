# Every target makes its own virtual environment, so Python 3.11+ is all that a machine needs.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
INSTALL = $(BIN)/python -m pip install --quiet --no-compile --constraint constraints.txt --editable
# A quench of 100 spins, followed at its central spin, in IBM's native gates on a line of qubits.
DEMO = ising:100 --observable Z50 --times 0.25:1:0.25 --epsilon 0.05 --method pter --target ibm-heron --coupling line

# Python keeps bytecode as it goes, which makes every later start several times quicker.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint docs

demo: $(VENV)/installed
	@echo '$$ qflo run $(DEMO)'
	@$(BIN)/qflo run $(DEMO) --seed 1 --out qasm_out/demo --force --plot qasm_out/demo.png
	@echo; echo '$$ qflo report qasm_out/demo'
	@$(BIN)/qflo report qasm_out/demo
	@echo; echo '$$ qflo verify qasm_out/demo'
	@$(BIN)/qflo verify qasm_out/demo --sample 1 > qasm_out/demo-checks.txt
	@head -n 1 qasm_out/demo-checks.txt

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
