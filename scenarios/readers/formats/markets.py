"""Price exports, each known by its content."""

import re
from dataclasses import replace

from scenarios.readers.cells.units import squash
from scenarios.readers.formats.format import Format, Top, leading_number, with_headers
from scenarios.readers.source import parse_zone

DEAREST_UNSAID = 2.0  # a usual price under this is per kWh in any currency; 30 may be yen or EUR/MWh

_PRICE = "price_per_kwh"
_PER_MWH = {_PRICE: "per MWh"}


def north_american_market(top: Top) -> Format | None:
    """These quote per MWh without saying so, unless someone has converted them."""
    named = r"lb?mp|^(da|rt|settlementpoint)price$"
    places = [index for index, header in enumerate(top.header) if re.search(named, squash(header))]
    prices = [price for index in places for cell in top.sample(index) if (price := leading_number(cell))]
    if not places or (prices and max(prices) < DEAREST_UNSAID):
        return None
    return Format("North American market", units=_PER_MWH, date_order="mdy")


def energinet(top: Top) -> Format | None:
    euros = next(filter(top.has, ("SpotPriceEUR", "DayAheadPriceEUR")), None)
    if not euros or not top.has("PriceArea"):
        return None
    return Format("Energinet", columns={_PRICE: (euros,)}, units=_PER_MWH, stamp="start")


def smard(top: Top) -> Format | None:
    if not any("auflosungen" in squash(header) for header in top.header):
        return None
    return Format("SMARD", clock=parse_zone("Europe/Berlin"), date_order="dmy")


def stated_unit(top: Top) -> Format | None:
    """Web services give the unit once above the table, or in a column of its own."""
    spellings = set(top.sample(top.index("unit"))) or {top.fact("unit") or ""}
    return Format(units={_PRICE: min(spellings)}) if len(spellings) == 1 and all(spellings) else None


_STAMPED_AT_END = Format(units=_PER_MWH, stamp="end")
_AEMO = replace(_STAMPED_AT_END, name="AEMO", columns={_PRICE: ("RRP",)}, clock=parse_zone("UTC+10"))
_IESO = replace(_STAMPED_AT_END, name="IESO", columns={_PRICE: ("HOEP",)}, clock=parse_zone("UTC-5"))

FORMATS = (
    with_headers(Format("ENTSO-E", date_order="dmy", stamp="start"), "MTU"),
    with_headers(Format("Nord Pool", units=_PER_MWH), "Delivery Start (CET)", "Delivery End (CET)"),
    with_headers(_AEMO, "SETTLEMENTDATE", "RRP"),
    with_headers(_IESO, "Date", "Hour", "HOEP"),
    *(north_american_market, energinet, smard, stated_unit),
)
