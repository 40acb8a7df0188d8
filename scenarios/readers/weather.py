"""Weather: air temperature, sun, wind and a PV meter's output."""

from datetime import tzinfo

import numpy as np
import pandas as pd

from scenarios.readers.cells import units
from scenarios.readers.cells.numbers import Numbers, all_blank, in_our_unit, read_numbers
from scenarios.readers.cells.series import (
    STAMP_WORDS,
    drop_doubles,
    in_time_order,
    intervals,
    known,
    stated_intervals,
    usual_gaps_s,
)
from scenarios.readers.cells.temperatures import COLDEST_C, HOTTEST_C, in_celsius
from scenarios.readers.cells.timeline import HOUR_S, Groups, Timeline, read_timeline
from scenarios.readers.formats import vocabulary
from scenarios.readers.formats.format import Kind, leading_number
from scenarios.readers.formats.weather import FORMATS, implied_header
from scenarios.readers.results import COARSEST_S, Series, Weather, WeatherScenario
from scenarios.readers.source import Source, Stamp
from scenarios.readers.table.runs import stacked
from scenarios.readers.table.table import Table, open_table
from scenarios.world import Floats

_KIND = Kind(vocabulary.WEATHER, FORMATS, faulty_share=0.01, implied_header=implied_header)
_SUN = ("ghi_w_per_m2", "dni_w_per_m2", "dhi_w_per_m2", "poa_w_per_m2")
_TEMPERATURES = ("air_c", "air_p10_c", "air_p90_c")
_ONLY_WITH_A_UNIT = ("wind_m_per_s", "cloud_fraction")
_AIR = (*_TEMPERATURES, *_ONLY_WITH_A_UNIT)
_NO_VALUE = (-9999, -9999.9, -9900, -7999, -6999, -999, -999.9, -99, -99.9, -99.99)
_NO_VALUE_ABOVE = dict.fromkeys(_SUN, (9999, 9999.9, 99999)) | dict.fromkeys(_AIR, (999, 999.9, 9999, 9999.9))
_POSSIBLE = dict.fromkeys(_SUN, (-50.0, 2000.0)) | {
    **dict.fromkeys(_TEMPERATURES, (COLDEST_C, HOTTEST_C)),
    "cloud_fraction": (-0.05, 1.15),  # a sky that fog hides is coded as 9/8
    "wind_m_per_s": (0.0, 115.0),
}
_FEWEST_FOR_A_TREND = 11
# Past these, a column that states no unit may well be in another.
_WARMEST_UNSAID_C = {(12, 1, 2): 28.0, (3, 11): 34.0, tuple(range(4, 11)): 42.0}  # by month
_LARGEST_UNSAID_KW = 200.0
_DIMMEST_UNSAID_W_PER_M2 = 4.0


def read_weather(source: Source, site_zone: tzinfo | None, section: str = "weather") -> Weather:
    """Read whichever quantities a file has. `site_zone` places the times that name no zone."""
    table, names, groups = _scenarios(open_table(source, _KIND, section))
    values, stated = _read_values(table)
    summed = {name for name, unit in stated.items() if unit and unit.summed}
    blank = all_blank(values.values())
    timeline = read_timeline(table, site_zone, groups, blank=blank, may_be_typical=True)
    if not timeline.dated:
        raise table.lacks("date", "the date")
    for name in values:
        if stated[name] is None:
            _refuse_doubtful_unit(table, timeline, name, values[name])
    drop_doubles(table, timeline, groups, values)
    series = [
        _series(table, timeline, order, values, summed) for order in in_time_order(table, timeline, groups)
    ]
    scenarios = tuple(map(WeatherScenario, names, _probabilities(table, names, groups), series))
    table.leave_out(all_blank(values.values()), "with no value")
    described = table.reading.format
    latitude, longitude = _position(table)
    return Weather(
        scenarios,
        table.account(),
        timeline.typical_year,
        latitude,
        longitude,
        described.elevation_m,
        described.place_zone,
    )


