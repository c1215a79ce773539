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
# The conda environment that holds Gazebo; none if Harmonic or a later one is on the PATH.
GAZEBO ?= $(shell gz sim --versions 2>/dev/null | grep -qE '^([89]|[1-9][0-9])\.' || echo .venv-gazebo)
CONDA ?= $(shell command -v micromamba || command -v mamba || command -v conda)

.PHONY: demo setup lint test test-humble test-install reference record-release clean
.PHONY: test-bounds test-clang test-arm64 test-gazebo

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

# The shipped worlds in the real Gazebo, with the real nodes. It needs g++, and no GPU or display.
test-gazebo: setup $(GAZEBO:%=%/bin/gz)
	GAZEBO=$(GAZEBO) $(BIN)/pytest -rP --show-capture=stdout test/ros/gazebo

# A wheel and a git URL, each installed into a new environment without ROS.
test-install: .venv/.checks
	$(BIN)/pytest -m install

# The kernels' tests on another build of them, in a copy of the package. An error inside a kernel's
# helper cannot be raised, so it comes as a warning.
BUILD_COPY = $(BIN)/python setup.py --quiet build --force --build-base build/$@ --build-lib build/$@/lib
TEST_COPY = -m pytest -W error::pytest.PytestUnraisableExceptionWarning --capture=sys --tb=short $(CURDIR)/test/kernels

# Cython checks the indices of arrays, and AddressSanitizer what goes through pointers.
test-bounds: .venv/.checks
	rm -rf build/$@
	STEREO_MOTION_CHECK_BOUNDS=1 CC=gcc CFLAGS=-fsanitize=address $(BUILD_COPY)
	cd build/$@/lib && ASAN_OPTIONS=detect_leaks=0 \
		LD_PRELOAD="$$(gcc -print-file-name=libasan.so) $$(gcc -print-file-name=libstdc++.so)" \
		$(abspath $(BIN))/python $(TEST_COPY)

test-clang: .venv/.checks
	rm -rf build/$@
	CC=clang LDSHARED="clang -shared" $(BUILD_COPY)
	cd build/$@/lib && $(abspath $(BIN))/python $(TEST_COPY)

# On Debian, with the packages gcc-aarch64-linux-gnu, libc6-dev-arm64-cross and qemu-user.
test-arm64: .venv/.checks .venv-arm64/python
	rm -rf build/$@
	CC=aarch64-linux-gnu-gcc LDSHARED="aarch64-linux-gnu-gcc -shared" SETUPTOOLS_EXT_SUFFIX=.so \
		CFLAGS="-I.venv-arm64/headers -idirafter .venv-arm64/usr/include" $(BUILD_COPY)
	cd build/$@/lib && $(CURDIR)/.venv-arm64/python $(TEST_COPY)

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
	rm -rf .venv .venv-humble .venv-arm64 .venv-gazebo build dist *.egg-info stereo_motion/kernels/*.so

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

.venv-arm64/python: requirements/arm64.sh | .venv/.package
	rm -rf .venv-arm64
	$< .venv-arm64 $(BIN)/python

.venv-gazebo/bin/gz:
	@test -n "$(CONDA)" || { echo "Install Gazebo Harmonic, or micromamba to fetch it with."; exit 1; }
	$(CONDA) create --quiet --yes --prefix "$(CURDIR)/.venv-gazebo" --override-channels --channel conda-forge \
		gz-sim8 python=3.11 mesa-llvmpipe pkg-config || { rm -rf .venv-gazebo; exit 1; }
	touch .venv-gazebo/COLCON_IGNORE
