"""What a case may say about one of its files."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from pathlib import Path
from typing import Literal
from zoneinfo import ZoneInfo, available_timezones

from pydantic import Field, field_validator

from scenarios.spec import Spec

Stamp = Literal["start", "middle", "end", "instant"]

_OFFSET = re.compile(r"(?:UTC|GMT)?\s*([+-])(\d{1,2})(?::?([0-5]\d))?", re.IGNORECASE)


def parse_zone(name: str) -> tzinfo:
    """Return the zone called `Europe/Oslo`, `UTC`, or a fixed offset such as `UTC-6` or `+05:30`."""
    name = name.strip().replace("\N{MINUS SIGN}", "-")
    if name.upper() in ("UTC", "GMT", "Z"):
        return UTC
    if (match := _OFFSET.fullmatch(name)) and int(match[2]) <= 14:
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(-offset if match[1] == "-" else offset)
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        spellings = {known.casefold(): known for known in available_timezones()}
        if known := spellings.get(name.casefold().replace(" ", "_")):
            return ZoneInfo(known)
    raise ValueError(f"{name!r} is no time zone: use a name like 'Europe/Oslo' or an offset like 'UTC-6'")


class Source(Spec):
    """A file, and the keys that settle what its content leaves open. Each overrides what is detected."""

    file: Path | None = None
    columns: dict[str, str | tuple[str, ...]] = {}  # our name -> its header; a time may span several
    units: dict[str, str] = {}  # our name -> the unit in the file
    where: dict[str, str | tuple[str, ...]] = {}  # header -> one value or several: read only these rows
    timezone: str | None = None  # of stamps that carry no offset
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    stamp: Stamp | None = None  # which point of its interval a row's time marks
    decimal: Literal[".", ","] | None = None
    separator: str | None = Field(default=None, min_length=1, max_length=1)
    encoding: str | None = None
    sheet: str | None = None
    header_row: int | None = Field(default=None, ge=1)
    missing: tuple[str | float, ...] = ()  # further codes for "no value"
    pack_files: tuple[Path, ...] | None = None  # of sessions: the only files that their `pack` cells may name

    @property
    def headers(self) -> dict[str, tuple[str, ...]]:
        return {name: (told,) if isinstance(told, str) else told for name, told in self.columns.items()}

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        if name is not None:
            parse_zone(name)
        return name

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            if name is not None:
                "".encode(name)  # refuses codecs such as base64, which are not for text
        except LookupError:
            raise ValueError(f"{name!r} is no text encoding: try 'utf-8' or 'cp1252'") from None
        return name
