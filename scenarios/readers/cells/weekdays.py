"""The weekdays of a stay: a column `days`, and times such as `fri 16:00`, `mon 06:30` or `06:30 +3`."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from scenarios.readers.cells.numbers import is_blank
from scenarios.readers.cells.stamps import Wall, spelled_parts
from scenarios.readers.cells.unfit import leave_unread
from scenarios.readers.table.table import Table
from scenarios.timing.timetable import DAYS
from scenarios.world import DAY_S, Floats, Mask

_NAMED_DAY = re.compile(r"(?P<day>[a-zø]{3,9})\.?,? +(?P<clock>\d.*)")
_DAYS_LATER = re.compile(r"(?P<clock>\d.*?) ?\(?\+ ?(?P<days>[0-7]) ?(?:d|days?)?\)?")
# Lone T and S each stand for two days.
_SHORT = {name[:2]: name for name in DAYS.names} | {"m": "mon", "w": "wed", "f": "fri"}
_WORDS = _SHORT | {"daily": "all", "everyday": "all", "weekday": "weekdays", "mwf": "mon,wed,fri"}
_WORDS |= {"thru": "to", "through": "to", "and": ",", "til": "to", "og": ","}
_LIKE_WEEKDAYS = re.compile(  # numbers, initials, and the dates that a spreadsheet makes of 1-5
    r"[0-7]( ?[-–,;/ ] ?[0-7])+|[01]{7}|1234567?|12345"
    r"|(?:(?:mo?|t[uh]?|we?|f|r|s[au]?)[-–,;/ ]*)+"
    r"|0?[1-7][-. /]+(?:jan|feb|mar|apr|may|jun|jul)\w*|(?:jan|feb|mar|apr|may|jun|jul)\w*[-. /]+0?[1-7]"
)
_LONGEST = 30
_WEEKDAY_OF_1970 = 3


@dataclass(frozen=True)
class Marks:
    """What each cell says beside its time of day, NaN where it does not."""

    weekday: Floats
    days_later: Floats


def take_marks(table: Table, name: str) -> Marks:
    """Return the marks of a column of times, and leave the times alone in its cells."""
    marks = Marks(np.full(len(table), np.nan), np.full(len(table), np.nan))
    cells = table.cells(name) if name in table else np.array([], object)
    for row, cell in enumerate(cells):
        text = cell.strip().casefold() if len(cell) < _LONGEST else ""
        named = _NAMED_DAY.fullmatch(text)
        later = _DAYS_LATER.fullmatch(text) if "+" in text and name == "departure" else None
        if named and spelled_parts(named["clock"]) == {"clock"}:
            if (mask := _mask(named["day"])) is not None and mask.sum() == 1:
                cells[row], marks.weekday[row] = named["clock"], mask.argmax()
        elif later and spelled_parts(later["clock"]) == {"clock"}:
            cells[row], marks.days_later[row] = later["clock"], int(later["days"])
    return marks


def arrival_days(table: Table, arrival: Wall, marks: Marks) -> Mask:
    """Return the weekdays on which each row arrives, as `[row, weekday]`."""
    if arrival.day_s is None:
        days = _listed_days(table)
        if "days" not in table and np.isnan(marks.weekday).any():
            _warn_of_unread_days(table)
    else:
        table.columns.pop("days", None)
        days = (arrival.day_s[:, None] // DAY_S + _WEEKDAY_OF_1970) % 7 == np.arange(7)
    days &= np.isnan(marks.weekday)[:, None] | (marks.weekday[:, None] == np.arange(7))
    table.fault(days.sum(axis=1) == 0, "the arrival's weekday is not that of its row", "mend one of them")
    return np.asarray(days)


def days_later(table: Table, days: Mask, marks: Marks, after_s: Floats) -> Floats:
    """Return how many days after its arrival each marked row leaves. `after_s` is by the clocks alone."""
    unsure = np.isfinite(marks.weekday) & (days.sum(axis=1) > 1) & table.kept
    if unsure.any():  # leaving the row out would plan the day without that vehicle
        problem = "the departure names a weekday, so the row needs one weekday of arrival"
        fix = "write it in a column days, or like fri 16:00"
        raise table.reading.refusal(f"{problem}: {fix}", table.body.rows[unsure.argmax()])
    later = (marks.weekday - days.argmax(axis=1)) % 7
    later = np.where((later == 0) & (after_s < 0), 7, later)
    return np.where(np.isnan(later), marks.days_later, later)


def _listed_days(table: Table) -> Mask:
    """Read `days`. A column of that name that mostly holds something else is left unread."""
    days = np.ones((len(table), 7), bool)
    if "days" not in table:
        return days
    cells, header = table.cells("days"), table.header("days")
    given = table.kept & ~is_blank(cells)
    codes, distinct = pd.factorize(cells[given])
    masks = [_mask(_spelled_out(cell)) for cell in distinct]
    unknown = np.array([mask is None for mask in masks], bool)[codes]
    if not unknown.any():
        days[given] = np.array(masks, bool).reshape(-1, 7)[codes]
        return days
    first = np.flatnonzero(given)[unknown.argmax()]
    problem = f"{cells[first].strip()[:60]!r} in {header!r} names no weekdays"
    fix = f"write {DAYS.examples} (numbers, T and S can each mean two days)"
    other = f'If the column holds something else, set {table.reading.key("columns")}.days = ""'
    refusal = table.reading.refusal(f"{problem}: {fix}. {other}", table.body.rows[first])
    alike = np.array([_is_like_weekdays(cell.strip().casefold()) for cell in distinct], bool)[codes]
    if not unknown.all() and (~unknown | alike).mean() > 0.5:
        raise refusal
    leave_unread(table, "days", refusal, "so every row arrives on all seven days")
    return days


def _is_like_weekdays(text: str) -> bool:
    words = re.findall(r"[a-zø]{3,}", text)
    return bool(_LIKE_WEEKDAYS.fullmatch(text)) or any(_mask(word) is not None for word in words)


def _warn_of_unread_days(table: Table) -> None:
    """Under another header, weekdays may only say when a row was logged, so they limit nothing unasked."""
    for header in table.unread_headers * ("days" not in table.reading.source.columns):
        cells = table.top.sample(table.top.header.index(header))
        read = sum(_mask(_spelled_out(cell)) is not None for cell in cells if len(cell) < _LONGEST)
        if re.search("day|dow|dag", header.casefold()) and 2 * read > len(cells):
            table.reading.warn(
                f"{header!r} holds weekdays but is not read, so its rows arrive on all seven days. To keep "
                f'each to its own, head it days, or set {table.reading.key("columns")}.days = "{header}"'
            )


def _spelled_out(cell: str) -> str:
    """Return a cell such as `M-F` or `Mo/We` in the words that `DAYS` knows."""
    text = re.sub(r"[/&+.]", " ", cell.casefold().replace("every day", "all"))
    return re.sub(r"[a-zø]+", lambda word: _WORDS.get(word[0], word[0]), text)


def _mask(text: str) -> Mask | None:
    try:
        return DAYS.mask(text)
    except ValueError:
        return None
