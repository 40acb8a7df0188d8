"""What a fit says of one figure."""

import math
from dataclasses import dataclass
from typing import Any, Literal

from scenarios.vehicles.intervals import DEVIATIONS

Status = Literal["determined", "rough", "follows", "set", "kept"]

DETERMINED = 0.05  # an interval within this share makes an error of a tenth rare
ROUGH = 2.5  # an interval wider than this factor each way tells nothing of use
_FINEST = 0.0025  # as a standard deviation: no logger's clock, meter and sensors are better


@dataclass(frozen=True)
class Figure:
    key: str
    value: Any
    status: Status
    interval: tuple[float, float] | None = None  # of a curve: two factors
    basis: str = ""  # what it rests on, or why it was kept

    @property
    def standing(self) -> str:
        return f"{self.status}, {self.basis}" if self.basis else self.status


def measured(key: str, value: float, deviation: float, basis: str = "") -> Figure:
    """Return a figure whose logarithm has this standard deviation."""
    half = DEVIATIONS * math.hypot(deviation, _FINEST)
    interval = rounded(value * math.exp(-half)), rounded(value * math.exp(half))
    return Figure(key, rounded(value), "determined" if half <= DETERMINED else "rough", interval, basis)


def measured_share(key: str, value: float, deviation: float) -> Figure:
    """Return a figure that may be 0, and has this standard deviation."""
    half = DEVIATIONS * math.hypot(deviation, _FINEST * value)
    interval = rounded(value - half), rounded(value + half)
    return Figure(key, rounded(value), "determined" if half <= DETERMINED * value else "rough", interval)


def rounded(value: float) -> float:
    return float(f"{value:.4g}")
