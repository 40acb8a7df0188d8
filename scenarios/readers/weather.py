"""Weather: air temperature, sun, wind, cloud and a PV meter's output."""

from dataclasses import replace
from datetime import tzinfo

import numpy as np
import pandas as pd

from scenarios.errors import InputError
from scenarios.readers.cells import series, units
from scenarios.readers.cells.numbers import Numbers, all_blank, in_our_unit, read_numbers
from scenarios.readers.cells.statements import stated_unit
from scenarios.readers.cells.temperatures import COLDEST_C, HOTTEST_C, in_celsius, likely_units
from scenarios.readers.cells.timeline import Groups, Timeline, read_timeline
from scenarios.readers.formats import vocabulary
from scenarios.readers.formats.format import Kind, leading_number
from scenarios.readers.formats.weather import FORMATS, implied_header
from scenarios.readers.results import COARSEST_S, Series, Weather, WeatherScenario
from scenarios.readers.source import Source, Stamp
from scenarios.readers.table.columns import Column
from scenarios.readers.table.runs import stacked
from scenarios.readers.table.table import Table, open_table
from scenarios.world import HOUR_S, Floats

_KIND = Kind(vocabulary.WEATHER, FORMATS, faulty_share=0.01, implied_header=implied_header)
_SUN = ("ghi_w_per_m2", "dni_w_per_m2", "dhi_w_per_m2", "poa_w_per_m2")
_TEMPERATURES = ("air_c", "air_p10_c", "air_p90_c")
_ONLY_WITH_A_UNIT = ("wind_m_per_s", "cloud_fraction")
_AIR = (*_TEMPERATURES, *_ONLY_WITH_A_UNIT)
_NO_VALUE = (-9999, -9999.9, -9900, -7999, -6999, -999, -999.9, -99.9, -99.99)
_NO_VALUE_ABOVE = dict.fromkeys(_SUN, (9999, 9999.9, 99999)) | dict.fromkeys(_AIR, (999, 999.9, 9999, 9999.9))
_POSSIBLE = dict.fromkeys(_SUN, (-50.0, 2000.0)) | dict.fromkeys(_TEMPERATURES, (COLDEST_C, HOTTEST_C))
_POSSIBLE |= {"wind_m_per_s": (0.0, 115.0), "cloud_fraction": (-0.05, 1.15)}  # fog is coded as 9/8
_LONGEST_MORNING_S = 11 * HOUR_S  # for so long, the sun itself may only rise
# Past these, a column that states no unit may well be in another.
_WARMEST_UNSAID_C = np.array([28, 28, 34, *[42] * 7, 34, 28])  # by month
_LARGEST_UNSAID_KW, _DIMMEST_UNSAID_W_PER_M2 = 200.0, 4.0


def read_weather(source: Source, site_zone: tzinfo | None, section: str = "weather") -> Weather:
    """Read whichever quantities a file has. `site_zone` places the times that name no zone."""
    table, names, groups = _scenarios(open_table(source, _KIND, section))
    values, summed = _read_values(table)
    timeline = read_timeline(table, site_zone, groups, blank=all_blank(values.values()), may_be_typical=True)
    if not timeline.dated:
        raise table.lacks("date", "the date")
    for name in filter(table.reading.assumed.__contains__, values):
        _refuse_doubtful_unit(table, timeline, name, values[name])
    series.drop_doubles(table, timeline, groups, values)
    orders = series.in_time_order(table, timeline, groups)
    courses = [_course(table, timeline, order, values, summed) for order in orders]
    scenarios = tuple(map(WeatherScenario, names, _probabilities(table, names, groups), courses))
    table.leave_out(all_blank(values.values()), "with no value")
    zone = table.reading.format.place_zone
    return Weather(scenarios, table.account(), timeline.typical_year, *_position(table), zone)


def _read_values(table: Table) -> tuple[dict[str, Floats], set[str]]:
    """Return each quantity in our unit, and the names of those that are still sums over their intervals."""
    values, summed, reading = {}, set(), table.reading
    _settle_by_unit(table)
    for name in filter(table.__contains__, (*_AIR, "pv_kw", *_SUN)):
        numbers, field = _without_codes(name, read_numbers(table, name, drop=False)), table.field(name)
        if np.isnan(numbers.values[table.kept]).all():
            reading.note(f"{table.header(name)!r} holds no value", routine=field.minor)
        elif name in _TEMPERATURES:
            values[name] = in_celsius(table, name, numbers)
        else:
            values[name] = in_our_unit(table, name, numbers, units.Unit(field.unit or ""))
            summed |= {name} if numbers.unit and numbers.unit.summed else set()
    if "poa_w_per_m2" in values:
        _settle_tilted_sun(table, values)
    if not len(table):
        raise reading.refusal("there are no rows below the header")
    if reading.section.endswith(".sun") and not values.keys() & {"pv_kw", "cloud_fraction", *_SUN}:
        raise table.lacks("pv_kw", f"the PV's output or, for {reading.key('columns')}.ghi_w_per_m2, the sun")
    if not values.keys() - set(_ONLY_WITH_A_UNIT) and not reading.section.endswith(".sun"):
        raise table.lacks("air_c", "values of air temperature (air_c) or sun (ghi_w_per_m2, pv_kw)")
    return values, summed


