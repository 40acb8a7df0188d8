"""A vehicle's log of pack and air temperature: readings in time, or a row for each stop."""

from dataclasses import dataclass, replace
from datetime import UTC

import numpy as np
import pandas as pd

from scenarios.errors import InputError
from scenarios.readers.cells import units
from scenarios.readers.cells.numbers import Numbers, each_column, in_our_unit, is_blank, read_numbers
from scenarios.readers.cells.series import drop_doubles, in_time_order
from scenarios.readers.cells.stamps import take_apart
from scenarios.readers.cells.timeline import Groups, Timeline, read_timeline
from scenarios.readers.formats.fields import Field
from scenarios.readers.formats.format import Format, Kind, Top, with_headers
from scenarios.readers.formats.vocabulary import LOAD, joined, measured
from scenarios.readers.results import Account
from scenarios.readers.source import Source
from scenarios.readers.table.columns import listing
from scenarios.readers.table.table import Table, open_table
from scenarios.readers.text import plain_text
from scenarios.world import DAY_S, HOUR_S, Floats

WHAT_TO_RECORD = (
    "Record time, pack_c and air_c every few minutes while the vehicle stands unplugged for a night, from "
    "10 K or more above the air. For its heater and charging, record charge_kw, heat_kw and soc through a "
    "cold charge too."
)


_PACK = "pack battery batt hvbattery cell module batterymodule batterypack"
_TEMP = "temp temperature"
_AIR = "air ambient outside outdoor exterior"
_ELAPSED = joined("t time elapsed elapsedtime", "s sec seconds min minutes h hr hours")
_MILLIONTHS = units.Unit("ppm", 1e6)
_SOC = replace(units.SHARE, lookup=lambda text: _MILLIONTHS if text == "ppm" else units.SHARE.lookup(text))
_ANY_UNIT = units.Dimension(lambda text: units.Unit("any") if text else None, "any")
_CLOCK = {field.name: field for field in LOAD}
_TIME = f"{_CLOCK['time'].aliases} | {_ELAPSED} elapsed elapsedtime seconds minutes hours createdat"
_STOP = ("pack_before_c", "pack_after_c", "air_before_c", "air_after_c")
_POWERS = ("charge_kw", "heat_kw", "offered_kw", "pack_kw")


def _in_any_unit(name: str, aliases: str) -> Field:
    return Field(name, aliases, _ANY_UNIT, minor=True, whole=True)


_FIELDS = (
    replace(_CLOCK["time"], aliases=_TIME, dimension=units.DURATION),
    _CLOCK["date"],
    _CLOCK["zone"],
    Field("vehicle", "vehicleid vehiclename car carid vin bus van", minor=True),
    Field("run", "runid trip tripid test session sessionid night | aftertrip", minor=True),
    *(measured(name, name.removesuffix("_c").replace("_", "")) for name in _STOP),
    measured("pack_c", f"{joined(_PACK, _TEMP, '- avg mean')} pack battery tpack tbatt"),
    measured("pack_min_c", f"packmin {joined(_PACK, _TEMP, 'min')} {joined('min', _PACK, _TEMP)}"),
    measured("pack_max_c", f"packmax {joined(_PACK, _TEMP, 'max')} {joined('max', _PACK, _TEMP)}"),
    replace(measured("air_c", f"{joined(_AIR, '- air', f'- {_TEMP}')} tair tamb"), loose=None),
    measured("charge_kw", joined("charge charging charger", "- power")),
    measured("heat_kw", joined("- battery pack", "heat heater heating", "power") + " heat heater heating"),
    measured("offered_kw", joined("offered offer pilot available", "- power")),
    measured("pack_kw", joined("pack battery", "- power")),
    Field("soc", "stateofcharge batterylevel batterysoc | usablebatterylevel", _SOC),
    _in_any_unit("speed", joined("speed vehiclespeed velocity", "- kmh kph mph ms aslogged")),
    _in_any_unit("pilot_a", "pilotcurrent pilotcurrenta chargerpilotcurrent chargecurrentrequest"),
    _in_any_unit("pack_v", joined("pack battery", "volts voltage voltagev")),
    _in_any_unit("pack_a", joined("pack battery", "amps current currenta")),
    Field("heater_on", "batteryheateron", whole=True, minor=True),
)


def _leafspy(top: Top) -> Format | None:
    if not top.has("Pack T1 C", "Gids"):
        return None
    columns = {"pack_c": tuple(name for n in "1234" if top.has(name := f"Pack T{n} C"))}
    if top.has("epoch time"):  # its Date/Time names no zone
        columns["time"] = ("epoch time",)
    return Format("LeafSpy", columns, {"soc": "ppm"}, usual_units={"air_c": "°F"}, clock=UTC)


