"""A file's series, laid on other intervals so that its integral is kept."""

import calendar
from collections.abc import Iterator
from datetime import date

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from scenarios.readers.results import COARSEST_S, Series
from scenarios.world import DAY_S, HOUR_S, Floats

_AROUND, _IN_A_RHYTHM = 3, 3  # so many spacings on each side, of which so many must be alike


def cut(series: Series, from_s: float, to_s: float, shift_s: float = 0.0) -> Series:
    """Return the entries that touch a span, once all are moved `shift_s` later."""
    first = np.searchsorted(series.end_s, from_s - shift_s)
    rows = slice(first, np.searchsorted(series.start_s, to_s - shift_s, "right"))
    return Series(series.start_s[rows] + shift_s, series.end_s[rows] + shift_s, series.values[rows])


def joined(parts: list[Series]) -> Series:
    """Return series that do not overlap as one, in time order."""
    start_s, end_s, values = np.hstack([(part.start_s, part.end_s, part.values) for part in parts])
    order = np.lexsort((end_s, start_s))
    return Series(start_s[order], end_s[order], values[order])


def typical_cut(series: Series, year: int, on: date, from_s: float, to_s: float) -> Series:
    """Do as `cut` for a typical year, which repeats. 29 February is its 28th again, where it has none."""
    leap = calendar.isleap(year)
    same_day = date(year, on.month, min(on.day, 28 + leap) if on.month == 2 else on.day)
    shift_s, year_s = (on - same_day).days * DAY_S, (365 + leap) * DAY_S
    return joined([cut(series, from_s, to_s, shift_s + years * year_s) for years in (-1, 0, 1)])


def gaps(series: Series, from_s: float, to_s: float) -> Iterator[tuple[float, float, float]]:
    """Yield each hole that reaches into a span: its start, its end, and the seconds that are missing.

    Readings at instants are whole at the spacing that they keep around there, from hourly to six-hourly.
    """
    usual_s = _usual_spacings_s(series.start_s) if series.instant and len(series.values) else 0.0
    before_s = np.append(min(from_s, *series.start_s[:1], np.inf), series.end_s)
    after_s = np.append(series.start_s, max(to_s, *series.end_s[-1:], -np.inf))
    missing_s = after_s - before_s - usual_s
    in_the_span = (after_s > from_s + 1) & (before_s < to_s - 1)
    for index in np.flatnonzero((missing_s > np.maximum(usual_s / 2, 1.0)) & in_the_span):
        yield float(before_s[index]), float(after_s[index]), float(missing_s[index])


def _usual_spacings_s(times_s: Floats) -> Floats:
    """Return the widest spacing that recurs near each: before the first time, between all, after the last."""
    if len(times_s) < 3:
        return np.full(len(times_s) + 1, HOUR_S)
    spacings_s = np.round(np.diff(times_s) / 900) * 900  # reports come a few minutes early or late
    near_s = sliding_window_view(np.pad(spacings_s, _AROUND, "symmetric"), 2 * _AROUND + 1)
    recurs = (near_s[:, :, None] == near_s[:, None, :]).sum(axis=2) >= _IN_A_RHYTHM
    return np.pad(np.clip((near_s * recurs).max(axis=1), HOUR_S, COARSEST_S), 1, "edge")


def means(series: Series, edges_s: Floats) -> Floats:
    """Return the mean between each pair of edges. Straight lines join instants and bridge holes."""
    times_s = np.column_stack([series.start_s, series.end_s]).ravel()
    knots_s = np.union1d(edges_s, times_s[(edges_s[0] < times_s) & (times_s < edges_s[-1])])
    at_middles = np.interp((knots_s[1:] + knots_s[:-1]) / 2, times_s, np.repeat(series.values, 2))
    return step_means(at_middles, knots_s, edges_s)


def step_means(values: Floats, knots_s: Floats, edges_s: Floats) -> Floats:
    """Average values, each of which holds between two knots, onto edges that are among the knots."""
    firsts = np.searchsorted(knots_s, edges_s)
    inside = slice(firsts[0], firsts[-1])
    step = np.repeat(np.arange(len(edges_s) - 1), np.diff(firsts))
    share = np.diff(knots_s)[inside] / np.diff(edges_s)[step]
    return np.bincount(step, values[inside] * share).astype(float).round(12)  # a constant stays that constant
