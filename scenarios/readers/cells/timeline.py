"""The times of rows that follow each other: typical years, numbered hours, changes of the clocks."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import tzinfo
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from scenarios.readers.cells import slips
from scenarios.readers.cells.dates import COMMON_YEAR, Calendar, refuse_unreadable
from scenarios.readers.cells.stamps import Wall
from scenarios.readers.cells.zones import Instants, to_utc
from scenarios.readers.source import Stamp
from scenarios.readers.table.table import Table
from scenarios.world import DAY_S, HOUR_S, Floats, Mask

Groups = NDArray[np.intp]  # a number for each row: its scenario or vehicle

_ENDING = r"\bHE\b|End(ing)?(?![a-z])|(?i:(\b|_)(end(e|ing|time)?|slut\w*|de fin|bis|till?|to(?! ))(\b|_))"
_SKIPPED = "as the clocks skipped that hour"
_SAYS_END = r"\b((?:hour|interval)[-_ ]ending|end of (?:the |each )?(?:interval|period|hour))\b"


@dataclass(frozen=True)
class Timeline:
    time_s: Floats  # UTC; if not `dated`, the wall clock's seconds from midnight
    stamp: Stamp | None  # None: nothing says
    dated: bool = True
    timed: bool = True
    end_s: Floats | None = None  # where the file states it; `time_s` is then the start
    typical_year: int | None = None


def read_timeline(
    table: Table,
    site_zone: tzinfo | None,
    groups: Groups,
    *,
    blank: Mask | bool = False,
    filler: Mask | bool = False,
    may_be_typical: bool = False,
) -> Timeline:
    """Read and place the times. Rows that are `blank`, or may be a `filler`, prove nothing of the clock."""
    calendar = Calendar(table, site_zone, continuous=True)
    name = "time" if "time" in table or "end" not in table else "end"
    wall = calendar.wall(name, "end_" if name == "end" and "end_date" in table else "")
    if wall is None:
        raise table.lacks("time", "the time")
    refuse_unreadable(table, wall)
    if end := calendar.interval_end(wall):
        refuse_unreadable(table, end)
    wall = slips.by_both_clocks(calendar, "second_clock", wall, site_zone)
    if slips.is_swapped(table, wall.seconds[table.kept]):
        wall, end = slips.swapped(wall), end and slips.swapped(end)
    stamp = "start" if end else _stamp(table, wall)
    if wall.day_s is None:
        table.reading.zone = "the wall clock, with no date"
        return Timeline(wall.seconds, stamp, dated=False, end_s=end.seconds if end else None)
    slips.refuse_mixed_clocks(table, wall)
    wall_s, year = wall.seconds + table.reading.format.clock_shift_s, None
    if may_be_typical and not end and table.kept.any():
        wall_s, year = _on_one_year(table, wall, wall_s, stamp)
    if wall.yearless and not may_be_typical:
        raise table.lacks("year", "the year")

    def place(seconds: Floats, offset_s: Floats = wall.offset_s) -> Instants:
        return to_utc(table, Wall(None, seconds, offset_s, wall.names), site_zone, year is not None)

    by_site = table.reading.format.clock in (None, "wall")
    numbered = by_site and (wall.counted or wall.names[-1] == "hour_ending")
    if stamp == "end" and numbered and not (wall.clock_s[table.kept] % HOUR_S).any():
        instants, shift_s = _hour_starts(table, wall, wall_s, place), HOUR_S
    else:
        instants, shift_s = place(wall_s), 0
    table.leave_out(instants.skipped & blank, _SKIPPED)
    table.leave_out(instants.skipped & filler, _SKIPPED, routine=False)
    time_s = _through_clock_changes(table, wall_s, instants, groups) + shift_s
    end_s = time_s + _length_s(wall, end, time_s, place(end.seconds, end.offset_s)) if end else None
    return Timeline(time_s, stamp, True, wall.timed, end_s, year)


def _stamp(table: Table, wall: Wall) -> Stamp | None:
    """Tell what a time marks: as the case or the format says, else the header, a title or the rows' edges."""
    reading, clock_s = table.reading, wall.clock_s[table.kept]
    if told := reading.source.stamp or reading.format.stamp:
        return told
    if wall.names[-1] in ("end", "hour_ending") or re.search(_ENDING, table.header(wall.names[-1])):
        return "end"
    if (clock_s == DAY_S).any() and not (clock_s == 0).any() and clock_s.min() <= HOUR_S:
        why = "days run to hour 24"
    elif words := table.top.search(_SAYS_END):
        why = f"a line above the table says {words!r}"
    elif table.is_ours or table.kind.typed or wall.day_s is None or not _starts_a_step_late(table, wall):
        return None
    elif wall.seconds[table.kept].max() % DAY_S:
        reading.assume("it starts one step past midnight, yet times are read as intervals' starts", "stamp")
        return None
    else:
        why = "it runs from one step past midnight to midnight"
    reading.assume(f"{why}, so each time is read as the end of its interval", "stamp")
    return "end"


