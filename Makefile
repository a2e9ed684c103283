PYTHON ?= python3
PY := .venv/bin/python
UV := .venv/bin/uv
INSTALL := $(PY) -m pip install --quiet --disable-pip-version-check --constraint requirements.lock

# Each target installs only what it needs: READY is fbilib itself, and WITH adds an extra of pyproject.toml.
READY := .venv/.ready
WITH := .venv/.with

# Handed to the command as typed, through the environment, so that neither make nor a shell reads them.
override NOTEBOOK := $(value NOTEBOOK)
override P := $(value P)
override VARY := $(value VARY)
export NOTEBOOK P VARY

.PHONY: setup help reproduce run test lint lab notebooks bench coverage-study lock check-platforms test-lowest
# Two installs at once would spoil .venv.
.NOTPARALLEL:

setup: $(READY) help ## Install .venv/bin/fbilib (the default)

help: ## List these targets
	@grep -E '^[a-z-]+:.*## ' Makefile | sed -E 's/:.*## /|/' | awk -F'|' '{printf "make %-16s %s\n", $$1, $$2}'

reproduce: $(READY) ## Run every notebook and write reports/
	@$(PY) -m fbilib reproduce

run: $(READY) ## Run one: NOTEBOOK=bhattacharya_1988, with P="gestation=0.8 degree=2" or VARY="gestation 0.7 0.75 0.8"
	@$(PY) -m fbilib run "$$NOTEBOOK" --parameters "$$P" $${VARY:+--vary "$$VARY"}

test: $(WITH)-test $(WITH)-browser ## Run the tests, and compare the notebooks' stored outputs with a fresh run
	OPENBLAS_NUM_THREADS=1 $(PY) -m pytest -n auto --maxprocesses 4 --dist loadgroup -p tests.workers

lint: $(WITH)-lint ## Check style, types, the direction of imports, and that notebooks use public names
	$(PY) -m ruff check .
	$(PY) -m ruff format --check .
	$(PY) -m mypy
	.venv/bin/lint-imports
	$(PY) .ci/check_notebooks.py notebooks

lab: $(WITH)-lab ## Open the notebooks in JupyterLab (also as root, as in a container)
	PATH="$$PWD/.venv/bin:$$PATH" JUPYTER_PREFER_ENV_PATH=1 $(PY) -m jupyterlab --allow-root notebooks

notebooks: $(READY) ## Refresh the outputs stored in the notebooks, after a deliberate change
	@$(PY) -m fbilib.running.refresh $$NOTEBOOK

bench: $(WITH)-lab .venv-peers/.ready ## Time fbilib against its peers (one is nbconvert, which comes with JupyterLab)
	$(PY) -m benchmarks.speed

coverage-study: $(READY) ## Measure how often 95% intervals cover the truth
	OPENBLAS_NUM_THREADS=1 $(PY) -m benchmarks.coverage
	OPENBLAS_NUM_THREADS=1 $(PY) -m benchmarks.cox_coverage
	OPENBLAS_NUM_THREADS=1 $(PY) -m benchmarks.goodness_coverage 1000
	OPENBLAS_NUM_THREADS=1 $(PY) -m benchmarks.composition_coverage

lock: $(UV) ## Pin the dependencies again
	$(UV) pip compile --quiet --universal --python-version 3.11 --all-extras --no-header --no-annotate \
		pyproject.toml -o requirements.lock

check-platforms: $(UV) ## Check that every dependency has a wheel for Linux, macOS and Windows
	@.ci/platforms

test-lowest: $(UV) ## Reproduce and test with the lowest versions that pyproject.toml allows
	@.ci/lowest

.venv/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 16) and "fbilib needs Python 3.11 to 3.15: make PYTHON=python3.13")'
	@$(PYTHON) -m venv .venv || { rm -f $@; exit 1; }

$(READY): requirements.lock pyproject.toml | .venv/pyvenv.cfg
	@echo "Installing fbilib in .venv, at the versions in requirements.lock (a minute or two, once)"
	@$(INSTALL) editables hatchling
	@$(INSTALL) --no-build-isolation --editable .
	@touch $@

$(WITH)-%: $(READY)
	@echo "Adding the $* tools to .venv (once)"
	@$(INSTALL) --no-build-isolation --editable '.[$*]'
	@touch $@

$(UV): | .venv/pyvenv.cfg
	@$(INSTALL) uv

.venv-peers/.ready: benchmarks/peers.txt
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python -m pip install --quiet --disable-pip-version-check -r benchmarks/peers.txt
	@touch $@
