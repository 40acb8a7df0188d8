"""Where a stay is plugged in. Only an export needs these columns, so they never cost a row."""

import re

import numpy as np
import pandas as pd

from scenarios.readers.cells.numbers import is_blank
from scenarios.readers.table.table import Table
from scenarios.readers.text import plain_text

_COUNT = (r"#?0*([1-9]\d{0,5})(?:[.,]0*)?", "a whole number from 1")
_NUMBERS = {
    "connector": _COUNT,
    "phases": (r"([123])(?:[.,]0*|[- ]?(?:p|ph|phases?|~))?", "1, 2 or 3"),
    "voltage_v": (r"([1-9]\d\d(?:[.,]\d*)?|1000) ?(?:v|v ?ac)?", "100 to 1000 V"),
    "max_periods": _COUNT,
}


def charger_columns(table: Table) -> dict[str, np.ndarray]:
    """Return those that the table has, with NaN for a blank. One that holds other things is left unread."""
    found = {}
    if "charge_point" in table:
        names = [plain_text(cell) or np.nan for cell in table.cells("charge_point")]
        found["charge_point"] = np.array(names, object)
    for name in filter(table.__contains__, _NUMBERS):
        cells, (pattern, wanted) = table.cells(name), _NUMBERS[name]
        digits = pd.Series(cells, dtype=object).str.extract(rf"^\s*{pattern}\s*$", re.I | re.A)[0]
        values = digits.str.replace(",", ".").to_numpy(float, na_value=np.nan)
        given = table.kept & ~is_blank(cells)
        bad = given & np.isnan(values)
        if 2 * bad.sum() > given.sum() and name not in table.reading.source.columns:
            del table.columns[name]
            continue
        if bad.any():
            cell = cells[bad.argmax()].strip()[:60]
            table.remark(bad, f"{cell!r} in {table.header(name)!r} is not {wanted}, and is taken as blank")
        found[name] = values
    return found
