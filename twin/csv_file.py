"""Result tables as CSV files that a spreadsheet opens safely, and that read back as they were."""

from datetime import tzinfo
from pathlib import Path

import pandas as pd

from scenarios.readers.text import plain_text, spreadsheet_text


def write_table(path: Path, table: pd.DataFrame) -> None:
    """Write times in ISO 8601 with their offset, and text so that it never runs as a formula."""
    written = table.copy()
    for name, column in table.items():
        if isinstance(column.dtype, pd.DatetimeTZDtype):
            written[name] = column.map({time: time.isoformat() for time in column.dropna().unique()})
        elif pd.api.types.is_string_dtype(column.dtype):
            written[name] = column.map(lambda one: spreadsheet_text(one) if isinstance(one, str) else one)
    written.to_csv(
        path, index=False, header=[spreadsheet_text(str(name)) for name in table], lineterminator="\n"
    )


def read_table(
    path: Path, text: tuple[str, ...], times: tuple[str, ...], zone: tzinfo | None
) -> pd.DataFrame:
    """Read a table that `write_table` wrote. Columns that are not `text` or `times` are numbers."""
    header = pd.read_csv(path, nrows=0).columns
    text, times = (tuple(name for name in names if name in header) for names in (text, times))
    table = pd.read_csv(
        path,
        dtype=dict.fromkeys(text + times, "str"),
        keep_default_na=False,
        na_values={name: [""] for name in header if name not in text},
    )
    for name in header:
        if name in text:
            table[name] = table[name].map(plain_text).astype("str")
        elif name in times:
            table[name] = (
                pd.to_datetime(table[name], utc=True, format="ISO8601").dt.tz_convert(zone).dt.as_unit("us")
            )
        else:
            table[name] = pd.to_numeric(table[name])
    return table