def _starts_a_step_late(table: Table, wall: Wall) -> bool:
    time_s = wall.seconds[table.kept]
    late_s = time_s.min() % DAY_S if len(time_s) else 0
    by_utc = late_s in wall.offset_s  # its days are UTC's
    return bool(0 < late_s <= HOUR_S and not by_utc and time_s.min() + late_s in np.unique(time_s)[1:2])


def _hour_starts(table: Table, wall: Wall, wall_s: Floats, place: Callable[[Floats], Instants]) -> Instants:
    """Place the start of each numbered hour. Markets number a short day 1 to 23, or skip 2 or 3."""
    assert wall.day_s is not None
    starts, midnight = place(wall_s - HOUR_S), place(wall.day_s).earlier_s
    day_length_s = place(wall.day_s + DAY_S).earlier_s - midnight
    last_s = pd.Series(np.where(table.kept, wall.clock_s, 0)).groupby(wall.day_s).transform("max").to_numpy()
    in_sequence = (day_length_s != DAY_S) & (last_s == day_length_s) & wall.clock_s[table.kept].all()
    problem = "a day has an hour 25 though the clocks did not go back"
    table.fault(~in_sequence & (wall.clock_s > DAY_S), problem, f"set {table.reading.key('timezone')}")
    by_its_end = starts.skipped & ~np.isin(wall_s - HOUR_S, wall_s[table.kept])  # 1, 3, 4 and not 1, 2, 4
    earlier_s, later_s = (
        np.where(in_sequence, midnight + wall.clock_s - HOUR_S, seconds - HOUR_S * by_its_end)
        for seconds in (starts.earlier_s, starts.later_s)
    )
    return Instants(earlier_s, later_s, starts.skipped & ~in_sequence & ~by_its_end, starts.assumed)


def _through_clock_changes(table: Table, wall_s: Floats, instants: Instants, groups: Groups) -> Floats:
    reading = table.reading
    twice = (instants.later_s > instants.earlier_s) & table.kept
    second = _second_pass(table, wall_s, twice, groups)
    if (instants.skipped & table.kept).any():
        _settle_skipped_hour(table, wall_s, instants, repeats_an_hour=bool(second.any()))
    if not twice.any():
        return instants.earlier_s
    if instants.assumed and not second.any():
        once = "the hour that the clocks repeated is there only once"
        reading.note(f"{once}; if the file keeps UTC or standard time, set {reading.key('timezone')}")
    reading.note("in the hour that the clocks repeated, the rows' order tells the passes apart", routine=True)
    return np.where(second, instants.later_s, instants.earlier_s)


