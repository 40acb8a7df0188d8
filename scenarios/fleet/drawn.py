"""A seeded fleet, whose times and charges are by default the paper's."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date, timedelta

from scenarios import curves
from scenarios.case import Case
from scenarios.case.sections import Fleet
from scenarios.draws import stream
from scenarios.errors import InputError
from scenarios.fleet import trips
from scenarios.fleet.fitting import EDGE_H, arrives_in, cut_to_window, overlaps
from scenarios.fleet.packs import Packs, check_cabin, checked, target_soc
from scenarios.fleet.repeats import linked, one_at_a_time, uniquely_named
from scenarios.fleet.scaling import scaled_count
from scenarios.fleet.stated import stated
from scenarios.pack import CURVE_KEYS, PACKS, Pack
from scenarios.timing.window import Window
from scenarios.words import named
from scenarios.world import NextTrip, Stay, Trip, clock_time, hours_between

_COUNT = 10
_ARRIVAL, _DEPARTURE, _ARRIVAL_C = ("07:00", "10:00"), ("17:30", "22:00"), (8.0, 14.0)  # assumed: a workplace
_VARIED = (
    *("capacity_kwh", "heat_capacity_kwh_per_k", "max_power_kw"),
    *("charge_base_kw", "charge_kw_per_k", "heater_base_kw", "heater_kw_per_k"),
)


def drawn_stays(case: Case, window: Window, notes: list[str]) -> list[Stay]:
    """Return the draws of the window's date, cut to it."""
    stays = _draws(case, window, window.start.date(), notes)
    if not all(overlaps(window, stay.arrival_h, stay.departure_h) for stay in stays):
        raise InputError(
            f"fleet.arrival and fleet.departure draw stays outside the day, {window}. "
            "Change them, or day.start and day.hours."
        )
    return cut_to_window(trips.after_trips(stays), window, notes)


def drawn_arrivals(case: Case, window: Window, first: date, notes: list[str]) -> list[Stay]:
    """Return the draws that arrive in the window, whole, with the packs of the date `first`.

    A range of arrivals that holds the day's start sends some of a date's draws to the window beside its own.
    """
    stays = _draws(case, window, first, notes)
    for days in (-1, 1):
        beside, later_h = _day_beside(window, days)
        from_h, to_h = _hours(case.fleet, beside, [])[0]
        if from_h + later_h < window.hours and to_h + later_h >= 0:
            stays += [
                replace(stay, arrival_h=stay.arrival_h + later_h, departure_h=stay.departure_h + later_h)
                for stay in _draws(case, beside, first, [])
            ]
    stays = uniquely_named(stay for stay in stays if arrives_in(window, stay.arrival_h))
    return trips.after_trips(linked(one_at_a_time(stays, window, "The drawn fleet", notes)))


def drawn_names(fleet: Fleet) -> list[str]:
    count = scaled_count(_COUNT if fleet.count is None else fleet.count, fleet.scale)
    return [f"ev{number + 1}" for number in range(count)]


