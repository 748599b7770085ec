PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
REFERENCE := table1 table1_loose table1_equal_objective table2

.PHONY: table1 table2 bytecode test quick lowest pins lint docs figures bench results regression wheel clean

table1 table2: $(VENV)/.base
	$(BIN)/dcbench run configs/$@.yaml

# As an install does. With PYTHONDONTWRITEBYTECODE set, every process would compile it again.
bytecode: | $(BIN)/python
	$(BIN)/python -m compileall -q dcbench

# Idle BLAS threads would otherwise spin in each of the tests' many processes.
test quick lowest: export OPENBLAS_THREAD_TIMEOUT = 4
PYTEST := pytest -q -n 2 --dist worksteal

test: $(VENV)/.dev bytecode
	$(BIN)/$(PYTEST)

quick: $(VENV)/.dev bytecode
	$(BIN)/$(PYTEST) -m "not slow"

# All the tests, with each dependency at the lowest version that pyproject.toml allows.
lowest: $(VENV)/lowest/.dev bytecode
	$(VENV)/lowest/bin/$(PYTEST)

pins: $(VENV)/.dev
	$(BIN)/python -m tests.bench.planning.pins

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Any warning fails it, and a broken link is one.
docs: $(VENV)/.dev
	rm -rf build/docs
	$(BIN)/sphinx-build -q -W --keep-going docs build/docs
	@echo "Open build/docs/index.html in a browser."

# Follow the tutorials, and keep the figures that they draw.
figures: $(VENV)/.dev bytecode
	REDRAW=1 $(BIN)/pytest -q tests/test_tutorials.py

bench: $(VENV)/.bench $(VENV)/adelie bytecode
	RECORDS="$(RECORDS)" $(BIN)/python -m benchmarks $(PARTS)

# Refresh the committed results. Only the CSV files and the manifest are kept.
results: $(VENV)/.base
	set -e; for name in $(REFERENCE); do \
		DCBENCH_HOST=reference $(BIN)/dcbench run configs/$$name.yaml --fresh --out build/results/$$name; \
	done
	set -e; for name in $(REFERENCE); do \
		mkdir -p results/reference/$$name; \
		cp build/results/$$name/runs.csv build/results/$$name/summary.csv \
			build/results/$$name/table.csv build/results/$$name/manifest.json results/reference/$$name; \
	done

# Fail if Table 1 no longer gives the committed numbers.
regression: $(VENV)/.base
	$(BIN)/dcbench run configs/table1.yaml --fresh --out build/regression
	$(BIN)/dcbench compare results/reference/table1 build/regression --fail-on-change

# Build the wheel and use it as a newcomer would: without extras, outside the clone.
wheel:
	rm -rf dist
	set -e; scratch=$$(mktemp -d); trap 'rm -rf "$$scratch"' EXIT; \
	$(PYTHON) -m venv "$$scratch/venv"; \
	"$$scratch/venv/bin/pip" wheel -q --no-deps -w dist .; \
	"$$scratch/venv/bin/pip" install -q --no-compile dist/*.whl; \
	cd "$$scratch"; unset PYTHONDONTWRITEBYTECODE; PATH="$$scratch/venv/bin:$$PATH"; \
	dcbench init demo; cd demo; \
	dcbench run configs/table1.yaml; \
	dcbench run configs/example.yaml; \
	dcbench select configs/data/diabetes.csv --target y --out model; \
	dcbench predict model configs/data/diabetes.csv --out predictions.csv

clean:
	rm -rf $(VENV) build dist

$(BIN)/python:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "dcbench needs Python 3.11 or later: make PYTHON=...")'
	$(PYTHON) -m venv $(VENV)

# It needs NumPy 1, and so an environment of its own.
$(VENV)/adelie: | $(BIN)/python
	$(PYTHON) -m venv $@
	$@/bin/pip install -q adelie || { rm -rf $@; false; }

$(VENV)/lowest/.dev: pyproject.toml | $(BIN)/python
	$(PYTHON) -m venv --clear $(@D)
	$(BIN)/python .ci/lowest.py > $(@D)/constraints.txt
	$(@D)/bin/pip install -q -c $(@D)/constraints.txt -e ".[dev]"
	touch $@

$(VENV)/.base: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e .
	touch $@

$(VENV)/.dev $(VENV)/.bench: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q $(INSTALL_FLAGS) -e ".[$*]"
	touch $@ $(VENV)/.base