def _settle_skipped_hour(table: Table, wall_s: Floats, instants: Instants, *, repeats_an_hour: bool) -> None:
    """Keep or leave out the rows in the hour that the clocks skipped.

    A file that runs through that hour as through any other may keep no summer time, and is refused.
    """
    skipped, time_s = instants.skipped & table.kept, instants.earlier_s
    shown_s = np.unique(wall_s[table.kept])
    gaps_s, in_hour = np.diff(shown_s), np.isin(shown_s, wall_s[skipped])
    usual_s = np.median(gaps_s) if len(gaps_s) else 0
    odd, springs = gaps_s != usual_s, len(np.unique(wall_s[skipped] // DAY_S))
    breaks_rhythm = 2 * odd.sum() < len(odd) and (odd & (in_hour[1:] | in_hour[:-1])).sum() >= springs
    if (zone := instants.assumed) and not (breaks_rhythm or repeats_an_hour):
        standard_h = (wall_s - time_s)[skipped][0] / HOUR_S
        raise table.reading.refusal(
            f"this row lies in the hour that the clocks skipped in {zone}. If only that hour's rows are "
            f'wrong, set {table.reading.key("timezone")} = "{zone}". If the file has no summer time, set it '
            f'to "UTC{int(standard_h):+}:{abs(standard_h) % 1 * 60:02.0f}" (standard time) or "UTC"',
            table.body.rows[skipped.argmax()],
        )
    in_step = np.isin(time_s - usual_s, time_s[table.kept]) & ~np.isin(time_s, time_s[table.kept & ~skipped])
    table.remark(skipped & in_step, "a time in the hour that the clocks skipped is read as an hour later")
    table.leave_out(skipped & ~in_step, _SKIPPED, routine=False)


def _second_pass(table: Table, wall_s: Floats, twice: Mask, groups: Groups) -> Mask:
    """Mark the rows of a repeated hour that belong to its second pass."""
    rows = np.flatnonzero(twice)
    if len(rows) and np.sign(np.diff(wall_s[table.kept])).sum() < 0:  # newest first
        rows = rows[::-1]
    second = np.zeros(len(table), bool)
    for _, (first, *others) in pd.Series(rows).groupby([groups[rows], wall_s[rows]]):
        differing = [row for row in others if any(c[row] != c[first] for c in table.body.cells.values())]
        second[differing or others] = True
    return second


def _length_s(start: Wall, end: Wall, start_s: Floats, ends: Instants) -> Floats:
    """Return stated lengths. Up to an hour, the wall clock's difference holds even as the clocks change."""
    on_wall_s = end.seconds - start.seconds
    exact = np.isfinite(start.offset_s + end.offset_s) | (on_wall_s > HOUR_S)
    went_back = (on_wall_s <= 0) & (ends.later_s > ends.earlier_s)
    length_s = np.where(exact, ends.earlier_s - start_s, on_wall_s + HOUR_S * went_back)
    return length_s + (length_s % 300 == 299) + 60 * (length_s % 900 == 840)  # 00:00 to 00:59 is an hour


def _on_one_year(table: Table, wall: Wall, wall_s: Floats, stamp: Stamp | None) -> tuple[Floats, int | None]:
    """Lay a typical year, whose months come from different years, on a single one."""
    inside_s = np.where(table.kept, wall_s, wall_s[table.kept][0]) - (stamp == "end")  # 24:00 is of its day
    months = inside_s.astype("datetime64[s]").astype("datetime64[M]")
    distinct = np.unique(months).astype(int)  # months since 1970
    years = np.unique(distinct // 12)
    once_each = len(np.unique(distinct % 12)) == len(distinct)
    described = table.reading.format.typical or wall.yearless
    if described and len(years) == 1:
        return wall_s, int(years[0]) + 1970
    if not once_each or (np.diff(distinct) == 1).all() or not (described or len(years) > 2):
        return wall_s, None
    into_month_s = inside_s - months.astype("datetime64[s]").astype(float)
    leap_day = (months.astype(int) % 12 == 1) & (into_month_s >= 28 * DAY_S)
    leap = bool(leap_day.sum() > 1)  # a lone one is 28 February, 24:00, written as 1 March
    year = COMMON_YEAR - leap
    laid = ((year - 1970) * 12 + months.astype(int) % 12).astype("datetime64[M]").astype("datetime64[s]")
    table.reading.note("its months are of different years, so it is a typical year", routine=described)
    return laid.astype(float) + into_month_s - DAY_S * (leap_day & (not leap)) + (stamp == "end"), year


def with_times(rows: pd.DataFrame, names: Iterable[str], dated: bool) -> pd.DataFrame:
    """Return rows whose columns of seconds are UTC timestamps or, if not `dated`, times from midnight."""
    whole = {name: np.round(rows[name].to_numpy()).astype(np.int64) for name in names}
    convert = partial(pd.to_datetime, utc=True) if dated else pd.to_timedelta
    return rows.assign(**{name: convert(seconds, unit="s").as_unit("us") for name, seconds in whole.items()})
