"""A sessions file's stays on one day, with stated defaults for what a log lacks."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import pandas as pd

from scenarios.case import Case, limits
from scenarios.case.sections import Fleet
from scenarios.errors import InputError
from scenarios.fleet import trips
from scenarios.fleet.fitting import cut_to_window, overlaps
from scenarios.fleet.packs import Packs, check_cabin, target_soc
from scenarios.fleet.placing import arriving, next_rows, reaching
from scenarios.fleet.repeats import linked, one_at_a_time, overlapping, uniquely_named
from scenarios.fleet.stated import stated
from scenarios.pack import Pack
from scenarios.readers.results import Sessions
from scenarios.timing.window import Window
from scenarios.words import named
from scenarios.world import NextTrip, Stay

_OF_DRAWN_FLEETS = ("seed", "spread", "arrival", "departure", "arrival_soc", "trip_kwh")
_ABOVE_AIR_K = 10.0  # assumption: the drive there has warmed the pack


def logged_stays(sessions: Sessions, case: Case, window: Window, notes: list[str]) -> list[Stay]:
    """Return the stays that reach into the window, cut to it, in the file's order."""
    rows, left_out = reaching(sessions, case.fleet, window)
    _note_source(sessions, case.fleet, window, notes)
    _note_left_out(sessions, left_out, window, notes)
    stays = _whole_stays(rows, sessions, case, window, notes)
    if rows.empty:
        notes.append(_nobody(sessions, window))
    return cut_to_window(stays, window, notes)


def logged_arrivals(sessions: Sessions, case: Case, window: Window, notes: list[str]) -> list[Stay]:
    """Return the stays that arrive in the window, whole, in the file's order."""
    _note_source(sessions, case.fleet, window, notes)
    rows = arriving(sessions, case.fleet, window)
    return _whole_stays(rows, sessions, case, window, notes, days_before=True)


def _note_source(sessions: Sessions, fleet: Fleet, window: Window, notes: list[str]) -> None:
    notes += sessions.account.notes
    if sessions.dated and fleet.date and fleet.date != window.start.date():
        zone = sessions.zone or f"{window.start.tzinfo} (if the log's is another, set fleet.timezone)"
        notes.append(
            f"The stays are those of {fleet.date} in {sessions.account.file}, at the same times on the clock "
            f"of {zone}."
        )


def _whole_stays(
    rows: pd.DataFrame,
    sessions: Sessions,
    case: Case,
    window: Window,
    notes: list[str],
    days_before: bool = False,
) -> list[Stay]:
    file, fleet, packs = sessions.account.file, case.fleet, Packs.of(case, notes)
    if len(rows) > limits.MOST_VEHICLES:
        raise InputError(
            f"{file} has {len(rows):,} stays on this day, over the limit of {limits.MOST_VEHICLES:,}. "
            "Choose one station's rows with fleet.where."
        )
    _note_unused_keys(fleet, rows, file, notes)
    cells = [
        {key: value for key, value in row.items() if not pd.isna(value)} for row in rows.to_dict("records")
    ]
    remarks: list[list[str]] = [[] for _ in cells]
    stays = uniquely_named(
        replace(_stay(row, sessions, fleet, packs, remarked), next_trip=trip)
        for row, remarked, trip in zip(
            cells, remarks, _next_trips(rows, sessions, fleet, window), strict=True
        )
    )
    assumed = {stay.vehicle: remarked for stay, remarked in zip(stays, remarks, strict=True)}
    stays = trips.after_trips(linked(_in_order(stays, sessions, window, notes)))
    _note_assumed(stays, assumed, fleet, file, notes, days_before)
    return stays


