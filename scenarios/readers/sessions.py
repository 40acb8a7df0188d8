"""Charging sessions: a day's bookings, or a station's log."""

import re
from dataclasses import fields
from datetime import UTC, tzinfo

import numpy as np
import pandas as pd

from scenarios.readers.cells import slips, units, weekdays
from scenarios.readers.cells.chargers import charger_columns
from scenarios.readers.cells.dates import Calendar, refuse_unreadable
from scenarios.readers.cells.numbers import Numbers, all_blank, in_our_unit, is_blank, read_numbers
from scenarios.readers.cells.packs import pack_texts
from scenarios.readers.cells.stamps import Wall, spelled_parts
from scenarios.readers.cells.temperatures import COLDEST_C, in_celsius
from scenarios.readers.cells.timeline import with_times
from scenarios.readers.cells.unfit import keep_if_fit
from scenarios.readers.cells.zones import column_zone, to_utc
from scenarios.readers.formats import vocabulary
from scenarios.readers.formats.fields import OWN_NAME, Field
from scenarios.readers.formats.format import Format, Kind, with_headers
from scenarios.readers.results import Sessions
from scenarios.readers.source import Source, parse_zone
from scenarios.readers.table.table import Table, open_table
from scenarios.readers.text import plain_text
from scenarios.world import DAY_S, MOST_PRIORITY, Duty, Floats, Mask, is_whole

# Its session ids run to 40 characters and most user ids are null, so stays are numbered instead.
_ACN_DATA = Format("ACN-Data", {"vehicle": ()})
_FORMATS = (with_headers(_ACN_DATA, "connectionTime", "disconnectTime", "kWhDelivered"),)
_OF_A_DUTY = {
    key.name: Field(key.name, dimension=units.PLAIN if is_whole(key) else units.SHARE, minor=True)
    for key in fields(Duty)
}
_KIND = Kind((*vocabulary.SESSIONS, *_OF_A_DUTY.values()), _FORMATS, faulty_share=0.5, typed=True)
_CHARGES = ("arrival_soc", "energy_kwh", "trip_kwh")
_OF_A_VEHICLE = re.compile(r"vehicle|plate|^(ev|car|bus|van|truck)(id|name|no|nr|number)?$")
_OF_ANOTHER = re.compile(
    r"user|driver|customer|account|card|rfid|tag|session|transaction|event|shared"
    r"|station|charge|evse|connector|outlet|socket|port|point|garage|site|location"
)
_OF_A_DISTANCE = re.compile(r"(?<![a-z])(km|mi)(?![a-z])|mile|kilomet|distance", re.IGNORECASE)
_LARGEST_UNSAID_KWH = 500.0
_NEVER_ZERO = ("capacity_kwh", "efficiency", "kwh_per_k", "loss_kw_per_k", "max_soc")
_RANGES = {  # ours, and the smaller unit that a larger number is probably in
    units.SHARE: (0.0, 1.0, "%"),
    units.ENERGY: (0.0, 2000.0, "Wh"),
    units.POWER: (0.0, 1000.0, "W"),
    units.TEMPERATURE: (COLDEST_C, 80.0, "F"),
}


def read_sessions(source: Source, site_zone: tzinfo, section: str = "fleet") -> Sessions:
    """Read stays. A faulty row is named, left out and counted, unless most rows share its fault."""
    table = open_table(source, _KIND, section)
    needs = [name for name in _CHARGES if name in table]
    if not needs:
        for header in filter(_OF_A_DISTANCE.search, table.unread_headers):
            raise table.reading.refusal(
                f"{header!r} is a distance, and no column gives an energy or a charge on arrival: multiply "
                "it by the vehicle's use in mild air, in kWh a km or a mile, and head the result trip_kwh. "
                f"If another column holds the metered energy, set {table.reading.key('columns')}.energy_kwh"
            )
        wanted = "the energy (energy_kwh), the charge on arrival (arrival_soc) or the trip (trip_kwh)"
        raise table.lacks("energy_kwh", wanted)
    arrival_s, departure_s, days = _times(table, site_zone)
    dated = days is None
    _leave_unfit_unread(table)
    measured = (field.name for field in _KIND.fields if field.dimension and field.name in table)
    values = {name: _values(table, name) for name in measured if name not in ("duration", "trip_kwh")}
    if "trip_kwh" in table:
        values["trip_kwh"] = _trips(table, [values[name] for name in needs if name in values])
    headers = " and ".join(repr(table.header(name)) for name in needs)
    table.fault(all_blank(values[name] for name in needs), f"there is nothing in {headers}", "fill it in")
    times = {"arrival": arrival_s, "departure": departure_s}
    stays = pd.DataFrame({"vehicle": _vehicles(table), **times, **values, **pack_texts(table)})
    if days is not None and not days.all():
        stays["days"] = pd.Series([frozenset(np.flatnonzero(row).tolist()) for row in days], dtype=object)
    repeated = stays.drop(columns=list(_OF_A_DUTY), errors="ignore").duplicated().to_numpy()
    table.leave_out(repeated, "as an earlier row is the same stay", routine=False)
    if len(table) and not table.kept.any():
        raise table.reading.refusal("no row can be used: " + "; ".join(map(str, table.reading.left_out)))
    stays.insert(0, "row", table.body.rows)
    stays = stays.assign(**charger_columns(table))[table.kept].reset_index(drop=True)
    stays = with_times(stays, times, dated)
    return Sessions(stays, dated, table.account(), _local_zone(table), _names_vehicles(table))