def _read_values(table: Table) -> tuple[dict[str, Floats], dict[str, units.Unit | None]]:
    """Return each quantity in our unit, or still as a sum over its interval, and the unit stated for it."""
    values, stated = {}, {}
    for name in _ONLY_WITH_A_UNIT:
        _drop_if_of_unknown_unit(table, name)
    for name in (*_AIR, "pv_kw", *_SUN):
        if name not in table:
            continue
        numbers = _without_codes(name, read_numbers(table, name, drop=False))
        if np.isnan(numbers.values[table.kept]).all():
            table.reading.note(f"{table.header(name)!r} holds no value", routine=table.field(name).minor)
            continue
        if name in _TEMPERATURES:
            values[name] = in_celsius(table, name, numbers)
        elif name == "pv_kw":
            values[name] = in_our_unit(table, name, numbers, units.KILOWATT)
        else:
            values[name] = in_our_unit(
                table, name, numbers, units.Unit(table.field(name).unit or ""), routine=True
            )
        stated[name] = numbers.unit
    if all(table.field(name).minor for name in values):
        if not len(table):
            raise table.reading.refusal("there are no rows below the header")
        raise table.lacks("air_c", "values of air temperature (air_c) or sun (ghi_w_per_m2, pv_kw)")
    return values, stated


def _drop_if_of_unknown_unit(table: Table, name: str) -> None:
    if name in table and name not in table.reading.source.units:
        spelling = table.columns[name][0].unit or table.reading.format.units.get(name)
        if not (table.field(name).dimension or units.PLAIN).parse(spelling or ""):
            unread = f"{table.header(name)!r} is not read, as it states no known unit"
            table.reading.note(f"{unread}; to read it, set {table.reading.key('units')}.{name}", routine=True)
            del table.columns[name]


def _without_codes(name: str, numbers: Numbers) -> Numbers:
    codes = [*_NO_VALUE, *_NO_VALUE_ABOVE.get(name, ())]
    if name == "air_c" and numbers.unit in (None, units.CELSIUS):
        codes += [99, 99.9]
    return numbers.without(codes)


def _refuse_doubtful_unit(table: Table, timeline: Timeline, name: str, values: Floats) -> None:
    """Refuse a column with no unit whose size suggests another: a winter in °F passes for a summer in °C."""
    rows = table.kept & np.isfinite(values)
    given, choices = values[rows], None
    if name == "air_c":
        month = timeline.time_s[rows].astype("datetime64[s]").astype("datetime64[M]").astype(int) % 12 + 1
        for months, warm_c in _WARMEST_UNSAID_C.items():
            season = given[np.isin(month, months)]
            if np.count_nonzero(season > warm_c) > 0.02 * season.size:
                choices = '"F" or "C"'
    elif name == "pv_kw":
        choices = '"W", "kW", "Wh" or "kWh"' if (given > _LARGEST_UNSAID_KW).any() else None
    elif name == "ghi_w_per_m2" and 0 < given.max(initial=0) < _DIMMEST_UNSAID_W_PER_M2:
        choices = '"kW/m2", "MJ/m2" or "W/m2"'
    if choices:
        raise table.reading.refusal(
            f"{table.header(name)!r} states no unit, and its highest value, {given.max():g}, leaves it in "
            f"doubt: set {table.reading.key('units')}.{name} to {choices}"
        )


def _scenarios(table: Table) -> tuple[Table, list[str], Groups]:
    if table.reading.format.run_of:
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
    reading, numbers = table.reading, read_numbers(table, "probability")
    given = pd.Series(numbers.values[table.kept]).groupby(groups[table.kept])
    low, high = (extreme.reindex(range(len(names))).to_numpy() for extreme in (given.min(), given.max()))
    if (wrong := ~((low == high) & (low > 0))).any():
        raise reading.refusal(
            f"scenario {names[wrong.argmax()]!r} needs one probability above 0 "
            f"in {table.header('probability')!r}"
        )
    total = low.sum()
    if not any(abs(total / whole - 1) <= 0.02 for whole in (1, 100)):
        if "weight" not in table.header("probability").casefold():
            raise reading.refusal(
                f"the scenarios' probabilities sum to {total:g}: "
                "make them sum to 1, or head the column 'weight'"
            )
        reading.note(f"weights are divided by their sum, {total:g}", routine=True)
    return list(map(float, low / total))