def _next_trips(
    rows: pd.DataFrame, sessions: Sessions, fleet: Fleet, window: Window
) -> list[NextTrip | None]:
    """Return the trip after each row, where the same vehicle's next row states one."""
    if "trip_kwh" not in rows or not sessions.names_vehicles:
        return [None] * len(rows)

    def trip_to(place: int, away_h: float) -> NextTrip | None:
        cells = sessions.table.iloc[place].dropna()
        reserve_soc = float(cells.get("reserve_soc", fleet.reserve_soc))
        kwh = cells.get("trip_kwh")
        return None if kwh is None else NextTrip(trips.trip_of(float(kwh), fleet), away_h, reserve_soc)

    return [trip_to(*found) if found else None for found in next_rows(sessions, rows, window)]


def _in_order(stays: list[Stay], sessions: Sessions, window: Window, notes: list[str]) -> list[Stay]:
    """Keep a vehicle to one charger at a time. A user, or a charger, may have two cars at once."""
    file = sessions.account.file
    if sessions.names_vehicles:
        stays = one_at_a_time(stays, window, file, notes)
        return [stay for stay in stays if overlaps(window, stay.arrival_h, stay.departure_h)]
    if later := [stay.vehicle for _, stay in overlapping(stays)]:
        header = sessions.account.columns["vehicle"]
        notes.append(
            f"{file}: an earlier stay of the same name overlaps {named(later)}. "
            f"They are taken for different vehicles, as {header!r} names none."
        )
    return [replace(stay, owner=None, keeps_c=False) for stay in stays]


def _note_assumed(
    stays: list[Stay],
    remarks: dict[str, list[str]],
    fleet: Fleet,
    file: str,
    notes: list[str],
    days_before: bool,
) -> None:
    assumed = defaultdict(list)
    for stay in stays:
        for remark in remarks[stay.vehicle]:
            assumed[remark].append(stay.vehicle)
        if stay.follows:
            assumed["no pack temperature, so it follows from the vehicle's last stay"].append(stay.vehicle)
        elif days_before and stay.keeps_c and stay.arrival_c is None:
            first = f"{stay.above_air_k:g} K above the air (fleet.above_air_k)"
            assumed[f"no pack temperature, so it follows from its last stay, and at first is {first}"].append(
                stay.vehicle
            )
        elif stay.arrival_c is None and fleet.above_air_k is None:
            remark = f"no pack temperature, so {_ABOVE_AIR_K:g} K above the air (fleet.above_air_k)"
            assumed[remark].append(stay.vehicle)
    for what, names in assumed.items():
        notes.append(f"{file}, {'every stay' if len(names) == len(stays) else named(names)}: {what}.")


def _note_left_out(sessions: Sessions, rows: pd.DataFrame, window: Window, notes: list[str]) -> None:
    if len(rows):
        notes.append(
            f"{sessions.account.file}: the day's window ({window}) leaves out {len(rows)} of that date's "
            f"stays: {named(list(rows['vehicle']))}. To have them, change day.start and day.hours."
        )


def _note_unused_keys(fleet: Fleet, rows: pd.DataFrame, file: str, notes: list[str]) -> None:
    for key in sorted(fleet.model_fields_set):
        column = "arrival_c" if key == "above_air_k" else key
        if key in _OF_DRAWN_FLEETS or (len(rows) and column in rows and rows[column].notna().all()):
            notes.append(f"fleet.{key} has no effect, as {file} gives each stay its own values.")
        elif key == "arrival_c" and fleet.arrival_c and fleet.arrival_c[0] < fleet.arrival_c[1]:
            notes.append(f"fleet.arrival_c is not drawn from for the stays in {file}: they take its middle.")
    if "trip_kwh" not in rows:
        notes += trips.idle_key_notes(fleet, f"{file} has no column trip_kwh")


def _nobody(sessions: Sessions, window: Window) -> str:
    """A quiet day within a log is no mistake. One outside it most likely is."""
    message = f"{sessions.account.file} has no stay from {window}."
    if not sessions.dated or sessions.table.empty:
        return message
    days = sessions.table["arrival"].dt.tz_convert(sessions.zone or window.start.tzinfo).dt.date
    warning = "" if days.min() <= window.start.date() <= days.max() else "Warning: "
    return (
        f"{warning}{message} Its stays run from {days.min()} to {days.max()}: to move one of those days onto "
        "the case's, set fleet.date."
    )


