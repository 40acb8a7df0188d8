"""The whole case, and changes to it by dotted key."""

import re
import tomllib
from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import Field, PrivateAttr, ValidationError, model_validator

from scenarios.case import limits
from scenarios.case import sections as s
from scenarios.case.messages import explain
from scenarios.case.tariff import Tariff
from scenarios.case.values import Section
from scenarios.errors import InputError
from scenarios.pack import CHARGE_KEYS, HEATER_KEYS, PACKS
from scenarios.world import Physics

VERSION = 1

# Setting the key on the left says clearly enough that those on the right no longer apply.
_REPLACES = {
    "fleet.count": ("file",),
    "fleet.file": ("count",),
    "fleet.arrival_c": ("above_air_k",),
    "fleet.above_air_k": ("arrival_c",),
    "fleet.charge_curve_c": CHARGE_KEYS,
    **dict.fromkeys((f"fleet.{key}" for key in CHARGE_KEYS), ("charge_curve_c",)),
    "site.load.file": ("kw",),
    "site.load.kw": ("file",),
    "tariff.file": ("price_per_kwh", "periods", "urdb"),
    "tariff.price_per_kwh": ("file", "urdb"),
    "tariff.urdb": ("file", "price_per_kwh", "periods"),
    "tariff.demand.price_per_kw": ("steps",),
    "tariff.demand.steps": ("price_per_kw",),
    "weather.file": ("air_c",),
    "weather.air_c": ("file",),
}


class Case(Section):
    """A station, a day and its files: frozen and validated. docs/reference/case-file.md has the keys."""

    version: Literal[1] = 1
    physics: Physics = "continuous"
    site: s.Site = Field(default_factory=s.Site)
    day: s.Day = Field(default_factory=s.Day)
    weather: s.Weather = Field(default_factory=s.Weather)
    forecast: s.Forecast = Field(default_factory=s.Forecast)
    tariff: Tariff = Field(default_factory=Tariff)
    fleet: s.Fleet = Field(default_factory=s.Fleet)
    planning: s.Planning = Field(default_factory=s.Planning)
    audit: s.Audit = Field(default_factory=s.Audit)
    disruptions: s.Disruptions = Field(default_factory=s.Disruptions)
    schedule: s.File = Field(default_factory=s.File)
    run: s.Run = Field(default_factory=s.Run)
    measured: s.Measured = Field(default_factory=s.Measured)

    _name: str = PrivateAttr("the case")
    _notes: tuple[str, ...] = PrivateAttr(())

    @model_validator(mode="after")
    def _scales_all_stays(self) -> Self:
        fleet = self.fleet
        if fleet.scale not in (None, 1) and self.disruptions.sessions:
            raise ValueError("fleet.scale does not change disruptions.sessions: remove one of them")
        if (fleet.count or 0) * (fleet.scale or 1) > limits.MOST_VEHICLES:
            raise ValueError(f"fleet.count times fleet.scale is over {limits.MOST_VEHICLES:,}: lower one")
        return self

    def with_values(self, values: Mapping[str, Any]) -> "Case":
        """Return a copy with dotted keys changed, as `--set` does. None, or "", restores a default."""
        document = self.model_dump(by_alias=True, exclude_unset=True, exclude_none=True)
        return validated(document, values, self._name, self._notes)


def case_name(case: Case) -> str:
    """Return what messages call the case."""
    return case._name


def case_notes(case: Case) -> tuple[str, ...]:
    """Return which of the case's keys gave way to a changed one, or were worked out."""
    return case._notes


def noted(case: Case, note: str) -> Case:
    """Return a copy that carries one more note."""
    copy = case.model_copy()
    copy._notes += (note,)
    return copy


def validated(
    document: dict[str, Any], changes: Mapping[str, Any], name: str, notes: tuple[str, ...] = ()
) -> Case:
    """Return the case in a document, after `changes`, or raise InputError with all that is wrong."""
    for key, value in changes.items():
        notes += _change(document, key, value, changes)
    if type(version := document.get("version")) is int and version > VERSION:
        raise InputError(
            f"{name} has version {version}, and this release reads {VERSION}. Upgrade tcsc-twin."
        )
    try:
        case = Case.model_validate(document)
    except ValidationError as error:
        where = f"{name}, with {', '.join(changes)} set" if changes else name
        raise InputError(explain(where, error, Case)) from None
    case._name, case._notes = name, notes
    return case


def parse_value(key: str, value: Any) -> Any:
    """Read text as TOML where it is that (a number, date, list or table), and else as it stands."""
    if hasattr(value, "tolist"):  # from numpy
        return value.tolist()
    if not isinstance(value, str) or (key.endswith(("file", "sheet", "urdb")) and value[:1] not in "\"'"):
        return value
    try:
        return tomllib.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        return value or None


def _change(document: dict[str, Any], key: str, given: Any, changes: Mapping[str, Any]) -> tuple[str, ...]:
    *path, last = key.split(".")
    table: Any = document
    for depth, part in enumerate(path):
        entry_follows = "".join(path[depth + 1 : depth + 2]).isdecimal()
        inner = None
        place: int | str = part
        if isinstance(table, list) and part.isdecimal():
            if (place := int(part)) > len(table):
                raise InputError(f"{key} cannot be set: entries count from 0, and the next is {len(table)}.")
            table += [{}] * (place == len(table))
            inner = table[place]
        elif isinstance(table, dict):
            inner = table.get(part, [] if entry_follows else {})
        if not isinstance(inner, dict | list | tuple):
            raise InputError(f"{key} cannot be set: {'.'.join(path[: depth + 1])} is not a table of keys.")
        table[place] = dict(inner) if isinstance(inner, dict) else list(inner)
        table = table[place]
    if not isinstance(table, dict):
        raise InputError(f"{key} cannot be set: name an entry from 0 and its key, as in periods.0.from")
    value = parse_value(key, given)
    if value is None and given == "" and path[-1:] == ["columns"] and last not in table:
        value = ""  # no default is to be restored, so this is the blank that has a column ignored
    if value is None:
        table.pop(last, None)
        return ()
    replaced, section = _replaced(key, value, table), ".".join(path)
    table[last] = value
    rivals = [name for name in replaced if name in table and f"{section}.{name}" not in changes]
    for name in rivals:
        del table[name]
    return tuple(f"{key} was set, so the case's {section}.{name} is not used." for name in rivals)


def _replaced(key: str, value: Any, table: Mapping[str, Any]) -> tuple[str, ...]:
    """Return the keys of its table that setting this one puts out of use."""
    word = str(value).casefold()
    if key == "fleet.heater" and word == "none":
        return HEATER_KEYS
    if key == "fleet.pack" and word not in PACKS:
        # A bus is not to shrink to a capacity that only restated the paper's.
        before = PACKS.get(str(table.get("pack", "paper")).casefold())
        return ("capacity_kwh",) if before and table.get("capacity_kwh") == before.capacity_kwh else ()
    return _REPLACES.get(re.sub(r"\.\d+\.", ".", key), ())
