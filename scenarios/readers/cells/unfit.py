"""A column whose header we know, and whose cells hold something else.

An earlier release left such a column unread, and a file that ran then must still run.
"""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace

from scenarios.errors import InputError
from scenarios.readers.cells.numbers import is_blank
from scenarios.readers.table.table import Table


def leave_unread(table: Table, name: str, refusal: InputError, effect: str = "so it has no effect") -> None:
    """Leave a column unread, with its refusal as a warning. If the case names the column, refuse it."""
    reading = table.reading
    if name in reading.source.columns:
        raise refusal
    reading.notes.append(f"Warning: {table.header(name)!r} is left unread, {effect}. {refusal}.")
    reading.source = reading.source.model_copy(update={"columns": {**reading.source.columns, name: ""}})
    del table.columns[name]


def keep_if_fit(table: Table, name: str, read: Callable[[Table, str], object], unfit_share: float) -> None:
    """Try to `read` a column, and leave it unread if more than a share of its filled cells are faulty."""
    filled = table.kept & ~is_blank(table.cells(name))
    kind = replace(table.kind, faulty_share=unfit_share)
    try:
        read(replace(table, kind=kind, kept=filled, reading=deepcopy(table.reading)), name)
    except InputError as refusal:
        leave_unread(table, name, refusal)
