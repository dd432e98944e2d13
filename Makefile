PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
# The version that the reference results were made with. falldet itself takes any from 2.3.
TORCH ?= torch==2.13.0

.PHONY: run test lint verify figures model bench

run: $(VENV)/.core  ## Compare Abbate with MAX-PEAK on UMAFall, or on simulated people if it cannot be had
	@if $(BIN)/falldet data get umafall; then \
		$(BIN)/falldet compare abbate maxpeak; \
	else \
		echo "UMAFall can be neither found nor downloaded, so this runs on the SIMULATED cohort."; \
		$(BIN)/falldet compare abbate maxpeak --dataset simulated; \
	fi

test: $(VENV)/.dev  ## Needs no data; tests on real data run if FALLDET_DATA_DIR holds it
	$(BIN)/pytest -q -n logical --maxprocesses 4 --dist worksteal

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

verify: $(VENV)/.dev  ## Rerun the shipped configs against results/reference
	$(BIN)/falldet verify $(ARGS)

figures: $(VENV)/.dev  ## Copy results/reference into the README and the docs
	$(BIN)/python docs/figures.py --write

model: $(VENV)/.core  ## Train the shipped wrist model on UMAFall and WEDA-FALL
	$(BIN)/falldet train multiphase_pooled --output falldet_cli/models/multiphase.model

bench: $(VENV)-bench/.bench  ## All benchmarks, or those named in ARGS
	$(VENV)-bench/bin/python tests/benchmarks/bench.py $(ARGS)

$(VENV)/.core: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q -e .
	@touch $@

$(VENV)/.dev: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q '$(TORCH)' -e '.[deep,cluster,dev]'
	@touch $(VENV)/.core $@

# Apart from the other environment, because aeon holds NumPy and scikit-learn back.
$(VENV)-bench/.bench: pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install -q '$(TORCH)' -e '.[deep,bench]'
	@touch $@
