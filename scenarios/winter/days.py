"""A season's days: its own dates, and those after them on which its last vehicles are still there."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta, tzinfo

from scenarios.case import Case
from scenarios.errors import InputError
from scenarios.readers.results import Sessions
from scenarios.timing.window import Window, day_window
from scenarios.winter.roster import Roster, arriving, dates_from, whole_steps

_MOST_LATER_DAYS = 4


@dataclass(frozen=True)
class Slot:
    """One day, and the stays that begin in it."""

    window: Window
    new: Roster
    error: str = ""  # why it cannot be lived


def own_days(case: Case, sessions: Sessions | None, zone: tzinfo, first: date, last: date) -> Iterator[Slot]:
    """Yield each date's 24 hours. A single date keeps the case's hours, where those are more."""
    if abs(1440 / case.day.step_minutes - round(1440 / case.day.step_minutes)) > 1e-4:
        raise InputError(
            f"A continuous season has days of 24 hours, and day.step_minutes = {case.day.step_minutes:g} "
            "does not divide that. Use 15, 30 or 60."
        )
    hours = max(case.day.hours, 24.0) if first == last else 24.0
    for on in dates_from(first, last):
        window, error = _window(case, on, zone, hours)
        try:
            slot = Slot(window, Roster() if error else arriving(case, sessions, first, window), error)
        except InputError as fault:
            slot = Slot(window, Roster(), str(fault))
        yield slot


def last_windows(
    case: Case, last: Window, alone: bool, until_h: float, has_data: Callable[[Window], bool]
) -> list[Window]:
    """Return the last date's window and those after it, up to `until_h` or as far as the files reach.

    A date that stands `alone` has the case's own hours, unless a stay needs more.
    """
    zone, step_h = last.start.tzinfo, last.step_h
    assert zone
    least = day_window(case.day, last.start.date(), zone).steps if alone else last.steps
    windows, whole = [], last
    while True:
        wanted = min(max(whole_steps(until_h, step_h), least), whole.steps)
        if steps := _reach(whole, least, wanted, has_data):
            windows.append(replace(whole, steps=steps))
        until_h, least = until_h - whole.hours, 0
        over_a_day = whole.hours > 25  # a lone date with hours of its own, which no next date can follow
        ends = steps < whole.steps or len(windows) > _MOST_LATER_DAYS or over_a_day
        whole, error = _window(case, whole.start.date() + timedelta(days=1), zone, 24.0)
        if ends or error or whole_steps(until_h, step_h) <= 0:
            return windows


def _reach(whole: Window, least: int, most: int, has_data: Callable[[Window], bool]) -> int:
    """Return the most steps that have data, by bisection, and no fewer than `least`."""
    steps = most
    while least < most:
        least, most = (steps, most) if has_data(replace(whole, steps=steps)) else (least, steps - 1)
        steps = (least + most + 1) // 2
    return least


def _window(case: Case, on: date, zone: tzinfo, hours: float) -> tuple[Window, str]:
    """Where a change of the clocks leaves no whole number of steps, return about the day, and the error."""
    try:
        return day_window(case.day.model_copy(update={"hours": hours}), on, zone), ""
    except InputError:
        start = day_window(case.day.model_copy(update={"hours": 24.0, "step_minutes": 1.0}), on, zone).start
        step_h = case.day.step_minutes / 60
        error = f"The clocks change, and leave no whole number of steps of {case.day.step_minutes:g} minutes."
        return Window(start, step_h, round(hours / step_h)), f"{error} Set day.step_minutes to 15, 30 or 60."
