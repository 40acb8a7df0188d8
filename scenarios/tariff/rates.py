"""The price of each step, bought and sold: from periods, a file or a URDB record."""

import math
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta

import numpy as np

from scenarios.case import files
from scenarios.case.tariff import Period, Tariff
from scenarios.errors import InputError
from scenarios.readers.prices import read_prices
from scenarios.readers.results import Rate
from scenarios.readers.source import Source
from scenarios.readers.urdb import read_urdb
from scenarios.tariff.currency import dollar_notes, file_notes
from scenarios.timing.timetable import SHAPE
from scenarios.timing.wall import Wording, file_means, wall_clock
from scenarios.timing.window import Window
from scenarios.world import Floats

# The paper's tariff for Boston, in dollars.
_PAPER_PRICE_PER_KWH = 0.1248
_PAPER_PERIODS = (("08:00", "12:00", 0.1722), ("12:00", "18:00", 0.2209))
_PUBLISHED = "13:00"  # the next day's prices, as on Europe's day-ahead markets
_FEE_OF_PRICE, _LEAST_IN_CENTS = 10.0, 0.5  # assumptions: a fee over both is doubted
_APPLIES_TO = {"exchange_rate": "file", "date": "file", "published": "file", "energy_tier": "urdb"}
_WORDS = Wording("price", "prices", "tariff")


def urdb_rate(tariff: Tariff) -> Rate | None:
    return files.read(read_urdb, Source(file=tariff.urdb), None, "tariff") if tariff.urdb else None


def with_vat(tariff: Tariff) -> float:
    """Return the factor on all that is bought."""
    return 1 + (tariff.vat or 0.0)


def published_steps(tariff: Tariff, window: Window) -> int:
    """Return how many of a span's steps have a price that is known as it starts."""
    if not tariff.file or not files.read(read_prices, tariff, window.start.tzinfo, "tariff").dated:
        return window.steps
    days = 1 + (f"{window.start:%H:%M}" >= (tariff.published or _PUBLISHED))
    return min(math.ceil(window.wall_h(timedelta(days=days)) / window.step_h - 1e-9), window.steps)


def step_prices(tariff: Tariff, window: Window, notes: list[str], known: int | None = None) -> Floats:
    """Return each step's mean price, with fees and VAT, over a span of any length.

    Past `known` steps, a file's prices are guessed: they repeat those of the 24 hours before.
    """
    notes += [
        f"tariff.{key} is not used, as it applies to tariff.{needed} alone."
        for key, needed in _APPLIES_TO.items()
        if getattr(tariff, key) and not getattr(tariff, needed)
    ]
    if tariff.file:
        energy = _spot_prices(tariff, window, notes, known)
        prices = files.read(read_prices, tariff, window.start.tzinfo, "tariff")
        notes += file_notes(tariff, prices.account.file, prices.currency)
    elif rate := urdb_rate(tariff):
        notes += _urdb_notes(rate, tariff, window)
        energy = _on_steps(rate.timetable("price_per_kwh", tariff.energy_tier or 1), tariff, window)
    else:
        energy = _on_steps(_period_prices(tariff, notes), tariff, window)
    notes += _fee_doubts(tariff, window, energy)
    if tariff.fees:
        fees = np.zeros(SHAPE)
        for fee in tariff.fees:
            fees[fee.holds] += fee.price_per_kwh
        energy = energy + _on_steps(fees, tariff, window)
    return (energy + tariff.fee_per_kwh) * with_vat(tariff)


def export_prices(tariff: Tariff, window: Window, known: int | None = None) -> Floats | None:
    """Return what a kWh earns in each step, with no fee or VAT; None where the tariff does not say."""
    if tariff.export_price_per_kwh == "spot":
        return _spot_prices(tariff, window, [], known)
    if tariff.export_price_per_kwh is not None:
        return np.full(window.steps, tariff.export_price_per_kwh)
    rate = urdb_rate(tariff)
    sold = rate.timetable("sell_per_kwh", tariff.energy_tier or 1) if rate else None
    return _on_steps(sold, tariff, window) if sold is not None and sold.any() else None


