"""A charge limit as points of (°C or SoC, kW): straight between them, and flat past the ends."""

from itertools import pairwise
from typing import Annotated, Any

from pydantic import BeforeValidator

Curve = tuple[tuple[float, float], ...]

_MOST_KW = 2000.0  # twice the largest plug; more is watts
_MOST_POINTS = 1000
_HUGE = 10**15  # a bound that refuses NaN, infinity and integers too large for a float
_COLDEST_C, _HOTTEST_C = -80.0, 100.0


def over_temperature(value: Any) -> Curve:
    """Return a list of [°C, kW] as a curve, or raise ValueError with what is wrong."""
    curve = _points(value, "°C", "[[0, 0], [5, 7], [15, 30]]")
    for pack_c, _ in curve:
        if not _COLDEST_C <= pack_c <= _HOTTEST_C:
            hint = f". If that is in kelvin, write {pack_c - 273.15:g}" if 180 < pack_c < 380 else ""
            raise ValueError(f"{pack_c:g} °C must lie from {_COLDEST_C:g} to {_HOTTEST_C:g}{hint}")
    return curve


def over_soc(value: Any) -> Curve:
    """Return a list of [SoC, kW] as a curve, or raise ValueError with what is wrong."""
    curve = _points(value, "SoC", "[[0.8, 50], [1, 5]]")
    for soc, _ in curve:
        if not 0 <= soc <= 1:
            hint = f". If that is a percentage, write {soc / 100:g}" if 1 < soc <= 100 else ""
            raise ValueError(f"the SoC {soc:g} must lie from 0 to 1{hint}")
    return curve


TemperatureCurve = Annotated[Curve, BeforeValidator(over_temperature)]
SocCurve = Annotated[Curve, BeforeValidator(over_soc)]


def scaled(curve: Curve, factor: float) -> Curve:
    return tuple((x, min(kw * factor, _MOST_KW)) for x, kw in curve)


def _points(value: Any, x_name: str, example: str) -> Curve:
    if not (isinstance(value, list | tuple) and value and all(map(_is_point, value))):
        raise ValueError(f"write one or more points of [{x_name}, kW], such as {example}")
    if len(value) > _MOST_POINTS:
        raise ValueError(f"it has {len(value):,} points, over the limit of {_MOST_POINTS:,}: use fewer")
    curve = tuple((float(x), float(kw)) for x, kw in value)
    for (before, _), (after, _) in pairwise(curve):
        if after == before:
            raise ValueError(f"two points are at {after:g}: for a step, set them a little apart")
        if after < before:
            raise ValueError(
                f"the point at {after:g} follows that at {before:g}: sort them by rising {x_name}"
            )
    least_kw, most_kw = min(kw for _, kw in curve), max(kw for _, kw in curve)
    if least_kw < 0:
        raise ValueError(f"{least_kw:g} kW is negative: write 0 where the pack takes no charge")
    if most_kw > _MOST_KW:
        raise ValueError(
            f"{most_kw:g} kW is over {_MOST_KW:g}. If that is in watts, write {most_kw / 1000:g}"
        )
    if most_kw == 0:
        raise ValueError(
            f"it is 0 kW throughout, so the pack could never charge: each point is [{x_name}, kW]"
        )
    return curve


def _is_point(point: Any) -> bool:
    return isinstance(point, list | tuple) and len(point) == 2 and all(map(_is_number, point))


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and -_HUGE < value < _HUGE
