"""The same days without their cold: no air, forecast or real, and no arriving pack is under `MILD_C`."""

from dataclasses import replace

import numpy as np

from scenarios.winter.legs import Gap, Leg
from scenarios.world import MILD_C, Day, Outlook, Stay


def mild_day(day: Day) -> Day:
    reality = day.reality
    reality = replace(reality, air_c=np.maximum(reality.air_c, MILD_C), stays=_stays(reality.stays))
    return replace(day, outlook=_outlook(day.outlook), reality=reality, alternatives=None)


def mild_leg(leg: Leg | Gap) -> Leg | Gap:
    return leg if isinstance(leg, Gap) else replace(leg, day=mild_day(leg.day), ahead=_outlook(leg.ahead))


def _outlook(outlook: Outlook) -> Outlook:
    forecast = replace(outlook.forecast, air_c=np.maximum(outlook.forecast.air_c, MILD_C))
    return replace(outlook, forecast=forecast, booked=_stays(outlook.booked))


def _stays(stays: tuple[Stay, ...]) -> tuple[Stay, ...]:
    return tuple(
        replace(
            stay,
            arrival_c=None if stay.arrival_c is None else max(stay.arrival_c, MILD_C),
            above_air_k=max(stay.above_air_k, 0.0),
        )
        for stay in stays
    )
