"""A file of measured power, with each of its meters matched to the day's stays."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from scenarios.case import Case
from scenarios.errors import InputError
from scenarios.readers.cells.units import squash
from scenarios.readers.measured import SITE, Label, Measured, read_measured
from scenarios.readers.results import Series
from scenarios.readers.source import Source
from scenarios.timing.series import cut
from scenarios.timing.window import Window, span_text
from scenarios.words import as_known, named
from scenarios.world import Day, Stay
from twin.csv_file import write_table
from twin.dispatch.given.names import vehicle_of

_OF_ANY_TABLE = {
    "columns",
    "units",
    "where",
    "timezone",
    "date_order",
    "stamp",
    "missing",
}  # keys of [measured]


@dataclass(frozen=True, eq=False)
class Meters:
    """What was measured in the day's window."""

    file: str
    window: Window
    site_kw: Series | None
    plugs_kw: list[tuple[frozenset[str], Series]]  # each with the stays whose power it counts
    notes: list[str]


def day_stays(day: Day) -> dict[str, Stay]:
    """Return each stay as it came, or else as it was booked."""
    return {stay.vehicle: stay for stay in (*day.outlook.booked, *day.reality.stays)}


class _Names:
    """The stays that a vehicle's name, a charge point, or one of its connectors stands for."""

    def __init__(self, stays: Iterable[Stay]) -> None:
        self._vehicles, self._points = defaultdict[str, set[str]](set), defaultdict[str, set[str]](set)
        self._connectors: dict[str, int | None] = {}
        for stay in stays:
            name, plug = stay.vehicle, stay.connection
            for alias in (name, vehicle_of(name)):
                self._vehicles[alias].add(name)
            if plug.charge_point:
                self._points[plug.charge_point].add(name)
                self._connectors[name] = plug.connector or self._connectors.get(name)

    def stays(self, label: Label) -> frozenset[str]:
        if not label.vehicle:
            return self._on(label.charge_point, label.connector)
        both = re.fullmatch(r"(.+?)\W*[/:#_ .-](\d+)", label.vehicle)
        return (
            _found(label.vehicle, self._vehicles)
            or self._on(label.vehicle, "")
            or (self._on(both[1], both[2]) if both else frozenset())
        )

    def _on(self, charge_point: str, connector: str) -> frozenset[str]:
        """Connector 0 is the whole charge point, as in OCPP, and a stay with no connector may be on any."""
        number = int(digits[0]) if (digits := re.search(r"\d{1,9}", connector)) else 0
        stays = _found(charge_point, self._points)
        return frozenset(name for name in stays if not number or self._connectors[name] in (None, number))


def _found(name: str, known: dict[str, set[str]]) -> frozenset[str]:
    """`Van 1` is `van1`, where nothing else is."""
    alike = [one for one in known if squash(one) == squash(name) != ""]
    return frozenset(known.get(as_known(name, known) or (alike[0] if len(alike) == 1 else ""), ()))


def read_meters(case: Case, day: Day, given: Any) -> Meters:
    """Read a file or a DataFrame, and refuse one that says nothing of this day."""
    outlook, stays = day.outlook, day_stays(day)
    window, names = (
        Window(outlook.start, outlook.step_h, outlook.steps),
        _Names(day.outlook.booked + day.reality.stays),
    )
    measured = _read(case, window, names, given)
    file, unknown = measured.account.file, list(dict.fromkeys(name or "a blank" for name in measured.unknown))
    if not measured.power_kw:
        points = list(dict.fromkeys(filter(None, (stay.connection.charge_point for stay in stays.values()))))
        found = f"It has {named(unknown)}, and the" if unknown else "The"
        raise InputError(
            f"{file} has no reading of the site's meter, nor of a vehicle or charge point of the day. "
            f"{found} day has {named(list(stays)) or 'no vehicle'}{f', on {named(points)}' * bool(points)}. "
            "Use those names, add charge_point to the sessions, or name the site's column in "
            "measured.columns.load_kw."
        )
    from_s, to_s = window.edges_s[[0, -1]]
    inside = {label: cut(series, from_s + 1, to_s - 1) for label, series in measured.power_kw.items()}
    if not any(len(series.values) for series in inside.values()):
        times_s = [
            time_s for one in measured.power_kw.values() for time_s in (*one.start_s[:1], *one.end_s[-1:])
        ]
        runs = (
            f"runs from {span_text(min(times_s), max(times_s), window.start.tzinfo)}"
            if times_s
            else "is blank"
        )
        raise InputError(
            f"{file} {runs}, and the day is {window}. Set day.date to the day that was measured."
        )
    notes = list(measured.account.notes)
    if unknown:
        notes.append(
            f"{file}: not compared, as no vehicle or charge point of the day is called so: {named(unknown)}."
        )
    plugs_kw = [(names.stays(label), series) for label, series in inside.items() if label != SITE]
    return Meters(file, window, inside.get(SITE), plugs_kw, notes)


def _read(case: Case, window: Window, names: _Names, given: Any) -> Measured:
    def read(path: Path, keys: set[str]) -> Measured:
        source = Source(file=path, **{key: getattr(case.measured, key) for key in keys})
        return read_measured(source, window.start.tzinfo, names.stays)

    if isinstance(given, str | PathLike):
        return read(Path(given), Source.model_fields.keys() - {"file"})
    if not isinstance(given, pd.DataFrame):
        raise InputError(f"measured is a path or a DataFrame, not a {type(given).__name__}.")
    if isinstance(given.index, pd.DatetimeIndex):
        given = given.rename_axis(given.index.name or "time")
    with TemporaryDirectory() as folder:  # through the same reader, so a table meets the same checks
        path = Path(folder, "DataFrame")
        write_table(path, given.reset_index(drop=not any(given.index.names)))
        return read(path, _OF_ANY_TABLE)
