"""The rows below the header: data is kept, in the wanted columns only, and all else is counted."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from scenarios.readers import limits
from scenarios.readers.cells.stamps import Cells, spelled_parts
from scenarios.readers.cells.units import squash
from scenarios.readers.table.header import Start, is_value
from scenarios.readers.table.reading import Reading
from scenarios.readers.table.sheets import Row

SUMMARY = re.compile(r"(grand|sub)?(totals?|sum|summe|gesamt|average|mean|min|max|minimum|maximum)")

_BLOCK_CELLS = 20_000
_EXPORT_ROWS = 50  # a shorter file may be typed by hand, with its last cells left off


@dataclass(frozen=True)
class Body:
    rows: NDArray[np.int64]  # numbered as the user sees them
    cells: dict[int, Cells]  # by column
    overlong: list[int]  # rows with more cells than the header


def read_body(start: Start, wanted: set[int], anchor: int, reading: Reading) -> Body:
    """Read the wanted columns. In a row of data, the `anchor` column holds a time or a number."""
    most_rows = min(limits.MAX_ROWS, limits.MAX_CELLS // len(wanted))
    if start.sheet.lines - start.rows_above > most_rows:
        raise reading.refusal(_too_many(most_rows, len(wanted)))
    numbers: list[int] = []
    overlong: list[int] = []
    blocks: dict[int, list[Cells]] = {index: [np.empty(0, object)] for index in wanted}
    data = _data_rows(start, anchor, reading, numbers, overlong)
    while block := list(islice(data, _BLOCK_CELLS // len(start.top.header) + 100)):
        if len(numbers) > most_rows:
            raise reading.refusal(_too_many(most_rows, len(wanted)))
        for index in wanted:
            codes, distinct = pd.factorize(np.array([row[index] for row in block], dtype=object))
            blocks[index].append(distinct[codes])  # equal cells share one string
    cells = {index: np.concatenate(column)[: len(numbers)] for index, column in blocks.items()}
    return Body(np.array(numbers, dtype=np.int64), cells, overlong)


def _too_many(most_rows: int, columns: int) -> str:
    return (
        f"more rows than the limit of {most_rows:,} (with {columns} columns read): cut it to what is needed"
    )


def _data_rows(
    start: Start, anchor: int, reading: Reading, numbers: list[int], overlong: list[int]
) -> Iterator[Row]:
    header = start.top.header
    width = len(header)
    skipped: dict[str, list[int]] = defaultdict(list)
    short = []
    rows = islice(start.sheet.rows(), start.rows_above, start.rows_above + 2 * limits.MAX_ROWS)
    for number, row in enumerate(rows, start.sheet.first_row + start.rows_above):
        if len(row) != width or not row[anchor][:1].isdigit():
            cells, row = len(row), row + [""] * (width - len(row))
            if not "".join(row).strip():
                continue
            if reason := _not_data(row, header, anchor, whole=cells >= width):
                if reason == "another table":
                    reading.note(f"another table starts at row {number}, and was not read")
                    break
                skipped[reason].append(number)
                continue
            if cells < width:
                short.append(number)
            elif "".join(row[width:]).strip():
                overlong.append(number)
        numbers.append(number)
        yield row
    if start.sheet.ends_mid_line and len(numbers) > _EXPORT_ROWS and short == numbers[-1:]:
        reading.count([numbers.pop()], "as the file ends in the middle of it", routine=False)
    for reason, found in skipped.items():
        reading.count(found, reason, routine=reason != "as a summary")


def _not_data(row: Row, header: Row, anchor: int, *, whole: bool) -> str | None:
    first = next(cell for cell in row if cell.strip()).strip()
    if first.startswith("#") and row[0].strip() == first and (anchor == 0 or first[1:2] in " #"):
        return "as a comment"
    if spelled_parts(row[anchor]):
        return None
    if squash(row[anchor]) == squash(header[anchor]) != "":
        same = all(
            squash(name).startswith(squash(cell.lstrip("\ufeff")))
            for cell, name in zip(row, header, strict=False)
        )
        return "as a repeat of the header" if same else "another table"
    if SUMMARY.fullmatch(squash(first)):
        return "as a summary"
    if whole and row[anchor].strip() not in ("", first):  # such as a booking whose times say `open`
        return None
    values = sum(map(is_value, row))
    sentence = first.endswith(":") or (row[anchor].strip() == first and re.fullmatch(r"\D+ \D+ \D+", first))
    return "as text, not data" if not values or (values == 1 and sentence) else None
