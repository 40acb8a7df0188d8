"""A schedule from a file or a table, laid on the case's vehicles and steps."""

from dataclasses import replace
from datetime import tzinfo
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from scenarios.errors import InputError
from scenarios.readers.cells.stamps import spelled_parts
from scenarios.readers.formats.vocabulary import SCHEDULE
from scenarios.readers.results import Schedule as Rows
from scenarios.readers.schedule import read_schedule
from scenarios.readers.source import Source
from scenarios.world import Day, Floats, Outlook, clock_time
from solvers.plan import Plan
from twin.csv_file import write_table
from twin.dispatch.given.ignored import ignored
from twin.dispatch.given.names import no_such_vehicle, vehicle_of
from twin.dispatch.given.steps import cut_at_steps, mean_charge_kw, mean_of
from twin.dispatch.given.timing import miscounted, spans_of

_OF_A_FILE = {"file", "decimal", "separator", "encoding", "sheet", "header_row"}  # keys that no table needs


def read_plan(keys: Source, day: Day, source: str | Path | pd.DataFrame) -> tuple[Day, Plan]:
    """Return the plan, and the day with its notes and any unannounced vehicle that the plan names."""
    day, plan, file = lay_table(keys, day, source)
    notes = (f"{file} {note}" for note in ignored(day.outlook.booked, plan))
    return replace(day, notes=(*day.notes, *notes)), plan


def lay_table(keys: Source, day: Day, source: str | Path | pd.DataFrame) -> tuple[Day, Plan, str]:
    """Return the same with no word on what the vehicles make of it, and the file's name."""
    assert day.outlook.start.tzinfo is not None
    rows = read_rows(keys, day.outlook.start.tzinfo, source)
    table, file, notes = rows.table, rows.account.file, list(rows.account.notes)
    table = _with_zeros_restored(day, table, file, notes)
    outlook = _with_named_stays(day, table, file)
    table = table.assign(
        heat_kw=table.get("heat_kw", 0.0), heat_setpoint_c=table.get("heat_setpoint_c", np.nan)
    )
    acts = ((table["charge_kw"] + table["heat_kw"] > 0) | table["heat_setpoint_c"].notna()).to_numpy()
    if table.empty:
        notes.append(f"{file} has no rows, so it orders no power.")
    starts, ends = spans_of(outlook, rows, acts, notes)
    row_of = {stay.vehicle: row for row, stay in enumerate(outlook.booked)}
    spans = table.assign(stay=table["vehicle"].map(row_of).astype(int), start=starts, end=ends)
    _check_inside(outlook, spans[acts], file, notes, miscounted(outlook, rows))
    pieces = cut_at_steps(spans[acts], outlook.steps)
    notes += [f"{file} names {name} by its vehicle alone." for name in _move_to_later_stays(outlook, pieces)]
    heat_kw = mean_of(outlook, pieces, pieces["heat_kw"])
    charge_kw, averaged = mean_charge_kw(outlook, pieces, heat_kw)
    plan = Plan(charge_kw, heat_kw, _setpoints_c(outlook, pieces))
    notes += [f"{file} {note}" for note in averaged]
    return replace(day, outlook=outlook, notes=(*day.notes, *notes)), plan, file


def read_rows(keys: Source, zone: tzinfo, source: str | Path | pd.DataFrame) -> Rows:
    if not isinstance(source, pd.DataFrame | str | PathLike):
        raise InputError(f"A plan is a file, a table or a result, not a {type(source).__name__}.")
    if not isinstance(source, pd.DataFrame):
        return read_schedule(keys.model_copy(update={"file": Path(source)}), zone)
    with TemporaryDirectory() as folder:  # through the same reader, so a table meets the same checks
        path = Path(folder, "table.csv")
        write_table(path, _with_index(source, keys))
        return read_schedule(Source(file=path, **keys.model_dump(exclude=_OF_A_FILE)), zone)


