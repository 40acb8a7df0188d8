"""The cells of a pack that are no numbers: its name, its kind of heater and its curves."""

import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any, get_args

import numpy as np
import pandas as pd

from scenarios import curves, vehicles
from scenarios.pack import CURVE_KEYS, Heater
from scenarios.readers.cells.numbers import blanks_of
from scenarios.readers.cells.unfit import leave_unread
from scenarios.readers.source import Source
from scenarios.readers.table.table import Table
from scenarios.words import as_known


def pack_texts(table: Table) -> dict[str, np.ndarray]:
    """Return those of the columns that the table has, with NaN for a blank.

    A bad cell among good ones is refused: leaving its row out would plan the day without that vehicle. A
    column that mostly holds something else is left unread.
    """
    parsers: dict[str, Callable[[str], Any]] = {
        "pack": lambda text: _pack(text, table.reading.source),
        "heater": _heater,
        "charge_curve_c": lambda text: curves.over_temperature(_listed(text)),
        "charge_curve_soc": lambda text: curves.over_soc(_listed(text)),
    }
    columns = {name: _column(table, name, parse) for name, parse in parsers.items() if name in table}
    return {name: values for name, values in columns.items() if name in table}


def _column(table: Table, name: str, parse: Callable[[str], Any]) -> np.ndarray:
    reading, header = table.reading, table.header(name)
    blanks = blanks_of(table) - ({"none"} if name == "heater" else set())
    codes, distinct = pd.factorize(np.where(table.kept, table.cells(name), ""))
    values = np.full(len(distinct), np.nan, dtype=object)
    refusal, meant, other = None, 0, 0
    for code, (cell, rows) in enumerate(zip(distinct, np.bincount(codes), strict=True)):
        if (text := cell.strip()).casefold() not in blanks:
            try:
                values[code] = parse(text)
                meant += rows * (text.casefold() != "none")  # any column may say that
            except (ValueError, OSError) as error:
                fix = f'. If the column holds something else, set {reading.key("columns")}.{name} = ""'
                problem = f"{text[:60]!r} in {header!r}: {error}{fix * (name not in CURVE_KEYS)}"
                refusal = refusal or reading.refusal(problem, table.body.rows[np.argmax(codes == code)])
                if name in CURVE_KEYS or text.casefold().endswith(".toml"):
                    raise refusal from None
                other += rows
    if refusal and meant > other:
        raise refusal
    if refusal:
        leave_unread(table, name, refusal)
    if name in CURVE_KEYS and table.kept.any() and pd.isna(values).all():
        reading.note(f"{header!r} holds no curve: write each as one cell of text, such as [[0, 0], [5, 7]]")
    return values[codes]


def _pack(text: str, source: Source) -> str | Path:
    assert source.file is not None
    if source.pack_files is not None and (file := vehicles.pack_file(text)):
        by_name = {one.name: one for one in source.pack_files}  # the cell leads nowhere on the disk
        if name := as_known(file.name, by_name):
            return by_name[name]
        raise ValueError("pack_files has no such file: list it there, or drop it with the sessions")
    choice = vehicles.name_or_file(text, source.file.parent)
    if isinstance(choice, Path) and not choice.is_file():
        raise ValueError("there is no such file, from the folder of the sessions")
    return choice


def _heater(text: str) -> str:
    if text.casefold() not in get_args(Heater):
        raise ValueError(f"a heater is one of {', '.join(get_args(Heater))}")
    return text.casefold()


def _listed(text: str) -> Any:
    """Read a list as a case file writes it. What is none stays text, for the curve to refuse."""
    try:
        return tomllib.loads(f"curve = {text.translate(str.maketrans('()−', '[]-'))}")["curve"]
    except (ValueError, RecursionError):
        return text
