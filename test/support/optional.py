"""Marks for tests that need a package which some platforms lack."""

import sys
from importlib.util import find_spec

import pytest

# Where immrax is a dependency, its absence must fail the tests and not skip them.
needs_immrax = pytest.mark.skipif(
    not (3, 11) <= sys.version_info < (3, 14) and find_spec("immrax") is None,
    reason="immrax installs only on Python 3.11 to 3.13",
)
