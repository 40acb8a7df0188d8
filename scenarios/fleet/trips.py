"""Stays that state the trip before them, in place of their charge on arrival."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from scenarios.case.sections import Fleet
from scenarios.fleet.repeats import last_stays
from scenarios.world import Day, Stay, Trip, step_at

TRIP_KEYS = ("trip_cold_per_k", "trip_heat_fraction", "reserve_soc")
REMARK = (
    "a trip, so it arrives with what it last left with, less the trip. A vehicle with no earlier stay in the "
    "run is taken to have left at its own target"
)


def trip_of(kwh: float, fleet: Fleet) -> Trip:
    return Trip(kwh, fleet.trip_cold_per_k, fleet.trip_heat_fraction)


def after_trips(stays: Sequence[Stay]) -> list[Stay]:
    """Give each stay with a trip its nominal charge: the last target, or its own, less the mild trip."""
    last = last_stays(stays)
    return [setting_out(stay, last.get(stay.vehicle, stay).target_soc) for stay in stays]


def setting_out(stay: Stay, left_soc: float) -> Stay:
    """Return a stay whose trip, if it has one, began with this charge."""
    if stay.trip is None:
        return stay
    arrival_soc = max(left_soc - stay.trip.kwh / stay.pack.capacity_kwh, 0.0)
    return replace(stay, arrival_soc=arrival_soc, trip=replace(stay.trip, left_soc=left_soc))


def driven_kwh(stays: Sequence[Stay], day: Day) -> Iterator[tuple[Stay, Trip, float]]:
    """Yield each stay that ends a trip, with roughly what that takes: in the air of its arrival."""
    for stay in stays:
        if stay.trip and not stay.here_already:
            step = min(max(step_at(stay.arrival_h, day.outlook.step_h), 0), day.outlook.steps - 1)
            yield stay, stay.trip, float(stay.trip.expected_kwh(day.reality.air_c[step]))


def idle_key_notes(fleet: Fleet, why: str) -> list[str]:
    """Return a note for each key of trips that is set, for a fleet that makes none."""
    return [f"fleet.{key} has no effect, as {why}." for key in TRIP_KEYS if key in fleet.model_fields_set]
