"""Times that are not what they seem, told by a second clock or by the order of the rows."""

from dataclasses import replace
from datetime import tzinfo

import numpy as np
import pandas as pd

from scenarios.readers.cells.dates import Calendar
from scenarios.readers.cells.stamps import Wall
from scenarios.readers.cells.zones import header_zone, to_utc
from scenarios.readers.table.table import Table
from scenarios.world import DAY_S, HOUR_S, Floats

_A_JUMP_S, _A_LONG_STAY_S = 20 * DAY_S, 7 * DAY_S
_SWAPPED = "day and month were probably swapped up to the 12th, as a spreadsheet of another country does"
_MEND = "If so, mend the dates, or export the file again"


def by_both_clocks(calendar: Calendar, name: str, wall: Wall, site_zone: tzinfo | None) -> Wall:
    """Check each time against a column that keeps step with it. Where only that names its zone, follow it."""
    table, reading, second = calendar.table, calendar.table.reading, calendar.whole(name)
    apart_s = wall.seconds - second.seconds if second else np.full(len(table), np.nan)
    rows = table.kept & np.isfinite(apart_s)
    usual_s = np.quantile(apart_s[rows], 0.5, method="lower") if rows.sum() > 1 else np.nan
    odd = rows & ~np.isin(np.abs(apart_s - usual_s), (0, HOUR_S))  # summer time moves one of them
    steady = 2 * (apart_s[rows] == usual_s).sum() >= max(rows.sum(), 3) and 3 * odd.sum() < rows.sum()
    if not (second and steady and usual_s % 900 == 0 and abs(usual_s) <= 14 * HOUR_S):
        table.columns.pop(name, None)
        return wall
    first, other = (repr(table.header(one.names[-1])) for one in (wall, second))
    off = f'set {reading.key("columns")}.{name} = ""'
    table.fault(odd, f"{first} and {other} are not the same time", f"mend one of them, or {off}")

    def utc_s(one: Wall) -> Floats | None:
        named = np.isfinite(one.offset_s[rows]).all() or header_zone(table.header(one.names[-1]), site_zone)
        return to_utc(table, one, site_zone).earlier_s if named else None

    if reading.source.timezone or (second_s := utc_s(second)) is None:
        return wall
    if (first_s := utc_s(wall)) is None:
        reading.note(f"{first} names no zone, and is placed by {other}; if that is another time, {off}")
        return replace(wall, offset_s=wall.seconds - second_s)
    if hours := np.nanmedian((first_s - second_s)[rows]) / HOUR_S:
        reading.warn(f"{first} is used, and by their zones it is {hours:+g} h from {other}")
    return wall


def refuse_mixed_clocks(table: Table, wall: Wall) -> None:
    """Refuse a date that does not turn when the time of day beside it passes midnight."""
    steps_s = np.diff(time_s := wall.seconds[table.kept])
    usual_s = np.median(steps_s) if len(wall.names) > 1 and len(steps_s) > 2 else 0
    back = steps_s == usual_s - np.sign(usual_s) * DAY_S
    if usual_s and back.any() and (steps_s == usual_s).mean() > 0.6 and len(set(time_s)) == len(time_s):
        raise table.reading.refusal(
            f"{table.header(wall.names[-1])!r} passes midnight and {table.header(wall.names[0])!r} does not "
            f"turn with it: name a date and a time of one clock in {table.reading.key('columns')}.time, or "
            "write a day's end as 24:00",
            table.body.rows[table.kept][back.argmax() + 1],
        )


def swapped(wall: Wall) -> Wall:
    return replace(wall, day_s=None if wall.day_s is None else _swapped_s(wall.day_s))


def _swapped_s(time_s: Floats) -> Floats:
    """Exchange day and month wherever that gives a date."""
    days = np.nan_to_num(time_s).astype("datetime64[s]").astype("datetime64[D]")
    months = days.astype("datetime64[M]")
    day, month = (days - months).astype(int), months.astype(int) % 12  # from 0
    other = (months.astype(int) - month + day).astype("datetime64[M]").astype("datetime64[D]")
    return time_s + np.where(day < 12, (other - days).astype(int) + month, 0) * DAY_S


def is_swapped(table: Table, time_s: Floats, *, stays: bool = False) -> bool:
    """Warn of rows that jump by months until day and month are exchanged. Tell if that is certain."""
    jumps = np.abs(np.diff(time_s)) > _A_JUMP_S
    few = jumps.sum() <= 2 * stays  # a log may well pause for a month
    if few or 2 * ((steps_s := np.abs(np.diff(_swapped_s(time_s)))) > _A_JUMP_S).sum() >= jumps.sum():
        return False
    reading, row = table.reading, table.body.rows[table.kept][jumps.argmax() + 1]
    past_the_12th = (pd.to_datetime(time_s, unit="s").day > 12).any()  # else it may hold each month's 1st
    certain = bool(past_the_12th and steps_s.max() <= DAY_S and not (stays or reading.source.date_order))
    done = f"They are swapped back; to keep them, set {reading.key('date_order')}" if certain else _MEND
    reading.warn(f"its dates jump by months (first at row {row}), so {_SWAPPED}. {done}")
    return certain


def swapped_stays(table: Table, arrival: Wall, departure: Wall) -> str | None:
    """Name the stays that last for weeks, or end before they start, until day and month are exchanged."""
    as_read_s = departure.seconds - arrival.seconds
    swapped_s = swapped(departure).seconds - swapped(arrival).seconds
    rows = table.kept & (np.abs(as_read_s) > _A_JUMP_S) & (swapped_s >= 0) & (swapped_s < _A_LONG_STAY_S)
    if not rows.any():
        return None
    first = table.body.rows[rows][0]
    found = f"the departure is weeks from the arrival in {rows.sum():,} of its stays (first row {first})"
    return f"{found}, so {_SWAPPED}. Other stays may then be on the wrong day too. {_MEND}"
