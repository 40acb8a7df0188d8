"""The price of each step: from time-of-use periods, or from a file."""

import numpy as np

from scenarios.case import files
from scenarios.case.sections import Period, Tariff
from scenarios.errors import InputError
from scenarios.readers.prices import read_prices
from scenarios.readers.results import Prices, Series
from scenarios.timing.series import cut, gaps, means, step_means
from scenarios.timing.window import DAY_S, Window, local_time, span_text
from scenarios.world import Floats

# The paper's tariff for Boston, in dollars.
_PAPER_PRICE_PER_KWH = 0.1248
_PAPER_PERIODS = (("08:00", "12:00", 0.1722), ("12:00", "18:00", 0.2209))


def price_file(tariff: Tariff, window: Window) -> Prices:
    return files.read(read_prices, tariff, window.start.tzinfo, "tariff")


def step_prices(tariff: Tariff, window: Window, notes: list[str]) -> Floats:
    """Return each step's mean price. A missing price is never filled."""
    if not tariff.file:
        return _by_wall_clock(_minute_prices(tariff, notes), window) + tariff.fee_per_kwh
    prices = price_file(tariff, window)
    notes += prices.account.notes
    if prices.dated:
        return _dated(prices, tariff, window, notes) + tariff.fee_per_kwh
    minute_edges_s = np.linspace(0.0, DAY_S, 24 * 60 + 1)
    by_minute = means(prices.price_per_kwh, minute_edges_s)
    for from_s, to_s, _ in gaps(prices.price_per_kwh, 0.0, minute_edges_s[-1]):
        by_minute[int(from_s // 60) : int(to_s // 60)] = np.nan
    price_per_kwh = _by_wall_clock(by_minute, window)
    if np.isnan(price_per_kwh).any():
        missing = local_time(window.edges_s[np.isnan(price_per_kwh).argmax()], window.start.tzinfo)
        raise InputError(
            f"{prices.account.file} has no price for {missing:%H:%M}. Add it, or change the day's hours."
        )
    return price_per_kwh + tariff.fee_per_kwh


def _minute_prices(tariff: Tariff, notes: list[str]) -> Floats:
    base, periods = tariff.price_per_kwh, tariff.periods
    if base is None and not periods:
        notes.append("The case has no tariff, so the paper's time-of-use prices are used.")
        base = _PAPER_PRICE_PER_KWH
        periods = tuple(
            Period.model_validate({"from": start, "to": end, "price_per_kwh": price})
            for start, end, price in _PAPER_PERIODS
        )
    by_minute = np.full(24 * 60, base or 0.0)
    for period in periods:
        by_minute[[period.holds(minute) for minute in range(24 * 60)]] = period.price_per_kwh
    return by_minute


def _by_wall_clock(by_minute: Floats, window: Window) -> Floats:
    edges_s = window.edges_s
    knots_s = np.union1d(edges_s, np.arange(edges_s[0], edges_s[-1], 60.0))
    clocks = (local_time(time_s, window.start.tzinfo) for time_s in knots_s[:-1])
    return step_means(by_minute[[clock.hour * 60 + clock.minute for clock in clocks]], knots_s, edges_s)


def _dated(prices: Prices, tariff: Tariff, window: Window, notes: list[str]) -> Floats:
    file, zone = prices.account.file, window.start.tzinfo
    if tariff.date and (days := (window.start.date() - tariff.date).days):
        notes.append(f"The prices are those of {tariff.date} in {file}, on the site's clock, {zone}.")
        window = window.days_earlier(days)
    edges_s, whole = window.edges_s, prices.price_per_kwh
    series: Series = cut(whole, edges_s[0], edges_s[-1])
    for from_s, to_s, _ in gaps(series, edges_s[0], edges_s[-1]):
        raise InputError(
            f"{file} has no price from {span_text(from_s, to_s, zone)}; its prices run from "
            f"{span_text(whole.start_s[0], whole.end_s[-1], zone)}. Fill the gap, or set day.date; "
            "tariff.date takes another day's prices."
        )
    return means(series, edges_s)
