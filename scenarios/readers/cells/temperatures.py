"""Temperatures, whose unit is the one most often left unsaid."""

import numpy as np

from scenarios.readers.cells.numbers import Numbers, in_our_unit
from scenarios.readers.cells.units import CELSIUS, FAHRENHEIT, KELVIN, TENTHS
from scenarios.readers.table.table import Table
from scenarios.world import Floats

COLDEST_C, HOTTEST_C = -90.0, 60.0  # just past the records for air
_LIKELY_C = 58.0  # either side of zero


def in_celsius(table: Table, name: str, numbers: Numbers) -> Floats:
    """Convert, and refuse a column that cannot be in the unit it was read in."""
    values = in_our_unit(table, name, numbers, CELSIUS)
    given = values[table.kept & np.isfinite(values)]
    if given.size and 180 < (usual := np.median(given)) < 340:
        choices = likely_units(numbers.values[table.kept])
        raise table.reading.refusal(
            f"{table.header(name)!r} is near {usual:.0f}, so probably in "
            f"{'kelvin' if choices.startswith(KELVIN.label, 1) else 'another unit'}: "
            f"set {table.reading.key('units')}.{name} = {choices}"
        )
    return values


def likely_units(written: Floats) -> str:
    """Offer the units in which numbers make likely temperatures, each with what it makes of them."""
    usual, whole = np.nanpercentile(written, [1, 99]), not (written % 1 > 0).any()
    spans_c = {unit: unit.to_ours(usual) for unit in (KELVIN, CELSIUS, FAHRENHEIT, *[TENTHS] * whole)}
    likely = {unit: span_c for unit, span_c in spans_c.items() if np.abs(span_c).max() < _LIKELY_C} or spans_c
    return " or ".join(f'"{unit.label}" ({low:.0f} to {high:.0f} °C)' for unit, (low, high) in likely.items())
