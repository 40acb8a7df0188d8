"""Find the sheet and the row that head the table."""

import re
from collections import defaultdict
from dataclasses import dataclass
from itertools import chain, islice, pairwise, takewhile

from scenarios.errors import InputError
from scenarios.readers import limits
from scenarios.readers.cells.stamps import spelled_parts
from scenarios.readers.cells.units import squash
from scenarios.readers.formats.fields import LOOSE, split_header
from scenarios.readers.formats.format import Kind, Top
from scenarios.readers.source import Source
from scenarios.readers.table.rows import Row, Sheet

_SEARCHED_ROWS = 200
_SAMPLED_ROWS = 100
_HINTED, _NAMED, _TOLD = 1, 3, 4  # what a column adds to the score of its header
_TIME_OF_DAY = re.compile(r"\d:\d\d|\d{10}|hour|hr|stunde|step", re.IGNORECASE)
_A_STATISTIC = re.compile("average|mean|min$|max$", re.IGNORECASE)  # of a table that sums up another
_MOST_FACT_ROWS = 5
_COUNTED = re.compile(r"(?:(?:h|hr|hour|t|step)[ _]?)?([0-9]{1,4})", re.IGNORECASE)
ACROSS = "its times seem to run along a row. Transpose the table, so that each time has a row of its own"
_NUMBER = re.compile(r"[-+−]?[\d.,]*\d[\d.,]*(e[-+]?\d+)?", re.IGNORECASE)


@dataclass(frozen=True)
class Start:
    sheet: Sheet
    top: Top
    rows_above: int  # before the first row of data
    score: tuple[float, ...]  # columns known, then how much like a table the rest looks

    @property
    def headless(self) -> bool:
        """Whether the supposed header is a row of data, whatever parts its cells."""
        words = re.split(r"[,;|\s]+", " ".join(self.top.header).strip())
        return 2 * sum(map(is_value, words)) > len(words) and not self.top.has_bare_index


def is_value(cell: str) -> bool:
    """Tell a number or a time from a word."""
    return bool(_NUMBER.fullmatch(cell.strip()) or spelled_parts(cell))


def times_run_across(first: Row, second: Row) -> bool:
    """Tell whether a row heads its columns with times, or counts them as in `0, 1, 2` or `h1, h2, h3`."""
    cells = [cell.strip() for cell in first[1:]]
    if len(cells) < 3 or not second or is_value(second[0]) or _has_stamp(second):
        return False
    counts = [int(match[1]) for cell in cells if (match := _COUNTED.fullmatch(cell))]
    if len(counts) == len(cells):
        return all(later == earlier + 1 for earlier, later in pairwise(counts))
    return all(_has_stamp([cell]) for cell in cells[:30])


def find_start(sheets: list[Sheet], kind: Kind, source: Source, file: str, section: str) -> Start:
    """Return the place, in any of the sheets, where most of the wanted columns are named."""
    starts, errors, tried = list[Start](), [], []
    for sheet in _asked_for(sheets, source, file, section):
        if sheet.separator == " " and any(start.score[0] >= 2 * _NAMED for start in starts):
            continue
        try:
            starts += _best_start(sheet, kind, source)
            tried.append(sheet)
        except InputError as error:  # quotation marks make no sense under the wrong separator
            errors.append(error)
    starts = [start for start in starts if start.score[0] > 0 or not start.headless]
    starts.sort(key=lambda start: start.score, reverse=True)
    if errors and not (starts and starts[0].score[0] > _NAMED * (starts[0].sheet.separator == " ")):
        raise errors[0]
    if not starts:
        if any(times_run_across(*islice(chain(sheet.rows(), [[], []]), 2)) for sheet in tried):
            raise InputError(f"{file}: {ACROSS}")
        fix = f"see to {section}.header_row" if source.header_row else "add one that names the columns"
        raise InputError(f"{file} has no header row: {fix}")
    best = starts[0]
    rivals = [s.sheet.name for s in starts if s.sheet.name is not None and s.score[0] == best.score[0] > 0]
    if len(rivals) > 1:
        raise InputError(f"{file} has several such tables: set {section}.sheet to one of {rivals}")
    if (width := len(best.top.header)) > limits.MAX_COLUMNS:
        raise InputError(f"{file} has {width:,} columns, over the limit of {limits.MAX_COLUMNS:,}")
    return best


