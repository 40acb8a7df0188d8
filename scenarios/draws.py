"""Random streams. Each purpose has its own, so that changing one key leaves every other draw as it was."""

import zlib
from datetime import date

import numpy as np


def stream(seed: int, on: date, purpose: str) -> np.random.Generator:
    """Return the generator for one purpose on one date."""
    return np.random.default_rng([seed, on.toordinal(), zlib.crc32(purpose.encode())])
