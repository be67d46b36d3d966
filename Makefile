# Needs only make and Python 3.11 or newer. For another Python: make test PYTHON=python3.13 VENV=.venv313
PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
INSTALL := "$(BIN)/python" -m pip install --quiet --disable-pip-version-check --editable

.PHONY: demo test lint notebooks check-install bench clean

# From the example workbook to a work order, as in the README.
demo: $(VENV)/.has-package
	rm -rf build/demo && mkdir -p build/demo
	cd build/demo && "$(BIN)/selmaint" example workbook --out plant.xlsx > /dev/null
	cd build/demo && "$(BIN)/selmaint" solve plant.xlsx --out order.xlsx
	@echo "Open build/demo/plant.xlsx and build/demo/order.xlsx. To run selmaint yourself: . $(VENV)/bin/activate"

test: $(VENV)/.has-extra-test
	"$(BIN)/python" -m pytest -n 2 --dist worksteal $(ARGS)

# Static tools need solvers/ where it is installed, inside the package.
lint: $(VENV)/.has-extra-lint
	"$(BIN)/ruff" check . .ci
	"$(BIN)/ruff" format --check . .ci
	rm -rf build/typed/selmaint_jax && mkdir -p build/typed
	cp -Rp pyproject.toml selmaint_jax build/typed/ && cp -Rp solvers build/typed/selmaint_jax/
	cd build/typed && "$(BIN)/mypy" -p selmaint_jax
	cd build/typed && "$(BIN)/lint-imports" --no-cache

# Copies are run, so that the files they write stay out of notebooks/.
notebooks: $(VENV)/.has-extra-notebooks
	rm -rf build/notebooks && mkdir -p build && cp -R notebooks build/
	cd build/notebooks && PATH="$(BIN):$$PATH" jupyter-execute --timeout=600 *.ipynb

# Every route: make check-install ARGS="wheel sdist git"
check-install: $(VENV)/.has-extra-lint
	"$(BIN)/python" .ci/check_install.py $(ARGS)

bench: $(VENV)/.has-extra-bench
	"$(BIN)/python" -m benchmarks $(ARGS)

clean:
	rm -rf build dist *.egg-info

$(VENV)/.created:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or newer is needed; name one with PYTHON=")'
	$(PYTHON) -m venv "$(VENV)"
	@touch $@

$(VENV)/.has-package: pyproject.toml $(VENV)/.created
	$(INSTALL) .
	@touch $@

$(VENV)/.has-extra-%: pyproject.toml $(VENV)/.created
	$(INSTALL) ".[$*]"
	@touch $@ $(VENV)/.has-package
