"""A vehicle's charge limits as bands, which is the form that the Pyomo model and the kernels both read."""

from itertools import pairwise

import numpy as np

from scenarios.model.problem import Vehicle
from solvers.vehicle.direct.records import CURVE, MOST_BANDS
from solvers.vehicle.jit import FAR, Record
from solvers.vehicle.step import cold_rule

Points = list[tuple[float, float]]  # (x, kW), in order of x; two at one x are a jump
_HOTTEST_C = 200.0


def over_temperature(vehicle: Vehicle) -> Record:
    """Return the limit over the pack's temperature."""
    points = list(vehicle.charge_curve_c or cold_rule(vehicle))
    return _banded(_between(points, -FAR, _HOTTEST_C), vehicle.max_power_kw, vehicle.max_c)


def over_energy(vehicle: Vehicle) -> Record:
    """Return the limit over minus the energy stored since arrival: so it, too, rises."""
    curve = vehicle.charge_curve_soc or ((0.0, vehicle.max_power_kw + 1),)
    points = [((vehicle.arrival_soc - soc) * vehicle.capacity_kwh, kw) for soc, kw in reversed(curve)]
    return _banded(_between(points, -max(vehicle.room_kwh, 1e-3), 0.0), vehicle.max_power_kw, 0.0)


def knee_c(vehicle: Vehicle, curve: Record) -> float:
    """Return the temperature that is worth holding: where the limit last jumps, or else stops rising."""
    top, under = curve["bands"] - 1, max(curve["bands"] - 2, 0)
    start_c, base_kw, slope = (curve[name][top] for name in ("start", "base_kw", "slope"))
    before_kw = min(curve["base_kw"][under] + curve["slope"][under] * start_c, curve["most_kw"][under])
    if not slope or base_kw + slope * start_c > before_kw + 1e-6:
        return start_c if start_c > -FAR else min(vehicle.setpoint_c, vehicle.max_c)
    return min((min(curve["most_kw"][top], vehicle.max_power_kw) - base_kw) / slope, vehicle.max_c)


def _between(points: Points, low: float, high: float) -> Points:
    """Return the same curve, with its ends at `low` and `high`."""
    ends = np.interp([low, high], [x for x, _ in points], [kw for _, kw in points]).tolist()
    return [(low, ends[0]), *(point for point in points if low < point[0] < high), (high, ends[1])]


def _banded(points: Points, plug_kw: float, top: float) -> Record:
    """Return bands that match the curve up to x = `top` where it only rises, and else lie under it."""
    curve = np.zeros(1, CURVE)[0]
    curve["fall_base_kw"], curve["start"][0], curve["exact"] = FAR, -FAR, True
    reach = _between(points, points[0][0], top)
    reach_kw = [min(kw, plug_kw) for _, kw in reach]
    if any(kw > next_kw + 1e-9 for kw, next_kw in pairwise(reach_kw)):
        peak = len(reach) - 1 - reach_kw[::-1].index(max(reach_kw))
        curve["fall_base_kw"], curve["fall_slope"] = _falling_line(reach[peak:], plug_kw)
        lowest_kw = np.minimum.accumulate([kw for _, kw in reach[peak::-1]])[::-1].tolist()
        points, curve["exact"] = [(x, kw) for (x, _), kw in zip(reach, lowest_kw, strict=False)], False
    rises = [kw < plug_kw and kw <= next_kw for (_, kw), (_, next_kw) in pairwise(points)]
    points = points[: [*rises, False].index(False) + 1]
    while len(points) >= MOST_BANDS:
        points, curve["exact"] = _with_one_less(points), False
    bands = _bands(points, plug_kw, top)
    curve["bands"] = len(bands) + 1
    for number, band in enumerate(bands, 1):
        curve["start"][number], curve["base_kw"][number], curve["slope"][number], curve["most_kw"][number] = (
            band
        )
    return curve


def _bands(points: Points, plug_kw: float, top: float) -> list[tuple[float, float, float, float]]:
    """Return the start, base, slope and most of each band that allows anything."""
    bands, level_kw = [], 0.0
    for (x, kw), (next_x, next_kw) in pairwise([*points, (FAR, points[-1][1])]):
        if next_x > x and next_kw > level_kw:  # a flat stretch belongs to the band before it
            slope = (next_kw - kw) / (next_x - x)
            base_kw = kw - slope * x
            last_x = max(min((plug_kw - base_kw) / slope, top), next_x) if slope else next_x
            beyond = [point for point in _between(points, x, last_x) if point[0] >= next_x]
            safe = slope > 0 and all(base_kw + slope * at <= most_kw + 1e-9 for at, most_kw in beyond)
            bands.append((x if x > points[0][0] else -FAR, base_kw, slope, FAR if safe else next_kw))
            level_kw = next_kw
            if next_x >= top:
                break
    return bands


def _falling_line(points: Points, plug_kw: float) -> tuple[float, float]:
    """Return the base and slope of a line under a curve that starts from its peak."""
    low_x, low_kw = min(points, key=lambda point: point[1])
    if low_kw >= min(points[0][1], plug_kw):
        return FAR, 0.0
    slope = min((kw - low_kw) / (low_x - x) for x, kw in points if x < low_x)
    return low_kw + slope * low_x, slope


def _with_one_less(points: Points) -> Points:
    """Drop the point that matters least, so that the curve only gets lower."""

    def without(at: int) -> tuple[float, Points]:
        (x0, kw0), (x1, kw1), (x2, kw2) = points[at - 1 : at + 2]
        end_kw = min(kw2, kw0 + (kw1 - kw0) * (x2 - x0) / (x1 - x0))
        lost = abs(kw1 - kw0 - (kw2 - kw0) * (x1 - x0) / (x2 - x0)) + kw2 - end_kw
        return lost * (x2 - x0), [*points[:at], (x2, end_kw), *points[at + 2 :]]

    return min(map(without, range(2, len(points) - 1)), key=lambda pair: pair[0])[1]