def _tesla_telemetry(top: Top) -> Format | None:
    if not top.has("ModuleTempMin", "OutsideTemp"):
        return None
    powers = tuple(name for name in ("ACChargingPower", "DCChargingPower") if top.has(name))
    return replace(_TELEMETRY, columns={"charge_kw": powers} if powers else {})


_TESLA_UNITS = dict.fromkeys(("pack_min_c", "pack_max_c", "air_c"), "°C") | {"soc": "%", "charge_kw": "kW"}
_TELEMETRY = Format("Tesla fleet telemetry", units=_TESLA_UNITS, clock=UTC)
_TESLAMATE = Format("TeslaMate", units=_TESLA_UNITS, clock=UTC)
_PLAIN = Format(clock=UTC)  # only differences of time count
_FORMATS = (
    _leafspy,
    _tesla_telemetry,
    with_headers(_TESLAMATE, "date", "outside_temp", "battery_level", "ideal_battery_range_km"),
    lambda _: _PLAIN,
)
_KIND = Kind(_FIELDS, _FORMATS, faulty_share=0.05)
_COLDEST_C, _HOTTEST_C = -70.0, 80.0
_MOST_KW = 1500.0
_SWITCH = dict.fromkeys(("1", "1.0", "1,0", "t", "true", "on", "yes", "wahr"), 1.0)
_SWITCH |= dict.fromkeys(("0", "0.0", "0,0", "f", "false", "off", "no", "falsch"), 0.0)


@dataclass(frozen=True, eq=False)
class VehicleLog:
    """`rows` are in order of `run`, a number, and `time_h`. A blank is NaN.

    They have `name`, `pack_c` and `air_c`, and any of `charge_kw`, `heat_kw`, `offered_kw`, `pilot_a`,
    `pack_kw` (of either sign), `soc`, `speed` and `heater_on`.
    """

    rows: pd.DataFrame
    account: Account
    stops: bool = False  # each run is the two ends of a stop


def read_vehicle_log(source: Source, section: str = "log") -> VehicleLog:
    table = open_table(source, _KIND, section)
    if table.reading.format == _PLAIN and table.unread_headers:  # one may be a heater's
        table.reading.note(f"not read: {listing(table.unread_headers, 8)}")
    if len(vehicles := table.distinct("vehicle")) > 1:
        choose = f"{table.reading.key('where')}.{table.header('vehicle')}"
        table.reading.note(f"its {len(vehicles)} vehicles are taken to be alike; to read one, set {choose}")
    runs, names = _runs(table)
    if all(name in table for name in _STOP):
        return VehicleLog(_stops(table, names), table.account(), stops=True)
    values = _values(table)
    timeline, runs = _times(table, runs)
    drop_doubles(table, timeline, runs, values)
    order = np.concatenate(in_time_order(table, timeline, runs))
    rows = pd.DataFrame({"run": runs, "name": names, "time_h": timeline.time_s / HOUR_S} | values).iloc[order]
    if table.reading.format.name == _TELEMETRY.name:  # it sends a value only when that changes
        rows = rows.fillna(rows.groupby("run").ffill().drop(columns=["pack_c"]))
    return VehicleLog(rows.reset_index(drop=True), table.account())


def _runs(table: Table) -> tuple[Groups, np.ndarray]:
    """Return each row's run, as a number and as a name."""
    names = np.full(len(table), "", object)
    for name in (name for name in ("vehicle", "run") if name in table):
        names[:] = [f"{a} {plain_text(b)}".strip() for a, b in zip(names, table.cells(name), strict=True)]
    return pd.factorize(names)[0], names


def _stops(table: Table, names: np.ndarray) -> pd.DataFrame:
    temperatures, hours = _temperatures(table, _STOP), _elapsed_h(table)
    if hours is None:
        raise table.lacks("time", "each stop's length")
    blank = np.isnan([*temperatures.values()]).any(axis=0)
    table.fault(~(hours > 0) | blank, "a stop is not whole", "mend it")
    ends = [
        pd.DataFrame(
            {"run": table.body.rows, "name": names, "time_h": time_h}
            | {f"{what}_c": temperatures[f"{what}_{end}_c"] for what in ("pack", "air")}
        )[table.kept]
        for end, time_h in (("before", 0.0), ("after", hours))
    ]
    return pd.concat(ends).sort_values(["run", "time_h"], ignore_index=True)


def _elapsed_h(table: Table) -> Floats | None:
    """Return the times, if they are lengths of time and no clock's."""
    if "time" not in table or "date" in table:
        return None
    header, cells = table.header("time"), table.top.sample(table.columns["time"][0].index)
    unit = units.DURATION.parse(table.field("time").unit_in(header) or "")
    if any(":" in cell for cell in cells):
        return None
    if not (unit or "time" in table.reading.source.units):
        if np.isfinite(take_apart(np.array(cells, object), {})[0].number).any():  # too small for a date
            raise table.unit_refusal("time", "states no unit", '"s", "min" or "h"')
        return None
    numbers = read_numbers(table, "time")
    table.fault(np.isnan(numbers.values), f"{header!r} is blank", "give each row its time")
    table.reading.zone = "none, as times are elapsed"
    return in_our_unit(table, "time", replace(numbers, unit=numbers.unit or unit), units.Unit("h"))


