"""Electricity meters' exports, each known by its content."""

from dataclasses import replace

from scenarios.readers.formats.format import Format, with_headers
from scenarios.readers.source import parse_zone

_ELHUB = Format(
    "Elhub", columns={"time": ("Fra",), "end": ("Til",)}, clock=parse_zone("Europe/Oslo"), date_order="dmy"
)
_OLDER_ELHUB = replace(_ELHUB, units={"load_kw": "kWh"})

FORMATS = (
    with_headers(_ELHUB, "Fra", "Til", "Volum"),
    *(with_headers(_OLDER_ELHUB, "Fra", "Til", f"KWH {minutes} Forbruk") for minutes in (60, 15)),
    with_headers(Format("Green Button", date_order="mdy"), "TYPE", "DATE", "START TIME", "END TIME"),
)