def _leave_unfit_unread(table: Table) -> None:
    """Try the columns that earlier releases did not read. No cell of a duty may cost its vehicle's row."""
    for name in filter(table.__contains__, _OF_A_DUTY):
        keep_if_fit(table, name, _values, unfit_share=0.0)
    if "max_power_kw" in table and table.columns["max_power_kw"][0].rank > OWN_NAME:
        keep_if_fit(table, "max_power_kw", _values, unfit_share=0.49)


def _trips(table: Table, charges: list[Floats]) -> Floats:
    """Read the trips of the rows that give no charge or energy. The others' cells may hold anything."""
    stated = ~all_blank(charges) if charges else np.zeros(len(table), bool)
    unused = f"{table.header('trip_kwh')!r} is not used where a row gives its charge on arrival or its energy"
    table.remark(stated & ~is_blank(table.cells("trip_kwh")), unused)
    for column in table.columns["trip_kwh"]:
        table.body.cells[column.index] = np.where(stated, "", table.body.cells[column.index])
    return _values(table, "trip_kwh")


def _vehicles(table: Table) -> list[str]:
    names = table.cells("vehicle") if "vehicle" in table else np.full(len(table), "", object)
    if "vehicle" in table and "user" in table.header("vehicle").casefold():  # NA is then no name
        names = np.where(is_blank(names), "", names)
    return [plain_text(name) if name.strip() else f"stay {number}" for number, name in enumerate(names, 1)]


def _names_vehicles(table: Table) -> bool:
    """Whether rows of one name are one vehicle. Logs often have only a user's id, or a charger's."""
    header = units.squash(table.header("vehicle")) if "vehicle" in table else ""
    return bool(_OF_A_VEHICLE.search(header) or not _OF_ANOTHER.search(header))


def _times(table: Table, site_zone: tzinfo) -> tuple[Floats, Floats, Mask | None]:
    """Return the arrivals, the departures and, where they have no dates, the weekdays of each arrival."""
    marks = {name: weekdays.take_marks(table, name) for name in ("arrival", "departure")}
    calendar = Calendar(table, site_zone)
    table.require("the arrival", "arrival", "arrival_date")
    table.require("the departure", "departure", "departure_date", "duration")
    arrival = _wall(calendar, "arrival", site_zone)
    dated = arrival.day_s is not None
    days = weekdays.arrival_days(table, arrival, marks["arrival"])
    arrival_s = _placed(table, arrival, site_zone) if dated else arrival.seconds
    fix, cause = f"mend it, or see to {table.reading.key('columns')}", None
    if table.columns.keys() & {"departure", "departure_date"}:
        table.columns.pop("duration", None)
        departure = _wall(calendar, "departure", site_zone)
        departure = _on_its_day(table, departure, arrival, days, marks["departure"])
        departure_s = _placed(table, departure, site_zone, arrival_s) if dated else departure.seconds
        if cause := slips.swapped_stays(table, arrival, departure):
            table.reading.warn(cause)
    else:
        departure_s = arrival_s + _duration_s(table)
    if not cause:
        slips.is_swapped(table, arrival.seconds[table.kept], stays=True)
    if not dated:
        table.reading.zone = "the wall clock, with no date"
    table.fault(departure_s < arrival_s, "the departure is before the arrival", cause or fix)
    return arrival_s, departure_s, None if dated else days


def _wall(calendar: Calendar, name: str, site_zone: tzinfo) -> Wall:
    table, wall = calendar.table, calendar.wall(name, f"{name}_")
    if wall is None or (not wall.timed and table.kept.any()):
        raise table.lacks(name, f"the time of day of the {name}")
    table.fault(is_blank(table.cells(wall.names[-1])), f"the {name} is blank", "fill it in")
    refuse_unreadable(table, wall)
    return slips.by_both_clocks(calendar, f"second_{name}", wall, site_zone)


