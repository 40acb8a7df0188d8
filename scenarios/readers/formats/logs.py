"""Charging logs, each known by its content."""

from scenarios.readers.formats.format import Format, with_headers

# Its session ids run to 40 characters and most user ids are null, so stays are numbered instead.
_ACN_DATA = Format("ACN-Data", columns={"vehicle": ()})

FORMATS = (with_headers(_ACN_DATA, "connectionTime", "disconnectTime", "kWhDelivered"),)
