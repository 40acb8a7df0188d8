"""Dates and times in any usual spelling, taken apart with no guess about day, month or zone.

A column has few shapes (`00.00.0000 00:00`), so the grammar runs once for each shape, and the digits of
all its cells are cut out together.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from scenarios.readers.cells.units import squash
from scenarios.world import Floats

Cells = NDArray[np.object_]

_MONTH_NAMES = (
    "jan january januar janv janvier januari ene enero",
    "feb february februar fevr fevrier februari febrero",
    "mar march marz mrz mars maart mrt marzo",
    "apr april avr avril abr abril",
    "may mai maj mei mayo",
    "jun june juni juin junio",
    "jul july juli juil juillet julio",
    "aug august aout augusti augustus ago agosto",
    "sep sept september septembre septiembre",
    "oct october okt oktober octobre octubre",
    "nov november novembre noviembre",
    "dec december dez dezember des desember decembre dic diciembre",
)
MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}

# Squashed. The start of a name will do for it.
_WEEKDAYS = """ monday tuesday wednesday weds thursday friday saturday sunday
 montag dienstag mittwoch donnerstag freitag samstag sonntag mandag tirsdag tisdag onsdag torsdag fredag
 lordag sondag maandag dinsdag woensdag donderdag vrijdag zaterdag zondag maanantai tiistai keskiviikko
 torstai perjantai lauantai sunnuntai lundi mardi mercredi jeudi vendredi samedi dimanche lunes martes
 miercoles jueves viernes sabado domingo lunedi martedi mercoledi giovedi venerdi sabato domenica"""
_WEEKDAY = r"(?:(?P<weekday>[^\W\d_]{2,12})\.?,? +(?:den |d\. )?)?"
_NAME = r"(?P<name>[^\W\d_]{3,10})\.?"
_DAY = r"(?P<day>00?)(?:st|nd|rd|th|\.)?"
_DATES = (
    r"(?P<year>0000)[-/.年] ?(?P<month>00?)[-/.月] ?(?P<day>00?)[.日]?",
    r"(?P<first>00?)(?P<mark>[-/.]) ?(?P<second>00?)[-/.] ?(?P<year>0000|00(?!0))\.?",
    rf"{_DAY}[-/ ]?{_NAME}[-/, ]*(?P<year>0000|00(?![0:]))",
    rf"{_NAME}[-/ ]{_DAY}[-/, ]+(?P<year>0000|00(?![0:]))",
    rf"(?P<year>0000)[-/ ]{_NAME}[-/ ](?P<day>00?)",
    r"(?P<year>0000)(?P<month>00)(?P<day>00)",
)
_HALF = r" ?(?P<half>[ap])\.? ?m\.?"
_CLOCK = rf"(?P<h>00?)(?:[:.h]?(?P<m>00)(?:[:.]?(?P<s>00(?:[.,]0+)?))?)?(?:{_HALF}| ?uhr)?"
_ZONE = r" ?\(?(?P<zone>[a-z]{1,5})? ?(?:(?P<sign>[-+−])(?P<zh>00?)(?::?(?P<zm>00))?)?\)?"
_ZONE += r"(?:\[[\w/]+\]|(?<=0) (?:\([^()]+\)|[a-z]{3,4}))?"  # Java, JavaScript and Go add its name
_GRAMMAR = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        *(rf"{_WEEKDAY}{date}(?:(?:[T_:]|,? +(?:at |klo |kl\.? )?|,)?{_CLOCK}{_ZONE})?" for date in _DATES),
        rf"{_WEEKDAY}{_NAME} +{_DAY} {_CLOCK}{_ZONE} (?P<year>0000)",  # C's and Java's
        rf"(?P<h>00?)(?:[:h](?P<m>00)(?::(?P<s>00(?:[.,]0+)?))?|(?= ?[ap]))(?:{_HALF}| ?uhr)?",
    )
]
_NUMBER = re.compile(r"(0+(?:[.,]0*)?)[x*]?", re.IGNORECASE)  # 02X is a market's repeated hour
_BETWEEN = re.compile(r" +(?:-|to) +| *[–—] *|/|-")
_ZEROS = str.maketrans("123456789\xa0\u202f\t", "000000000   ")
_LONGEST = 100
_BLOCK_ROWS = 20_000
_SPREADSHEET_EPOCH_DAYS = 25569  # 1970-01-01, as a spreadsheet counts


@dataclass
class Parts:
    """What each cell spells out, NaN where it does not. `first` and `second` are day and month, unsorted."""

    year: Floats
    month: Floats
    day: Floats
    first: Floats
    second: Floats
    clock_s: Floats
    offset_s: Floats
    number: Floats  # a bare number too small to be a date
    marks: str = ""  # those seen between `first` and `second`

    @classmethod
    def empty(cls, size: int) -> "Parts":
        return cls(*(np.full(size, np.nan) for _ in range(8)))  # type: ignore[arg-type]

    def put(self, rows: NDArray[np.intp], other: "Parts") -> None:
        for part in fields(self)[:-1]:
            getattr(self, part.name)[rows] = getattr(other, part.name)
        self.marks += other.marks

    def at(self, rows: NDArray[np.intp]) -> "Parts":
        return replace(self, **{part.name: getattr(self, part.name)[rows] for part in fields(self)[:-1]})


@dataclass(frozen=True)
class Wall:
    """A time for each row, not finite where it cannot be read."""

    day_s: Floats | None  # midnight, in seconds since 1970; None where only clock times are given
    clock_s: Floats
    offset_s: Floats  # NaN where the cell states none
    names: tuple[str, ...]  # the fields that it was read from; the clock's is last
    timed: bool = True  # not dates alone
    counted: bool = False  # hours are numbered, not shown on a clock
    yearless: bool = False

    @cached_property
    def seconds(self) -> Floats:
        seconds = self.clock_s if self.day_s is None else self.day_s + self.clock_s
        return np.where(np.isfinite(seconds) & ~np.isinf(self.offset_s), seconds, np.nan)


@lru_cache(maxsize=4096)
def _read_shape(shape: str) -> tuple[re.Match[str], ...]:
    """Return one match for a stamp, two for an interval, and none for anything else."""
    if len(shape) > _LONGEST or "0" not in shape:
        return ()
    start, end = len(shape) - len(shape.lstrip(" '")), len(shape.rstrip())
    if whole := _match(shape, start, end):
        return (whole,)
    for between in _BETWEEN.finditer(shape, start, end):
        left, right = _match(shape, start, between.start()), _match(shape, between.end(), end)
        if left and right and (between[0] != "/" or "year" in left.groupdict()):
            return left, right
    return ()


def _match(shape: str, start: int, end: int) -> re.Match[str] | None:
    for pattern in (_NUMBER, *_GRAMMAR):
        match = pattern.fullmatch(shape, start, end)
        words = {name: squash(text) for name, text in match.groupdict("").items()} if match else {}
        if match and (words.get("name") or "jan") in MONTHS and f" {words.get('weekday', '')}" in _WEEKDAYS:
            return match
    return None


def spelled_parts(cell: str) -> set[str]:
    """Return which of `date`, `clock` and `number` a cell spells."""
    matches = _read_shape(cell.translate(_ZEROS))
    if not matches:
        return set()
    groups = matches[0].groupdict()
    if not groups:
        return {"date", "clock"} if len(matches[0][1]) >= 10 and matches[0][1].isdigit() else {"number"}
    return {part for part, group in (("date", "year"), ("clock", "h")) if groups.get(group)}


def take_apart(cells: Cells, offsets_h: Mapping[str, float]) -> tuple[Parts, Parts | None]:
    """Return the parts of each cell, and those of its end where cells are intervals.

    `offsets_h` gives the meaning of zone abbreviations; a cell with an unknown one is left unread.
    """
    if len(cells) > _BLOCK_ROWS > 2 * len(set(cells[:_BLOCK_ROWS])):  # such as dates, hours or ensembles
        codes, distinct = pd.factorize(cells)
        start, end = take_apart(distinct, offsets_h)
        return start.at(codes), end and end.at(codes)
    sides = [Parts.empty(len(cells))]
    for shape, rows in _by_shape(cells):
        matches = _read_shape(shape)
        if len(matches) > len(sides):
            sides.append(Parts.empty(len(cells)))
        if matches:
            text = "".join(cells[rows].tolist()).encode("ascii", "replace")
            characters = np.frombuffer(text, np.uint8).reshape(len(rows), -1)
            for side, match in zip(sides, matches, strict=False):
                side.put(rows, _cut(characters, match, offsets_h))
    return sides[0], sides[1] if len(sides) > 1 else None


def _by_shape(cells: Cells) -> Iterator[tuple[str, NDArray[np.intp]]]:
    for first in range(0, len(cells), _BLOCK_ROWS):
        shapes = "\0".join(cells[first : first + _BLOCK_ROWS].tolist()).translate(_ZEROS).split("\0")
        codes, distinct = pd.factorize(np.array(shapes, dtype=object))
        for code, rows in pd.Series(codes).groupby(codes).indices.items():
            yield distinct[code], first + rows


def _digits(characters: NDArray[np.uint8], match: re.Match[str], group: str | int) -> Floats:
    start, end = match.span(group)
    whole = len(re.split(r"[.,]", match[group])[0])
    value = np.zeros(len(characters))
    for place in range(start, end):
        if place != start + whole:
            value = value * 10 + (characters[:, place] - ord("0"))
    return value / 10.0 ** max(end - start - whole - 1, 0)


def _cut(characters: NDArray[np.uint8], match: re.Match[str], offsets_h: Mapping[str, float]) -> Parts:
    found = {name: text for name, text in match.groupdict().items() if text}
    if not found:
        return _from_number(_digits(characters, match, 1))
    parts = Parts.empty(len(characters))
    zone = found.get("zone", "").upper()
    if zone and zone not in offsets_h:
        return parts
    value = {name: _digits(characters, match, name) for name, text in found.items() if text[0] == "0"}
    for name in value.keys() & {"year", "month", "day", "first", "second"}:
        setattr(parts, name, value[name])
    if "name" in found:
        parts.month[:] = MONTHS[squash(found["name"])]
    parts.marks = found.get("mark", "")
    if "h" in value:
        parts.clock_s = _clock_s(value, found.get("half", "").lower(), 24 if "year" in value else 48)
    if "zh" in value:
        size_s = np.where(value["zh"] <= 14, value["zh"] * 3600 + value.get("zm", 0) * 60, np.inf)
        parts.offset_s = size_s if found["sign"] == "+" else -size_s
    elif zone:
        parts.offset_s[:] = offsets_h[zone] * 3600
    return parts


def _clock_s(value: Mapping[str, Floats], half: str, latest_h: int) -> Floats:
    """Return seconds from midnight; infinite for a time that no clock shows."""
    hour, minute, second = value["h"], value.get("m", 0.0), value.get("s", 0.0)
    valid = (minute < 60) & (second < 61) & (hour <= (12 if half else latest_h))
    if half:
        hour = hour % 12 + (12 if half == "p" else 0)
    return np.where(valid, hour * 3600 + minute * 60 + np.round(second), np.inf)


def _from_number(value: Floats) -> Parts:
    """Read 20230123(0730), Unix seconds or milliseconds, or a spreadsheet's count of days."""
    parts = Parts.empty(len(value))
    parts.number = np.where(value < 1e4, value, np.nan)
    for digits in (8, 10, 12, 14):
        rows = (value >= 19 * 10 ** (digits - 2)) & (value < 22 * 10 ** (digits - 2)) & (value % 1 == 0)
        date, clock = np.divmod(value[rows] * 10 ** (14 - digits), 1e6)
        parts.year[rows], parts.month[rows], parts.day[rows] = date // 1e4, date // 100 % 100, date % 100
        shown = {"h": clock // 1e4, "m": clock // 100 % 100, "s": clock % 100}
        parts.clock_s[rows] = _clock_s(shown, "", 24) if digits > 8 else np.nan
    for low, high, unit_s, zero, offset_s in (
        (2e4, 8e4, 86400, _SPREADSHEET_EPOCH_DAYS, np.nan),
        (3e8, 1.9e9, 1, 0, 0),
        (3e11, 1.9e12, 1e-3, 0, 0),
    ):
        rows = (value >= low) & (value < high)
        seconds = np.round((value[rows] - zero) * unit_s)
        days = pd.DatetimeIndex(seconds.astype("datetime64[s]"))
        parts.year[rows], parts.month[rows], parts.day[rows] = days.year, days.month, days.day
        parts.clock_s[rows], parts.offset_s[rows] = seconds % 86400, offset_s
    return parts
