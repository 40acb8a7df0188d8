"""Warnings on a site or a fleet that is valid, and cannot be what was meant."""

from collections.abc import Iterator, Sequence

import numpy as np

from scenarios.case import Case
from scenarios.fleet.trips import driven_kwh
from scenarios.tariff.demand import demand_rules
from scenarios.words import named
from scenarios.world import Day, Floats, Stay

# Assumptions, each wide enough for a real site and for a sweep's low end.
_BUILDING_OF_LIMIT, _SO_FAR_OF_LIMIT, _BATTERY_KW_PER_KWH = 5.0, 3.0, 50.0


def site_doubts(case: Case, limit_kw: float, load_kw: Floats | None) -> Iterator[str]:
    load, battery = case.site.load, case.site.battery
    if load and load_kw is not None and load_kw.max() > _BUILDING_OF_LIMIT * limit_kw > 0:
        fix = (
            'If its file is in watts, set site.load.units.load_kw = "W". If it holds a meter\'s running '
            "total, give the differences between readings."
            if load.file
            else "Give site.load.kw in kW, not watts."
        )
        yield (
            f"Warning: the building draws up to {load_kw.max():,.0f} kW, and site.grid_limit_kw is "
            f"{limit_kw:g}. {fix}"
        )
    for rule in demand_rules(case.tariff):
        so_far_kw = np.max(rule.so_far_kw or 0.0)
        if so_far_kw > _SO_FAR_OF_LIMIT * limit_kw > 0:
            yield (
                f"Warning: so_far_kw for {rule.name!r} is {so_far_kw:g}, and site.grid_limit_kw is "
                f"{limit_kw:g}, so every peak is free. Give the month's peak in kW, not watts or kWh."
            )
    power_kw, capacity_kwh = (battery.power_kw or 0.0, battery.capacity_kwh or 0.0) if battery else (0.0, 0.0)
    if power_kw > _BATTERY_KW_PER_KWH * capacity_kwh > 0:
        yield (
            f"Warning: at {power_kw:g} kW, a battery of {capacity_kwh:g} kWh is empty in "
            f"{3600 * capacity_kwh / power_kw:.2g} s. Give site.battery.power_kw in kW, not "
            "watts, and capacity_kwh in kWh."
        )


def trip_doubts(stays: Sequence[Stay], day: Day) -> Iterator[str]:
    too_long = [
        f"{stay.vehicle} ({trip.kwh:g} kWh{f', about {kwh:.0f} in this cold,' * (kwh > trip.kwh)} of "
        f"{held_kwh:.1f})"
        for stay, trip, kwh in driven_kwh(stays, day)
        if kwh > (held_kwh := trip.left_soc * stay.pack.capacity_kwh) + 1e-6
    ]
    if too_long:
        yield (
            f"Warning: a trip takes more than the pack holds at its target: {named(too_long)}. Check that "
            "trip_kwh is in kWh, not km, and for mild air; or raise target_soc or capacity_kwh."
        )
