"""Measured power: the site's meter, the chargers' in rows or in columns, or both."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import tzinfo
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from scenarios.readers import load
from scenarios.readers.cells import units
from scenarios.readers.cells.numbers import Numbers, read_numbers
from scenarios.readers.cells.series import is_running_total
from scenarios.readers.cells.timeline import Timeline
from scenarios.readers.formats import vocabulary
from scenarios.readers.formats.fields import without_last_bracket
from scenarios.readers.formats.format import Format, Recogniser, Top
from scenarios.readers.intervals import rows_in_order
from scenarios.readers.results import Account, Series
from scenarios.readers.source import Source
from scenarios.readers.table.columns import Column
from scenarios.readers.table.header import is_value
from scenarios.readers.table.table import Table, open_table
from scenarios.readers.text import plain_text

_LOAD, _REGISTER = "load_kw", "meter_kwh"
_OF_THE_SITE = "grid site meter main mains sitemeter mainmeter gridmeter gridpower sitepower gridimport"
_OF_A_PLUG = "measured measuredpower charge chargepower chargingpower poweractiveimport p"
_OUR_PARTS = ("charge_kw", "heat_kw", "cool_kw", "cabin_kw")
_QUANTITY = re.compile(r"[\s_-]+(power|energy)$", re.IGNORECASE)
_SURELY_VEHICLES = 2  # the rank of `Bus ID`. After it come `name`, `ID` and `user`
_FEWEST_ROWS = 3  # that show a spacing
_LARGEST_UNSAID_KW = 500.0


class Label(NamedTuple):
    """Whose power a meter counts. A column's header stands as `vehicle`, whatever it names."""

    vehicle: str = ""
    charge_point: str = ""
    connector: str = ""

    def __str__(self) -> str:
        return self.vehicle or "/".join(filter(None, self[1:]))


SITE = Label()
Known = Callable[[Label], frozenset[str]]  # the stays whose power a label stands for, if any


@dataclass(frozen=True, eq=False)
class Measured:
    power_kw: dict[Label, Series]  # over intervals; `SITE` is the site's meter
    unknown: list[str]  # names that are not `known`, and were not read
    account: Account


_ALIASES = f"{_OF_THE_SITE} | {load.KIND.by_name[_LOAD].aliases} {_OF_A_PLUG}"
_POWER = replace(load.KIND.by_name[_LOAD], aliases=_ALIASES, loose=None)
_NAMES = tuple(field for field in vocabulary.SESSIONS if field.name in Label._fields)
_FIELDS = (*(_POWER if field.name == _LOAD else field for field in vocabulary.LOAD), *_NAMES)


class _Meter(NamedTuple):
    table: Table  # its own rows and column
    numbers: Numbers
    timeline: Timeline
    order: np.ndarray


def read_measured(
    source: Source, site_zone: tzinfo | None, known: Known, section: str = "measured"
) -> Measured:
    """Read the site's meter and the `known` vehicles' or charge points', each as a building's load is."""
    formats: tuple[Recogniser, ...] = (partial(_layout, known), *load.KIND.formats, _by_unit)
    kind = replace(load.KIND, fields=_FIELDS, formats=formats, reads_all_without="vehicle")
    table, unknown = open_table(source, kind, section), list[str]()
    if not table.kept.any():
        raise table.reading.refusal("there are no rows below the header")
    _drop_idle_names(table, known)
    split = _in_rows if table.columns.keys() & {"vehicle", "charge_point"} else _in_columns
    tables = dict(split(table, known, unknown))
    if not tables and not unknown:
        raise table.lacks(_LOAD, "the measured power")
    meters = {label: meter for label, own in tables.items() if (meter := _meter(own, site_zone, label))}
    if running := any(map(_is_register, meters.values())):
        table.reading.note(
            "its energy hardly ever falls, so it is read as meters' running totals; if it is not, set "
            f'{table.reading.key("units")}.{_LOAD} = "{units.EACH_INTERVAL.label}"'
        )
    return Measured({label: _series(one, running) for label, one in meters.items()}, unknown, table.account())


def _layout(known: Known, top: Top) -> Format | None:
    """A column `bus` may be one vehicle's, and `meter` may hold names. The twin's own tables are known."""
    if any(known(Label(_name_and_unit(header, known)[0])) for header in top.header if header):
        return Format(columns=dict.fromkeys(Label._fields, ()))
    if (meter := top.index("meter")) is not None and not any(map(is_value, top.sample(meter))):
        return Format(columns={"vehicle": (top.header[meter],)})
    if "grid_kw" in top.header:
        return Format(columns={_LOAD: ("grid_kw",)})
    parts = tuple(name for name in _OUR_PARTS if name in top.header)
    return Format(columns={_LOAD: parts}) if parts else None


def _by_unit(top: Top) -> Format | None:
    """Where no header is known, take the only one that states a unit of power or energy."""
    if any(_POWER.match(header) or load.KIND.by_name[_REGISTER].match(header) for header in top.header):
        return None
    stated = tuple(header for header in top.header if units.LOAD.parse(_POWER.unit_in(header) or ""))
    return Format(columns={_LOAD: stated}) if len(stated) == 1 else None


