PYTHON ?= python3
BIN := .venv/bin
INSTALL := -m pip install --quiet --disable-pip-version-check
KERNELS := $(wildcard stereo_motion/kernels/*.pyx stereo_motion/kernels/*.pxi)
# One worker a core. test/conftest.py says which tests stay together.
PARALLEL ?= --numprocesses auto --maxprocesses 8 --dist loadgroup
# Any Python 3.10 will do: on the PATH, under pyenv, or under uv.
PYTHON_3_10 ?= $(shell for python in python3.10 \
	$$(pyenv root 2>/dev/null)/versions/3.10*/bin/python $$(uv python find 3.10 2>/dev/null); \
	do $$python -c '' 2>/dev/null && echo $$python && break; done)

.PHONY: demo setup lint test test-humble test-install reference record-release clean

demo: .venv/.package
	$(BIN)/stereo-motion demo

setup: .venv/.checks .venv/.messages

lint: .venv/.checks
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test: setup lint
	$(BIN)/pytest $(PARALLEL)

# All but the nodes, on the oldest supported versions.
test-humble: .venv-humble/.package
	.venv-humble/bin/pytest $(PARALLEL) --ignore test/ros

# A wheel and a git URL, each installed into a new environment without ROS.
test-install: .venv/.checks
	$(BIN)/pytest -m install

# Rewrites docs/settings.md and the commented parameter files from the code.
reference: .venv/.package
	$(BIN)/python docs/make_reference.py

# Writes test/releases/RELEASE with the code of that tag or commit, whatever is checked out.
record-release: setup
	@test -n "$(RELEASE)" || { echo "Name a tag or a commit: make $@ RELEASE=TAG"; exit 1; }
	code=$$(mktemp -d) && trap 'rm -rf "$$code"' EXIT && \
	git archive --output "$$code/all.tar" "$(RELEASE)" && cd "$$code" && tar -xf all.tar && \
	PYTHONPATH="$$code:$(CURDIR)/test:$(CURDIR)/test/ros" \
		"$(CURDIR)/$(BIN)/python" -m releases.record "$(RELEASE)"

clean:
	rm -rf .venv .venv-humble build dist *.egg-info stereo_motion/kernels/*.so

.venv/.package: setup.py $(KERNELS)
	$(PYTHON) -m venv .venv
	touch .venv/COLCON_IGNORE
	$(BIN)/python $(INSTALL) --editable .
	touch $@

.venv/.checks: requirements/checks.txt | .venv/.package
	$(BIN)/python $(INSTALL) --requirement $<
	touch $@

.venv/.ros: requirements/ros.txt | .venv/.package
	$(BIN)/python $(INSTALL) --requirement $<
	touch $@

.venv/.messages: requirements/build_messages.py .venv/.ros
	command -v cmake >/dev/null || $(BIN)/python $(INSTALL) 'cmake<4'
	$(BIN)/python $<
	touch $@

.venv-humble/.package: setup.py $(KERNELS) requirements/humble.txt
	@test -n "$(PYTHON_3_10)" || { echo "No Python 3.10 found; set PYTHON_3_10 to one."; exit 1; }
	$(PYTHON_3_10) -m venv .venv-humble
	touch .venv-humble/COLCON_IGNORE
	.venv-humble/bin/python $(INSTALL) --requirement requirements/humble.txt --editable .
	touch $@
