"""A schedule from a file or a table, laid on the case's vehicles and steps."""

from dataclasses import replace
from difflib import get_close_matches
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from scenarios.case import Case
from scenarios.errors import InputError
from scenarios.readers.results import Schedule as Rows
from scenarios.readers.schedule import read_schedule
from scenarios.readers.source import Source
from scenarios.world import Day, Outlook, clock_time
from solvers.plan import Plan
from twin.csv_file import write_table
from twin.dispatch.ignored import ignored

_POWERS = ("charge_kw", "heat_kw")


def read_plan(case: Case, day: Day, source: str | Path | pd.DataFrame) -> tuple[Day, Plan]:
    """Return the plan, and the day with its notes and any unannounced vehicle that the plan names."""
    rows = _read(case, day.outlook, source)
    table, file, notes = rows.table, rows.account.file, list(rows.account.notes)
    table = _with_zeros_restored(day, table, file, notes)
    outlook = _with_named_stays(day, table, file)
    table = table.assign(step=steps_of(outlook, rows, notes))
    if "end" in table and len(table):
        table = _step_by_step(outlook, table, file)
    thermostat = "heat_setpoint_c" in table and table["heat_setpoint_c"].notna().any()
    acts = (table.filter(_POWERS) > 0).any(axis=1) | (
        table["heat_setpoint_c"].notna() if thermostat else False
    )
    inside = table["step"].between(0, outlook.steps - 1)
    if (acts & ~inside).any():
        end = clock_time(outlook.start, outlook.steps * outlook.step_h)
        raise InputError(
            f"{file}, row {table['row'][acts & ~inside].iloc[0]}: this setpoint lies outside the case's day, "
            f"{outlook.start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M} (steps 0 to {outlook.steps - 1}). "
            "Set day.date, day.start and day.hours to the schedule's, or schedule.timezone to its clock."
        )
    table = table[inside]
    _note_coarse_rows(outlook, table, file, notes)
    row_of = {stay.vehicle: row for row, stay in enumerate(outlook.booked)}
    cells = table["vehicle"].map(row_of).to_numpy(dtype=int), table["step"].to_numpy(dtype=int)

    def array(column: str, absent: float) -> np.ndarray:
        values = np.full((len(row_of), outlook.steps), absent)
        values[cells] = table.get(column, absent)
        return values

    plan = Plan(
        array("charge_kw", 0.0),
        array("heat_kw", 0.0),
        array("heat_setpoint_c", np.nan) if thermostat else None,
    )
    notes += [f"{file} names {name} by its vehicle alone." for name in _move_to_later_stays(outlook, plan)]
    notes += [f"{file} {note}" for note in ignored(outlook.booked, plan)]
    return replace(day, outlook=outlook, notes=(*day.notes, *notes)), plan


def _read(case: Case, outlook: Outlook, source: str | Path | pd.DataFrame) -> Rows:
    zone = outlook.start.tzinfo
    assert zone is not None
    if not isinstance(source, pd.DataFrame | str | PathLike):
        raise InputError(f"A plan is a file, a table or a result, not a {type(source).__name__}.")
    if not isinstance(source, pd.DataFrame):
        return read_schedule(case.schedule.model_copy(update={"file": Path(source)}), zone)
    with TemporaryDirectory() as folder:  # through the same reader, so a table meets the same checks
        path = Path(folder, "table.csv")
        write_table(path, source)
        return read_schedule(
            Source(file=path, columns=case.schedule.columns, units=case.schedule.units), zone
        )


def _with_zeros_restored(day: Day, table: pd.DataFrame, file: str, notes: list[str]) -> pd.DataFrame:
    """A spreadsheet saves the vehicle 007 as 7."""
    known = {stay.vehicle for stay in (*day.outlook.booked, *day.reality.stays)}
    names, restored = set(table["vehicle"]), {}
    for name in sorted(names - known):
        matches = [one for one in known - names if one.isdecimal() and (one.lstrip("0") or "0") == name]
        if len(matches) == 1:
            restored[name] = matches[0]
            notes.append(
                f"{file}: vehicle {name} is taken for {matches[0]}, as spreadsheets drop leading zeros."
            )
    return table.assign(vehicle=table["vehicle"].replace(restored))


def _with_named_stays(day: Day, table: pd.DataFrame, file: str) -> Outlook:
    booked = {stay.vehicle: stay for stay in day.outlook.booked}
    came = {stay.vehicle: stay for stay in day.reality.stays}
    for row, name in table.drop_duplicates("vehicle")[["row", "vehicle"]].itertuples(index=False):
        if name in came:
            booked.setdefault(name, came[name])
        elif name not in booked:
            known = list(booked | came)
            guess = "".join(f" Did you mean {close!r}?" for close in get_close_matches(name, known, n=1))
            listed = ", ".join(known[:8]) + (", ..." if len(known) > 8 else "") or "none"
            raise InputError(
                f"{file}, row {row}: the case has no vehicle {name!r} on this day.{guess} "
                f"Its vehicles are: {listed}. Rename it, or add its stay to the case's fleet."
            )
    return replace(day.outlook, booked=tuple(booked.values()))


