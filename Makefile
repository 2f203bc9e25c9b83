# Each target first builds .venv from the pins in envs/, where that is needed.
PYTHON ?= python3
VENV ?= .venv
CORES ?= all
ARGS ?=
export PATH := $(abspath $(VENV))/bin:$(PATH)

.PHONY: results quick test lint

results: $(VENV)/.installed
	$(VENV)/bin/python -m snakemake --cores $(CORES) $(ARGS)

quick: $(VENV)/.installed
	$(VENV)/bin/python -m snakemake --cores $(CORES) --configfile config/quick.yaml $(ARGS)

test: $(VENV)/.installed-dev
	$(VENV)/bin/python -m pytest -n auto --maxprocesses 4 $(ARGS)

lint: $(VENV)/.installed-dev
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports
	$(VENV)/bin/snakefmt --check Snakefile workflow/rules
	$(VENV)/bin/python -m snakemake --lint

$(VENV)/.installed: envs/requirements.txt pyproject.toml
	test -x $(VENV)/bin/python || $(PYTHON) -m venv $(VENV)
	$(VENV)/bin/python -m pip install --quiet -r envs/requirements.txt -e .
	touch $@

$(VENV)/.installed-dev: $(VENV)/.installed envs/requirements-dev.txt
	$(VENV)/bin/python -m pip install --quiet -r envs/requirements.txt -r envs/requirements-dev.txt
	touch $@
