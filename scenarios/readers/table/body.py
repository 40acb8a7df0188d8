"""The rows below the header: data is kept, in the wanted columns only, and all else is counted."""

import re
from array import array
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from scenarios.readers import limits
from scenarios.readers.cells.stamps import Cells, spelled_parts
from scenarios.readers.cells.units import squash
from scenarios.readers.table.header import Start, is_value
from scenarios.readers.table.reading import Reading
from scenarios.readers.table.rows import Row
from scenarios.words import counted

SUMMARY = re.compile(r"(grand|sub)?(totals?|sum|summe|gesamt|average|mean|min|max|minimum|maximum)")

_ANOTHER_TABLE, _A_SUMMARY, _A_REPEAT = "another table", "as a summary", "as a repeat of the header"
_MOST_REMARKS = 50
_BLOCK_ROWS = 200
_SHARED_CELLS = 100_000
_EXPORT_ROWS = 50  # a shorter file may be typed by hand, with its last cells left off


@dataclass(frozen=True)
class Body:
    rows: NDArray[np.int64]  # numbered as the user sees them
    cells: dict[int, Cells]  # by column
    overlong: list[int]  # rows with more cells than the header
    remarks: list[Row]  # the first rows of words alone, such as a footer


def read_body(start: Start, wanted: set[int], anchor: int, reading: Reading) -> Body:
    """Read the wanted columns. In a row of data, the `anchor` column holds a time or a number."""
    most_rows = min(limits.MAX_ROWS, limits.MAX_CELLS // len(wanted))
    read = counted(len(wanted), "column")
    too_many = f"more rows than the limit of {most_rows:,} ({read} read): cut it down"
    if start.sheet.lines - start.rows_above > most_rows:
        raise reading.refusal(too_many)
    sieve = _Sieve(start.top.header, anchor)
    numbers = array("q")
    cells: dict[int, list[str]] = {index: [] for index in wanted}
    shared: dict[str, str] = {}  # equal cells share one string
    rows = islice(start.sheet.rows(), start.rows_above, None)
    first = start.sheet.first_row + start.rows_above
    while sieve.next_table is None and (block := list(islice(rows, _BLOCK_ROWS))):
        kept_numbers, kept = sieve.data_in(block, first)
        first += len(block)
        numbers.extend(kept_numbers)
        if len(numbers) > most_rows or first > 2 * limits.MAX_ROWS:
            raise reading.refusal(too_many)
        if len(shared) > _SHARED_CELLS:
            shared.clear()
        for index in wanted:
            column = list(map(itemgetter(index), kept))
            cells[index].extend(map(shared.setdefault, column, column))
    if start.sheet.ends_mid_line and len(numbers) > _EXPORT_ROWS and sieve.short == [numbers[-1]]:
        reading.count([numbers.pop()], "as the file ends in the middle of it", routine=False)
    if sieve.next_table is not None:
        reading.note(f"another table starts at row {sieve.next_table}, and was not read")
    for reason, found in sieve.skipped.items():
        reading.count(found, reason, routine=reason != _A_SUMMARY)
    columns = {index: np.fromiter(cells.pop(index), object, len(numbers)) for index in wanted}
    return Body(np.array(numbers, dtype=np.int64), columns, sieve.overlong, sieve.remarks)


@dataclass
class _Sieve:
    """Lets rows of data pass, and keeps the numbers of all that is odd."""

    header: Row
    anchor: int
    skipped: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    short: list[int] = field(default_factory=list)
    overlong: list[int] = field(default_factory=list)
    remarks: list[Row] = field(default_factory=list)
    next_table: int | None = None

    def data_in(self, block: list[Row], first: int) -> tuple[Sequence[int], list[Row]]:
        """Return the numbers and the cells of the rows that hold data."""
        width = len(self.header)
        if set(map(len, block)) == {width}:
            anchors = list(map(itemgetter(self.anchor), block))
            if min(anchors) >= "0" and max(anchors) < ":":  # all start with a digit
                return range(first, first + len(block)), block
        padded = ((n, row + [""] * (width - len(row)), len(row)) for n, row in enumerate(block, first))
        kept = {n: row for n, row, cells in padded if self.next_table is None and self._passes(n, row, cells)}
        return list(kept), list(kept.values())

    def _passes(self, number: int, row: Row, cells: int) -> bool:
        width = len(self.header)
        if cells == width and row[self.anchor][:1].isdigit():
            return True
        if not "".join(row).strip():
            return False
        reason = _not_data(row, self.header, self.anchor, whole=cells >= width)
        if reason == _ANOTHER_TABLE:
            self.next_table = number
        elif reason:
            self.skipped[reason].append(number)
            if reason != _A_REPEAT and len(self.remarks) < _MOST_REMARKS and _is_remark(row):
                self.remarks.append(row)
        elif cells < width:
            self.short.append(number)
        elif "".join(row[width:]).strip():
            self.overlong.append(number)
        return reason is None


def _is_remark(row: Row) -> bool:
    """The unit of a total, as in `Total in kWh: 6`, need not be its column's."""
    return not any(map(is_value, row)) and not SUMMARY.match(squash("".join(row)))


def _not_data(row: Row, header: Row, anchor: int, *, whole: bool) -> str | None:
    first = next(cell for cell in row if cell.strip()).strip()
    if first.startswith("#") and row[0].strip() == first and (anchor == 0 or first[1:2] in " #"):
        return "as a comment"
    if spelled_parts(row[anchor]):
        return None
    if squash(row[anchor]) == squash(header[anchor]) != "":
        same = all(map(str.startswith, map(squash, header), map(squash, row)))
        return _A_REPEAT if same else _ANOTHER_TABLE
    if SUMMARY.fullmatch(squash(first)):
        return _A_SUMMARY
    if whole and row[anchor].strip() not in ("", first):  # such as a booking whose times say `open`
        return None
    values = sum(map(is_value, row))
    sentence = first.endswith(":") or (row[anchor].strip() == first and re.fullmatch(r"\D+ \D+ \D+", first))
    return "as text, not data" if not values or (values == 1 and sentence) else None
