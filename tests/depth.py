"""How much is tried. CI runs the tests a second time with TCSC_THOROUGH=1."""

import os

import pytest

THOROUGH = bool(os.environ.get("TCSC_THOROUGH"))
thorough = pytest.mark.skipif(not THOROUGH, reason="needs TCSC_THOROUGH=1")


def tries(count):
    """Of so many seeds or drawn examples, an everyday run takes the first quarter."""
    return count if THOROUGH else -(-count // 4)