def _settle_by_unit(table: Table) -> None:
    """Take a column headed `value` for what its unit shows. With no unit, wind and cloud are unread."""
    reading, wanted = table.reading, ("air_c", "pv_kw", "ghi_w_per_m2")
    for column in table.columns.pop("value", ()):
        for name in wanted:
            own = replace(column, unit=table.field(name).unit_in(column.header))
            if not table.columns.keys() & {*wanted, *_SUN} and _has_unit(table, name, own):
                table.columns[name] = (own,)
                reading.note(f"{name} is taken from {column.header!r}, by its unit")
    for name in _ONLY_WITH_A_UNIT:
        told = name in reading.source.units
        if name in table and not told and not _has_unit(table, name, table.columns[name][0]):
            unread = f"{table.header(name)!r} is not read, as it states no known unit"
            reading.note(f"{unread}; to read it, set {reading.key('units')}.{name}", routine=True)
            del table.columns[name]


def _settle_tilted_sun(table: Table, values: dict[str, Floats]) -> None:
    """Drop the sun on a plane of unknown tilt from `values`, if they have that on the ground."""
    name, reading = "poa_w_per_m2", table.reading
    header, rows = table.header(name), np.isfinite(values[name])
    if name in reading.source.columns or header.casefold() == name:
        return
    whole = {other for other in values if np.isfinite(values[other][rows]).mean() > 0.9}
    if "ghi_w_per_m2" in whole or {"dni_w_per_m2", "dhi_w_per_m2"} <= whole:
        fix = f"if it is the panels', set {reading.key('columns')}.{name} to it"
        reading.note(f"{header!r} is not used, as its tilt is not known; {fix}")
        del values[name], table.columns[name], reading.units[name]
    elif "pv_kw" not in values:
        reading.note(f"{header!r} is taken as the sun on the panels, whatever the site's tilt and azimuth")


def _has_unit(table: Table, name: str, column: Column) -> bool:
    try:
        return stated_unit(table, name, column) is not None
    except InputError:
        return False


def _without_codes(name: str, numbers: Numbers) -> Numbers:
    codes = [*_NO_VALUE, *_NO_VALUE_ABOVE.get(name, ()), *[-99] * (numbers.unit != units.TENTHS)]
    if name == "air_c" and numbers.unit in (None, units.CELSIUS):
        codes += [99, 99.9]
    return numbers.without(codes)


def _refuse_doubtful_unit(table: Table, timeline: Timeline, name: str, values: Floats) -> None:
    """Refuse a column with no unit whose size suggests another: a winter in °F passes for a summer in °C."""
    rows = table.kept & np.isfinite(values)
    given, choices = values[rows], None
    if name == "air_c":
        month = timeline.time_s[rows].astype("datetime64[s]").astype("datetime64[M]").astype(int) % 12
        warm_c = _WARMEST_UNSAID_C[month]
        too_warm = pd.Series(given > warm_c).groupby(warm_c).agg(["mean", "sum"])
        if ((too_warm["mean"] > 0.02) & (too_warm["sum"] > (given.size > 10))).any():  # one is a faulty row
            choices = likely_units(given)
    elif name == "pv_kw":
        choices = '"W", "kW", "Wh" or "kWh"' if (given > _LARGEST_UNSAID_KW).any() else None
    elif name == "ghi_w_per_m2" and 0 < given.max(initial=0) < _DIMMEST_UNSAID_W_PER_M2:
        choices = '"kW/m2", "kWh/m2", "MJ/m2", "J/cm2" or "W/m2"'
    if choices:
        doubt = f"states no unit, and its highest value, {given.max():g}, leaves it in doubt"
        raise table.unit_refusal(name, doubt, choices)


def _scenarios(table: Table) -> tuple[Table, list[str], Groups]:
    if table.reading.format.runs:
        long, runs = stacked(table)
        return long, runs, np.arange(len(runs)).repeat(len(table))
    groups = np.zeros(len(table), np.intp)
    if "scenario" not in table:
        return table, [""], groups
    labels = pd.Series(table.cells("scenario"), dtype=object).str.strip().to_numpy()
    table.fault(labels == "", "the scenario is blank", "name it in every row")
    groups[table.kept], names = pd.factorize(labels[table.kept])
    return table, list(names), groups


