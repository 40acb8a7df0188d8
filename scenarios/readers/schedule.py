"""Schedules: our own plan.csv, or another tool's, with a row or a column for each vehicle; site_plan.csv."""

from dataclasses import replace
from datetime import tzinfo

import numpy as np
import pandas as pd

from scenarios.readers.cells import units
from scenarios.readers.cells.numbers import column_numbers, in_our_unit, read_numbers
from scenarios.readers.cells.temperatures import in_celsius
from scenarios.readers.cells.timeline import Groups, Timeline, read_timeline, with_times
from scenarios.readers.formats import vocabulary
from scenarios.readers.formats.fields import without_last_bracket
from scenarios.readers.formats.format import Kind
from scenarios.readers.results import Schedule
from scenarios.readers.source import Source
from scenarios.readers.table.body import SUMMARY
from scenarios.readers.table.columns import Column
from scenarios.readers.table.table import Table, open_table
from scenarios.readers.text import plain_text
from scenarios.world import Floats

_KIND = Kind(vocabulary.SCHEDULE, reads_all_without="vehicle", typed=True)
_OF_THE_SITE = Kind(vocabulary.SITE_SCHEDULE, typed=True)
_SITE_POWERS = ("battery_kw", "grid_cap_kw")
_ROUND_OFF_KW = 1e-9
_LARGEST_UNSAID_KW = 500.0


def read_schedule(source: Source, site_zone: tzinfo, section: str = "schedule") -> Schedule:
    """Read setpoints. A faulty row is refused, since leaving it out would audit another schedule."""
    table = open_table(source, _KIND, section)
    if {"step", "time"} < set(table.top.header) <= {"step", "time", *_SITE_POWERS}:
        raise table.reading.refusal(
            "this is the site's part of a plan, with no vehicles. Give the plan.csv beside it, or their "
            "folder, and both are read"
        )
    long = "vehicle" in table
    names = _vehicles(table) if long else np.full(len(table), "", dtype=object)
    when, dated = _when(table, site_zone, pd.factorize(names)[0])
    frames = [{"vehicle": names, **when, **_setpoints(table)}] if long else _wide(table, when)
    rows = pd.concat([pd.DataFrame({"row": table.body.rows, **frame})[table.kept] for frame in frames])
    rows = _once_each(table, rows.sort_values("row", kind="stable"), list(when.keys() - {"end"}))
    rows = rows.astype({"vehicle": "str"}).reset_index(drop=True)
    return Schedule(with_times(rows, when.keys() - {"step"}, dated), table.account(), dated)


def read_site_schedule(source: Source, site_zone: tzinfo, section: str = "schedule") -> Schedule:
    """Read the battery's setpoints and the cap on the grid draw, in order of time. A blank cap is NaN."""
    table = open_table(source, _OF_THE_SITE, section)
    when, dated = _when(table, site_zone, np.zeros(len(table), np.intp))
    numbers = ((name, read_numbers(table, name)) for name in _SITE_POWERS if name in table)
    powers = {name: in_our_unit(table, name, one, units.KILOWATT) for name, one in numbers}
    if not powers:
        raise table.reading.refusal("no column is headed battery_kw or grid_cap_kw: restore its header")
    if "battery_kw" in powers:
        fix = "give a number of kW, positive while it charges"
        table.fault(~np.isfinite(powers["battery_kw"]), "battery_kw is {}", fix, table.cells("battery_kw"))
    rows = pd.DataFrame({"row": table.body.rows, **when, **powers})[table.kept]
    rows = rows.drop_duplicates(rows.columns.drop("row")).sort_values(list(when), ignore_index=True)
    return Schedule(with_times(rows, when.keys() - {"step"}, dated), table.account(), dated)


def _vehicles(table: Table) -> np.ndarray:
    names = np.array([plain_text(cell) for cell in table.cells("vehicle")], dtype=object)
    table.fault(names == "", "the vehicle is blank", "name it in every row")
    return names


def _when(table: Table, site_zone: tzinfo, groups: Groups) -> tuple[dict[str, np.ndarray], bool]:
    when, dated = {}, True
    if "step" in table:
        cells = pd.Series(table.cells("step"), dtype=object)
        digits = cells.str.extract(r"^\s*([0-9]{1,9})(?:[.,]0*)?\s*$")[0]
        table.fault_in("step", digits.isna().to_numpy(), "is not a step's number", "count the steps from 0")
        when["step"] = digits.fillna("0").to_numpy().astype(np.int64)
    timed = table.columns.keys() & {"time", "end", "date", "hour", "hour_ending"}
    if not when or any(cell.strip() for name in timed - {"date"} for cell in table.cells(name)):
        timeline = read_timeline(table, site_zone, groups)
        when["time"], dated = _starts_s(table, timeline), timeline.dated
        if timeline.end_s is not None:
            when["end"] = timeline.end_s
    return when, dated


