"""A case, made concrete for its date."""

import math
import time
from collections.abc import Sequence, Sized
from dataclasses import dataclass, replace
from datetime import date, timedelta, tzinfo

import numpy as np

from scenarios.building import building_kw, error_note, with_building
from scenarios.case import Case, files, limits
from scenarios.case.case import case_name, case_notes, noted
from scenarios.case.values import DAYS_FROM_TODAY
from scenarios.doubts import site_doubts, trip_doubts
from scenarios.errors import InputError
from scenarios.fleet.disruptions import faults, realized_stays
from scenarios.fleet.drawn import drawn_stays
from scenarios.fleet.logged import logged_stays
from scenarios.fleet.needs import with_needs
from scenarios.fleet.scaling import scaled
from scenarios.fleet.thermostats import setpoint_notes
from scenarios.readers.results import COARSEST_S, Sessions
from scenarios.readers.sessions import read_sessions
from scenarios.readers.source import parse_zone
from scenarios.site import DemandCharge, SiteBattery
from scenarios.tariff.demand import demand_charges
from scenarios.tariff.rates import export_prices, step_prices
from scenarios.timing.series import cut, gaps
from scenarios.timing.window import Window, day_window, local_time
from scenarios.weather.doubts import doubts
from scenarios.weather.forecast import forecast
from scenarios.weather.place import Place, foreign_weather, locate
from scenarios.weather.record import Record
from scenarios.words import counted
from scenarios.world import Day, Ensemble, Faults, Floats, Outlook, Reality, Stay

_GRID_KW_PER_VEHICLE, _PV_PEAK_KW_PER_VEHICLE = 3.5, 3.0  # assumptions: docs/internals/model.md
_TYPICAL_DATE = date(2023, 1, 15)


@dataclass(frozen=True, eq=False)
class Setting:
    """What the rest of a day is built on."""

    window: Window
    record: Record
    sessions: Sessions | None
    booked: list[Stay]


def dated(case: Case) -> Case:
    """Return the case with the date that "tomorrow" or the like is now, so that it stays one day."""
    word = case.day.date
    if not isinstance(word, str):
        return case
    if foreign := foreign_weather(case):  # a plan for a real day goes to real chargers
        raise InputError(f'day.date is "{word}", but {foreign}')
    zone = parse_zone(case.site.timezone) if case.site.timezone else locate(case, []).zone
    on = _named_date(word, zone)
    return noted(case.with_values({"day.date": on}), f'day.date is "{word}": {on}, by the clock of {zone}.')


def _named_date(word: str, zone: tzinfo) -> date:
    return local_time(time.time(), zone).date() + timedelta(days=DAYS_FROM_TODAY[word])


def set_up(case: Case, notes: list[str]) -> Setting:
    """Read the weather and the bookings, and settle the date."""
    place = locate(case, notes)
    sessions = booked_sessions(case, place.zone)
    on = case.day.date or _default_date(case, place, sessions, notes)
    window = day_window(case.day, _named_date(on, place.zone) if isinstance(on, str) else on, place.zone)
    booked = logged_stays(sessions, case, window, notes) if sessions else drawn_stays(case, window, notes)
    check_size(case, window, len(booked))
    return Setting(window, site_record(case, place, fleet_size(case, booked)), sessions, booked)


def booked_sessions(case: Case, zone: tzinfo | None) -> Sessions | None:
    fleet = case.fleet
    return scaled(files.read(read_sessions, fleet, zone, "fleet"), fleet.scale) if fleet.file else None


def site_record(case: Case, place: Place, vehicles: int) -> Record:
    peak_kw = case.site.pv_peak_kw
    return Record(case, place, _PV_PEAK_KW_PER_VEHICLE * vehicles if peak_kw is None else peak_kw)


def build_day(case: Case) -> Day:
    """Return what the scheduler knows, what really comes, and a note of all that was assumed."""
    notes = list(case_notes(case))
    return day_of(case, set_up(case, notes), notes)