def _stay(row: dict[Any, Any], sessions: Sessions, fleet: Fleet, packs: Packs, remarks: list[str]) -> Stay:
    where = f"{sessions.account.file}, row {row['row']}"
    made = packs.make(row, where)
    check_cabin(made.pack, fleet, sessions.account.columns, where)
    remarks += made.remarks
    if not packs.states_capacity(row):
        remarks.append(f"no capacity, so {made.pack.capacity_kwh:g} kWh (fleet.capacity_kwh)")
    if row.get("reserve_soc") and "trip_kwh" not in row:
        remarks.append("reserve_soc has no effect, as it is for the end of the trip that its own row states")
    arrival_soc, target, pack = _charge(row, made.pack, fleet, where, remarks)
    return Stay(
        row["vehicle"],
        row["arrival_h"],
        row["departure_h"],
        arrival_soc,
        target,
        pack,
        row.get("arrival_c", sum(fleet.arrival_c) / 2 if fleet.arrival_c else None),
        above_air_k(fleet),
        owner=row["vehicle"],
        origin=made.origin,
        trip=trips.trip_of(row["trip_kwh"], fleet) if "trip_kwh" in row else None,
        keeps_c="arrival_c" not in row,
        **stated(fleet, row),
    )


def _charge(
    row: dict[Any, Any], pack: Pack, fleet: Fleet, where: str, remarks: list[str]
) -> tuple[float, float, Pack]:
    """Return the SoC on arrival, the target, and a pack that holds the row's energy."""
    arrival_soc = row.get("arrival_soc")
    if arrival_soc is None:
        target = target_soc(row.get("target_soc"), 0.0, pack, fleet, where, remarks)
        if "trip_kwh" in row:
            remarks.append(trips.REMARK)
            return target, target, pack  # until its last stay is known
        pack, gain = _holding(row["energy_kwh"], target, pack, where, remarks)
        remarks.append(
            f"no SoC, so it arrives short of its target by the metered energy × {pack.charge_efficiency:g}"
        )
        return max(target - gain, 0.0), target, pack
    if "energy_kwh" in row and "target_soc" not in row:
        pack, gain = _holding(row["energy_kwh"], 1 - arrival_soc, pack, where, remarks)
        if min(arrival_soc + gain, 1.0) > pack.max_soc:
            remarks.append("its energy would pass max_soc, so it asks only for what fits under that")
        return arrival_soc, min(arrival_soc + gain, pack.max_soc), pack
    if "energy_kwh" in row:
        remarks.append("both SoCs are given, so its energy is not used")
    return arrival_soc, target_soc(row.get("target_soc"), arrival_soc, pack, fleet, where, remarks), pack


def _holding(
    energy_kwh: float, room: float, pack: Pack, where: str, remarks: list[str]
) -> tuple[Pack, float]:
    """Return a pack in which metered energy takes at most `room` of SoC, and how much it takes."""
    stored_kwh = energy_kwh * pack.charge_efficiency
    if room <= 0 < stored_kwh:
        raise InputError(
            f"{where}: {energy_kwh:g} kWh cannot go into a pack that arrives full or has a target of 0. Mend "
            "its arrival_soc or target_soc."
        )
    if stored_kwh > room * pack.capacity_kwh:
        remarks.append("more energy than the pack holds, so its capacity was raised to fit")
        pack = pack.model_copy(update={"capacity_kwh": stored_kwh / room})
    return pack, stored_kwh / pack.capacity_kwh


def above_air_k(fleet: Fleet) -> float:
    return _ABOVE_AIR_K if fleet.above_air_k is None else fleet.above_air_k