def _asked_for(sheets: list[Sheet], source: Source, file: str, section: str) -> list[Sheet]:
    names = [sheet.name for sheet in sheets if sheet.name is not None]
    if source.sheet is None or not names:
        return sheets
    chosen = [sheet for sheet in sheets if (sheet.name or "").casefold() == source.sheet.casefold()]
    if not chosen:
        raise InputError(f"{file} has no sheet {source.sheet!r}: set {section}.sheet to one of {names}")
    return chosen


def _best_start(sheet: Sheet, kind: Kind, source: Source) -> list[Start]:
    told = source.header_row - sheet.first_row if source.header_row else None
    searched = _SEARCHED_ROWS if told is None else min(told + 1, limits.MAX_ROWS)
    rows = [row[: limits.MAX_COLUMNS + 1] for row in islice(sheet.rows(), searched + _SAMPLED_ROWS)]
    starts, seen = list[Start](), list[Row]()
    for index, row in enumerate(rows[:searched]):
        is_data = _has_stamp(row)
        implied = kind.implied_header(row) if kind.implied_header and not (index and is_data) else None
        header = implied or [cell.strip() for cell in row]
        if not any(header) or (is_data and not implied if told is None else index != told):
            continue
        if header in seen:  # repeated above each day or page
            continue
        seen.append(header)
        known = _known_columns(header, kind, source)
        if not known and starts and sum(map(bool, header)) <= starts[-1].score[2]:
            continue
        header, unit_rows = (header, 0) if implied else _with_units(header, rows[index + 1 : index + 4], kind)
        first = index + unit_rows + (not (implied and is_data))
        top = Top(rows[: first if implied else index], header, rows[first : first + _SAMPLED_ROWS])
        starts.append(Start(sheet, top, first, _score(known, top, sheet, kind)))
    return [max(starts, key=lambda start: start.score)] if starts else []


def _has_stamp(row: Row) -> bool:
    return any(not cell.isalnum() and spelled_parts(cell) - {"number"} for cell in row[:30])


def _known_columns(header: Row, kind: Kind, source: Source) -> float:
    words = [cell for cell in dict.fromkeys(header) if cell and not is_value(cell)]
    if len(header) < 2:
        return 0
    named = {squash(name) for names in source.headers.values() for name in names}
    found: dict[str, float] = defaultdict(float)
    for cell in words[:200]:
        if named.intersection(split_header(cell)[:2]):
            found[cell] = _TOLD
            continue
        for field in kind.fields:
            if match := field.match(cell):
                worth: float = _HINTED if field.minor or match.rank == LOOSE else _NAMED
                worth /= 1 + bool(match.rank == LOOSE and _A_STATISTIC.search(cell))
                found[field.name] = max(found[field.name], worth)
    return sum(found.values())


def _score(known: float, top: Top, sheet: Sheet, kind: Kind) -> tuple[float, ...]:
    """Prefer known names; among equals, a header with data right below it, then the wider one."""
    is_data = [any(map(is_value, row[:30])) for row in top.below if any(row)]
    data_rows = [*is_data, False].index(False)
    if sheet.separator == " ":  # any title splits into words, so spaces must prove themselves
        fits = data_rows and all(len(row) >= len(top.header) for row in top.below[:data_rows] if row)
        known = known - 0.5 if fits and known else -1
    short = 0 < data_rows <= _MOST_FACT_ROWS or not (data_rows or any(chain(*top.below[:1])))
    if kind.typed:  # a few bookings may well stand above a longer table
        known /= 2 if data_rows == 1 and len(top.below) > 10 else 1
    elif short and sum(is_data) > 3 * data_rows and top.header not in top.below:
        known /= 4  # facts or a latest reading, above the table itself
    timed = _TIME_OF_DAY.search(" ".join(chain(top.header, *top.below[:3])))
    known -= 0.25 * (known > _NAMED and not timed)  # so hourly values go before daily ones
    width = sum(map(bool, top.header)) + (not known and top.has_bare_index)
    return known, data_rows if known else width > 1 and data_rows > 0, width


def _with_units(header: Row, below: list[Row], kind: Kind) -> tuple[Row, int]:
    """Return the header with the units that a row between it and the data gives, and how far down that is."""
    dimensions = {field.dimension for field in kind.fields if field.dimension}
    for count, row in enumerate(takewhile(lambda row: not any(map(is_value, row)), below), 1):
        units = [cell.strip(" ()[]") for cell in row] + [""] * len(header)
        if any(dimension.parse(unit) for dimension in dimensions for unit in units if unit):
            pairs = zip(header, units, strict=False)
            return [f"{name} ({unit})".strip() if unit else name for name, unit in pairs], count
    return header, 0
