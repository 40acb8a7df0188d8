"""One quantity that holds over intervals, with dates or as one day's profile: prices, and a load."""

from dataclasses import replace
from datetime import tzinfo

import numpy as np

from scenarios.readers.cells import series
from scenarios.readers.cells.timeline import Timeline, read_timeline
from scenarios.readers.results import Series
from scenarios.readers.table.table import Table
from scenarios.world import DAY_S, Floats

_MOST_CHANGES = 8  # a profile of so few rows lists the times at which its value changes


def rows_in_order(
    table: Table, name: str, values: Floats, site_zone: tzinfo | None
) -> tuple[Timeline, np.ndarray]:
    """Return the times, and the places of the rows that count. Doubled rows are merged, in `values`."""
    groups = np.zeros(len(table), np.intp)
    rare_zero = (values == 0) & (np.sum(values == 0) < 0.05 * len(values))
    timeline = read_timeline(table, site_zone, groups, blank=np.isnan(values), filler=rare_zero)
    if not timeline.timed and len(np.unique(timeline.time_s[table.kept])) < table.kept.sum():
        raise table.lacks("hour", "the time of day")
    if not timeline.dated and timeline.end_s is not None:
        timeline = replace(timeline, end_s=timeline.end_s + DAY_S * (timeline.end_s <= timeline.time_s))
    series.drop_doubles(table, timeline, groups, {name: values})
    order = series.in_time_order(table, timeline, groups)[0]
    given = np.flatnonzero(np.isfinite(values[order]))
    if len(given) > 3 and timeline.end_s is None and (every := np.gcd.reduce(np.diff(given))) > 1:
        table.reading.note(f"{table.header(name)!r} is given in one row of {every}, and holds for them all")
        return timeline, order[given[0] % every :: every]
    return timeline, order


def row_spans(
    table: Table, timeline: Timeline, order: np.ndarray, name: str, noun: str, *, summed: bool = False
) -> tuple[Floats, Floats]:
    """Return where each row starts and ends. An energy, `summed`, is never stretched to the next row."""
    reading, time_s = table.reading, timeline.time_s[order]
    if timeline.end_s is not None:
        return time_s, timeline.end_s[order]
    regular = len(time_s) > 1 and series.usual_gaps_s(time_s) is not None
    if summed and not regular:
        raise reading.refusal(
            f"{table.header(name)!r} is an energy, and the times keep no rhythm to tell over how long: add "
            "a column `end`, or give the power"
        )
    if timeline.dated:
        stamp = "start" if timeline.stamp in (None, "instant") else timeline.stamp
        if not regular:
            reading.note(f"its times keep no rhythm: a {noun} holds until the next, a lone one for an hour")
        reading.note(f"{name}: {series.STAMP_WORDS[stamp]}", routine=True)
        return series.intervals(time_s, stamp)
    if regular and (summed or len(time_s) > _MOST_CHANGES):
        return series.intervals(time_s, "end" if timeline.stamp == "end" else "start")
    if timeline.stamp == "end":
        return np.append(time_s[-1] - DAY_S, time_s[:-1]), time_s
    reading.note(f"each {noun} holds until the next, round the clock", routine=True)
    return time_s, np.append(time_s[1:], time_s[0] + DAY_S)


def as_series(table: Table, timeline: Timeline, start_s: Floats, end_s: Floats, values: Floats) -> Series:
    """Return the known values. In a profile, what runs past midnight is brought round to the morning."""
    if timeline.dated:
        return series.known(start_s, end_s, values)
    if end_s[-1] - start_s[0] > DAY_S:
        raise table.reading.refusal("its times have no date, and cover more than one day: add the dates")
    days_s = np.array([[-DAY_S], [0], [DAY_S]])
    start_s, end_s = (np.clip(edge_s + days_s, 0, DAY_S).ravel() for edge_s in (start_s, end_s))
    return series.known(start_s, end_s, np.where(end_s > start_s, np.tile(values, 3), np.nan))
