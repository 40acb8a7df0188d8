"""The charge that each stay needs for its next duty, and the targets that rise to it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from scenarios.fleet.fitting import EDGE_H
from scenarios.fleet.repeats import last_stays
from scenarios.fleet.trips import setting_out
from scenarios.timing.window import Window
from scenarios.weather.record import Record
from scenarios.winter.ahead import LONGEST_H, further
from scenarios.words import named
from scenarios.world import Floats, Outlook, Stay, hours_within, step_at

_ROUNDING_SOC = 1e-9


def with_needs(
    record: Record, outlook: Outlook, booked: Sequence[Stay], came: Sequence[Stay], notes: list[str]
) -> tuple[list[Stay], list[Stay]]:
    """Return the booked stays and those that came, each with its need and a target that covers it.

    A need that is not stated is the booking's: its next trip in the planner's cold air, plus the reserve.
    """
    by_trip = _trip_needs(record, outlook, booked, notes)
    return _raised(booked, by_trip, notes), _raised(came, by_trip, notes)


def _trip_needs(
    record: Record, outlook: Outlook, booked: Sequence[Stay], notes: list[str]
) -> dict[str, float]:
    trips = [(stay, stay.next_trip) for stay in booked if stay.next_trip and stay.duty.needed_soc is None]
    step_h, air_c = outlook.step_h, outlook.forecast.air_c
    until_h = min(max((stay.departure_h + trip.away_h for stay, trip in trips), default=0.0), LONGEST_H)
    later_c = air_c
    if (steps := -step_at(-until_h, step_h)) > outlook.steps:
        later_c = further(record, outlook, Window(outlook.start, step_h, steps), notes).air_c
    needs = {}
    for stay, (trip, away_h, reserve_soc) in trips:
        back_h = stay.departure_h + away_h
        known_c = air_c if back_h <= outlook.steps * step_h + EDGE_H else later_c
        cold_c = _mean_air_c(known_c, step_h, stay.departure_h, back_h).min() - record.case.planning.margin_c
        needs[stay.vehicle] = round(
            float(trip.expected_kwh(cold_c)) / stay.pack.capacity_kwh + reserve_soc, 7
        )
    return needs


def _mean_air_c(air_c: Floats, step_h: float, from_h: float, to_h: float) -> Floats:
    """Return each scenario's mean over a span, or its nearest step's where it has none of the span."""
    steps = air_c.shape[1]
    hours = hours_within(steps, step_h, from_h, to_h)
    if hours.sum() < EDGE_H:
        return air_c[:, min(step_at(to_h, step_h), steps - 1)]
    return air_c @ hours / hours.sum()


def _raised(stays: Sequence[Stay], by_trip: dict[str, float], notes: list[str]) -> list[Stay]:
    raised, lifts, too_high = [], defaultdict(list), defaultdict(list)
    for stay in stays:
        needed_soc, why = stay.duty.needed_soc, "its needed_soc"
        if needed_soc is None:
            needed_soc, why = by_trip.get(stay.vehicle), "its next trip in the planner's cold air"
            why += ", with the reserve" * bool(stay.next_trip and stay.next_trip.reserve_soc)
        if needed_soc is not None:
            most_soc = stay.pack.max_soc
            target_soc = max(stay.target_soc, min(needed_soc, most_soc))
            if target_soc > stay.target_soc + _ROUNDING_SOC:
                lifts[why].append(f"{stay.vehicle} ({stay.target_soc:.1%} to {target_soc:.1%})")
            if needed_soc > most_soc + _ROUNDING_SOC:
                too_high[why].append(f"{stay.vehicle} ({needed_soc:.1%}, against {most_soc:.1%})")
            stay = replace(stay, target_soc=target_soc, duty=replace(stay.duty, needed_soc=needed_soc))
        raised.append(stay)
    notes += [f"A target was raised for {why}: {named(names)}." for why, names in lifts.items()]
    notes += [
        f"Warning: even at max_soc, a vehicle holds too little for {why}: {named(names)}."
        for why, names in too_high.items()
    ]
    last = last_stays(raised) if lifts else {}
    return [setting_out(one, last[one.vehicle].target_soc) if one.vehicle in last else one for one in raised]
