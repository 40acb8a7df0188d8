"""A building's load: a table of time and power, a meter's export, or one day's profile."""

import re
from dataclasses import replace
from datetime import tzinfo

import numpy as np

from scenarios.readers.cells import units
from scenarios.readers.cells.numbers import Numbers, in_our_unit, read_numbers
from scenarios.readers.cells.series import intervals, is_running_total, note_start_assumed
from scenarios.readers.cells.timeline import Timeline
from scenarios.readers.formats import vocabulary
from scenarios.readers.formats.format import Format, Kind, with_headers
from scenarios.readers.intervals import as_series, row_spans, rows_in_order
from scenarios.readers.results import Load, Series
from scenarios.readers.source import Source, parse_zone
from scenarios.readers.table.table import Table, open_table
from scenarios.world import HOUR_S, Floats

_ELHUB = Format("Elhub", {"time": ("Fra",), "end": ("Til",)}, {"load_kw": "kWh"})
_ELHUB = replace(_ELHUB, clock=parse_zone("Europe/Oslo"), date_order="dmy", ungrouped=True)
_GREEN_BUTTON = Format("Green Button", clock="wall", clock_unsure=True, date_order="mdy")
_FORMATS = (
    with_headers(replace(_ELHUB, units={}), "Fra", "Til", "Volum"),
    *(with_headers(_ELHUB, "Fra", "Til", f"KWH {minutes} Forbruk") for minutes in (60, 15)),
    with_headers(_GREEN_BUTTON, "TYPE", "DATE", "START TIME", "END TIME"),
)
KIND = Kind(vocabulary.LOAD, _FORMATS, faulty_share=0.01)
_LOAD, _REGISTER = "load_kw", "meter_kwh"
NO_VALUE = (-999, -9999, -99999)
_LARGEST_UNSAID_KW, _LARGEST_KW = 500.0, 1e6
_NAMES_A_POWER = re.compile("load|power|demand|leistung|effekt|teho", re.IGNORECASE)

_Rows = tuple[np.ndarray, Floats, Floats, Floats]  # their places, start_s, end_s, load_kw


def read_load(source: Source, site_zone: tzinfo | None, section: str = "site.load") -> Load:
    """Read a load as intervals of mean power. `site_zone` places the times that name no zone."""
    table = open_table(source, KIND, section)
    name = chosen_column(table)
    numbers = read_numbers(table, name, drop=False).without(NO_VALUE)
    if np.isnan(numbers.values[table.kept]).all():
        raise table.reading.refusal(f"{table.header(name)!r} holds no load")
    negative = numbers.values < 0
    fix = "give what the building uses as a positive number. If the meter nets PV, add the PV's output back"
    table.fault_in(name, negative, "is negative", fix, drop=False)
    numbers = replace(numbers, values=np.where(negative, np.nan, numbers.values))
    timeline, order = rows_in_order(table, name, numbers.values, site_zone)
    series = mean_powers(table, timeline, order, numbers)
    if not len(series.values):
        raise table.reading.refusal(f"{table.header(name)!r} holds too few readings to give a load")
    if timeline.dated and (longest_h := (series.end_s - series.start_s).max() / HOUR_S) > 2:
        table.reading.note(f"a row lasts up to {longest_h:.3g} hours, so peaks within it are not seen")
    table.leave_out(np.isnan(numbers.values), "with no load")
    return Load(series, table.account(), timeline.dated)


def chosen_column(table: Table, wanted: str = "the building's load") -> str:
    """Take the load of each interval where there is one, unless the case names the register."""
    table.require(wanted, _LOAD, _REGISTER)
    by_register = _REGISTER in table and (_LOAD not in table or _REGISTER in table.reading.source.columns)
    table.columns.pop(_LOAD if by_register else _REGISTER, None)
    return _REGISTER if by_register else _LOAD


def could_be_register(unit: units.Unit | None) -> bool:
    """Whether it is an energy that is not said to be each interval's."""
    return bool(unit and unit.summed and unit != units.EACH_INTERVAL)


def mean_powers(table: Table, timeline: Timeline, order: np.ndarray, numbers: Numbers) -> Series:
    """Return the power that a register's readings give, or else each interval's power or energy."""
    name, read = (_REGISTER, _from_register) if _REGISTER in table else (_LOAD, _from_intervals)
    rows, start_s, end_s, load_kw = read(table, timeline, order, numbers)
    if (huge := load_kw > _LARGEST_KW).any():
        fix = f"mend it, or see to {table.reading.key('units')}.{name} and {table.reading.key('missing')}"
        table.fault(table.mask(rows[huge]), f"{table.header(name)!r} reaches {load_kw[huge][0]:.4g} kW", fix)
    return as_series(table, timeline, start_s, end_s, np.where(huge, np.nan, load_kw))


def _from_intervals(table: Table, timeline: Timeline, order: np.ndarray, numbers: Numbers) -> _Rows:
    unit, given, header = numbers.unit, numbers.values[order], table.header(_LOAD)
    summed = bool(unit and unit.summed)
    if (not unit or could_be_register(unit)) and is_running_total(given):
        raise table.reading.refusal(
            f"{header!r} hardly ever falls, so it is probably a meter's running total: if so, set "
            f'{table.reading.key("columns")}.{_REGISTER} = "{header}"; if not, set '
            f'{table.reading.key("units")}.{_LOAD} = "{units.EACH_INTERVAL.label}"'
        )
    start_s, end_s = row_spans(table, timeline, order, _LOAD, "load", summed=summed)
    hours = (end_s - start_s) / HOUR_S
    could_be_energy = (hours != 1).any() and not _NAMES_A_POWER.search(header)
    if not unit and (could_be_energy or np.nanmedian(given) > _LARGEST_UNSAID_KW):
        doubt = "states no unit, and could be in several"
        raise table.unit_refusal(_LOAD, doubt, '"kW", "W", "kWh" or "Wh"')
    if summed and timeline.stamp is None:
        note_start_assumed(table)
    values = in_our_unit(table, _LOAD, numbers, units.KILOWATT)[order]
    return order, start_s, end_s, values / hours if summed else values


def _from_register(table: Table, timeline: Timeline, order: np.ndarray, numbers: Numbers) -> _Rows:
    """Return the rise between readings. A missed or false reading, or a reset, leaves a gap."""
    meter_kwh = in_our_unit(table, _REGISTER, numbers, units.KILOWATT_HOUR)
    order = order[np.isfinite(meter_kwh[order])]
    time_s = (timeline.time_s if timeline.end_s is None else timeline.end_s)[order]
    if len(order) < 2:
        raise table.reading.refusal(f"{table.header(_REGISTER)!r} is a running total, and has one reading")
    rise_kwh = np.diff(meter_kwh[order])
    falls = table.mask(order[1:][rise_kwh < 0])
    problem = f"the running total in {table.header(_REGISTER)!r} falls to {{}}"
    fix = f"if it is each interval's energy, name it in {table.reading.key('columns')}.{_LOAD}"
    table.fault(falls, problem, fix, table.cells(_REGISTER), drop=False)
    # After a reading that fell, the next rise may only be the way back from a false zero.
    sound = ~falls[order[1:]] & ~falls[order[:-1]] & (intervals(time_s, "start")[1][:-1] == time_s[1:])
    sound[:-1] &= (rise_kwh[1:] >= 0) | (rise_kwh[:-1] < -rise_kwh[1:])  # a rise that is then taken back
    table.reading.note("load_kw: the running total's rise from each reading to the next", routine=True)
    return order[1:], time_s[:-1], time_s[1:], np.where(sound, rise_kwh * HOUR_S / np.diff(time_s), np.nan)