def _probabilities(table: Table, names: list[str], groups: Groups) -> list[float]:
    if "probability" not in table or "scenario" not in table:
        return [1 / len(names)] * len(names)
    reading, header, numbers = table.reading, table.header("probability"), read_numbers(table, "probability")
    given = pd.Series(numbers.values[table.kept]).groupby(groups[table.kept])
    low, high = (extreme.reindex(range(len(names))).to_numpy() for extreme in (given.min(), given.max()))
    if (wrong := ~((low == high) & (low > 0))).any():
        raise reading.refusal(f"scenario {names[wrong.argmax()]!r} needs one value above 0 in {header!r}")
    total = low.sum()
    if not any(abs(total / whole - 1) <= 0.02 for whole in (1, 100)):
        if "weight" not in header.casefold():
            fix = "make them sum to 1, or head the column 'weight'"
            raise reading.refusal(f"the scenarios' probabilities sum to {total:g}: {fix}")
        reading.note(f"weights are divided by their sum, {total:g}", routine=True)
    return list(map(float, low / total))


def _course(
    table: Table, timeline: Timeline, order: np.ndarray, values: dict[str, Floats], summed: set[str]
) -> dict[str, Series]:
    if not timeline.timed or (len(order) > 2 and np.diff(timeline.time_s[order]).min() > COARSEST_S):
        raise table.reading.refusal(
            "its rows are more than six hours apart, and a day cannot be built from them: "
            f"download hourly values, or name the column of the hour in {table.reading.key('columns')}.hour"
        )
    course = {}
    for name, column in values.items():
        rows = _own_rows(order, column)
        if timeline.end_s is not None:
            start_s, end_s = timeline.time_s[rows], timeline.end_s[rows]
        else:
            stamp = _stamp_of(table, timeline, name, timeline.time_s[rows], name in summed)
            shift_s = 0.0 if name in _AIR else table.reading.format.sun_shift_s
            start_s, end_s = series.intervals(timeline.time_s[rows] + shift_s, stamp)
            table.reading.note(f"{name}: {series.STAMP_WORDS[stamp]}", routine=True)
        means = np.where(end_s - start_s > COARSEST_S + HOUR_S, np.nan, column[rows])  # so it is a gap
        if name in summed and len(rows):
            if series.is_running_total(means, _LONGEST_MORNING_S / np.median(end_s - start_s)):
                raise table.reading.refusal(
                    f"{table.header(name)!r} hardly ever falls, so it is probably a meter's running total: "
                    f"give the power, or each interval's energy, in {table.reading.key('columns')}.{name}"
                )
            means *= HOUR_S / (end_s - start_s)
        if (found := series.known(start_s, end_s, _possible(table, name, rows, means))).values.size:
            course[name] = found
    return course


def _own_rows(order: np.ndarray, column: Floats) -> np.ndarray:
    """Return the rows that set a quantity's rhythm: all, unless it is given only in every n-th of them."""
    given = np.flatnonzero(np.isfinite(column[order]))
    steps = np.diff(given)
    return order[given] if 2 < len(steps) < len(order) - 1 and np.median(steps) > 1 else order


def _stamp_of(table: Table, timeline: Timeline, name: str, time_s: Floats, summed: bool) -> Stamp:
    reading = table.reading
    if name in _AIR and reading.format.air_at_instants:
        return "instant"
    if name in _SUN and "instant" in table.header(name).casefold() and not reading.source.stamp:
        return "middle"
    if timeline.stamp == "instant" and summed:
        fix = f'set {reading.key("stamp")} to "start" or "end"'
        raise reading.refusal(f"{table.header(name)!r} is a sum over time: {fix}")
    if timeline.stamp:
        return timeline.stamp
    if series.usual_gaps_s(time_s) is None and not summed:
        return "instant"
    if name not in _AIR:
        series.note_start_assumed(table, routine=table.is_ours)
    return "start"


def _possible(table: Table, name: str, rows: np.ndarray, values: Floats) -> Floats:
    """Blank what cannot be, and lift to zero what a sensor or an idle inverter reads below it."""
    reading = table.reading
    low, high = _POSSIBLE.get(name) or (-np.nanmax(values, initial=0.5), np.inf)
    if (wrong := (values < low) | (values > high)).any():
        choices = (table.field(name).dimension or units.PLAIN).examples
        fix = (
            f"if the unit is not {reading.units[name]}, set {reading.key('units')}.{name} to one of {choices}"
            f"; or list it in {reading.key('missing')} if it stands for no value"
        )
        if name == "pv_kw":
            fix = "if the column is mainly negative, give the PV's output as a positive number"
        table.fault_in(name, table.mask(rows[wrong]), "cannot be", fix, drop=False)
    values = np.where(wrong, np.nan, values)
    if name in _TEMPERATURES:
        return values
    if (values < 0).any():
        reading.note(f"{name}: readings below zero are taken as zero", routine=True)
    return np.clip(values, 0.0, 1.0 if name == "cloud_fraction" else None)


def _position(table: Table) -> tuple[float | None, float | None]:
    latitude, longitude = table.reading.format.position
    if latitude is None and "latitude" in table and "longitude" in table:
        first = table.kept.argmax()
        latitude, longitude = (leading_number(table.cells(name)[first]) for name in ("latitude", "longitude"))
    if latitude is None or longitude is None or abs(latitude) > 90 or not -180 <= longitude <= 360:
        return None, None
    return latitude, longitude - 360 * (longitude > 180)
