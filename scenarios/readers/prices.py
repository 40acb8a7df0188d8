"""Prices of energy: a market's export, any table of time and price, or one day's profile."""

import re
from dataclasses import replace
from datetime import tzinfo

import numpy as np
import pandas as pd

from scenarios.errors import InputError
from scenarios.readers.cells.numbers import Numbers, in_our_unit, read_numbers
from scenarios.readers.cells.units import CURRENCY_CODES, PRICE, Unit
from scenarios.readers.formats import markets, vocabulary
from scenarios.readers.formats.format import Kind
from scenarios.readers.intervals import as_series, row_spans, rows_in_order
from scenarios.readers.results import Prices
from scenarios.readers.source import Source
from scenarios.readers.table.table import Table, open_table
from scenarios.readers.text import read_bytes
from scenarios.world import Floats

_KIND = Kind(vocabulary.PRICES, markets.FORMATS, faulty_share=0.01)
_NAME = "price_per_kwh"
_NO_VALUE = (-9999, -99999)  # -999 is a real price per MWh
_A_CURRENCY = re.compile(rf"[€£]|\b(?:{CURRENCY_CODES.replace(' ', '|')}|[Ee]uros?)\b")
_OF_URDB = re.compile(rb'"(energyrate|flatdemand|demandrate)structure"', re.IGNORECASE)


def read_prices(source: Source, site_zone: tzinfo | None, section: str = "tariff") -> Prices:
    """Read prices as intervals. `site_zone` places the times that name no zone."""
    try:
        return _prices(open_table(source, _KIND, section), site_zone)
    except InputError:
        data = read_bytes(source.file) if source.file and source.file.is_file() else b""
        if not (source.file and _OF_URDB.search(data.replace(b"\0", b""))):  # in UTF-16 too
            raise
        fix = f"name it in {section}.urdb, in place of {section}.file"
        raise InputError(f"{source.file.name} is a URDB record, not prices by time: {fix}.") from None


def _prices(table: Table, site_zone: tzinfo | None) -> Prices:
    table.require("the price", _NAME)
    numbers = read_numbers(table, _NAME, drop=False).without(_NO_VALUE)
    if np.isnan(numbers.values[table.kept]).all():
        raise table.reading.refusal(f"{table.header(_NAME)!r} holds no price")
    currency, prices = _currency(table, numbers.unit), _per_kwh(table, numbers)
    table.reading.units[_NAME] = table.reading.units[_NAME].replace("money", currency or "money")
    timeline, order = rows_in_order(table, _NAME, prices, site_zone)
    series = as_series(table, timeline, *row_spans(table, timeline, order, _NAME, "price"), prices[order])
    table.leave_out(np.isnan(prices), "with no price")
    return Prices(series, currency, table.account(), timeline.dated)


def _per_kwh(table: Table, numbers: Numbers) -> Floats:
    if numbers.unit and not numbers.unit.vague:
        return in_our_unit(table, _NAME, numbers, numbers.unit)
    usual = np.nanmedian(np.abs(numbers.values[table.kept]))
    if usual > markets.DEAREST_UNSAID and _NAME not in table.reading.format.usual_units:
        doubt = f"states no unit, and prices near {usual:.4g} could be per kWh, per MWh or in cents"
        raise table.unit_refusal(_NAME, doubt, '"per kWh", "per MWh" or "cents/kWh"')
    return in_our_unit(table, _NAME, replace(numbers, unit=None), Unit("money per kWh"))


def _currency(table: Table, unit: Unit | None) -> str | None:
    """Return the currency that the price's unit, its header, a column or the lines around them state."""
    in_rows = None
    if any(cell.strip(" .") for cell in table.distinct("currency")):
        cells = np.array([cell.strip(" .").upper() for cell in table.cells("currency")], object)
        in_rows = pd.Series(cells[table.kept & (cells != "")]).mode()[0]
        fix = f"choose with {table.reading.key('where')}"
        table.fault(~np.isin(cells, ["", in_rows]), f"prices are in {in_rows} and {{}}", fix, cells)
    around = " ".join([*table.top.lines, *map(" ".join, table.body.remarks), *table.distinct("unit")])
    named = set(_A_CURRENCY.findall(around))
    texts = table.columns[_NAME][0].unit, table.top.fact("currency"), named.pop() if len(named) == 1 else None
    in_header, *in_lines = ((PRICE.parse(text or "") or Unit("")).currency for text in texts)
    return next(filter(None, [unit.currency if unit else None, in_header, in_rows, *in_lines]), None)