def steps_of(outlook: Outlook, rows: Rows, notes: list[str]) -> pd.Series:
    """Return each row's step, from its `step` or its `time`, which must agree where it has both."""
    table, file = rows.table, rows.account.file
    if "time" not in table or table.empty:
        return table.get("step", table["row"])
    start = pd.Timestamp(outlook.start)
    time = table["time"]
    if not rows.dated:
        wall = start.tz_localize(None).normalize() + time
        wall = wall.where(wall >= start.tz_localize(None), wall + pd.Timedelta(days=1))
        time = wall.dt.tz_localize(start.tzinfo, ambiguous="NaT", nonexistent="NaT")
    exact = (time - start) / pd.Timedelta(hours=outlook.step_h)
    steps = exact.round()
    if (between := ~((exact - steps).abs() * outlook.step_h <= 1 / 3600)).any():
        raise InputError(
            f"{file}, row {table['row'][between].iloc[0]}: this time is not the start of exactly one of the "
            f"case's {outlook.step_h * 60:g}-minute steps from {outlook.start:%H:%M}. Set day.step_minutes "
            "and day.start to the schedule's; on a day when the clocks change, give dates and offsets."
        )
    if "step" in table and (differs := steps != table["step"]).any():
        planned_start = time.iloc[0].tz_convert(start.tzinfo) - table["step"].iloc[0] * pd.Timedelta(
            hours=outlook.step_h
        )
        if (steps - table["step"]).nunique() == 1 and planned_start.time() == start.time():
            notes.append(
                f"{file} was made for {planned_start:%Y-%m-%d}; it is replayed step by step on "
                f"{start:%Y-%m-%d}."
            )
            return table["step"]
        first = table[differs].iloc[0]
        raise InputError(
            f"{file}, row {first['row']}: its step is {first['step']}, but its time is the case's step "
            f"{steps[differs].iloc[0]:.0f}, counting from 0. Set day.start and day.step_minutes to the "
            "schedule's, or remove the column that is wrong."
        )
    return steps.astype(int)


def _step_by_step(outlook: Outlook, table: pd.DataFrame, file: str) -> pd.DataFrame:
    """Repeat each row that has an `end` for every step that it lasts."""
    span_h = (table["end"] - table["time"]) / pd.Timedelta(hours=1)
    exact = span_h.where(span_h > 0, span_h + 24 * (table["time"].dtype.kind == "m")) / outlook.step_h
    count = exact.round()
    if (
        wrong := ~(((exact - count).abs() * outlook.step_h <= 1 / 3600) & count.between(1, outlook.steps))
    ).any():
        raise InputError(
            f"{file}, row {table['row'][wrong].iloc[0]}: this row does not last a whole number of the "
            f"case's {outlook.step_h * 60:g}-minute steps, within its day. Set day.step_minutes or "
            "day.hours to suit it."
        )
    table = table.loc[table.index.repeat(count.astype(int))]
    table = table.assign(step=table["step"] + table.groupby(level=0).cumcount()).reset_index(drop=True)
    if (doubled := table.duplicated(["vehicle", "step"])).any():
        raise InputError(
            f"{file}, row {table['row'][doubled].iloc[0]}: this overlaps another row of its vehicle. End one "
            "where the other starts."
        )
    return table


def _note_coarse_rows(outlook: Outlook, table: pd.DataFrame, file: str, notes: list[str]) -> None:
    steps = np.unique(table["step"])
    if len(steps) > 2 and (stride := int(np.gcd.reduce(np.diff(steps)))) > 1:
        minutes = outlook.step_h * 60
        notes.append(
            f"{file} has rows {stride * minutes:g} minutes apart, and each was taken to last one "
            f"{minutes:g}-minute step. If each lasts until the next, set day.step_minutes = "
            f"{stride * minutes:g}."
        )


def _move_to_later_stays(outlook: Outlook, plan: Plan) -> list[str]:
    """Other tools name vehicles, not stays: what they give `a` during the stay `a#2` belongs to `a#2`."""
    row_of = {stay.vehicle: row for row, stay in enumerate(outlook.booked)}
    starts_h, moved = np.arange(outlook.steps) * outlook.step_h, []
    for row, stay in enumerate(outlook.booked):
        name, _, number = stay.vehicle.rpartition("#")
        if number.isdigit() and name in row_of and not (plan.charge_kw[row].any() or plan.heat_kw[row].any()):
            first = row_of[name]
            from_h = max(stay.arrival_h - outlook.step_h + 1e-9, outlook.booked[first].departure_h)
            during = (starts_h >= from_h) & (starts_h < stay.departure_h)
            for values in (plan.charge_kw, plan.heat_kw, plan.heat_setpoint_c):
                if values is not None:
                    values[first, during], values[row, during] = values[row, during], values[first, during]
            moved += [stay.vehicle] * bool(plan.charge_kw[row].any() or plan.heat_kw[row].any())
    return moved
