# Needs only Python 3.11+ and make.
# Settings: VENV=folder, PYTHON=interpreter, PYTEST_ARGS=options, WORKERS=number,
# CHAOS_ARGS=options.
VENV ?= .venv
PYTEST_ARGS ?=
CHAOS_ARGS ?=

# Many tests wait for a server or a time-out, so it takes four workers to keep two cores busy.
WORKERS ?= 4
# The tests start hundreds of Python processes, which would each compile the source again.
unexport PYTHONDONTWRITEBYTECODE

BIN := $(VENV)/bin
PYTHONS := $(or $(PYTHON),python3 python3.11 python3.12 python3.13 python3.14 python)
IS_SUITABLE := import sys, ensurepip; sys.exit(sys.version_info < (3, 11))
PRINT_DEPENDENCIES := import tomllib; project = tomllib.load(open("pyproject.toml", "rb"))["project"]; \
	print(*project["dependencies"], *project["optional-dependencies"]["dev"], sep="\n")
# The variables, unlike -c, also pin the environment that the engine is compiled in.
INSTALL := PIP_CONSTRAINT=constraints.txt PIP_BUILD_CONSTRAINT=constraints.txt \
	$(BIN)/python -m pip install --quiet --disable-pip-version-check
# gRPC would log each connection that these runs break on purpose.
QUIET_GRPC := GRPC_VERBOSITY=ERROR
WITH_VENV := PATH="$$(cd $(BIN) && pwd):$$PATH"

# The compiler copies constants from the rulebook into the engine, so both are its sources.
ENGINE := services/matching/lasalle_matching/engine
ENGINE_SOURCES := $(sort $(shell find $(ENGINE) libs/lasalle_rulebook -name '*.py'))
REMOVE_COMPILED := find services -name '*.so' -delete

# Each stamp is written last, so an interrupted step runs again. Its name holds a checksum of the
# step's inputs, which notices a deleted file and ignores one that was only touched.
checksum = $(firstword $(shell cat pyproject.toml constraints.txt $(1) | cksum))
CREATED := $(VENV)/.created
INSTALLED := $(VENV)/.installed-$(call checksum,setup.py $(ENGINE_SOURCES))
TOOLS := $(VENV)/.tools-$(call checksum)

.PHONY: demo run test test-slow test-pure chaos bench bench-quick lint protos clean
.NOTPARALLEL:
.SILENT:

demo: $(INSTALLED)
	$(BIN)/lasalle run --story scenarios/labor-day.yaml

# The Friday before Labor Day. The close comes after half an hour.
run: $(INSTALLED)
	$(BIN)/lasalle up --market --at "2026-09-04 11:00" --speed 10

test: $(TOOLS) $(INSTALLED)
	$(WITH_VENV) $(BIN)/python -m pytest -n $(WORKERS) --dist=worksteal -m "not slow" $(PYTEST_ARGS)

test-slow: $(TOOLS) $(INSTALLED)
	$(WITH_VENV) $(BIN)/python -m pytest -n 2 --dist=worksteal -m slow $(PYTEST_ARGS)

test-pure: $(TOOLS) $(INSTALLED)
	$(BIN)/python -m pytest -n 2 --dist=worksteal -m pure $(PYTEST_ARGS)

chaos: $(TOOLS) $(INSTALLED)
	$(QUIET_GRPC) $(BIN)/python -m tests.chaos $(CHAOS_ARGS)

bench: $(TOOLS) $(INSTALLED)
	$(QUIET_GRPC) $(BIN)/python -m benchmarks

bench-quick: $(TOOLS) $(INSTALLED)
	$(QUIET_GRPC) $(BIN)/python -m benchmarks --quick

lint: $(TOOLS)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/mypy --follow-imports=silent --explicit-package-bases --untyped-calls-exclude=tests benchmarks
	$(BIN)/mypy --follow-imports=silent examples/market_maker
	$(BIN)/mypy --follow-imports=silent examples/boe_system
	PYTHONPATH="libs$$(printf ':%s' services/*)" $(BIN)/lint-imports

protos: $(TOOLS)
	$(WITH_VENV) bash tools/generate_protos.sh

clean:
	if [ -f $(VENV)/pyvenv.cfg ]; then rm -rf $(VENV); fi
	rm -rf build dist *.egg-info .cache .import_linter_cache .mypy_cache .pytest_cache .ruff_cache
	$(REMOVE_COMPILED)
	find . -name __pycache__ -prune -exec rm -rf {} +

$(CREATED):
	for python in $(PYTHONS); do \
		if "$$python" -c '$(IS_SUITABLE)' 2>/dev/null; then exec "$$python" -m venv $(VENV); fi; \
	done; \
	echo "LaSalle needs Python 3.11 or later with venv (on Debian, python3-venv)." >&2; \
	echo "Tried: $(PYTHONS). To name another: make PYTHON=/path/to/python" >&2; \
	exit 1
	touch $@

$(INSTALLED): $(CREATED)
	echo "Installing LaSalle in $(VENV) and compiling its engine. This can take a few minutes."
	rm -f $(VENV)/.installed-*
	$(REMOVE_COMPILED)
	PYTHONWARNINGS="ignore:Editable installation" $(INSTALL) --editable .
	[ -n "$$(find $(ENGINE) -name '*.so')" ] || echo "The engine was not compiled, so it runs interpreted and slower."
	touch $@

# Installed apart from LaSalle, so that lint and protos work while the engine does not compile.
$(TOOLS): $(CREATED)
	echo "Installing the development tools in $(VENV)."
	rm -f $(VENV)/.tools-*
	$(BIN)/python -c '$(PRINT_DEPENDENCIES)' > $(VENV)/requirements.txt
	$(INSTALL) --requirement $(VENV)/requirements.txt
	touch $@