def _with_index(table: pd.DataFrame, keys: Source) -> pd.DataFrame:
    """Make columns of the index's levels that hold times or have a field's name. The rest count rows."""
    told = {header for headers in keys.headers.values() for header in headers}
    table = table.copy()
    for level, name in enumerate(table.index.names):
        values = table.index.get_level_values(level)
        header = "time" if name is None else str(name)
        known = name is not None and (header in told or any(field.match(header) for field in SCHEDULE))
        timed = any("clock" in spelled_parts(str(first)) for first in values[:1])
        if (known or timed) and header not in table:
            table[header] = values
    return table.reset_index(drop=True)


def _with_zeros_restored(day: Day, table: pd.DataFrame, file: str, notes: list[str]) -> pd.DataFrame:
    """A spreadsheet saves the vehicle 007 as 7, and pandas may save 7 as 7.0."""
    known = {stay.vehicle for stay in (*day.outlook.booked, *day.reality.stays)}
    names, restored = set(table["vehicle"]), {}
    for name in sorted(names - known):
        number = name.removesuffix(".0")
        matches = [one for one in known - names if one.isdecimal() and (one.lstrip("0") or "0") == number]
        if len(matches) == 1:
            restored[name] = matches[0]
            why = "spreadsheets drop leading zeros" if number == name else "the number is the same"
            notes.append(f"{file}: vehicle {name} is taken for {matches[0]}, as {why}.")
    return table.assign(vehicle=table["vehicle"].replace(restored))


def _with_named_stays(day: Day, table: pd.DataFrame, file: str) -> Outlook:
    booked = {stay.vehicle: stay for stay in day.outlook.booked}
    came = {stay.vehicle: stay for stay in day.reality.stays}
    for row, name in table.drop_duplicates("vehicle")[["row", "vehicle"]].itertuples(index=False):
        if name in came:
            booked.setdefault(name, came[name])
        elif name not in booked:
            raise no_such_vehicle(f"{file}, row {row}", name, list(booked | came))
    return replace(day.outlook, booked=tuple(booked.values()))


def _setpoints_c(outlook: Outlook, pieces: pd.DataFrame) -> Floats | None:
    """A thermostat is on for a whole step, if it is for half of it."""
    if (hold_c := pieces["heat_setpoint_c"]).isna().all():
        return None
    held = mean_of(outlook, pieces, hold_c.notna())
    return np.where(held >= 0.5 - 1e-9, mean_of(outlook, pieces, hold_c.fillna(0)) / held.clip(1e-9), np.nan)


def _check_inside(
    outlook: Outlook, spans: pd.DataFrame, file: str, notes: list[str], doubt: str | None
) -> None:
    end = clock_time(outlook.start, outlook.steps * outlook.step_h)
    day = f"the case's day, {outlook.start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M}"
    if len(outside := spans[(spans["end"] <= 0) | (spans["start"] >= outlook.steps)]):
        raise InputError(
            f"{file}, row {outside['row'].iloc[0]}: this setpoint lies outside {day} (steps 0 to "
            f"{outlook.steps - 1}). Set day.date, day.start and day.hours to the schedule's, or "
            f"schedule.timezone to its clock. {doubt or ''}".rstrip()
        )
    if doubt:
        notes.append(f"{file}: {doubt}")
    if len(cut := spans[(spans["start"] < 0) | (spans["end"] > outlook.steps)]):
        notes.append(f"{file}, row {cut['row'].iloc[0]}: what lies outside {day}, is left out.")


def _move_to_later_stays(outlook: Outlook, pieces: pd.DataFrame) -> list[str]:
    """Other tools name vehicles, not stays: what they give `a` during the stay `a#2` belongs to `a#2`."""
    row_of = {stay.vehicle: row for row, stay in enumerate(outlook.booked)}
    starts_h, given, moved = pieces["step"] * outlook.step_h, set(pieces["stay"]), []
    for row, stay in enumerate(outlook.booked):
        first = row_of.get(name := vehicle_of(stay.vehicle))
        if name != stay.vehicle and first is not None and row not in given:
            from_h = max(stay.arrival_h - outlook.step_h + 1e-9, outlook.booked[first].departure_h)
            during = (pieces["stay"] == first) & (starts_h >= from_h) & (starts_h < stay.departure_h)
            pieces.loc[during, "stay"] = row
            moved += [stay.vehicle] * bool(during.any())
    return moved
