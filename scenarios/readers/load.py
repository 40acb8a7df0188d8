"""A building's load: a table of time and power, a meter's export, or one day's profile."""

import re
from dataclasses import replace
from datetime import tzinfo

import numpy as np

from scenarios.readers.cells import units
from scenarios.readers.cells.numbers import Numbers, in_our_unit, read_numbers
from scenarios.readers.cells.series import intervals
from scenarios.readers.cells.timeline import HOUR_S, Timeline
from scenarios.readers.formats import meters, vocabulary
from scenarios.readers.formats.format import Kind
from scenarios.readers.intervals import as_series, row_spans, rows_in_order
from scenarios.readers.results import Load
from scenarios.readers.source import Source
from scenarios.readers.table.columns import listing
from scenarios.readers.table.table import Table, open_table
from scenarios.world import Floats

_KIND = Kind(vocabulary.LOAD, meters.FORMATS, faulty_share=0.01)
_LOAD, _REGISTER = "load_kw", "meter_kwh"
_NO_VALUE = (-999, -9999, -99999)
_LARGEST_UNSAID_KW, _LARGEST_KW = 500.0, 1e6
_NAMES_A_POWER = re.compile("load|power|demand|leistung|effekt|teho", re.IGNORECASE)

_Rows = tuple[Floats, Floats, Floats]  # start_s, end_s, load_kw


def read_load(source: Source, site_zone: tzinfo | None, section: str = "site.load") -> Load:
    """Read a load as intervals of mean power. `site_zone` places the times that name no zone."""
    table = open_table(source, _KIND, section)
    name = _chosen_column(table)
    numbers = _with_unit_column(table, name, read_numbers(table, name, drop=False).without(_NO_VALUE))
    values = _not_negative(table, name, numbers)
    timeline, order = rows_in_order(table, name, values, site_zone)
    if name == _REGISTER:
        meter_kwh = in_our_unit(table, name, replace(numbers, values=values), units.KILOWATT_HOUR)
        start_s, end_s, load_kw = _from_register(table, timeline, order, meter_kwh)
    else:
        start_s, end_s, load_kw = _from_intervals(table, timeline, order, replace(numbers, values=values))
    series = as_series(table, timeline, start_s, end_s, load_kw)
    if not len(series.values):
        raise table.reading.refusal(f"{table.header(name)!r} holds too few readings to give a load")
    if series.values.max() > _LARGEST_KW:
        raise table.reading.refusal(
            f"{table.header(name)!r} reaches {series.values.max():.4g} kW: mend it, set "
            f"{table.reading.key('units')}.{name}, or list the value in {table.reading.key('missing')}"
        )
    if timeline.dated and (longest_h := (series.end_s - series.start_s).max() / HOUR_S) > 2:
        table.reading.note(f"a row lasts up to {longest_h:.3g} hours, so peaks within it are not seen")
    table.leave_out(np.isnan(values), "with no load")
    return Load(series, table.account(), timeline.dated)


def _chosen_column(table: Table) -> str:
    """Take the load of each interval where there is one, unless the case names the register."""
    if _LOAD not in table and _REGISTER not in table:
        raise table.lacks(_LOAD, "the building's load")
    by_register = _REGISTER in table and (_LOAD not in table or _REGISTER in table.reading.source.columns)
    table.columns.pop(_LOAD if by_register else _REGISTER, None)
    return _REGISTER if by_register else _LOAD


def _with_unit_column(table: Table, name: str, numbers: Numbers) -> Numbers:
    if numbers.unit or "unit" not in table:
        return numbers
    spellings = sorted({cell.strip() for cell in set(table.cells("unit")[table.kept])} - {""})
    dimension = table.field(name).dimension
    assert dimension is not None
    stated = {dimension.parse(spelling) for spelling in spellings}
    if len(stated) > 1 or None in stated:
        raise table.reading.refusal(
            f"{table.header('unit')!r} holds {listing(spellings, 5)}: choose the electricity's rows with "
            f"{table.reading.key('where')}, or set {table.reading.key('units')}.{name}"
        )
    return replace(numbers, unit=next(iter(stated), None))


