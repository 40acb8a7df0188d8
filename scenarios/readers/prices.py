"""Prices of energy: a market's export, any table of time and price, or one day's profile."""

from dataclasses import replace
from datetime import tzinfo

import numpy as np

from scenarios.readers.cells.dates import DAY_S
from scenarios.readers.cells.numbers import Numbers, in_our_unit, read_numbers
from scenarios.readers.cells.series import (
    STAMP_WORDS,
    drop_doubles,
    in_time_order,
    intervals,
    known,
    stated_intervals,
    usual_gaps_s,
)
from scenarios.readers.cells.timeline import Timeline, read_timeline
from scenarios.readers.cells.units import PRICE, Unit
from scenarios.readers.formats import markets, vocabulary
from scenarios.readers.formats.format import Kind
from scenarios.readers.results import Prices, Series
from scenarios.readers.source import Source
from scenarios.readers.table.table import Table, open_table
from scenarios.world import Floats

_KIND = Kind(vocabulary.PRICES, markets.FORMATS, faulty_share=0.01)
_NAME = "price_per_kwh"
_NO_VALUE = (-9999, -99999)  # -999 is a real price per MWh


def read_prices(source: Source, site_zone: tzinfo | None, section: str = "tariff") -> Prices:
    """Read prices as intervals. `site_zone` places the times that name no zone."""
    table = open_table(source, _KIND, section)
    if _NAME not in table:
        raise table.lacks(_NAME, "the price")
    numbers = read_numbers(table, _NAME, drop=False).without(_NO_VALUE)
    if np.isnan(numbers.values[table.kept]).all():
        raise table.reading.refusal(f"{table.header(_NAME)!r} holds no price")
    values = {_NAME: _per_kwh(table, numbers)}
    groups = np.zeros(len(table), np.intp)
    timeline = read_timeline(table, site_zone, groups, blank=np.isnan(values[_NAME]))
    if not timeline.timed and len(np.unique(timeline.time_s[table.kept])) < table.kept.sum():
        raise table.lacks("hour", "the time of day")
    drop_doubles(table, timeline, groups, values)
    (order,) = in_time_order(table, timeline, groups)
    series = (_dated if timeline.dated else _profile)(table, timeline, order, values[_NAME][order])
    table.leave_out(np.isnan(values[_NAME]), "with no price")
    return Prices(series, _currency(table, numbers.unit), table.account(), timeline.dated)


def _per_kwh(table: Table, numbers: Numbers) -> Floats:
    if numbers.unit and not numbers.unit.vague:
        return in_our_unit(table, _NAME, numbers, numbers.unit)
    usual = np.nanmedian(np.abs(numbers.values[table.kept]))
    if usual > markets.DEAREST_UNSAID:
        raise table.reading.refusal(
            f"{table.header(_NAME)!r} states no unit, and prices near {usual:.4g} could be per kWh, per MWh "
            f'or in cents: set {table.reading.key("units")}.{_NAME} to "per kWh", "per MWh" or "cents/kWh"'
        )
    return in_our_unit(table, _NAME, replace(numbers, unit=None), Unit("money per kWh"))


def _dated(table: Table, timeline: Timeline, order: np.ndarray, prices: Floats) -> Series:
    if timeline.end_s is not None:
        return known(*stated_intervals(table, timeline, order), prices)
    reading, time_s = table.reading, timeline.time_s[order]
    stamp = "start" if timeline.stamp in (None, "instant") else timeline.stamp
    if len(time_s) == 1 or usual_gaps_s(time_s) is None:
        reading.note(
            "its times keep no rhythm, so each price holds until the next, and a lone one for an hour"
        )
    reading.note(f"{_NAME}: {STAMP_WORDS[stamp]}", routine=True)
    return known(*intervals(time_s, stamp), prices)


def _profile(table: Table, timeline: Timeline, order: np.ndarray, prices: Floats) -> Series:
    """Return one day's prices, with what runs past midnight brought round to the morning."""
    time_s = timeline.time_s[order]
    if timeline.end_s is None and usual_gaps_s(time_s) is not None and len(time_s) > 8:
        start_s, end_s = intervals(time_s, "end" if timeline.stamp == "end" else "start")
    elif timeline.end_s is not None:
        end_s = timeline.end_s + DAY_S * (timeline.end_s <= timeline.time_s)
        start_s, end_s = stated_intervals(table, replace(timeline, end_s=end_s), order)
    elif timeline.stamp == "end":
        start_s, end_s = np.append(time_s[-1] - DAY_S, time_s[:-1]), time_s
    else:
        table.reading.note("each price holds until the next, round the clock", routine=True)
        start_s, end_s = time_s, np.append(time_s[1:], time_s[0] + DAY_S)
    if end_s[-1] - start_s[0] > DAY_S:
        raise table.reading.refusal("its times have no date, and cover more than one day: add the dates")
    days_s = np.array([[-DAY_S], [0], [DAY_S]])
    start_s, end_s = (np.clip(edge_s + days_s, 0, DAY_S).ravel() for edge_s in (start_s, end_s))
    return known(start_s, end_s, np.where(end_s > start_s, np.tile(prices, 3), np.nan))


def _currency(table: Table, unit: Unit | None) -> str | None:
    named = (
        sorted({cell.strip(" .").upper() for cell in set(table.cells("currency")[table.kept])} - {""})
        if "currency" in table
        else []
    )
    if len(named) > 1:
        raise table.reading.refusal(
            f"prices are in {' and '.join(named)}: choose with {table.reading.key('where')}"
        )
    in_header = PRICE.parse(table.columns[_NAME][0].unit or "")
    return next(filter(None, [*(one.currency for one in (unit, in_header) if one), *named]), None)
