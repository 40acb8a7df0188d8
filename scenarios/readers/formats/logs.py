"""Charging logs. Each function knows one by its content, and returns None for any other."""

from scenarios.readers.formats.format import Format, Top


def acn_data(top: Top) -> Format | None:
    """Its session ids run to 40 characters and most user ids are null, so stays are numbered instead."""
    if not top.has("connectionTime", "disconnectTime", "kWhDelivered"):
        return None
    return Format("ACN-Data", columns={"vehicle": ()})


FORMATS = (acn_data,)