def _not_negative(table: Table, name: str, numbers: Numbers) -> Floats:
    if np.isnan(numbers.values[table.kept]).all():
        raise table.reading.refusal(f"{table.header(name)!r} holds no load")
    table.fault(
        numbers.values < 0,
        f"{{}} in {table.header(name)!r} is negative",
        "give what the building uses as a positive number. If the meter nets PV, add the PV's output back",
        table.cells(name),
        drop=False,
    )
    return np.where(numbers.values < 0, np.nan, numbers.values)


def _from_intervals(table: Table, timeline: Timeline, order: np.ndarray, numbers: Numbers) -> _Rows:
    unit, given = numbers.unit, numbers.values[order]
    summed = bool(unit and unit.summed)
    could_be_total = not unit or (summed and unit != units.EACH_INTERVAL)
    if could_be_total and _is_running_total(given[np.isfinite(given)]):
        header = table.header(_LOAD)
        raise table.reading.refusal(
            f"{header!r} hardly ever falls, so it is probably a meter's running total: if so, set "
            f'{table.reading.key("columns")}.{_REGISTER} = "{header}"; if not, set '
            f'{table.reading.key("units")}.{_LOAD} = "{units.EACH_INTERVAL.label}"'
        )
    start_s, end_s = row_spans(table, timeline, order, _LOAD, "load", summed=summed)
    hours = (end_s - start_s) / HOUR_S
    could_be_energy = (hours != 1).any() and not _NAMES_A_POWER.search(table.header(_LOAD))
    if not unit and (could_be_energy or np.nanmedian(given) > _LARGEST_UNSAID_KW):
        raise table.reading.refusal(
            f"{table.header(_LOAD)!r} states no unit, and could be in several: set "
            f'{table.reading.key("units")}.{_LOAD} to "kW", "W", "kWh" or "Wh"'
        )
    if summed and timeline.stamp is None:
        table.reading.note(
            "each time is read as the start of its row's interval; if it is the end, set "
            f'{table.reading.key("stamp")} = "end"'
        )
    values = in_our_unit(table, _LOAD, numbers, units.KILOWATT)[order]
    return start_s, end_s, values / hours if summed else values


def _is_running_total(values: Floats) -> bool:
    """A load falls about as often as it rises. A register falls only where it is reset."""
    changes = np.diff(values)
    rises, falls = int((changes > 0).sum()), int((changes < 0).sum())
    creeps = rises and not falls and values[0] > 50 * changes.max()
    return bool(creeps or rises >= max(6, 8 * falls))


def _from_register(table: Table, timeline: Timeline, order: np.ndarray, meter_kwh: Floats) -> _Rows:
    """Return the rise between readings. A missed reading or a reset leaves a gap."""
    order = order[np.isfinite(meter_kwh[order])]
    time_s = (timeline.time_s if timeline.end_s is None else timeline.end_s)[order]
    if len(order) < 2:
        raise table.reading.refusal(f"{table.header(_REGISTER)!r} is a running total, and has one reading")
    rise_kwh, falls = np.diff(meter_kwh[order]), np.zeros(len(table), bool)
    falls[order[1:]] = rise_kwh < 0
    table.fault(
        falls,
        f"the running total in {table.header(_REGISTER)!r} falls to {{}}",
        f"if it is each interval's energy, name it in {table.reading.key('columns')}.{_LOAD}",
        table.cells(_REGISTER),
        drop=False,
    )
    # After a reading that fell, the next rise may only be the way back from a false zero.
    sound = ~falls[order[1:]] & ~falls[order[:-1]] & (intervals(time_s, "start")[1][:-1] == time_s[1:])
    table.reading.note("load_kw: the running total's rise from each reading to the next", routine=True)
    return time_s[:-1], time_s[1:], np.where(sound, rise_kwh * HOUR_S / np.diff(time_s), np.nan)