def _on_its_day(table: Table, departure: Wall, arrival: Wall, days: Mask, marks: weekdays.Marks) -> Wall:
    """A departure with no date of its own is the first such time after the arrival, unless it is marked."""
    if departure.day_s is not None and departure.names[0] != "date":
        if arrival.day_s is None:
            raise table.lacks("arrival_date", "the date of the arrival")
        return departure
    later = weekdays.days_later(table, days, marks, departure.clock_s - arrival.clock_s)
    overnight = (departure.clock_s < arrival.clock_s) & np.isnan(later)
    table.remark(overnight, "a departure with no date that is earlier than its arrival is on the next day")
    clock_s = departure.clock_s + DAY_S * np.where(np.isnan(later), overnight, later)
    return Wall(arrival.day_s, clock_s, arrival.offset_s, arrival.names)


def _placed(table: Table, wall: Wall, site_zone: tzinfo, after_s: Floats | float = -np.inf) -> Floats:
    instants = to_utc(table, wall, site_zone)
    if ((instants.skipped | (instants.later_s > instants.earlier_s)) & table.kept).any():
        table.reading.note("a time in the hour that the clocks changed is read as before it", routine=True)
    return np.where(instants.earlier_s < after_s, instants.later_s, instants.earlier_s)


def _duration_s(table: Table) -> Floats:
    cells = table.cells("duration")
    if any(":" in cell and spelled_parts(cell) for cell in cells[:100]):
        parts = pd.Series(cells, dtype=object).str.extract(r"^\s*(\d{1,4}):([0-5]\d)(?::([0-5]\d))?\s*$")
        seconds = parts.astype(float).fillna({2: 0}).to_numpy() @ [3600.0, 60.0, 1.0]
    else:
        numbers = read_numbers(table, "duration")
        if numbers.unit is None:
            raise table.unit_refusal("duration", "states no unit", f"one of {units.DURATION.examples}")
        seconds = np.round(in_our_unit(table, "duration", numbers, numbers.unit) * 3600)
    table.fault(~(np.abs(seconds) < 366 * DAY_S), "{} cannot be a duration", "write it like 2:30", cells)
    return seconds


def _values(table: Table, name: str) -> Floats:
    field, reading, numbers = table.field(name), table.reading, read_numbers(table, name)
    if name == "priority":
        odd = (numbers.values % 1 > 0) | (np.abs(numbers.values) > MOST_PRIORITY)
        fix = "write a whole number such as 0 or 1; higher goes first"
        table.fault_in(name, odd, "is not a priority", fix)
        return numbers.values
    if field.dimension is units.PLAIN:
        values = numbers.values
    elif field.dimension is units.SHARE:
        values = _shares(table, name, numbers)
    elif field.dimension is units.TEMPERATURE:
        values = in_celsius(table, name, numbers)
    else:
        default = units.Unit(field.unit or "")
        if numbers.unit is None and "kwh" in units.squash(table.header(name)):
            numbers = Numbers(numbers.values, default)
        values = in_our_unit(table, name, numbers, default)
    low, high, smaller = _RANGES.get(field.dimension or units.PLAIN, (0.0, np.inf, ""))
    if numbers.unit is None and field.dimension is units.ENERGY:
        high = _LARGEST_UNSAID_KWH
    fix = f'mend it, or set {reading.key("units")}.{name} = "{smaller}" if that is its unit'
    table.fault_in(name, values > high, "is too large", fix)
    zero = (values == 0) & name.endswith(_NEVER_ZERO)
    table.fault_in(name, (values < low) | zero, "is too small", "mend it")
    return values


def _shares(table: Table, name: str, numbers: Numbers) -> Floats:
    """Read fractions, or percentages where most of a column is above 1."""
    written = numbers.values[table.kept & (numbers.values > 0)]
    unit = numbers.unit or (units.PERCENT if written.size and np.median(written) > 1.5 else units.FRACTION)
    if unit is units.PERCENT and not (table.columns[name][0].unit or name in table.reading.source.units):
        table.reading.note(f"{table.header(name)!r} is read as percentages: 35 is 0.35")
        unsure = (numbers.values > 0) & (numbers.values < 1) & ["%" not in cell for cell in table.cells(name)]
        table.fault_in(name, unsure, "looks like a fraction among percentages", "write them all one way")
    return in_our_unit(table, name, Numbers(numbers.values, unit), unit)


def _local_zone(table: Table) -> tzinfo | None:
    """UTC is how a log is kept, not where its drivers live."""
    told = table.reading.source.timezone
    zones = (parse_zone(told) if told else None, column_zone(table))
    return next((zone for zone in zones if zone not in (None, UTC)), None)
