PYTHON ?= python3
BIN := .venv/bin
PIN := uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate pyproject.toml

.PHONY: install run test lint bench bench-quick agreement soak study figures pins image

install: .venv/installed

run: .venv/installed
	@exec $(BIN)/steadybeam serve $(ARGS)

# Many tests wait on processes, so three run at once even on two cores. Each process that they start needs the bytecode.
test: .venv/installed-dev
	@$(BIN)/python -m compileall -q steadybeam schemas service worker
	$(BIN)/pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/hadolint Dockerfile
	$(BIN)/check-jsonschema --builtin-schema vendor.compose-spec docker-compose.yml

bench: .venv/installed-dev
	$(BIN)/python -m benchmarks.solver $(ARGS)
	$(BIN)/python -m benchmarks.calls $(ARGS)
	$(BIN)/python -m benchmarks.estimates $(ARGS)
	$(BIN)/python -m benchmarks.tracking $(ARGS)
	$(BIN)/python -m benchmarks.streams $(ARGS)
	$(BIN)/python -m benchmarks.service $(ARGS)
	$(BIN)/python -m benchmarks.wideband.cost $(ARGS)
	$(BIN)/python -m benchmarks.generated
	$(BIN)/python -m benchmarks.hardware

bench-quick:
	$(MAKE) bench ARGS=--quick

agreement soak: .venv/installed-dev
	$(BIN)/python -m benchmarks.$@ $(ARGS)

study: .venv/installed-dev
	$(BIN)/python -m benchmarks.captures $(ARGS)
	$(BIN)/python -m benchmarks.receivers $(ARGS)
	$(BIN)/python -m benchmarks.receivers.pilots $(ARGS)
	$(BIN)/python -m benchmarks.airborne $(ARGS)
	$(BIN)/python -m benchmarks.radar_holes $(ARGS)
	$(BIN)/python -m benchmarks.calibration $(ARGS)
	$(BIN)/python -m benchmarks.beams $(ARGS)
	$(BIN)/python -m benchmarks.transmit $(ARGS)
	$(BIN)/python -m benchmarks.nulls
	$(BIN)/python -m benchmarks.surveys
	$(BIN)/python -m benchmarks.wideband
	$(BIN)/python -m benchmarks.reliability $(ARGS)

figures: .venv/installed-dev
	$(BIN)/python -m benchmarks.paper $(ARGS)
	$(BIN)/python -m benchmarks.examples
	$(BIN)/python -m benchmarks.manual

# Needs root, buildah and debootstrap, and no Docker engine.
image: .venv/installed
	tests/project/image.sh

# Needs uv. ARGS=--upgrade moves every pin.
pins:
	$(PIN) $(ARGS) --output-file requirements.txt
	$(PIN) $(ARGS) --extra dev --constraint requirements.txt --output-file requirements-dev.txt

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: requirements.txt pyproject.toml | $(BIN)/pip
	@echo 'Installing into .venv: about 0.9 GB, and a minute or two.'
	$(BIN)/python -m pip install --disable-pip-version-check --requirement requirements.txt --editable .
	@touch $@

.venv/installed-dev: requirements-dev.txt .venv/installed
	$(BIN)/python -m pip install --quiet --requirement requirements-dev.txt
	@touch $@
