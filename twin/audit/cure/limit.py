"""A limit with its cure, and the search for the least size that cures it."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from typing import NamedTuple

REACHED_KWH = 0.005


class Cure(NamedTuple):
    limit: str  # grid, plug, cold, heater, setpoint, hot, taper or time; or `none`
    text: str
    size: float | None = None  # how much more
    unit: str = ""
    way: str = ""  # of dispatching the same day that serves it, if there is one


def limited(limit: str, text: str, size: float | None = None, unit: str = "") -> Cure:
    words = {"time": "time", "taper": "what the pack accepts (taper)", "hot": "the pack's heat"}.get(
        limit, f"the {limit}"
    )
    return Cure(
        limit, f"The limit is {'the number of plugs' if unit == 'chargers' else words}: {text}.", size, unit
    )


def least_serving(sizes: Sequence[float], serves: Callable[[float], bool]) -> float | None:
    """Bisect. Whatever is returned has been tried, and serves."""
    index = bisect_left(sizes, True, key=serves)
    return sizes[index] if index < len(sizes) else None


def round_sizes(least: float, most: float) -> list[float]:
    """Return the numbers of two digits from `least`, a power of ten, and then `most`."""
    sizes = {round(digits * least * 10**power, 6) for power in range(7) for digits in range(1, 100)}
    return [*sorted(size for size in sizes if size < most), most] if most >= least else []
