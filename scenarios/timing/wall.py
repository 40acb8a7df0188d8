"""A window, minute by minute on the wall clock, and what goes by that clock laid on its steps."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from scenarios.errors import InputError
from scenarios.readers.results import Account, Series
from scenarios.timing.series import cut, gaps, means, step_means
from scenarios.timing.timetable import DAY_MINUTES
from scenarios.timing.window import Window, local_time, span_text
from scenarios.world import DAY_S, Floats

_SUNDAY = 6


@dataclass(frozen=True, eq=False)
class WallClock:
    """A window in pieces, each inside one step and one minute."""

    window: Window
    knots_s: Floats  # the pieces' edges
    dates: NDArray[np.datetime64]  # [piece], as are the rest
    month: NDArray[np.intp]  # from 0, as in a timetable
    weekday: NDArray[np.intp]
    minute: NDArray[np.intp]

    def at(self, timetable: NDArray[Any]) -> NDArray[Any]:
        """Return each piece's entry in a table by month, weekday and minute."""
        return np.asarray(timetable[self.month, self.weekday, self.minute])

    def step_means(self, by_piece: Floats) -> Floats:
        return step_means(by_piece, self.knots_s, self.window.edges_s)


def wall_clock(window: Window, holidays: Iterable[date] = ()) -> WallClock:
    """Return a window's pieces. A holiday counts as a Sunday."""
    edges_s = window.edges_s
    knots_s = np.union1d(edges_s, np.arange(edges_s[0], edges_s[-1], 60.0))
    utc = pd.DatetimeIndex(np.floor(knots_s[:-1]).astype("datetime64[s]"), tz="UTC")
    wall = utc.tz_convert(window.start.tzinfo).tz_localize(None)
    dates = wall.to_numpy().astype("datetime64[D]")
    weekday = np.where(np.isin(dates, np.array(list(holidays), "datetime64[D]")), _SUNDAY, wall.day_of_week)
    minute = np.asarray(wall.hour * 60 + wall.minute)
    return WallClock(window, knots_s, dates, np.asarray(wall.month - 1), weekday, minute)


@dataclass(frozen=True)
class Wording:
    """What messages call a file's values, and the table of its keys."""

    one: str
    many: str
    section: str


def file_means(
    series: Series,
    dated: bool,
    account: Account,
    words: Wording,
    window: Window,
    on: date | None,
    notes: list[str],
) -> Floats:
    """Return each step's mean of a file's values, from the date `on` if that is given."""
    notes += account.notes
    try:
        given = series, account.file, words, window
        return _dated_means(*given, on, notes) if dated else _profile_means(*given)
    except InputError as gap:
        raise InputError(account.of_a_gap(str(gap))) from None


def _profile_means(series: Series, file: str, words: Wording, window: Window) -> Floats:
    """Return each step's mean of one day's profile. A missing value is never filled."""
    by_minute = means(series, np.linspace(0.0, DAY_S, DAY_MINUTES + 1))
    for from_s, to_s, _ in gaps(series, 0.0, DAY_S):
        by_minute[int(from_s // 60) : int(to_s // 60)] = np.nan
    clock = wall_clock(window)
    values = clock.step_means(by_minute[clock.minute])
    if np.isnan(values).any():
        missing = local_time(window.edges_s[np.isnan(values).argmax()], window.start.tzinfo)
        raise InputError(f"{file} has no {words.one} for {missing:%H:%M}. Add it, or change the day's hours.")
    return values


def _dated_means(
    whole: Series, file: str, words: Wording, window: Window, on: date | None, notes: list[str]
) -> Floats:
    zone = window.start.tzinfo
    if on and (days := (window.start.date() - on).days):
        notes.append(f"The {words.many} are those of {on} in {file}, on the site's clock, {zone}.")
        window = window.days_earlier(days)
    edges_s = window.edges_s
    series = cut(whole, edges_s[0], edges_s[-1])
    for from_s, to_s, _ in gaps(series, edges_s[0], edges_s[-1]):
        raise InputError(
            f"{file} has no {words.one} from {span_text(from_s, to_s, zone)}; its {words.many} run from "
            f"{span_text(whole.start_s[0], whole.end_s[-1], zone)}. Fill the gap, or set day.date; "
            f"{words.section}.date takes another day's {words.many}."
        )
    return means(series, edges_s)
