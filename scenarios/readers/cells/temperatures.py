"""Temperatures, whose unit is the one most often left unsaid."""

import numpy as np

from scenarios.readers.cells.numbers import Numbers, in_our_unit
from scenarios.readers.cells.units import CELSIUS
from scenarios.readers.table.table import Table
from scenarios.world import Floats

COLDEST_C, HOTTEST_C = -90.0, 60.0  # just past the records for air


def in_celsius(table: Table, name: str, numbers: Numbers) -> Floats:
    """Convert, and refuse a column that cannot be in the unit it was read in."""
    values = in_our_unit(table, name, numbers, CELSIUS)
    given = values[table.kept & np.isfinite(values)]
    if given.size and 180 < (usual := np.median(given)) < 340:
        raise table.reading.refusal(
            f"{table.header(name)!r} is near {usual:.0f}, so probably in kelvin: "
            f'set {table.reading.key("units")}.{name} = "K"'
        )
    return values
