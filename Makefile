PYTHON ?= python3
PY := .venv/bin/python
READY := .venv/.ready

# Handed to the command through the environment, so that no shell reads them.
export NOTEBOOK P

.PHONY: help reproduce run test lint lab notebooks bench coverage-study lock

help: $(READY) ## List these targets
	@grep -E '^[a-z-]+:.*## ' Makefile | sed -E 's/:.*## /|/' | awk -F'|' '{printf "make %-15s %s\n", $$1, $$2}'

reproduce: $(READY) ## Run every notebook and write reports/
	@$(PY) -m fbilib reproduce

run: $(READY) ## Run one with other parameters: NOTEBOOK=bhattacharya_1988 P="gestation=0.8 degree=2"
	@$(PY) -m fbilib run "$$NOTEBOOK" --parameters "$$P"

test: $(READY) ## Run the tests, and compare the notebooks' stored outputs with a fresh run
	OPENBLAS_NUM_THREADS=1 $(PY) -m pytest -n auto --maxprocesses 4 --dist loadfile

lint: $(READY) ## Check style, types and the direction of imports
	$(PY) -m ruff check .
	$(PY) -m ruff format --check .
	$(PY) -m mypy
	.venv/bin/lint-imports

lab: $(READY) ## Open the notebooks in JupyterLab (also as root, as in a container)
	PATH="$$PWD/.venv/bin:$$PATH" JUPYTER_PREFER_ENV_PATH=1 $(PY) -m jupyterlab --allow-root notebooks

notebooks: $(READY) ## Refresh the outputs stored in the notebooks, after a deliberate change
	@$(PY) -m fbilib.running.refresh $$NOTEBOOK

bench: $(READY) .venv-peers/.ready ## Time fbilib against its peers
	$(PY) -m benchmarks.speed

coverage-study: $(READY) ## Measure how often 95% intervals cover the truth
	OPENBLAS_NUM_THREADS=1 $(PY) -m benchmarks.coverage

lock: ## Pin the dependencies again (needs uv)
	uv pip compile --quiet --universal --python-version 3.11 --all-extras --no-header --no-annotate \
		pyproject.toml -o requirements.lock

$(READY): requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "fbilib needs Python 3.11 or later: make PYTHON=python3.11")'
	@echo "Setting up .venv from requirements.lock (a few minutes, once)"
	@$(PYTHON) -m venv .venv
	@$(PY) -m pip install --quiet --disable-pip-version-check --no-deps -r requirements.lock
	@$(PY) -m pip install --quiet --disable-pip-version-check --no-deps --no-build-isolation -e .
	@touch $@

.venv-peers/.ready: benchmarks/peers.txt
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python -m pip install --quiet --disable-pip-version-check -r benchmarks/peers.txt
	@touch $@
