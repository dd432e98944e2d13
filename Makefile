VENV ?= .venv
ifeq ($(OS),Windows_NT)
PYTHON ?= python
SCRIPTS = Scripts
else
PYTHON ?= python3
SCRIPTS = bin
endif
BIN = $(VENV)/$(SCRIPTS)

# CONSTRAINTS= takes the newest libraries, TORCH= leaves PyTorch out, and STRICT=1 allows no fallback.
CONSTRAINTS ?= constraints.txt
TORCH ?= $(shell grep '^torch==' constraints.txt)

DEV = .[cluster,dev]
# Wheels only: where a version has none, compiling it would take long and probably fail.
PIP = -m pip install -q --only-binary :all:
PINS = $(if $(CONSTRAINTS),-c $(CONSTRAINTS))
fallback = $(if $(STRICT),false,echo "$(1)")
install = $(BIN)/python $(PIP) $(PINS) $(1) || { \
	$(call fallback,Those versions cannot be installed here. Trying the newest; figures may differ a little.) \
	&& $(BIN)/python $(PIP) $(1); }

PYTEST = $(BIN)/pytest -q -n logical --maxprocesses 4 --dist worksteal

.PHONY: run test thorough lint data verify figures model firmware agreement bench

run: $(VENV)/.core  ## Compare Abbate with MAX-PEAK on UMAFall, or on simulated people if it cannot be had
	@if $(BIN)/falldet data get umafall; then \
		$(BIN)/falldet compare abbate maxpeak; \
	else \
		echo "UMAFall can be neither found nor downloaded, so this runs on the SIMULATED cohort."; \
		$(BIN)/falldet compare abbate maxpeak --dataset simulated; \
	fi

test: $(VENV)/.dev  ## Needs no data
	$(PYTEST) -m "not thorough"

thorough: $(VENV)/.dev  ## The slow tests, and those on whatever real data FALLDET_DATA_DIR holds
	$(PYTEST) -m thorough

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

data: $(VENV)/.core  ## Download the data sets that most configs need
	for name in umafall wedafall localization; do $(BIN)/falldet data get $$name || exit 1; done

verify: $(VENV)/.dev  ## Rerun the shipped configs against results/reference
	$(BIN)/falldet verify $(ARGS)

figures: $(VENV)/.dev  ## Copy results/reference into the README and the docs
	$(BIN)/python docs/figures.py --write

model: $(VENV)/.dev  ## Train the default model, wristnet, on all the wrist data sets
	$(BIN)/falldet train wristnet_pooled --output falldet_cli/models/wristnet.model

firmware: $(VENV)/.core  ## Run the exported C on an emulated Cortex-M4F, and hold it to its budget
	$(BIN)/python tests/firmware/cortex_m4.py $(ARGS)

agreement: $(VENV)/.core  ## Compare the exported C's alarms with detect's; needs FallAllD, WEDA-FALL and dailylife
	$(BIN)/python tests/firmware/agreement.py $(ARGS)

bench: $(VENV)/.dev $(VENV)-bench/.bench  ## All benchmarks, or those named in ARGS
	PEERS_PYTHON=$(abspath $(VENV)-bench/$(SCRIPTS)/python) $(BIN)/python tests/benchmarks/bench.py $(ARGS)

$(VENV)/.core: pyproject.toml $(CONSTRAINTS)
	$(PYTHON) -m venv $(VENV)
	@$(call install,-e .)
	@touch $@

$(VENV)/.dev: pyproject.toml $(CONSTRAINTS)
	$(PYTHON) -m venv $(VENV)
	@$(call install,-e '$(DEV)')
ifneq ($(TORCH),)
	@$(BIN)/python $(PIP) $(PINS) '$(TORCH)' || \
		$(call fallback,$(TORCH) cannot be installed here. The tests that need PyTorch will be skipped.)
endif
	@touch $(VENV)/.core $@

# For aeon and actfast. It is apart and not pinned, because aeon holds NumPy and pandas back.
$(VENV)-bench/.bench: pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(@D)/$(SCRIPTS)/python -m pip install -q $(TORCH) -e '.[deep,bench]'
	@touch $@
