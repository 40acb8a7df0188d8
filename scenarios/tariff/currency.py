"""The currency that a case names, against the one that its prices are in."""

from collections.abc import Iterator

from scenarios.case.tariff import Tariff
from scenarios.readers.cells.units import PRICE

_SPELLINGS = {"us$": "USD", "c$": "CAD", "ca$": "CAD", "zł": "PLN"}
_SHARED_SIGNS = {"$": ("USD", "CAD", "AUD", "NZD"), "kr": ("NOK", "SEK", "DKK", "ISK")}


def file_notes(tariff: Tariff, file: str, stated: str | None) -> Iterator[str]:
    """Say what becomes of a price file that states a currency."""
    named, rate = tariff.currency, tariff.exchange_rate or 1
    if not (named and stated):
        return
    if _code(stated) == _code(named) and stated not in _SHARED_SIGNS and rate != 1:
        yield (
            f"Warning: {file} is in {named} already, and tariff.exchange_rate still multiplies its prices by "
            f"{rate:g}. Remove that key, unless this is meant."
        )
    elif rate != 1:
        yield f"{file} is in {stated}, and each is taken as {rate:g} {named} (tariff.exchange_rate)."
    elif not (tariff.exchange_rate or _may_be_one(stated, named)):
        yield (
            f"Warning: {file} is in {stated}, and its prices are shown as {named}, unconverted. Set "
            f"tariff.exchange_rate to the {named} for one {stated}, or change tariff.currency."
        )


def dollar_notes(tariff: Tariff, prices: str) -> Iterator[str]:
    """Warn of `prices` in US dollars, to which no exchange rate applies."""
    if tariff.currency and not _may_be_one("USD", tariff.currency):
        yield (
            f"Warning: {prices} are in US dollars, and are shown as {tariff.currency}, unconverted. Write "
            "prices of your own in [tariff], or change tariff.currency."
        )


def _code(name: str) -> str:
    unit = PRICE.parse(name)
    return (unit and unit.currency) or _SPELLINGS.get(name.casefold(), name.upper())


def _may_be_one(first: str, second: str) -> bool:
    first, second = _code(first), _code(second)
    return first in (second, *_SHARED_SIGNS.get(second, ())) or second in _SHARED_SIGNS.get(first, ())