def day_of(case: Case, setting: Setting, notes: list[str]) -> Day:
    """Finish what `set_up` began."""
    window, booked = setting.window, setting.booked
    day = site_day(setting.record, window, fleet_size(case, booked), notes)
    came = realized_stays(case, window, booked, notes)
    booked, came = with_needs(setting.record, day.outlook, booked, came, notes)
    broken = faults(case, window, came, day.outlook.grid_limit_kw, notes)
    return with_vehicles(day, booked, came, broken, demand_charges(case.tariff, window, notes), notes)


def with_vehicles(
    day: Day,
    booked: Sequence[Stay],
    came: Sequence[Stay],
    broken: Faults,
    demand: tuple[DemandCharge, ...],
    notes: list[str],
) -> Day:
    """Return a `site_day` made whole."""
    packs = [*((stay.vehicle, stay.pack) for stay in (*booked, *came)), *broken.packs.items()]
    return replace(
        day,
        outlook=replace(day.outlook, booked=tuple(booked), demand=demand),
        reality=replace(day.reality, stays=tuple(came), faults=broken),
        notes=tuple(dict.fromkeys([*notes, *setpoint_notes(packs), *trip_doubts(booked, day)])),
    )


def site_day(record: Record, window: Window, vehicles: int, notes: list[str]) -> Day:
    """Return a day's weather, building and prices, for a site that is sized for so many vehicles."""
    case = record.case
    weather = record.scenarios(window, notes)
    if record.place.is_forecast:
        weather = _for_want_of_weather(case, weather, notes)
    weather = replace(weather, air_c=weather.air_c + case.weather.surprise_c)
    notes += doubts(record, window, weather.pv_kw[0])
    scenarios = with_building(forecast(record, window, notes)[0], record, window, "scenarios")
    load_kw = None
    if case.site.load:
        load_kw = building_kw(case.site.load, window, notes)
        notes.append(error_note(case.site.load))
        weather = replace(weather, base_load_kw=np.tile(load_kw, (len(weather.probability), 1)))
    limit_kw = case.site.grid_limit_kw
    if limit_kw is None:
        limit_kw = _default_limit_kw(vehicles, [weather, scenarios], notes)
    notes += site_doubts(case, limit_kw, load_kw)
    if case.site.pv_peak_kw is None and not record.metered:
        notes.append(
            f"site.pv_peak_kw is not set, so it is {record.pv_peak_kw:g}: {_PV_PEAK_KW_PER_VEHICLE:g} kW a "
            "vehicle."
        )
    several = len(weather.probability) > 1
    if several:
        notes.append(f"The weather has {len(weather.probability)} scenarios: the first is the realized day.")
    price_per_kwh = step_prices(case.tariff, window, notes)
    return Day(
        Outlook(
            start=window.start,
            step_h=window.step_h,
            physics=case.physics,
            price_per_kwh=price_per_kwh,
            grid_limit_kw=limit_kw,
            chargers=case.site.chargers,
            booked=(),
            forecast=scenarios,
            forecast_method=case.forecast.chosen_method,
            export_limit_kw=case.site.export_limit_kw or 0.0,
            export_price_per_kwh=_export_prices(case, window, price_per_kwh, notes),
            battery=_battery(case),
        ),
        Reality(weather.air_c[0], weather.pv_kw[0], (), base_load_kw=load_kw),
        alternatives=weather if several else None,
    )


def _for_want_of_weather(case: Case, expected: Ensemble, notes: list[str]) -> Ensemble:
    """Return the day that stands for the real one: the forecast, or an ensemble's mean."""
    weight, file = expected.probability, case.forecast.file
    assert file is not None
    which = f"the mean of the {len(weight)} scenarios" if len(weight) > 1 else "the forecast"
    notes.append(
        f"The case has no weather.file, so a replay takes {which} in {file.name} for the weather that came."
    )
    return Ensemble(np.ones(1), (weight @ expected.air_c)[None], (weight @ expected.pv_kw)[None])


