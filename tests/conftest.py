import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "repeatable", derandomize=True, database=None, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("repeatable")


@pytest.fixture(scope="session")
def samples():
    """The folder of real exports, which are not ours to ship."""
    folder = os.environ.get("TCSC_SAMPLES")
    if not folder:
        pytest.skip("TCSC_SAMPLES names no folder of real exports")
    return Path(folder)
