"""A plan's tables as plain columns. They are written without pandas, which a bare problem never loads."""

import csv
import math
from collections.abc import Mapping, Sequence
from dataclasses import fields
from datetime import datetime, tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

from scenarios.readers.text import spreadsheet_text
from scenarios.world import STAY_RECORDS, Stay, is_whole

if TYPE_CHECKING:
    import pandas as pd

Columns = dict[str, list[Any]]  # a blank is None or NaN
TIMES = ("time", "arrival", "departure", "charge_from", "charge_until", "ready")
_STATED = [key for record in STAY_RECORDS.values() for key in fields(record)]
STATED_KINDS = {
    key.name: "Int64" if is_whole(key) else "str" if str in get_args(key.type) else "float64"
    for key in _STATED
}
_KINDS = {"vehicle": "str", "step": "int64", **STATED_KINDS}


def stated_columns(stays: Sequence[Stay]) -> Columns:
    """Return the fields of the stays' records in which any stay differs from the default."""
    rows = [stay.stated for stay in stays]
    used = (key.name for key in _STATED if any(row[key.name] != key.default for row in rows))
    return {name: [row[name] for row in rows] for name in used}


def as_frame(columns: Mapping[str, list[Any]], zone: tzinfo | None) -> "pd.DataFrame":
    import pandas as pd

    def column(name: str, cells: list[Any]) -> "pd.Series":
        if name not in TIMES:
            return pd.Series(cells, dtype=_KINDS.get(name, "float64"))
        millis = pd.Series([cell and round(cell.timestamp() * 1000) for cell in cells], dtype="float64")
        return pd.to_datetime(millis, unit="ms", utc=True).dt.tz_convert(zone).dt.as_unit("us")

    return pd.DataFrame({name: column(name, cells) for name, cells in columns.items()})


def write_columns(path: Path, columns: Mapping[str, list[Any]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(zip(*map(_written, columns.values()), strict=True))


def _written(cells: list[Any]) -> list[Any]:
    # A plan repeats its times and names. Two times in the hour that comes twice are equal, so go by identity.
    spelled: dict[int, str] = {}

    def written(cell: Any) -> Any:
        if not isinstance(cell, str | datetime):
            return None if cell is None or math.isnan(cell) else cell
        if id(cell) not in spelled:
            spelled[id(cell)] = spreadsheet_text(cell) if isinstance(cell, str) else cell.isoformat()
        return spelled[id(cell)]

    return list(map(written, cells))