def _drop_idle_names(table: Table, known: Known) -> None:
    """A column of cards or sessions gives way to the charge points, and a site meter's `ID` to nothing."""
    if "vehicle" not in table:
        return
    names = {plain_text(cell.strip()) for cell in set(table.cells("vehicle"))}
    if any(known(Label(name)) or _is_site(name) for name in names):
        return
    if "charge_point" in table or table.columns["vehicle"][0].rank > _SURELY_VEHICLES:
        table.reading.note(f"{table.header('vehicle')!r} names no vehicle of the day, and is not used")
        del table.columns["vehicle"]


def _is_site(name: str) -> bool:
    return units.squash(name) in _OF_THE_SITE.split()


def _in_rows(table: Table, known: Known, unknown: list[str]) -> Iterator[tuple[Label, Table]]:
    load.chosen_column(table, "the measured power")
    names = pd.DataFrame({name: table.cells(name) if name in table else "" for name in Label._fields})
    chosen: dict[Label, list[int]] = {}
    spellings: dict[tuple[frozenset[str], str], Label] = {}  # `Van 1` and `van1` are one meter
    for texts, rows in names.groupby(list(Label._fields), sort=False).indices.items():
        label = Label(*(plain_text(text.strip()) for text in texts))
        if not (kept := rows[table.kept[rows]].tolist()):
            continue
        if stays := known(label):
            label = spellings.setdefault((stays, "/".join(map(units.squash, label))), label)
            chosen.setdefault(label, []).extend(kept)
        elif _is_site(str(label)):
            chosen.setdefault(SITE, []).extend(kept)
        else:
            unknown.append(str(label))
    for label, places in chosen.items():
        if len(places) < _FEWEST_ROWS and "end" not in table and len(places) < table.kept.sum():
            table.reading.note(f"{str(label)!r} has too few rows to tell how long they last, and is left out")
            continue
        own = np.sort(places)
        cells = {index: column[own] for index, column in table.body.cells.items()}
        body = replace(table.body, rows=table.body.rows[own], cells=cells)
        yield label, replace(table, body=body, kept=np.ones(len(own), bool))


def _in_columns(table: Table, known: Known, unknown: list[str]) -> Iterator[tuple[Label, Table]]:
    times = {name: found for name, found in table.columns.items() if name not in (_LOAD, _REGISTER)}
    own: dict[Label, Column] = {}
    for column in table.spare_columns:
        name, unit = _name_and_unit(column.header, known)
        if not known(Label(name)):
            unknown.append(column.header)
        elif Label(name) in own:
            raise table.reading.refusal(f"two columns are of {name!r}: remove one")
        else:
            own[Label(name)] = replace(column, unit=unit)
    if table.columns.keys() & {_LOAD, _REGISTER}:
        header = table.header(load.chosen_column(table))
        table.reading.note(f"{header!r} is taken for the site's meter, and set against the twin's grid draw")
        yield SITE, replace(table, kept=table.kept.copy())
    for label, column in own.items():
        yield label, replace(table, columns={**times, _LOAD: (column,)}, kept=table.kept.copy())


def _name_and_unit(header: str, known: Known) -> tuple[str, str | None]:
    """Part `bus 1 (kW)`, `bus1_kwh` or `CP2 power [W]` into the name and the unit."""
    name = without_last_bracket(header)
    unit = header[len(name) :].strip()
    if name == header:
        name, unit = re.split(r"[_ ]?(?=[^_ ]*$)", header, maxsplit=1)
    if known(Label(plain_text(header))) or not (name and units.LOAD.parse(unit)):
        name, unit = header, ""
    name = plain_text(name)
    return name if known(Label(name)) else _QUANTITY.sub("", name), unit or None


def _meter(table: Table, site_zone: tzinfo | None, label: Label) -> _Meter | None:
    """Return None for one that has no reading."""
    name = _REGISTER if _REGISTER in table else _LOAD
    numbers = read_numbers(table, name, drop=False).without(load.NO_VALUE)
    if np.isnan(numbers.values[table.kept]).all():
        return None
    if not numbers.unit and label != SITE and "charge_point" not in table and "vehicle" not in table:
        numbers = _in_kilowatts(table, numbers)
    timeline, order = rows_in_order(table, name, numbers.values, site_zone)
    if not timeline.dated:
        raise table.lacks("date", "the date")
    return _Meter(table, numbers, timeline, order)


def _in_kilowatts(table: Table, numbers: Numbers) -> Numbers:
    """A column that is headed by a name alone holds kW, as in a schedule."""
    if np.nanmax(numbers.values) > _LARGEST_UNSAID_KW:
        raise table.unit_refusal(_LOAD, "has no unit and is probably watts", '"W" or "kW"')
    table.reading.assume("columns that state no unit are taken to be in kW", f"units.{_LOAD}")
    return replace(numbers, unit=units.KILOWATT)


def _is_register(meter: _Meter) -> bool:
    numbers = meter.numbers
    return load.could_be_register(numbers.unit) and is_running_total(numbers.values[meter.order])


def _series(meter: _Meter, running: bool) -> Series:
    """An idle charger's register shows no sign of being one, so one `running` total speaks for all."""
    table, numbers, timeline, order = meter
    if running and load.could_be_register(numbers.unit):
        table = replace(table, columns={**table.columns, _REGISTER: table.columns[_LOAD]})
    return load.mean_powers(table, timeline, order, numbers)
