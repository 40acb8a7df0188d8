"""The key that is sized: its range, and the round values that may be tried."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, get_args

from pydantic import BaseModel

from scenarios.case import Case
from scenarios.errors import InputError

_OF_THE_VALUE, _OF_THE_RANGE = 0.01, 0.001  # the default resolution, and its floor for a value near zero
_FINEST = 1e-9  # of the larger end: values are rounded to 12 digits


@dataclass(frozen=True)
class Scale:
    key: str
    low: float
    high: float
    whole: bool = False
    resolution: float | None = None

    def step(self, value: float) -> float:
        """Return the resolution near a value. By default it is 1, 2 or 5 times a power of ten."""
        if self.resolution:
            return self.resolution
        span = self.high - self.low
        most = max(_OF_THE_VALUE * min(abs(value), span), _OF_THE_RANGE * span) * (1 + 1e-9)
        power = 10.0 ** math.floor(math.log10(most))
        step = max(digit * power for digit in (1, 2, 5) if digit == 1 or digit * power <= most)
        return self.tidy(max(step, 1) if self.whole else step)

    def rounded(self, value: float, step: float) -> float:
        return self.tidy(round(value / step) * step)

    def tidy(self, value: float) -> float:
        """Return a value as someone would type it."""
        return round(value) if self.whole else float(f"{value:.12g}")


def scale_of(case: Case, key: str, between: Iterable[Any] | str, resolution: float | None) -> Scale:
    """Return the range to search, or refuse it."""
    kinds = _kinds(key) if isinstance(key, str) and key else {str}
    if kinds and not kinds & {int, float}:
        raise InputError(
            f"--key {key} is not a number of the case. Give one that is, such as site.grid_limit_kw, "
            "site.chargers or site.battery.capacity_kwh."
        )
    whole, (low, high) = int in kinds and float not in kinds, _ends(between)
    if whole and (low % 1 or high % 1):
        raise InputError(f"--between {low:g},{high:g}: {key} takes whole numbers only.")
    if resolution is not None and not (0 < resolution < math.inf and not (whole and resolution % 1)):
        raise InputError(f"--resolution {resolution:g}: give a {'whole ' * whole}number above 0.")
    if min(resolution or math.inf, _OF_THE_RANGE * (high - low)) < _FINEST * max(abs(low), abs(high)):
        raise InputError("--between or --resolution is too fine: values must differ within nine digits.")
    kind = int if whole else float
    for end in (low, high):
        case.with_values({key: kind(end)})
    return Scale(key, kind(low), kind(high), whole, resolution and kind(resolution))


def _ends(between: Any) -> tuple[float, float]:
    ends = between.split(",") if isinstance(between, str) else between
    ends = list(ends) if isinstance(ends, Iterable) else [ends]
    given = f"--between {','.join(map(str, ends))}"
    try:
        low, high = map(float, ends)
    except (TypeError, ValueError):
        low = high = math.nan
    if not math.isfinite(high - low):
        raise InputError(f"{given}: give two plain numbers with a comma, such as --between 10,80")
    if low >= high:
        raise InputError(f"{given}: the first number must be below the second.")
    return low, high


def _kinds(key: str) -> set[type]:
    """Return the types that a key's value is made of. An unknown key has none, and the case refuses it."""
    kinds: set[type] = {Case}
    for part in (part for part in key.split(".") if not part.isdecimal()):
        if tables := [kind for kind in kinds if issubclass(kind, BaseModel)]:
            fields = [pair for table in tables for pair in table.model_fields.items()]
            named = [field.annotation for name, field in fields if part == (field.alias or name)]
            kinds = {leaf for annotation in named for leaf in _leaves(annotation)}
    return kinds


def _leaves(annotation: Any) -> Iterator[type]:
    for inner in get_args(annotation):
        yield from _leaves(inner)
    if not get_args(annotation):
        yield annotation if isinstance(annotation, type) else object