def _series(
    table: Table, timeline: Timeline, order: np.ndarray, values: dict[str, Floats], summed: set[str]
) -> dict[str, Series]:
    time_s = timeline.time_s[order]
    if not timeline.timed or (len(time_s) > 2 and np.diff(time_s).min() > COARSEST_S):
        raise table.reading.refusal(
            "its rows are more than six hours apart, and a day cannot be built from them: "
            f"download hourly values, or name the column of the hour in {table.reading.key('columns')}.hour"
        )
    series = {}
    for name, column in values.items():
        rows_of = _own_rows(order, column)
        if timeline.end_s is not None:
            start_s, end_s = stated_intervals(table, timeline, rows_of)
        else:
            stamp = _stamp_of(table, timeline, name, timeline.time_s[rows_of], name in summed)
            shift_s = 0.0 if name in _AIR else table.reading.format.sun_shift_s
            start_s, end_s = intervals(timeline.time_s[rows_of] + shift_s, stamp)
            table.reading.note(f"{name}: {STAMP_WORDS[stamp]}", routine=True)
        if name in summed:
            _refuse_running_total(table, name, column[rows_of])
        means = column[rows_of] * (HOUR_S / (end_s - start_s) if name in summed else 1.0)
        if (found := known(start_s, end_s, _possible(table, name, rows_of, means))).values.size:
            series[name] = found
    return series


def _refuse_running_total(table: Table, name: str, values: Floats) -> None:
    """The sun's energy in a step falls again by evening, and a meter's reading never does."""
    steps = np.diff(values[np.isfinite(values)])
    if len(steps) >= _FEWEST_FOR_A_TREND and (steps >= 0).all() and steps.any() and np.nanmin(values) > 0:
        raise table.reading.refusal(
            f"{table.header(name)!r} never falls, so it is probably a meter's running total: "
            f"give the power, or the energy of each interval, in {table.reading.key('columns')}.{name}"
        )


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
        raise reading.refusal(
            f'{table.header(name)!r} is a sum over time: set {reading.key("stamp")} to "start" or "end"'
        )
    if timeline.stamp:
        return timeline.stamp
    if usual_gaps_s(time_s) is None and not summed:
        return "instant"
    if name not in _AIR:
        assumed = "each time is read as the start of its row's interval"
        reading.note(
            f'{assumed}; if it is the end, set {reading.key("stamp")} = "end"', routine=table.is_ours
        )
    return "start"


def _possible(table: Table, name: str, rows: np.ndarray, values: Floats) -> Floats:
    """Blank what cannot be, and lift to zero what a sensor or an idle inverter reads below it."""
    reading = table.reading
    if name == "pv_kw" and (values < 0).any() and -np.nanmin(values) > max(np.nanmax(values), 0.5):
        raise reading.refusal(
            f"{table.header(name)!r} is mainly negative: give the PV's output as a positive number"
        )
    low, high = _POSSIBLE.get(name, (-np.inf, np.inf))
    wrong = (values < low) | (values > high)
    if wrong.any():
        faulty = np.zeros(len(table), bool)
        faulty[rows[wrong]] = True
        fix = (
            f"set {reading.key('units')}.{name} if the unit is not {reading.units[name]}, "
            f"or list it in {reading.key('missing')} if it stands for no value"
        )
        table.fault(faulty, f"{{}} in {table.header(name)!r} cannot be", fix, table.cells(name), drop=False)
    values = np.where(wrong, np.nan, values)
    if name in _TEMPERATURES:
        return values
    if (values < 0).any():
        reading.note(f"{name}: readings below zero are taken as zero", routine=True)
    return np.clip(values, 0.0, 1.0 if name == "cloud_fraction" else None)


def _position(table: Table) -> tuple[float | None, float | None]:
    described = table.reading.format
    latitude, longitude = described.latitude, described.longitude
    if latitude is None and "latitude" in table and "longitude" in table:
        latitude, longitude = (
            leading_number(table.cells(name)[table.kept.argmax()]) for name in ("latitude", "longitude")
        )
    if latitude is None or longitude is None or abs(latitude) > 90 or not -180 <= longitude <= 360:
        return None, None
    return latitude, longitude - 360 * (longitude > 180)