def fresh_scenarios(case: Case, count: int) -> Ensemble:
    """Return scenarios of the forecast's law that the planner has not seen."""
    setting = set_up(case, [])
    weather = forecast(setting.record, setting.window, [])[1](count, "samples")
    return with_building(weather, setting.record, setting.window, "samples")


def _default_limit_kw(vehicles: int, courses: list[Ensemble], notes: list[str]) -> float:
    loads_kw = [course.base_load_kw.max() for course in courses if course.base_load_kw is not None]
    room_kw = math.ceil(max(loads_kw, default=0))
    limit_kw = _GRID_KW_PER_VEHICLE * vehicles + room_kw
    room = f", and {room_kw} kW for the building at its highest, forecast or real" if room_kw else ""
    notes.append(
        f"site.grid_limit_kw is not set, so it is {limit_kw:g}: {_GRID_KW_PER_VEHICLE:g} kW a vehicle{room}."
    )
    return limit_kw


def _battery(case: Case) -> SiteBattery | None:
    keys = case.site.battery
    if keys and keys.capacity_kwh and keys.power_kw:
        return SiteBattery(**keys.model_dump(exclude_none=True))
    return None


def _export_prices(case: Case, window: Window, bought: Floats, notes: list[str]) -> Floats | None:
    limit_kw = case.site.export_limit_kw
    if not limit_kw:
        if case.tariff.export_price_per_kwh is not None:
            notes.append(
                f"tariff.export_price_per_kwh is set, but nothing is exported: site.export_limit_kw is "
                f"{'not set' if limit_kw is None else 0}."
            )
        return None
    sold = export_prices(case.tariff, window)
    if sold is None:
        notes.append("tariff.export_price_per_kwh is not set, so what is exported earns nothing.")
    elif (sold > np.maximum(bought, 0) + 1e-9).all():
        notes.append(
            f"Warning: export earns more than energy costs in every step ({sold.max():g} against "
            f"{bought.max():g} at the most). Check the unit of tariff.export_price_per_kwh."
        )
    return sold


def fleet_size(case: Case, booked: Sized) -> int:
    """Return the number of vehicles that a site's defaults go by."""
    return max(min(len(booked), case.site.chargers or len(booked)), 1)


def check_size(case: Case, window: Window, vehicles: int) -> None:
    cells = max(vehicles, 1) * window.steps
    sizes = {
        "": (cells, limits.MOST_VEHICLE_STEPS),
        f" × {counted(case.forecast.scenarios, 'scenario')}": (
            cells * case.forecast.scenarios,
            limits.MOST_VEHICLE_SCENARIO_STEPS,
        ),
    }
    for more, (size, most) in sizes.items():
        if size > most:
            raise InputError(
                f"{case_name(case)}: {counted(vehicles, 'vehicle')} × {counted(window.steps, 'step')}{more} "
                f"is over the limit of {most:,}. Raise day.step_minutes, or use fewer vehicles or scenarios."
            )


def _default_date(case: Case, place: Place, sessions: Sessions | None, notes: list[str]) -> date:
    """Return the first day of a dated log, or else the first that the weather covers."""
    air = place.air.series.get("air_c") if place.air and not place.air.typical_year else None
    choices = []
    if sessions and sessions.dated and len(sessions.table) and not case.fleet.date:
        choices.append(
            (sessions.table["arrival"].min().tz_convert(place.zone).date(), "the first of the sessions")
        )
    if air is None:
        choices.append((_TYPICAL_DATE, "in midwinter"))
    else:
        first = local_time(air.start_s[0], place.zone).date()
        choices += [(first + timedelta(days=days), "the first of the weather") for days in (0, 1, 2)]

    def covered(on: date) -> bool:
        span_s = day_window(case.day, on, place.zone).edges_s[[0, -1]]
        return air is None or not any(gaps(cut(air, span_s[0] - COARSEST_S, span_s[1] + COARSEST_S), *span_s))

    on, why = next((choice for choice in choices if covered(choice[0])), choices[0])
    notes.append(f"day.date is not set, so the day is {on}, {why}.")
    return on