def _draws(case: Case, window: Window, packs_on: date, notes: list[str]) -> list[Stay]:
    """Draw each vehicle from a stream of its own, so a larger fleet starts with the smaller one."""
    fleet, on, stays = case.fleet, window.start.date(), []
    arrival_h, departure_h = _hours(fleet, window, notes)
    names = drawn_names(fleet)
    factors = [_factors(fleet, packs_on, number) for number in range(1, len(names) + 1)]
    lightest = min((one["heat_capacity_kwh_per_k"] for one in factors), default=1.0)
    made = Packs.of(case, notes, lightest).make()
    check_cabin(made.pack, fleet, (), "fleet")
    remarks = [*made.remarks, *[trips.REMARK] * bool(fleet.trip_kwh)]
    target = target_soc(None, 0.0, made.pack, fleet, "The drawn fleet", remarks)
    notes += [f"The drawn fleet: {remark}." for remark in remarks]
    if not fleet.trip_kwh:
        notes += trips.idle_key_notes(fleet, "fleet.trip_kwh is not set")
    elif "arrival_soc" in fleet.model_fields_set:
        notes.append("fleet.arrival_soc has no effect, as fleet.trip_kwh takes its place.")
    if fleet.date:
        notes.append("fleet.date has no effect, as there is no fleet.file. To choose the day, set day.date.")
    for number, name in enumerate(names, 1):
        uniform = stream(fleet.seed, on, f"vehicle {number}").uniform
        arrives_h, leaves_h = (round(uniform(*span_h) * 60) / 60 for span_h in (arrival_h, departure_h))
        soc, pack_c = uniform(*fleet.arrival_soc), uniform(*(fleet.arrival_c or _ARRIVAL_C))
        next_trip, tomorrow = None, on + timedelta(days=1)
        if trip := _trip(fleet, tomorrow, number):
            back_h = _next_day_h(
                window, stream(fleet.seed, tomorrow, f"vehicle {number}").uniform(*arrival_h)
            )
            next_trip = NextTrip(trip, max(back_h - leaves_h, 0.0), fleet.reserve_soc)
        stays.append(
            Stay(
                name,
                arrives_h,
                max(leaves_h, arrives_h),
                round(soc, 3),
                target,
                _varied(made.pack, factors[number - 1], rated_plug=(fleet.pack or "paper") not in PACKS),
                round(pack_c, 1) if fleet.above_air_k is None else None,
                fleet.above_air_k or 0.0,
                owner=name,
                origin=made.origin,
                trip=_trip(fleet, on, number),
                next_trip=next_trip,
                keeps_c=fleet.arrival_c is None and fleet.above_air_k is None,
                **stated(fleet, {}),
            )
        )
    if instant := [stay.vehicle for stay in stays if stay.departure_h == stay.arrival_h]:
        notes.append(
            f"Warning: the drawn fleet has no time to charge {named(instant)}, whose departure was drawn no "
            "later than the arrival. Let fleet.arrival end before fleet.departure begins."
        )
    return stays


def _factors(fleet: Fleet, on: date, number: int) -> dict[str, float]:
    """Return by how much a vehicle's figures differ from its pack's."""
    uniform = stream(fleet.seed, on, f"vehicle {number}").uniform
    uniform(size=4)  # skips the stream's times, charge and temperature, which are drawn for each date
    return {key: 1 + fleet.spread * uniform(-1, 1) for key in _VARIED}


def _trip(fleet: Fleet, on: date, number: int) -> Trip | None:
    """Return the trip from which a vehicle arrives on a date."""
    if not fleet.trip_kwh:
        return None
    return trips.trip_of(round(stream(fleet.seed, on, f"trip {number}").uniform(*fleet.trip_kwh), 2), fleet)


def _day_beside(window: Window, days: int) -> tuple[Window, float]:
    """Return the whole day that starts so many days later on the wall clock, and how many hours later."""
    start, end = (window.start + timedelta(days=later) for later in (days, days + 1))
    return Window(start, hours_between(start, end), 1), hours_between(window.start, start)


def _varied(pack: Pack, factors: Mapping[str, float], *, rated_plug: bool) -> Pack:
    """The paper varies the plug too. A real one has its rating, and any must still feed what it has to."""
    figures = dict(pack) | {name: getattr(pack, name) * factor for name, factor in factors.items()}
    figures |= {
        name: curves.scaled(figures[name], factors["capacity_kwh"]) for name in CURVE_KEYS if figures[name]
    }
    plug_kw = pack.max_power_kw if rated_plug else figures["max_power_kw"]
    figures["max_power_kw"] = max(plug_kw, pack.min_power_kw, pack.cabin_kw)
    return checked(figures, "fleet, varied by fleet.spread")


def _next_day_h(window: Window, elapsed_h: float) -> float:
    """Return when the wall clock next shows the same time, which is not 24 h later where it changes."""
    now = clock_time(window.start, elapsed_h)
    return elapsed_h + hours_between(now, now + timedelta(days=1))


def _hours(fleet: Fleet, window: Window, notes: list[str]) -> tuple[tuple[float, float], tuple[float, float]]:
    arrival_h = window.clock_span_h(*fleet.arrival or _ARRIVAL)
    departure_h = window.clock_span_h(*fleet.departure or _DEPARTURE)
    if departure_h[1] <= arrival_h[0]:
        departure_h = _next_day_h(window, departure_h[0]), _next_day_h(window, departure_h[1])
    if not (fleet.arrival or fleet.departure) and (
        arrival_h[0] < 0 or departure_h[1] > window.hours + EDGE_H
    ):
        notes.append(
            "A workplace's hours do not fit this day, so vehicles arrive in its first fifth and leave in its "
            "last three tenths. To choose, set fleet.arrival and fleet.departure."
        )
        return (0.0, 0.2 * window.hours), (0.7 * window.hours, window.hours)
    return arrival_h, departure_h
