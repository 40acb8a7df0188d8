"""The kinds of value that a case's keys take."""

import datetime as dt
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args, get_origin

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    ValidationInfo,
    create_model,
    field_serializer,
    field_validator,
)

from scenarios import vehicles
from scenarios.pack import Pack
from scenarios.readers.source import parse_zone
from scenarios.spec import Spec
from scenarios.world import MOST_PRIORITY

DAYS_FROM_TODAY = {"yesterday": -1, "today": 0, "tomorrow": 1}


def _clock(value: Any) -> str:
    text = value.isoformat() if isinstance(value, dt.time) else value
    match = re.fullmatch(r"\s*(\d{1,2}):([0-5]\d)(?::00)?\s*", text) if isinstance(text, str) else None
    if not match or int(match[1]) * 60 + int(match[2]) > 24 * 60:
        raise ValueError('write a time on the 24-hour clock, such as "07:00"')
    return f"{int(match[1]):02}:{match[2]}"


def minutes(clock: str) -> int:
    """Return the minutes from midnight to a `Clock`."""
    return int(clock[:2]) * 60 + int(clock[3:])


def parse_date(value: Any) -> dt.date:
    try:
        date = value if type(value) is dt.date else dt.date.fromisoformat(value)
    except (TypeError, ValueError):
        if re.fullmatch(r"\d{4}-(0[1-9]|1[0-2])-\d\d", str(value)):
            raise ValueError(f"that month has no day {value[-2:]}: give a date that exists") from None
        raise ValueError("write a date as year-month-day, such as 2023-01-23") from None
    if not 1900 <= date.year <= 2200:
        raise ValueError("the year must lie from 1900 to 2200")
    return date


def _day_date(value: Any) -> dt.date | str:
    word = value.strip().casefold() if isinstance(value, str) else ""
    if word.isalpha() and word not in DAYS_FROM_TODAY:
        raise ValueError('write "today", "tomorrow", "yesterday", or a date such as 2023-01-23')
    return word if word.isalpha() else parse_date(value)


def _zone(name: str) -> str:
    parse_zone(name)
    return name


def _pair(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else (value, value)


def _rising(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError("write the lower value first")
    return pair


def _names(value: Any) -> Any:
    names = value if isinstance(value, list | tuple) else [value]
    return [str(name) if type(name) is int else name for name in names]


def _pack_name(value: Any) -> str | Path:
    return value if isinstance(value, Path) else vehicles.name_or_file(str(value))


def _no_switch(value: Any) -> Any:
    if any(isinstance(one, bool) for one in (value if isinstance(value, list | tuple) else [value])):
        raise ValueError("no key takes true or false: write a number or a name")
    return value


Clock = Annotated[str, BeforeValidator(_clock)]
Date = Annotated[dt.date, BeforeValidator(parse_date)]
DayDate = Annotated[dt.date | str, BeforeValidator(_day_date)]
Zone = Annotated[str, AfterValidator(_zone)]
Fraction = Annotated[float, Field(ge=0, le=1)]
Celsius = Annotated[float, Field(ge=-90, le=80)]
Kilowatts = Annotated[float, Field(ge=0, le=1e6)]
Price = Annotated[float, Field(ge=-1e6, le=1e6)]
Minutes = Annotated[float, BeforeValidator(_no_switch), Field(ge=-2880, le=2880)]
Priority = Annotated[int, Field(ge=-MOST_PRIORITY, le=MOST_PRIORITY)]
Seed = Annotated[int, Field(ge=0)]
Names = Annotated[tuple[str, ...], BeforeValidator(_names)]
PackName = Annotated[str | Path, BeforeValidator(_pack_name)]
# One value, or [lowest, highest] to draw from.
ClockRange = Annotated[tuple[Clock, Clock], BeforeValidator(_pair)]
CelsiusRange = Annotated[tuple[Celsius, Celsius], BeforeValidator(_pair), AfterValidator(_rising)]
KilowattHours = Annotated[float, Field(ge=0, le=2000)]
EnergyRange = Annotated[tuple[KilowattHours, KilowattHours], BeforeValidator(_pair), AfterValidator(_rising)]
FractionRange = Annotated[tuple[Fraction, Fraction], BeforeValidator(_pair), AfterValidator(_rising)]


class Section(Spec):
    """A table of the case file. No key is a switch, so `true` is never taken for 1."""

    @field_validator("*", mode="before")
    @classmethod
    def _no_switches(cls, value: Any) -> Any:
        return _no_switch(value)

    @field_validator("*", mode="before")
    @classmethod
    def _any_letter_case(cls, value: Any, info: ValidationInfo) -> Any:
        """A key that takes one of a few words takes them in any case."""
        word = value.strip().casefold() if isinstance(value, str) else None
        return word if word and word in _words(cls.model_fields[str(info.field_name)].annotation) else value


def _words(kind: Any) -> list[Any]:
    inner = get_args(kind)
    return list(inner) if get_origin(kind) is Literal else [word for one in inner for word in _words(one)]


if TYPE_CHECKING:
    _PackKeys = Section
else:  # each of the pack's parameters, as an optional key with the same bounds
    _PackKeys = create_model(
        "_PackKeys",
        __base__=Section,
        **{
            name: (Annotated[field.annotation, Field(), *field.metadata] | None, None)
            for name, field in Pack.model_fields.items()
        },
    )


class PackChoice(_PackKeys):
    """A named pack, and any parameters that differ from it."""

    pack: PackName | None = None

    @field_serializer("pack", when_used="json-unless-none")
    def _pack_without_folder(self, pack: str | Path) -> str:
        return Path(pack).name

    @property
    def pack_changes(self) -> dict[str, Any]:
        return {name: value for name in Pack.model_fields if (value := getattr(self, name)) is not None}
