"""Where the rows of a sessions file, and other spans of the wall clock, fall in a window."""

from collections.abc import Container, Iterator
from datetime import timedelta

import numpy as np
import pandas as pd

from scenarios.case.sections import Fleet
from scenarios.fleet.fitting import EDGE_H, arrives_in, overlaps
from scenarios.readers.results import Sessions
from scenarios.timing.window import Window
from scenarios.world import clock_time

Span = tuple[float, float]

_EVERY_DAY = range(7)
_HOUR, _WEEK_H = timedelta(hours=1), 168.0
_A_STAY = ["row", "vehicle"]  # in a scaled fleet, copies share their row


def repeated(
    window: Window, from_midnight: timedelta, length: timedelta, weekdays: Container[int] = _EVERY_DAY
) -> list[Span]:
    """Return a span with no date on each of its weekdays near the window, the window's own date first."""
    earliest = -1 - min((from_midnight + length).days, 7)
    starts = (
        from_midnight + timedelta(days=days)
        for days in (0, 1, -1, 2, *range(-2, earliest - 1, -1))
        if (window.start.weekday() + days) % 7 in weekdays
    )
    return [(window.wall_h(start), window.wall_h(start + length)) for start in starts]


def reaching(sessions: Sessions, fleet: Fleet, window: Window) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the rows that reach into the window, and those of its date that do not.

    Each gains `arrival_h` and `departure_h`. A row with no date is placed once, where most of it is inside.
    """
    table = _placed(sessions, fleet, window)
    if not sessions.dated:
        inside_h = table["departure_h"].clip(upper=window.hours) - table["arrival_h"].clip(lower=0.0)
        table = table.loc[
            table.assign(inside_h=[round(hours, 1) for hours in inside_h])
            .groupby(_A_STAY, sort=False)["inside_h"]
            .idxmax()
        ]
    spans = zip(table["arrival_h"], table["departure_h"], strict=True)
    inside = pd.Series([overlaps(window, *span_h) for span_h in spans], table.index, bool)
    return table[inside], table[~inside & table["that_day"]]


def arriving(sessions: Sessions, fleet: Fleet, window: Window) -> pd.DataFrame:
    """Return the rows that arrive in the window, with `arrival_h` and `departure_h`."""
    table = _placed(sessions, fleet, window)
    return table[pd.Series([arrives_in(window, hour) for hour in table["arrival_h"]], table.index, bool)]


def of_its_date(sessions: Sessions, fleet: Fleet, window: Window) -> pd.DataFrame:
    """Return the rows that arrive on the window's date, inside it or not."""
    table = _placed(sessions, fleet, window)
    return table[table["that_day"]].drop_duplicates(_A_STAY)


def next_rows(sessions: Sessions, rows: pd.DataFrame, window: Window) -> Iterator[tuple[int, float] | None]:
    """Yield, for each placed row, the place in the table of its vehicle's next stay, and the hours away.

    That stay may be on any later day. None where a log has no later one.
    """
    table = sessions.table.reset_index(drop=True)
    if not sessions.dated:
        table = table.assign(days=table.get("days", [_EVERY_DAY] * len(table))).explode("days")
    zero = window.start if sessions.dated else timedelta()
    arrivals_h = ((table["arrival"] - zero) / _HOUR).to_numpy(float)
    if not sessions.dated:
        arrivals_h = arrivals_h + 24 * table["days"].to_numpy(float)
    places = table.groupby("vehicle").indices
    for row in rows.to_dict("records"):
        own = places[row["vehicle"]]
        later_h = arrivals_h[own] - (row["arrival"] - zero) / _HOUR
        if not sessions.dated:  # noon of the row's day, which a change of the clocks cannot move off that day
            noon = clock_time(window.start, row["arrival_h"]) - row["arrival"] + 12 * _HOUR
            later_h = (later_h - 24 * noon.weekday() - EDGE_H) % _WEEK_H + EDGE_H
        later_h = np.where(later_h > EDGE_H, later_h, np.inf)
        away_h = max(float(later_h.min()) - (row["departure"] - row["arrival"]) / _HOUR, 0.0)
        yield (table.index[own[later_h.argmin()]], away_h) if away_h < np.inf else None


def _placed(sessions: Sessions, fleet: Fleet, window: Window) -> pd.DataFrame:
    """Return the stays near the window, and whether each one's row arrives `that_day`."""
    return _dated(sessions, fleet, window) if sessions.dated else _repeating(sessions.table, window)


def _repeating(table: pd.DataFrame, window: Window) -> pd.DataFrame:
    days = table["days"] if "days" in table else [_EVERY_DAY] * len(table)
    rows = zip(table["arrival"], table["departure"] - table["arrival"], days, strict=True)
    spans = pd.DataFrame(
        [
            (place, *span_h, window.start.weekday() in weekdays)
            for place, (arrival, length, weekdays) in enumerate(rows)
            for span_h in repeated(window, arrival.to_pytimedelta(), length.to_pytimedelta(), weekdays)
        ],
        columns=["place", "arrival_h", "departure_h", "that_day"],
    ).astype({"place": int, "arrival_h": float, "departure_h": float, "that_day": bool})
    return table.iloc[spans.pop("place").to_numpy()].reset_index(drop=True).join(spans)


def _dated(sessions: Sessions, fleet: Fleet, window: Window) -> pd.DataFrame:
    table = sessions.table
    zone = (sessions.zone if fleet.date else None) or window.start.tzinfo
    midnight = pd.Timestamp(fleet.date or window.start.date())
    around = midnight.tz_localize("UTC")
    table = table[
        (table["departure"] > around - timedelta(days=1)) & (table["arrival"] < around + timedelta(days=4))
    ]
    walls = {
        name: table[name].dt.tz_convert(zone).dt.tz_localize(None) - midnight
        for name in ("arrival", "departure")
    }
    if fleet.date:
        hours = {name: [window.wall_h(wall.to_pytimedelta()) for wall in walls[name]] for name in walls}
    else:
        hours = {name: (table[name] - window.start) / timedelta(hours=1) for name in walls}
    that_day = (walls["arrival"] >= timedelta()) & (walls["arrival"] < timedelta(days=1))
    table = table.assign(arrival_h=hours["arrival"], departure_h=hours["departure"], that_day=that_day)
    return table.assign(departure_h=table[["arrival_h", "departure_h"]].max(axis=1))