def _starts_s(table: Table, timeline: Timeline) -> Floats:
    if timeline.stamp not in ("end", "middle") or not table.kept.any():
        return timeline.time_s
    gaps_s = np.diff(np.unique(timeline.time_s[table.kept]))
    if not gaps_s.size:
        raise table.reading.refusal(
            "with a single time, the length of its step cannot be told: give its start"
        )
    table.reading.note(f"each time marks the {timeline.stamp} of a step of {gaps_s.min() / 60:g} min")
    return timeline.time_s - gaps_s.min() * (1.0 if timeline.stamp == "end" else 0.5)


def _setpoints(table: Table) -> dict[str, Floats]:
    table.require("the charging power", "charge_kw")
    values = {
        name: np.sum([_power_kw(table, name, column) for column in table.columns[name]], axis=0)
        for name in ("charge_kw", "heat_kw")
        if name in table
    }
    if "heat_setpoint_c" in table:
        numbers = read_numbers(table, "heat_setpoint_c")
        values["heat_setpoint_c"] = in_celsius(table, "heat_setpoint_c", numbers)
    return values


def _power_kw(table: Table, name: str, column: Column) -> Floats:
    cells, numbers = table.body.cells[column.index], column_numbers(table, name, column)
    place = f"in {column.header!r}"
    table.fault(np.isnan(numbers.values), f"the power {place} is blank ({{}})", "write 0 for none", cells)
    if numbers.unit is None:
        fix = f'set {table.reading.key("units")}.{name} to "W" or "kW"'
        large = numbers.values > _LARGEST_UNSAID_KW
        table.fault(large, f"{{}} {place} has no unit and is probably watts", fix, cells)
    power_kw = in_our_unit(table, name, numbers, units.KILOWATT)
    negative = power_kw < -_ROUND_OFF_KW
    table.fault(negative, f"{{}} {place} is negative", "vehicles cannot discharge here", cells)
    return np.maximum(power_kw, 0.0)


def _wide(table: Table, when: dict[str, np.ndarray]) -> list[dict[str, object]]:
    """Read each column that is not a time as one vehicle's charging power."""
    if table.columns.keys() & {"charge_kw", "heat_kw"}:
        raise table.lacks("vehicle", "the vehicle")
    columns = {}
    for column in table.spare_columns:
        header = column.header
        if SUMMARY.fullmatch(units.squash(without_last_bracket(header)).removesuffix("kw")):
            table.reading.note(f"{header!r} is taken for a summary, not a vehicle")
            continue
        name, unit = _name_and_unit(header)
        if name in columns:
            raise table.reading.refusal(f"two columns are headed {name!r}: remove one")
        columns[name] = replace(column, unit=unit)
    if not columns:
        raise table.lacks("vehicle", "the vehicle")
    if "heat_setpoint_c" in table:
        header = table.columns.pop("heat_setpoint_c")[0].header
        table.reading.note(f"{header!r} is not read: to heat, give a row for each vehicle and time")
    table.columns["charge_kw"] = tuple(columns.values())
    powers_kw = {name: _power_kw(table, "charge_kw", column) for name, column in columns.items()}
    return [{"vehicle": name, **when, "charge_kw": power_kw} for name, power_kw in powers_kw.items()]


def _name_and_unit(header: str) -> tuple[str, str | None]:
    """Part `bus 1 (kW)` or `bus1_kw` into the vehicle and the unit."""
    bare = without_last_bracket(header)
    name, unit = (bare, header[len(bare) :]) if bare != header else header.rpartition("_")[::2]
    return (plain_text(name), unit) if name and units.POWER.parse(unit) else (plain_text(header), None)


def _once_each(table: Table, rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    repeats = rows.duplicated(list(rows.columns.drop("row")))
    table.reading.count(sorted(set(rows.loc[repeats, "row"])), "as an earlier row is the same")
    rows = rows[~repeats]
    for key in sorted(keys):
        clashes = rows[rows.duplicated(["vehicle", key], keep=False)]
        for _, alike in clashes.groupby(["vehicle", key], sort=False):
            name, (first, other, *_) = alike["vehicle"].iloc[0], alike["row"]
            problem = f"vehicle {name!r} has another setpoint for this {key} in row {other}"
            raise table.reading.refusal(f"{problem}: remove one of them", first)
    return rows
