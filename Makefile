# Each target sets up all that it needs in .venv, ROS included, on a machine with no ROS.

PYTHON ?= python3
VENV := .venv
INSTALLED := $(VENV)/installed
PACKAGING := setup.py setup.cfg pyproject.toml package.xml $(wildcard build_support/*.py)
# Folders are listed too, so that removing a file counts as a change.
INSTALLED_DATA := $(shell find interfaces resource $(wildcard config launch) -not -path '*__pycache__*')

# The libraries of a sourced ROS, or of another environment, must not mix with the wheels.
unexport CMAKE_PREFIX_PATH LD_LIBRARY_PATH PYTHONPATH RMW_IMPLEMENTATION ROS_DISTRO
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE
export AMENT_PREFIX_PATH := $(abspath $(VENV))
export ROS_AUTOMATIC_DISCOVERY_RANGE := LOCALHOST

TESTS := not long_drive$(if $(ALL),, and not own_program)

.PHONY: demo test drives lint

demo: $(INSTALLED)
	$(VENV)/bin/linrax-ros demo

test: $(INSTALLED)
	$(VENV)/bin/python -m pytest --numprocesses 2 --dist loadgroup -m "$(TESTS)"

drives: $(INSTALLED)
	$(VENV)/bin/python -m pytest -m long_drive

lint: $(INSTALLED)
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy

$(INSTALLED): $(PACKAGING) $(INSTALLED_DATA)
	build_support/system_packages.sh $(PYTHON)
	test -x $(VENV)/bin/pip || $(PYTHON) -m venv $(VENV)
	@echo "Installing into $(VENV); the first time takes a few minutes."
	$(VENV)/bin/python -m pip install --quiet --disable-pip-version-check --editable '.[ros,sim,paper,dev]'
	touch $@