def _times(table: Table, runs: Groups) -> tuple[Timeline, Groups]:
    """Return the times, and the runs, of which a new one begins where elapsed time starts again."""
    hours = _elapsed_h(table)
    timeline = read_timeline(table, UTC, runs) if hours is None else Timeline(hours * HOUR_S, None)
    if hours is None and timeline.dated:
        return timeline, runs
    time_s = pd.Series(timeline.time_s).where(table.kept).groupby(runs).ffill()
    back = time_s.groupby(runs).diff() < 0
    if back.sum() > max(1, table.kept.sum() / 4):  # the rows are in another order
        return timeline, runs
    passes = back.groupby(runs).cumsum().to_numpy()
    if hours is None:
        return replace(timeline, time_s=timeline.time_s + DAY_S * passes), runs
    return timeline, pd.factorize(runs * len(table) + passes)[0]


def _values(table: Table) -> dict[str, Floats]:
    sensors = ["pack_c"] if "pack_c" in table else [n for n in ("pack_min_c", "pack_max_c") if n in table]
    for name, wanted in (("pack_c", "the pack's temperature"), ("air_c", "the air's temperature")):
        if not (sensors if name == "pack_c" else name in table):
            raise InputError(f"{table.lacks(name, wanted)}.\n  A fit needs it. {WHAT_TO_RECORD}")
    found = _temperatures(table, (*sensors, "air_c"))
    each = pd.DataFrame({name: found[name] for name in sensors})
    # A sensor that is silent in a row would make the mean jump, so its last reading stands in.
    pack_c = each.ffill().mean(axis=1, skipna=False).where(each.notna().any(axis=1))
    values = {"pack_c": pack_c.to_numpy(copy=True), "air_c": found["air_c"]}
    values |= {name: _kilowatts(table, name) for name in _POWERS if name in table}
    values |= {name: _numbers(table, name).values for name in ("speed", "pilot_a") if name in table}
    if "pack_kw" not in table and "pack_v" in table and "pack_a" in table:
        values["pack_kw"] = _numbers(table, "pack_v").values * _numbers(table, "pack_a").values / 1000
    if "soc" in table:
        values["soc"] = _soc(table)
    if "heater_on" in table:
        values["heater_on"] = _heater_on(table)
    return values


def _heater_on(table: Table) -> Floats:
    cells = table.cells("heater_on")
    on = np.array([_SWITCH.get(cell.strip().casefold(), np.nan) for cell in cells])
    unknown = np.isnan(on) & ~is_blank(cells)
    table.fault_in("heater_on", unknown, "is neither on nor off", "write 1 or 0", drop=False)
    return on


def _numbers(table: Table, name: str) -> Numbers:
    """Of several columns, a temperature is their mean, and a power their highest."""
    parts = each_column(table, name, drop=False)
    each = pd.DataFrame(np.column_stack([part.values for part in parts]))
    values = each.max(axis=1) if name in _POWERS else each.mean(axis=1)
    return Numbers(values.to_numpy(copy=True), parts[0].unit)


def _temperatures(table: Table, names: tuple[str, ...]) -> dict[str, Floats]:
    numbers = {name: _numbers(table, name) for name in names}
    usual = next((one.unit for one in numbers.values() if one.unit), units.CELSIUS)
    found = {name: in_our_unit(table, name, one, usual) for name, one in numbers.items()}
    return {name: _within(table, name, found[name], _COLDEST_C, _HOTTEST_C, '"°F" or "K"') for name in names}


def _kilowatts(table: Table, name: str) -> Floats:
    values = in_our_unit(table, name, _numbers(table, name), units.KILOWATT)
    return _within(table, name, values, -_MOST_KW, _MOST_KW, '"W"')


def _soc(table: Table) -> Floats:
    numbers = _numbers(table, "soc")
    percent = 2 * (numbers.values > 1.5).sum() > np.isfinite(numbers.values).sum()
    ours = not percent and table.header("soc") == "soc"
    values = in_our_unit(table, "soc", numbers, units.PERCENT if percent else units.FRACTION, routine=ours)
    return _within(table, "soc", values, -0.05, 1.1, '"%"')


def _within(table: Table, name: str, values: Floats, low: float, high: float, others: str) -> Floats:
    wrong, key = (values < low) | (values > high), table.reading.key
    fix = f"set {key('units')}.{name} to {others}, or list the value in {key('missing')}"
    table.fault_in(name, wrong, f"is out of range for {table.reading.units[name]}", fix, drop=False)
    return np.where(wrong, np.nan, values)
