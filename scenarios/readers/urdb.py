"""A record of OpenEI's Utility Rate Database, as its web service gives it in JSON."""

import json
from datetime import UTC, date, datetime, tzinfo
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from scenarios.errors import InputError
from scenarios.readers import limits
from scenarios.readers.results import DemandRule, EnergyTier, Rate
from scenarios.readers.source import Source
from scenarios.readers.table.columns import listing
from scenarios.readers.text import read_text
from scenarios.site import Tier
from scenarios.timing.timetable import DAY_MINUTES, SHAPE
from scenarios.words import counted

_WINDOW_MINUTES = 15  # assumption: the usual one in the United States
_MOST_NAMED = 30
# These say what the rate is and who may have it, or only qualify a key that is named by itself.
_DESCRIPTIVE = """label uri utility eiaid name approved is_default revisions startdate enddate supersedes
supercedes sector description source sourceparent country servicetype basicinformationcomments energycomments
demandcomments demandunits peakkwcapacitymin peakkwcapacitymax peakkwcapacityhistory peakkwhusagemin
peakkwhusagemax peakkwhusagehistory voltageminimum voltagemaximum voltagecategory phasewiring latest_update
fixedchargeunits minchargeunits coincidentrateunit coincidentrateschedule coincidentschedule lookbackrange
lookbackmonths"""
_UNBILLED = {
    "fixedchargefirstmeter": "the fixed charge",
    "fixedmonthlycharge": "the fixed charge",
    "fixedchargeeaaddl": "the fixed charge for further meters",
    "mincharge": "the minimum charge",
    "minmonthlycharge": "the minimum charge",
    "annualmincharge": "the yearly minimum charge",
    "coincidentratestructure": "the coincident demand charge",
    "demandratchetpercentage": "the demand ratchet",
    "lookbackpercent": "the lookback on earlier months' demand",
    "demandreactivepowercharge": "the charge for reactive power",
    "dgrules": "the rule for own generation",
    "usenetmetering": "net metering",
    "energyattrs": "further terms on energy",
    "demandattrs": "further terms on demand",
    "fixedattrs": "further fixed terms",
}


