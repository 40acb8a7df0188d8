"""The sheets of an .xlsx workbook, as text."""

import io
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import Any

from scenarios.errors import InputError
from scenarios.readers.table.rows import Row, Sheet, cell_text

_ONE_READER = threading.Lock()  # two threads in `catch_warnings` would restore each other's filters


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
        with _ONE_READER, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except MemoryError:
        raise
    except Exception as error:
        raise InputError(f"{file} is not a sound .xlsx workbook ({error}): save it again") from None


def _rows(sheet: Any, file: str) -> Iterator[Row]:
    sheet.reset_dimensions()  # some writers state them wrongly
    values = sheet.iter_rows(values_only=True)
    while True:
        with _guarded(file):
            block = list(islice(values, 100))
        if not block:
            return
        yield from (list(map(cell_text, row)) for row in block)