def unbilled(rate: Rate, tariff: Tariff) -> list[str]:
    """Name each part of a record that is not billed."""
    if (tiers := max(map(len, rate.energy))) == 1:
        return list(rate.unbilled)
    used = min(tariff.energy_tier or 1, tiers)
    priced = f"every kWh is priced at tier {used} of {tiers}, which tariff.energy_tier chooses"
    return [f"the other energy tiers ({priced})", *rate.unbilled]


def _fee_doubts(tariff: Tariff, window: Window, energy: Floats) -> Iterator[str]:
    fees = {f"fees.{number}.price_per_kwh": fee.price_per_kwh for number, fee in enumerate(tariff.fees or ())}
    if tariff.file:  # one day's spot prices may well be near zero
        prices = files.read(read_prices, tariff, window.start.tzinfo, "tariff")
        energy = prices.price_per_kwh.values * (tariff.exchange_rate or 1.0)
    usual = float(np.nanmean(np.abs(energy)))
    for key, fee in ({"fee_per_kwh": tariff.fee_per_kwh} | fees).items():
        if fee > _FEE_OF_PRICE * usual > 0 and fee >= _LEAST_IN_CENTS:
            yield (
                f"Warning: tariff.{key} is {fee:g}, and a kWh itself costs about {usual:.2g}. If the fee is "
                f"in cents, write {fee / 100:g}; if in another currency, see to tariff.exchange_rate."
            )


def _on_steps(timetable: Floats, tariff: Tariff, window: Window) -> Floats:
    clock = wall_clock(window, tariff.holidays or ())
    return clock.step_means(clock.at(timetable))


def _spot_prices(tariff: Tariff, window: Window, notes: list[str], known: int | None = None) -> Floats:
    if known is not None and known < window.steps:
        return _guessed(tariff, window, notes, known)
    prices = files.read(read_prices, tariff, window.start.tzinfo, "tariff")
    in_file = file_means(
        prices.price_per_kwh, prices.dated, prices.account, _WORDS, window, tariff.date, notes
    )
    return in_file * (tariff.exchange_rate or 1.0)


def _guessed(tariff: Tariff, window: Window, notes: list[str], known: int) -> Floats:
    published = _spot_prices(tariff, replace(window, steps=known), notes)
    day_steps = round(24 / window.step_h)
    try:
        earlier = tariff.model_copy(update={"date": tariff.date and tariff.date - timedelta(days=1)})
        before = _spot_prices(earlier, replace(window.days_earlier(1), steps=day_steps), [])
    except InputError:  # the file starts with this day
        before = np.full(day_steps, published.mean())
    return np.append(published, np.resize(np.append(before, published)[-day_steps:], window.steps - known))


def _period_prices(tariff: Tariff, notes: list[str]) -> Floats:
    base, periods = tariff.price_per_kwh, tariff.periods
    if base is None and not periods:
        lacks = "price of energy" if tariff.demand or tariff.fees else "tariff"
        notes.append(f"The case has no {lacks}, so the paper's time-of-use prices are used.")
        notes += dollar_notes(tariff, "the paper's prices")
        base = _PAPER_PRICE_PER_KWH
        periods = tuple(
            Period.model_validate({"from": start, "to": end, "price_per_kwh": price})
            for start, end, price in _PAPER_PERIODS
        )
    timetable = np.full(SHAPE, base or 0.0)
    for period in periods:
        timetable[period.holds] = period.price_per_kwh
    return timetable


def _urdb_notes(rate: Rate, tariff: Tariff, window: Window) -> list[str]:
    notes = list(rate.notes)
    if rate.country.upper() in ("USA", "US", "UNITED STATES"):
        notes += dollar_notes(tariff, f"the URDB prices in {rate.file}")
    else:
        shown = f"are shown as {tariff.currency}, unconverted" if tariff.currency else "stand as they are"
        notes.append(
            f"{rate.file}: this rate is for {rate.country}, and names no currency. Its prices {shown}."
        )
    if parts := unbilled(rate, tariff):
        notes.append(f"{rate.file}: not billed: {'; '.join(parts)}.")
    if rate.ended and rate.ended < window.start.date():
        notes.append(f"{rate.file}: this rate ended on {rate.ended}, so a later one may apply.")
    if rate.starts and rate.starts > window.start.date():
        notes.append(f"{rate.file}: this rate starts only on {rate.starts}, so an earlier one may apply.")
    return notes
