PYTHON ?= python3
PORT ?= 5006
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
COMPILE := $(BIN)/uv pip compile pyproject.toml --all-extras --python-version 3.11 --only-binary :all: --quiet \
	--no-header --no-annotate --output-file constraints.txt

.PHONY: run check test programs lint bench docs pictures constraints

run: .venv/run-ready
	$(BIN)/epicore serve --port $(PORT)

check: lint
	$(BIN)/pytest --quiet --numprocesses 2 -m "not slow"

test: .venv/test-ready
	$(MAKE) --no-print-directory --jobs 2 programs lint
	$(BIN)/pytest --numprocesses 2

programs: .venv/test-ready
	.ci/install-programs $(BIN)/python

lint: .venv/test-ready
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/run-ready .venv-peers/ready
	$(BIN)/python -m benchmarks.compare
	$(BIN)/python -m benchmarks.modes
	$(BIN)/python -m benchmarks.scale

# Rewrites the reference, and builds the manual and the course into site/.
docs: .venv/test-ready
	$(BIN)/python -m docs.write_reference
	$(BIN)/mkdocs build --quiet

pictures: .venv/run-ready
	$(BIN)/python -m docs.examples

# Pins the newest versions that work together. Run `make test` afterwards. The second pass keeps those of the first
# wherever they have wheels; in one pass, every platform would be held back to what Intel Macs can install.
constraints: .venv/run-ready
	$(BIN)/python -m pip install --quiet uv
	$(COMPILE) --upgrade --python-platform linux
	$(COMPILE) --universal --fork-strategy fewest

# Not `python`, which is left behind where venv fails for want of ensurepip.
$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "epicore needs Python 3.11 or later; set PYTHON=")'
	$(PYTHON) -m venv .venv

.venv/run-ready: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing epicore into .venv; this takes a minute or two, once."
	$(INSTALL) --editable .
	touch $@

.venv/test-ready: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --no-compile --editable '.[dev,cluster,formats,notebook]'
	touch $@ .venv/run-ready

# graph-tool is kept apart, since some of its builds need an older numpy than the other peers allow.
.venv-peers/ready:
	@command -v micromamba >/dev/null || { echo "graph-tool comes from conda-forge: install micromamba first"; exit 1; }
	$(PYTHON) -m venv .venv-peers
	micromamba create --quiet --yes --prefix $(CURDIR)/.venv-peers/graph-tool --channel conda-forge python=3.12 graph-tool
	.venv-peers/bin/pip install --quiet cynetdiff EoN epiworldpy ndlib six igraph pyabc
	touch $@