def _no_switch(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("it must be a number")
    return value


_Number = Annotated[float, BeforeValidator(_no_switch)]
_Money = Annotated[_Number, Field(ge=-1e6, le=1e6)]
_Period = Annotated[int, BeforeValidator(_no_switch), Field(ge=0, le=1000)]
_Twelve = Field(min_length=12, max_length=12)
_Schedule = Annotated[list[Annotated[list[_Period], Field(min_length=24, max_length=24)]], _Twelve]


class _Open(BaseModel):
    model_config = ConfigDict(extra="allow", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _without_blanks(cls, keys: Any) -> Any:
        return {k: v for k, v in keys.items() if v not in (None, "", [])} if isinstance(keys, dict) else keys


class _Tier(_Open):
    rate: _Money = 0.0
    adj: _Money = 0.0
    sell: _Money = 0.0
    max: _Number | None = None
    unit: str | None = None  # of `max` and, in a demand charge, of the rate


_Tiers = Annotated[list[_Tier], Field(min_length=1, max_length=50)]
_Structure = Annotated[list[_Tiers], Field(max_length=100)]


class _Record(_Open):
    energyratestructure: _Structure = []
    energyweekdayschedule: _Schedule | None = None
    energyweekendschedule: _Schedule | None = None
    fueladjustmentsmonthly: Annotated[list[_Money], _Twelve] = [0.0] * 12
    demandratestructure: _Structure = []
    demandweekdayschedule: _Schedule | None = None
    demandweekendschedule: _Schedule | None = None
    demandrateunit: str = "kW"
    flatdemandstructure: _Structure = []
    flatdemandmonths: Annotated[list[_Period], _Twelve] | None = None
    flatdemandunit: str = "kW"
    demandwindow: Annotated[_Number, Field(ge=0)] = 0.0

    @property
    def others(self) -> dict[str, Any]:
        return self.model_extra or {}

    @property
    def tiers(self) -> dict[str, _Tier]:
        """Every tier, by its place in the record."""
        return {
            f"{key}[{period}][{number}]": tier
            for key in ("energyratestructure", "flatdemandstructure", "demandratestructure")
            for period, tiers in enumerate(getattr(self, key))
            for number, tier in enumerate(tiers)
        }


def read_urdb(source: Source, _zone: tzinfo | None = None, _section: str = "tariff") -> Rate:
    """Read the first record in a file. All that it holds is billed, descriptive, or named in `unbilled`."""
    assert source.file is not None
    file, text = source.file.name, read_text(source.file, limits.MAX_RATE_BYTES)
    try:
        return _rate(file, _items(text))
    except ValidationError as error:
        first = error.errors()[0]
        rule = first["msg"].removeprefix("Value error, ").replace("Input should be", "it must be")
        rule = "it must be a table of keys" if first["type"] == "model_type" else rule
        where = f"{first['loc'][0]}{''.join(f'[{part}]' for part in first['loc'][1:])}"
        problem = f"{where} is {_shown(first['input'])}: {rule[0].lower()}{rule[1:]}"
    except InputError as error:
        problem = str(error)
    raise InputError(f"{file}: {problem}. Mend it, or download the rate from OpenEI as JSON, in full detail.")


def _items(text: str) -> list[dict[str, Any]]:
    try:
        content = json.loads(text, object_pairs_hook=_once_each)
    except (ValueError, RecursionError) as error:
        why = "it is nested too deeply" if isinstance(error, RecursionError) else str(error)
        raise InputError(f"this is not valid JSON: {why:.100}") from None
    content = content.get("items", content) if isinstance(content, dict) else content
    items = content if isinstance(content, list) else [content]
    if not items or not isinstance(items[0], dict):
        raise InputError("it holds no URDB record")
    return items


def _once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Return an object with its keys in lower case, as versions of the service differ in that."""
    table: dict[str, Any] = {}
    for given, value in pairs:
        key = _words(given).casefold()
        if table.setdefault(key, value) != value and value == value:  # NaN is refused later, by its key
            raise ValueError(f"{key[:40]!r} is given twice")
    return table


def _rate(file: str, items: list[dict[str, Any]]) -> Rate:
    record = _Record.model_validate(items[0])
    if not record.tiers:
        found = ", ".join(map(_shown, list(items[0])[:6])) or "none"
        raise InputError(f"it has no energyratestructure and no demand charge; its first keys are {found}")
    title = ", ".join(_words(record.others[key]) for key in ("utility", "name") if key in record.others)
    notes, unbilled = [], _unbilled_keys(record)
    if len(items) > 1:
        notes.append(f"it holds {len(items)} records, and only the first is used: {title or 'no name'}")
    if not record.energyratestructure or record.others.get("servicetype") == "Delivery":
        notes.append("it does not price the energy itself: add that as tariff.fee_per_kwh or tariff.fees")
    if record.others.get("servicetype") == "Energy":
        notes.append("it prices the supply only: add the delivery as tariff.fees and tariff.demand")
    if (sector := _words(record.others.get("sector", "")).casefold()) in ("residential", "lighting"):
        notes.append(f"it is a {sector} rate, which a depot may not be offered")
    if most_kw := record.others.get("peakkwcapacitymax"):
        notes.append(f"it is offered only up to a demand of {_shown(most_kw)} kW")
    if blank := [place for place, tier in record.tiers.items() if "rate" not in tier.model_fields_set]:
        notes.append(f"a rate of 0 is taken where none is given: {listing(blank, 5)}")
    demand = _demand(record, unbilled, notes)
    if demand and not record.demandwindow:
        notes.append(f"it has no demandwindow, so demand is taken to be metered over {_WINDOW_MINUTES} min")
    energy = record.energyratestructure or [[_Tier()]]
    return Rate(
        file=file,
        title=title,
        energy=tuple(tuple(EnergyTier(t.rate + t.adj, t.sell) for t in tiers) for tiers in energy),
        energy_period=_periods(record, "energy", len(energy)),
        fuel_per_kwh=np.array(record.fueladjustmentsmonthly),
        demand=tuple(demand),
        ended=_date(record.others.get("enddate")),
        unbilled=tuple(unbilled),
        notes=tuple(f"{file}: {note}." for note in notes),
        starts=_date(record.others.get("startdate")),
        country=_words(record.others.get("country", "USA")),
    )


def _date(time_s: Any) -> date | None:
    is_time = isinstance(time_s, int | float) and 0 < time_s < 7e9
    return datetime.fromtimestamp(time_s, UTC).date() if is_time else None


def _periods(record: _Record, kind: str, count: int) -> NDArray[np.intp]:
    """Return the period of each month, weekday and minute."""
    keys = [f"{kind}weekdayschedule"] * 5 + [f"{kind}weekendschedule"] * 2
    return np.stack([_checked(record, key, count, (12, 24)) for key in keys], axis=1).repeat(60, axis=2)


def _checked(record: _Record, key: str, count: int, shape: tuple[int, ...]) -> NDArray[np.intp]:
    given = getattr(record, key)
    if given is None and count > 1:
        raise InputError(f"{key} is missing, so nothing says when each of its {count} periods holds")
    periods = np.zeros(shape, np.intp) if given is None else np.array(given, np.intp)
    if periods.max() >= count:
        raise InputError(f"{key} names period {periods.max()}, and the rates run from 0 to {count - 1}")
    return periods


def _demand(record: _Record, unbilled: list[str], notes: list[str]) -> list[DemandRule]:
    minutes = record.demandwindow or _WINDOW_MINUTES
    rules = []
    units = {"flatdemandstructure": record.flatdemandunit, "demandratestructure": record.demandrateunit}
    for key, unit in units.items():
        structure, flat = getattr(record, key), key.startswith("flat")
        priced = (tier for tiers in structure for tier in tiers if tier.rate + tier.adj)
        stated = {_words(one).strip() for tier in priced for one in (unit, tier.unit or unit)}
        if others := sorted(one for one in stated if one.casefold() not in ("kw", "kva")):
            unbilled.append(f"the demand charge by the {' and '.join(others)} ({key})")
        if others or not stated:
            continue
        if "kva" in map(str.casefold, stated):
            notes.append(f"{key} is by the kVA, and is billed at a power factor of 1: a lower one costs more")
        if minutes % 1 or DAY_MINUTES % minutes:
            raise InputError(f"demandwindow is {minutes:g}: it must be whole minutes that divide the day")
        if flat:
            periods = _checked(record, "flatdemandmonths", len(structure), (12,))[:, None, None]
        else:
            periods = _periods(record, "demand", len(structure))
        for number, tiers in enumerate(structure):
            rates, holds = [tier.rate + tier.adj for tier in tiers], np.broadcast_to(periods == number, SHAPE)
            if min(rates) < 0:
                unbilled.append(f"the demand charge with a negative rate ({key}[{number}])")
            elif any(rates) and holds.any():
                name = "flat" if flat else f"tou{number}"
                rules.append(DemandRule(name, _blocks(tiers, f"{key}[{number}]"), holds, int(minutes)))
    return rules


def _blocks(tiers: list[_Tier], where: str) -> tuple[Tier, ...]:
    """Each rate is paid on the kW between the tier before and its own `max`. The last has no top."""
    blocks = [Tier(per_kw=tiers[0].rate + tiers[0].adj)]
    for before, tier in zip(tiers, tiers[1:], strict=False):
        last = blocks[-1]
        if before.max is None or before.max <= last.from_kw:
            raise InputError(f"in {where}, each tier but the last needs a max above the one before")
        if before.max > 1e6:  # stands for no top
            break
        cost = last.cost + last.per_kw * (before.max - last.from_kw)
        blocks.append(Tier(from_kw=before.max, cost=cost, per_kw=tier.rate + tier.adj))
    return tuple(blocks)


def _unbilled_keys(record: _Record) -> list[str]:
    in_tiers = (tier.model_extra or {} for tier in record.tiers.values())
    descriptive = set(_DESCRIPTIVE.split())
    named = [
        f"{_UNBILLED.get(key, 'an unknown key')} ({key}"
        + (")" if isinstance(value, list | dict) else f" = {_shown(value)})")
        for keys in (record.others, *in_tiers)
        for key, value in keys.items()
        if key not in descriptive and (any(value) if isinstance(value, list) else value)
    ]
    named = list(dict.fromkeys(named))
    if len(named) > _MOST_NAMED:
        named[_MOST_NAMED:] = [counted(len(named) - _MOST_NAMED, "more key")]
    return named


def _words(value: Any) -> str:
    """Return a record's text with nothing in it that a terminal would obey."""
    return "".join(c if c.isprintable() else " " for c in (value if isinstance(value, str) else "?")[:100])


def _shown(value: Any) -> str:
    if isinstance(value, list | dict):
        return f"a {'list' if isinstance(value, list) else 'table'} of {len(value)}"
    return f"{json.dumps(value):.40}"
