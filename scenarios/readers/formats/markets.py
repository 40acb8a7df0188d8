"""Price exports, each known by its content."""

import re
from dataclasses import replace

from scenarios.readers.cells.units import squash
from scenarios.readers.formats.format import Format, Top, leading_number, with_headers
from scenarios.readers.source import parse_zone

DEAREST_UNSAID = 2.0  # a usual price under this is per kWh in any currency; 30 may be yen or EUR/MWh

_PRICE = "price_per_kwh"
_PER_MWH = {_PRICE: "per MWh"}
_AMERICAN = Format("North American market", usual_units=_PER_MWH, date_order="mdy")
_ELSPOT = Format("Nord Pool", clock=parse_zone("Europe/Brussels"), clock_unsure=True, date_order="dmy")
_SMARD = Format("SMARD", clock=parse_zone("Europe/Berlin"), date_order="dmy")


def north_american_market(top: Top) -> Format | None:
    """These quote per MWh without saying so, unless someone has converted them."""
    named = r"lb?mp|^(da|rt|settlementpoint)price$"
    places = [index for index, header in enumerate(top.header) if re.search(named, squash(header))]
    prices = [price for index in places for cell in top.sample(index) if (price := leading_number(cell))]
    if not places or (prices and max(prices) < DEAREST_UNSAID):
        return None
    # Under the same headers, NYISO stamps hourly prices at their start, and real-time ones at their end.
    stamps = top.sample(top.index("Time Stamp")) if top.has("PTID") else []
    real_time = any(re.search(r" \d\d?:(?!00)", cell) for cell in stamps)
    return replace(_AMERICAN, stamp="end") if real_time else _AMERICAN


def nord_pool(top: Top) -> Format | None:
    """Its portal quotes per MWh, and its older files keep Central European time. Neither says so."""
    in_json = any(header.startswith("entryPerArea.") for header in top.header)
    if in_json or top.has("Delivery Start (CET)", "Delivery End (CET)"):
        return Format("Nord Pool", units=_PER_MWH)
    return _ELSPOT if top.search(r"^(elspot prices) in") or top.has("Hours", "SYS") else None


def smard(top: Top) -> Format | None:
    sign = "auflosungen|(calculated|original)resolutions|deluneighbours"
    return _SMARD if re.search(sign, squash(" ".join(top.header))) else None


_STAMPED_AT_END = Format(units=_PER_MWH, stamp="end")
_AEMO = replace(_STAMPED_AT_END, name="AEMO", columns={_PRICE: ("RRP",)}, clock=parse_zone("UTC+10"))
_IESO = replace(_STAMPED_AT_END, name="IESO", columns={_PRICE: ("HOEP",)}, clock=parse_zone("UTC-5"))

FORMATS = (
    with_headers(Format("ENTSO-E", date_order="dmy", stamp="start"), "MTU"),
    nord_pool,
    with_headers(_AEMO, "SETTLEMENTDATE", "RRP"),
    with_headers(_IESO, "Date", "Hour", "HOEP"),
    *(
        with_headers(Format("Energinet", {_PRICE: (euros,)}, _PER_MWH, stamp="start"), "PriceArea", euros)
        for euros in ("SpotPriceEUR", "DayAheadPriceEUR")
    ),
    *(north_american_market, smard),
)
