"""A file's table: the cells of each field, and which rows still count."""

from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from scenarios.errors import InputError
from scenarios.readers.cells.stamps import Cells
from scenarios.readers.cells.units import squash
from scenarios.readers.formats.fields import Field
from scenarios.readers.formats.format import Format, Kind, Top
from scenarios.readers.results import Account
from scenarios.readers.source import Source
from scenarios.readers.table.body import Body, read_body
from scenarios.readers.table.columns import Column, Columns, choose_columns, listing, place_of, taken
from scenarios.readers.table.header import ACROSS, find_start, times_run_across
from scenarios.readers.table.reading import Reading
from scenarios.readers.table.rows import Sheet
from scenarios.readers.table.sheets import open_sheets
from scenarios.world import Mask

_ANCHORS = ("arrival", "arrival_date", "date", "year", "time", "step", "end", "day", "hour", "hour_ending")


@dataclass
class Table:
    kind: Kind
    sheet: Sheet
    top: Top
    columns: Columns
    body: Body
    reading: Reading
    kept: Mask

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __len__(self) -> int:
        return len(self.body.rows)

    def field(self, name: str) -> Field:
        """Return a field by its name, or by that of a part of it, such as `end_date`."""
        return self.kind.by_name.get(name) or self.kind.by_name[name.rpartition("_")[0]]

    def cells(self, name: str) -> Cells:
        return self.body.cells[self.columns[name][0].index]

    def distinct(self, name: str) -> set[str]:
        """Return what the rows that count have in a column, if the table has that."""
        return {cell.strip() for cell in set(self.cells(name)[self.kept])} - {""} if name in self else set()

    def mask(self, places: NDArray[np.intp]) -> Mask:
        return np.bincount(places, minlength=len(self)) > 0

    def header(self, name: str) -> str:
        headers = [column.header for column in self.columns[name]]
        return " + ".join(headers) if len(headers) < 4 else f"{headers[0]} ... {headers[-1]}"

    @property
    def is_ours(self) -> bool:
        """Whether a quantity goes by our own name, so that our conventions need no mention."""
        measured = (field.name for field in self.kind.fields if field.dimension and not field.minor)
        return any(name in self and self.header(name).casefold() == name for name in measured)

    @property
    def spare_columns(self) -> list[Column]:
        """Those that hold no field and choose no rows."""
        used = taken(self.columns) | {self.top.index(header) for header in self.reading.source.where}
        return [Column(i, header) for i, header in enumerate(self.top.header) if header and i not in used]

    @property
    def unread_headers(self) -> list[str]:
        if self.kind.reads_all_without and self.kind.reads_all_without not in self:
            return []
        stacked = self.body.cells if self.reading.format.runs else ()
        return [column.header for column in self.spare_columns if column.index not in stacked]

    def _note_unread(self) -> None:
        """Name the columns that have no effect. A known publisher's weather and prices have many."""
        unread, reading = self.unread_headers, self.reading
        given = {*self.columns, *reading.source.columns, *(one.name for one in self.kind.fields if one.minor)}
        optional = {field.name for field in self.kind.fields if field.whole or field.dimension}
        absent = {squash(name): name for name in optional - given}
        for header in unread * self.kind.typed:
            for close in get_close_matches(squash(header), absent, 1, 0.8):
                key = reading.key(f"columns.{absent[close]}")
                reading.note(f"{header!r} is not read; if it is {absent[close]}, set {key}")
                unread.remove(header)
        if unread:
            routine = not self.kind.typed and reading.format != Format()
            reading.note(f"not read: {listing(unread, 25 if self.kind.typed else 8)}", routine=routine)

    def lacks(self, name: str, wanted: str) -> InputError:
        return _lacks(self.top, self.reading, name, wanted)

    def require(self, wanted: str, *names: str) -> None:
        """Refuse a table that has none of these fields, and advise on the first."""
        if self.columns.keys().isdisjoint(names):
            raise self.lacks(names[0], wanted)

    def unit_refusal(self, name: str, doubt: str, choices: str) -> InputError:
        """Return the refusal of a column whose unit the case must state."""
        key = self.reading.key(f"units.{name}")
        return self.reading.refusal(f"{self.header(name)!r} {doubt}: set {key} to {choices}")

    def remark(self, rows: Mask, text: str) -> None:
        if len(numbers := self.body.rows[rows & self.kept]):
            self.reading.note(f"{text} ({len(numbers):,} of the rows, first row {numbers[0]})")

    def leave_out(self, rows: Mask, reason: str, *, routine: bool = True) -> None:
        self.reading.count(self.body.rows[rows & self.kept].tolist(), reason, routine=routine)
        self.kept &= ~rows

    def bears(self, rows: Mask) -> bool:
        """Whether so many rows may be faulty. A short file bears two."""
        share, count = self.kind.faulty_share, self.kept.sum()
        return bool(rows.sum() <= max(share * count, min(2, count // 10) if share else 0))

    def fault(
        self, rows: Mask, problem: str, fix: str, cells: Cells | None = None, *, drop: bool = True
    ) -> None:
        """Leave out a few faulty rows with a note, and refuse the file if they are more than its kind bears.

        `problem` may hold `{}` for the first faulty cell. Unless `drop`, the rows' other cells still count.
        """
        rows = rows & self.kept
        if not rows.any():
            return
        first = int(rows.argmax())
        if cells is not None:
            problem = problem.replace("{}", repr(cells[first].strip()[:60]), 1)
        if not self.bears(rows):
            more = f" ({rows.sum():,} such rows)" if rows.sum() > 1 else ""
            raise self.reading.refusal(f"{problem}{more}: {fix}", self.body.rows[first])
        self.reading.count(self.body.rows[rows].tolist(), f"as {problem}", routine=False)
        if drop:
            self.kept &= ~rows

    def fault_in(self, name: str, rows: Mask, verdict: str, fix: str, *, drop: bool = True) -> None:
        """Treat cells of a field as a `fault`, as in `'-3' in 'Load' is negative`."""
        self.fault(rows, f"{{}} in {self.header(name)!r} {verdict}", fix, self.cells(name), drop=drop)

    def account(self) -> Account:
        reading = self.reading
        self._note_unread()
        return Account(
            file=reading.file,
            format=reading.format.name,
            layout=self.sheet.layout,
            columns={name: self.header(name) for name in self.columns},
            units=reading.units,
            zone=reading.zone,
            rows_read=int(self.kept.sum()),
            details=tuple(reading.details),
            left_out=tuple(reading.left_out),
            notes=tuple(reading.notes),
            assumed=frozenset(reading.assumed),
        )


def open_table(source: Source, kind: Kind, section: str) -> Table:
    """Read a file as far as text cells."""
    if source.file is None:
        raise InputError(f"{section}.file is not set")
    file = source.file.name
    start = find_start(open_sheets(source.file, source, section), kind, source, file, section)
    top = start.top
    described = next(filter(None, (describe(top) for describe in kind.formats)), Format())
    reading = Reading(file, section, source, described)
    if encoding := start.sheet.guessed_encoding:
        reading.assume(f"its encoding is taken to be {encoding}", "encoding")
    columns = choose_columns(top, kind, reading)
    anchor = next((columns[name][0].index for name in _ANCHORS if name in columns), None)
    if anchor is None:
        name = next(field.name for field in kind.fields if field.is_time)
        if top.has_bare_index and name == "time" and top.sample(0)[0].isdecimal():
            heads = " or ".join(field.name for field in kind.fields if field.name in ("hour", "step"))
            raise reading.refusal(
                f"no column is known to hold the time, and the first has no header. If it counts time, head "
                f"it {heads}; if another column does, set {reading.key('columns')}.time to its header"
            )
        raise _lacks(top, reading, name, f"the {name}")
    filters = {place_of(header, top, reading, "where"): value for header, value in source.where.items()}
    wanted = taken(columns) | filters.keys()
    if kind.reads_all_without and kind.reads_all_without not in columns:
        wanted = set(range(len(top.header)))
    body = read_body(start, wanted, anchor, reading)
    table = Table(kind, start.sheet, top, columns, body, reading, np.ones(len(body.rows), bool))
    for index, value in filters.items():
        _select(table, index, value)
    fix = "put quotation marks around numbers with a decimal comma, and around text with the separator in it"
    table.fault(np.isin(body.rows, body.overlong), "there are more cells than the header has", fix)
    return table


def _lacks(top: Top, reading: Reading, name: str, wanted: str) -> InputError:
    if name == "time" and top.below and times_run_across(top.header, top.below[0]):
        return reading.refusal(ACROSS)
    in_two = ', or to two as in ["Date", "Time"]' * (name in ("time", "arrival", "departure"))
    return reading.refusal(
        f"no column is known to hold {wanted}: set {reading.key('columns')}.{name} to its header{in_two}. "
        f"The header was taken to be {listing(top.header)}; if it is not, set {reading.key('header_row')}"
    )


def _select(table: Table, index: int, wanted: str | tuple[str, ...]) -> None:
    cells = pd.Series(table.body.cells[index], dtype=object).str.strip()
    values, header = [wanted] if isinstance(wanted, str) else wanted, table.top.header[index]
    words = [value.casefold().split() for value in values]
    other = ~cells.isin([cell for cell in cells.unique() if cell.casefold().split() in words]).to_numpy()
    named = " or ".join(map(repr, values)) or "a listed value"
    if not (table.kept & ~other).any():
        fix = f"set {table.reading.key('where')} to one of {listing(list(cells[table.kept].unique()), 10)}"
        raise table.reading.refusal(f"no row has {named} in {header!r}: {fix}")
    table.leave_out(other, f"as {header!r} is not {named}")
