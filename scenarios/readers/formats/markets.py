"""Price exports. Each function knows one by its content, and returns None for any other."""

from scenarios.readers.cells.units import squash
from scenarios.readers.formats.format import Format, Top


def entsoe(top: Top) -> Format | None:
    return Format("ENTSO-E", date_order="dmy", stamp="start") if top.has("MTU") else None


def north_american_market(top: Top) -> Format | None:
    """These quote per MWh without saying so."""
    headers = [squash(header) for header in top.header]
    if not top.has("DA Price", "RT Price") and not any("lmp" in name or "lbmp" in name for name in headers):
        return None
    return Format("North American market", units={"price_per_kwh": "per MWh"})


FORMATS = (entsoe, north_american_market)
