"""Rows in time to a series: how long each row lasts, and what becomes of doubled ones."""

import numpy as np
import pandas as pd

from scenarios.readers.cells.timeline import Groups, Timeline
from scenarios.readers.results import Series
from scenarios.readers.source import Stamp
from scenarios.readers.table.table import Table
from scenarios.readers.table.where import where_advice
from scenarios.world import HOUR_S, Floats

_SHARE_BEFORE = {"start": 0.0, "middle": 0.5, "end": 1.0}

STAMP_WORDS = {
    "start": "the mean of the interval that starts at its time",
    "middle": "the mean of the interval centred on its time",
    "end": "the mean of the interval that ends at its time",
    "instant": "a reading at its time",
}


def drop_doubles(table: Table, timeline: Timeline, groups: Groups, values: dict[str, Floats]) -> None:
    """Leave one row for each time. Rows that differ only in their blanks are merged, in `values`."""
    _drop_overlaps(table, timeline, groups)
    rows = np.flatnonzero(table.kept)
    keys = pd.DataFrame({"group": groups[rows], "time": timeline.time_s[rows]})
    doubled = keys.duplicated(keep=False).to_numpy()
    if not doubled.any():
        return
    rows, keys = rows[doubled], keys[doubled]
    stated = values if timeline.end_s is None else {**values, "end": timeline.end_s}
    same_time = pd.DataFrame({name: v[rows] for name, v in stated.items()}).groupby(list(keys.to_numpy().T))
    differ = table.mask(rows[(same_time.transform("max") > same_time.transform("min")).any(axis=1)])
    if not table.reading.format.reports or differ.sum() > 0.1 * table.kept.sum():
        fix = f"remove the wrong ones. If the clocks went back, set {table.reading.key('timezone')}"
        if not table.bears(differ):
            fix = where_advice(table, groups, timeline.time_s) or fix
        table.fault(differ, "rows for the same time differ", fix)
    for name, column in same_time.transform("last").items():
        stated[name][rows] = column
    table.leave_out(table.mask(rows[keys.duplicated()]), "as another row has the same time")


def _drop_overlaps(table: Table, timeline: Timeline, groups: Groups) -> None:
    """Blame the row whose stated end passes the next start; first of all one of an unusual length."""
    if timeline.end_s is None:
        return
    fix = f"mend it, or choose one product's rows with {table.reading.key('where')}"
    length_s = timeline.end_s - timeline.time_s
    table.fault(length_s <= 0, "its interval does not end after it starts", fix)
    for suspect in (length_s != np.median(length_s[table.kept] if table.kept.any() else 0), True):
        overlaps = np.zeros(len(table), bool)
        for order in in_time_order(table, timeline, groups):
            starts_s = np.append(timeline.time_s[order], np.inf)
            next_s = starts_s[np.searchsorted(starts_s, starts_s[:-1], "right")]
            overlaps[order] = timeline.end_s[order] > next_s
        table.fault(overlaps & suspect, "its interval overlaps the next", fix)


def usual_gaps_s(time_s: Floats) -> Floats | None:
    """Return the file's resolution at each of the gaps between sorted times; None if they keep no rhythm.

    Three like gaps in a row set the resolution, so it may change along the file.
    """
    gaps_s = np.diff(time_s)
    if (gaps_s == gaps_s[:1]).all():
        return gaps_s
    alike = np.abs(np.diff(gaps_s)) <= 0.05 * gaps_s[1:]
    if len(gaps_s) < 3:
        return gaps_s if alike.all() else None
    starts_run = np.append(alike[:-1] & alike[1:], [False, False])
    if not starts_run.any():
        return None
    usual_s = pd.Series(np.where(starts_run, gaps_s, np.nan)).ffill().bfill().to_numpy()
    return np.minimum(usual_s, max(3 * HOUR_S, 6 * np.median(gaps_s)))  # a day's hole is never a resolution


def intervals(time_s: Floats, stamp: Stamp) -> tuple[Floats, Floats]:
    """Return where each row starts and ends. A hole in a regular file stays a hole."""
    if stamp == "instant":
        return time_s, time_s
    if stamp == "end":
        start_s, end_s = intervals(-time_s[::-1], "start")
        return -end_s[::-1], -start_s[::-1]
    gaps_s, usual_s = np.diff(time_s), usual_gaps_s(time_s)
    if not len(gaps_s):
        gaps_s = usual_s = np.array([float(HOUR_S)])
    spans_s = gaps_s if usual_s is None else np.where(gaps_s < 1.5 * usual_s, gaps_s, usual_s)
    spans_s = np.concatenate([spans_s[:1], spans_s, spans_s[-1:]])[: len(time_s) + 1]
    before = _SHARE_BEFORE[stamp]
    return time_s - before * spans_s[:-1], time_s + (1 - before) * spans_s[1:]


def in_time_order(table: Table, timeline: Timeline, groups: Groups) -> list[np.ndarray]:
    """Return the places of each group's rows."""
    places = np.flatnonzero(table.kept)
    places = places[np.lexsort((timeline.time_s[places], groups[places]))]
    return np.split(places, np.searchsorted(groups[places], np.arange(groups.max(initial=0)) + 1))


def is_running_total(values: Floats, fewest_rises: float = 6) -> bool:
    """What is measured falls about as often as it rises. A register falls only where it is reset."""
    values = values[np.isfinite(values)]
    changes = np.diff(values)
    rises, falls = int((changes > 0).sum()), int((changes < 0).sum())
    creeps = rises and not falls and values[0] > 50 * changes.max()
    return bool(creeps or rises >= max(fewest_rises, 8 * falls))


def note_start_assumed(table: Table, *, routine: bool = False) -> None:
    assumed, key = "each time is read as the start of its row's interval", table.reading.key("stamp")
    table.reading.note(f'{assumed}; if it is the end, set {key} = "end"', routine=routine)


def known(start_s: Floats, end_s: Floats, values: Floats) -> Series:
    given = np.isfinite(values)
    return Series(start_s[given], end_s[given], values[given])
