"""The sheets of an .xlsx workbook, as text."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, time, timedelta
from functools import partial
from itertools import islice
from typing import Any

from scenarios.errors import InputError
from scenarios.readers.table.sheets import Row, Sheet

_THREE_DECIMALS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


def workbook_sheets(data: bytes, file: str) -> list[Sheet]:
    from openpyxl import load_workbook

    with _guarded(file):
        book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    return [
        Sheet(f"workbook, sheet {sheet.title!r}", partial(_rows, sheet, file), name=sheet.title)
        for sheet in visible or book.worksheets
    ]


@contextmanager
def _guarded(file: str) -> Iterator[None]:
    """openpyxl warns of styles that do not concern us, and raises whatever a broken part leads to."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except MemoryError:
        raise
    except Exception as error:
        raise InputError(
            f"{file} is not a sound .xlsx workbook ({error}): save it again, or as CSV"
        ) from None


def _rows(sheet: Any, file: str) -> Iterator[Row]:
    sheet.reset_dimensions()  # some writers state them wrongly
    values = sheet.iter_rows(values_only=True)
    while True:
        with _guarded(file):
            block = list(islice(values, 100))
        if not block:
            return
        for row in block:
            yield [cell_text(value) for value in row]


def cell_text(value: object) -> str:
    """Spell a typed value so that it reads back exactly, whatever the file's decimal mark."""
    if value is None:
        return ""
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return text + "0" if _THREE_DECIMALS.fullmatch(text) else text  # 1.234 could pass for 1,234
    if isinstance(value, datetime) and value.year > 1900:
        return (value + timedelta(milliseconds=500)).isoformat(" ", "seconds")
    if isinstance(value, datetime):  # 24:00 in a cell formatted as a time of day
        value = value - datetime(1899, 12, 31)
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(value).replace("\0", "").encode(errors="replace").decode()  # JSON can spell what is no text
