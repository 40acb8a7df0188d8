"""Times as the file's clock shows them, from one column or from several."""

import re
from contextlib import nullcontext, suppress
from dataclasses import replace
from datetime import tzinfo

import numpy as np
import pandas as pd

from scenarios.errors import InputError
from scenarios.readers.cells.stamps import MONTHS, Cells, Parts, Wall, take_apart
from scenarios.readers.cells.units import squash
from scenarios.readers.cells.zones import abbreviations_h
from scenarios.readers.table.table import Table
from scenarios.world import DAY_S, HOUR_S, Floats

COMMON_YEAR = 2001  # stands in where a file gives no year

_WHOLE_NUMBER = r"^\s*([0-9]{1,4})(?:[.,]0*)?\s*$"
_ORDER_IN_HEADER = {"dmy": r"dd\W?mm", "mdy": r"(?<!yy\W)(?<!yy)mm\W?dd", "ymd": r"yy\W?mm\W?dd"}


class Calendar:
    """Reads all of a table's times by one order of day and month."""

    def __init__(self, table: Table, site_zone: tzinfo | None, *, continuous: bool = False) -> None:
        """If `continuous`, rows are known to follow each other in time, which can settle that order."""
        self.table = table
        self._parts: dict[str, Parts] = {}
        self._ends: dict[str, Parts] = {}
        offsets_h = abbreviations_h(site_zone)
        timed = {field.name for field in table.kind.fields if field.is_time} - {"step"}
        for name in table.columns:
            if not name.endswith(("year", "month", "minute")) and timed & {name, name.rpartition("_")[0]}:
                self._parts[name], end = take_apart(table.cells(name), offsets_h)
                if end:
                    self._ends[name] = end
        if unsorted := [name for name, parts in self._parts.items() if parts.marks]:
            own = [name for name in unsorted if not name.startswith("second_")]
            few = continuous and all(table.bears(np.isfinite(self._parts[name].first)) for name in own)
            with suppress(InputError) if few or not own else nullcontext():  # only those cells are then lost
                order = self._order(own or unsorted, continuous)
                for parts in (*self._parts.values(), *self._ends.values()):
                    _sort_day_and_month(parts, order)

    def _is_dated(self, name: str) -> bool:
        return name in self._parts and bool(np.isfinite(self._parts[name].year).any())

    def whole(self, name: str) -> Wall | None:
        """Return the times of a column that needs no other."""
        return self._whole(self._parts[name], name) if self._is_dated(name) else None

    def wall(self, name: str, prefix: str = "") -> Wall | None:
        """Return the time in `name`, completed by the date, hour or minute columns that have `prefix`."""
        clocks = [n for n in (name, f"{prefix}hour_ending", f"{prefix}hour") if n in self._parts]
        dates = [n for n in (*clocks, f"{prefix}date", f"{prefix}day", "date") if self._is_dated(n)]
        clock = next((n for n in clocks if n not in dates), None)
        for dated in (n for n in dates if n.startswith(prefix) or n == name):
            shown_s = self._parts[dated].clock_s[np.isfinite(self._parts[dated].clock_s)]
            # A column of whole times is never taken apart. Dates may carry an idle time, such as noon.
            varied = shown_s.any() and 2 * np.sum(shown_s != np.median(shown_s)) >= len(self.table)
            if varied or (shown_s.any() and (dated in clocks or clock is None)):
                return self._beside(self._whole(self._parts[dated], dated), clock)
        if clock is None and dates:
            return self.whole(dates[0])
        day_s, names = self._days(prefix, *dates[:1])
        if clock is None:
            return None if day_s is None else Wall(day_s, day_s * 0, day_s * np.nan, names, timed=False)
        clock_s, counted = self._clock_s(self._parts[clock], clock, f"{prefix}minute")
        offset_s = self._parts[(*dates, clock)[0]].offset_s
        yearless = bool(names) and not dates and f"{prefix}year" not in names
        return Wall(day_s, clock_s, offset_s, (*names, clock), True, counted, yearless)

    def _beside(self, wall: Wall, clock: str | None) -> Wall:
        """Check whole times against a column of hours. If they are its hours' ends, they mark ends."""
        if clock is None:
            return wall
        hours = np.fmin(self._parts[clock].number, self._parts[clock].clock_s / HOUR_S)
        same = np.isin(np.trunc(hours) - np.trunc(wall.seconds % DAY_S / HOUR_S), (0, 24)).mean() > 0.5
        if clock != "hour_ending" and not same:
            used, other = map(self.table.header, (*wall.names, clock))
            self.table.reading.note(f"{used!r} holds whole times, so {other!r}, which differs, is not used")
        return replace(wall, names=(*wall.names, clock)) if same and clock == "hour_ending" else wall

    def interval_end(self, start: Wall) -> Wall | None:
        """Return where each row ends, if its cell holds an interval or there is a column for it."""
        name = start.names[-1] if start.names[-1] in self._ends else "end"
        parts = self._ends.get(name) or self._parts.get(name)
        if parts is None or (name in start.names and name not in self._ends):
            return None
        if name == "end" and "end_date" in self.table:
            return self.wall("end", "end_")
        if np.isfinite(parts.year).any():
            return self._whole(parts, name)
        clock_s = self._clock_s(parts, name, "")[0]
        return Wall(start.day_s, clock_s + DAY_S * (clock_s < start.clock_s - 3600), start.offset_s, (name,))

    def _whole(self, parts: Parts, name: str) -> Wall:
        timed = not np.isnan(parts.clock_s).all()
        bare = np.isnan(parts.clock_s) & np.isfinite(parts.year) & timed
        self.table.remark(bare, f"a date with no time in {self.table.header(name)!r} is read as 00:00")
        clock_s = np.where(np.isnan(parts.clock_s), 0, parts.clock_s)
        return Wall(self._day_s(parts), clock_s, parts.offset_s, (name,), timed)

    def _days(self, prefix: str, date: str | None = None) -> tuple[Floats | None, tuple[str, ...]]:
        table = self.table
        if date:
            return self._day_s(self._parts[date]), (date,)
        names = tuple(n for part in ("year", "month", "day", "day_of_year") if (n := prefix + part) in table)
        value = {name.removeprefix(prefix): _whole_numbers(table.cells(name)) for name in names}
        if not value:
            return None, ()
        parts = Parts.empty(len(table))
        parts.year = value.get("year", np.full(len(table), float(COMMON_YEAR)))
        if "month" in value and "day" in value:
            parts.month, parts.day = value["month"], value["day"]
            if "year" not in value and np.any((parts.month == 2) & (parts.day == 29)):
                parts.year -= 1
            return self._day_s(parts), names
        if "day_of_year" not in value:
            raise table.lacks(f"{prefix}date", "the whole date")
        parts.month[:] = parts.day[:] = 1
        days = value["day_of_year"] - 1
        return self._day_s(parts) + np.where((days >= 0) & (days < 366), days, np.nan) * DAY_S, names

    def _day_s(self, parts: Parts) -> Floats:
        year = parts.year
        if (short := year < 100).any():
            year = np.where(short, year + np.where(year < 70, 2000, 1900), year)
            written, read = parts.year[short][0], year[short][0]
            self.table.reading.note(f"years lack their century: {written:02.0f} is read as {read:.0f}")
        valid = (year >= 1900) & (year < 2200) & (parts.month >= 1) & (parts.month <= 12) & (parts.day >= 1)
        month = np.where(valid, (year - 1970) * 12 + parts.month - 1, 0) + [[0], [1]]
        first_day, next_first = month.astype("datetime64[M]").astype("datetime64[D]").astype(float)
        day = first_day + parts.day - 1
        return np.where(valid & (day < next_first), day * DAY_S, np.nan)

    def _clock_s(self, parts: Parts, name: str, minutes: str) -> tuple[Floats, bool]:
        """Return seconds from midnight, and whether they come from numbered hours."""
        table, number = self.table, parts.number
        given = number[np.isfinite(number) & table.kept]
        if 2 * given.size <= np.count_nonzero(~np.isnan(parts.clock_s) & table.kept) or not given.size:
            return parts.clock_s, False
        header, whole, hundredths = table.header(name), (given % 1 == 0).all(), np.round(number % 1 * 100, 6)
        if whole and given.max() >= 100:  # 830 for 08:30
            hour, minute = np.divmod(number, 100)
            clock_s = np.where((minute < 60) & (number <= 2400), hour * 3600 + minute * 60, np.nan)
        elif whole:
            clock_s = np.where(number <= 25, number * 3600, np.nan)
            if minutes in table:
                minute = _whole_numbers(table.cells(minutes))
                clock_s += np.where(minute <= 60, minute * 60, np.nan)
        elif given.max() <= 1:
            table.reading.note(f"{header!r} is read as fractions of a day, as spreadsheets keep times")
            clock_s = np.round(number * DAY_S)
        elif np.any((hundredths >= 60) | (hundredths % 1 > 0)) or re.search("h(ou)?r?s?$", squash(header)):
            clock_s = np.where(number <= 48, np.round(number * 3600), np.nan)
        elif np.isin(hundredths, (15, 30, 45)).any() and not np.isin(hundredths, (25, 50)).any():
            table.reading.note(f"{header!r} is read as hours and minutes: 8.30 is 08:30")
            clock_s = np.where(number <= 48, number // 1 * 3600 + hundredths * 60, np.nan)
        else:
            first = int(np.argmax(hundredths > 0))
            doubt = f"{table.cells(name)[first]!r} in {header!r} could be decimal hours, or hours and minutes"
            raise table.reading.refusal(f"{doubt}: write times as 08:30", table.body.rows[first])
        counted = bool(whole and given.max() < 100 and minutes not in table)
        return np.where(np.isnan(number), parts.clock_s, clock_s), counted

    def _order(self, names: list[str], continuous: bool) -> str:
        table, reading = self.table, self.table.reading
        headers, key = " ".join(map(table.header, names)).casefold(), reading.key("date_order")
        if reading.source.date_order:
            return reading.source.date_order
        first, second, year = (
            np.concatenate([getattr(self._parts[name], part)[table.kept] for name in names])
            for part in ("first", "second", "year")
        )
        marks = set("".join(self._parts[name].marks for name in names))
        stated = next((order for order, sign in _ORDER_IN_HEADER.items() if re.search(sign, headers)), None)
        proofs = int(np.sum((first > 12) & (second <= 12))), int(np.sum((second > 12) & (first <= 12)))
        day_first, month_first = (count > min(2, max(proofs) // 10) for count in proofs)  # not a lone slip
        if np.any((year < 100) & np.isfinite(first)) and (marks == {"-"} or np.any(first > 31)):
            order = stated  # 23-01-15 may start with its year
        elif day_first or month_first:
            order = None if day_first and month_first else "dmy" if day_first else "mdy"
        elif not np.any(np.abs(first - second) > 0):
            order = "dmy"
        else:
            order = stated or reading.format.date_order or ("dmy" if marks == {"."} else None)
            by_rows = _order_without_jumps(first, second) if continuous and not stated else None
            resaved = reading.format.date_order and len(first) > 24  # fewer may be a row for each month
            if by_rows not in (None, order) and (order is None or resaved):
                order = by_rows
                reading.assume(f"dates are read as {order}, by which days follow each other", "date_order")
        if order is None:
            cells, parts = table.cells(names[0]), self._parts[names[0]]
            index = int(np.argmax(table.kept & (np.abs(parts.first - parts.second) > 0)))
            cause = f"the order of day, month and year in {cells[index].strip()!r} cannot be told"
            if day_first and month_first:
                cause = "some dates have the day first and some the month"
            raise reading.refusal(f'{cause}: set {key} to "dmy", "mdy" or "ymd"', table.body.rows[index])
        reading.note(f"date order: {order}", routine=True)
        return order


def _order_without_jumps(first: Floats, second: Floats) -> str | None:
    """Return the order under which a few dates are consecutive days of one month."""
    for order, day, month in (("dmy", first, second), ("mdy", second, first)):
        days, months = (np.unique(part[np.isfinite(part)]) for part in (day, month))
        if len(months) == 1 and len(days) > 1 and (np.diff(days) == 1).all():
            return order
    return None


def _sort_day_and_month(parts: Parts, order: str) -> None:
    rows = np.isfinite(parts.first)
    first, second, last = parts.first[rows], parts.second[rows], parts.year[rows]
    by_order = {"dmy": (last, second, first), "mdy": (last, first, second), "ymd": (first, second, last)}
    parts.year[rows], parts.month[rows], parts.day[rows] = by_order[order]


def _whole_numbers(cells: Cells) -> Floats:
    """Read years, months (by name too), days or minutes."""
    codes, distinct = pd.factorize(cells)
    digits = pd.Series(distinct, dtype=object).str.extract(_WHOLE_NUMBER)[0].astype(float)
    return digits.fillna(pd.Series([MONTHS.get(squash(cell), np.nan) for cell in distinct])).to_numpy()[codes]


def refuse_unreadable(table: Table, wall: Wall) -> None:
    """Treat each row whose time cannot be read as a fault."""
    unreadable = np.isnan(wall.seconds) & table.kept
    if unreadable.any():
        shown = np.full(len(table), "", dtype=object)
        first = unreadable.argmax()
        shown[first] = " ".join(table.cells(name)[first] for name in wall.names)
        headers = ", ".join(repr(table.header(name)) for name in wall.names)
        keys = " and ".join(map(table.reading.key, ("columns", "date_order")))
        fix = f"write it like 2023-01-23 07:30, or see to {keys}"
        table.fault(unreadable, f"{{}} in {headers} is not a time", fix, shown)
