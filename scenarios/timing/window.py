"""The day's window: its steps in real time, and where times on the wall clock fall in it."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo

import numpy as np

from scenarios.case.sections import Day
from scenarios.case.values import minutes
from scenarios.errors import InputError
from scenarios.world import Floats, hours_between


@dataclass(frozen=True)
class Window:
    start: datetime  # in the site's zone
    step_h: float
    steps: int

    def __str__(self) -> str:
        return span_text(self.edges_s[0], self.edges_s[-1], self.start.tzinfo)

    @property
    def hours(self) -> float:
        return self.steps * self.step_h

    @property
    def edges_s(self) -> Floats:
        """The steps' edges, in seconds since 1970."""
        return self.start.timestamp() + (np.arange(self.steps + 1, dtype=float) * self.step_h * 3600).round(3)

    def wall_h(self, from_midnight: timedelta) -> float:
        """Return the real hours from the start to a wall-clock time, counted from the date's midnight."""
        midnight = datetime.combine(self.start.date(), time(), self.start.tzinfo)
        return hours_between(self.start, midnight + from_midnight)

    def span_h(self, from_midnight: timedelta, length: timedelta) -> tuple[float, float]:
        """Place a span that has no date on the day, of three, on which most of it is in the window."""
        starts = (from_midnight + timedelta(days=days) for days in (0, 1, -1))
        spans = [(self.wall_h(start), self.wall_h(start + length)) for start in starts]
        return max(spans, key=lambda span: round(min(span[1], self.hours) - max(span[0], 0.0), 1))

    def clock_span_h(self, start: str, end: str) -> tuple[float, float]:
        """Do so for two `Clock` times."""
        return self.span_h(*clock_span(start, end))

    def days_earlier(self, days: int) -> "Window":
        """Return the same steps, from the same time on the wall clock of an earlier date."""
        return Window(self.start - timedelta(days=days), self.step_h, self.steps)


def clock_span(start: str, end: str) -> tuple[timedelta, timedelta]:
    """Return the time from midnight and the length. The second `Clock` time may be on the next day."""
    length = minutes(end) - minutes(start)
    return timedelta(minutes=minutes(start)), timedelta(days=length < 0, minutes=length)


def day_window(day: Day, on: date, zone: tzinfo) -> Window:
    """Return a date's window. Its hours are on the wall clock, so a change of clocks alters its steps."""
    start = datetime.combine(on, time(), zone) + timedelta(minutes=minutes(day.start))
    real_minutes = ((start + timedelta(hours=day.hours)).timestamp() - start.timestamp()) / 60
    steps = round(real_minutes / day.step_minutes)
    if steps < 1 or abs(steps * day.step_minutes - real_minutes) > 0.02:
        changed = "" if abs(real_minutes - day.hours * 60) < 1 else f", as the clocks change on {on}"
        raise InputError(
            f"day.hours = {day.hours:g} is {real_minutes:g} minutes{changed}, which is no whole number of "
            f"steps of day.step_minutes = {day.step_minutes:g}. Change one of them."
        )
    return Window(start.astimezone(UTC).astimezone(zone), day.step_minutes / 60, steps)


def local_time(time_s: float, zone: tzinfo | None) -> datetime:
    """Return the time in a zone, for seconds since 1970."""
    return (datetime.fromtimestamp(0, UTC) + timedelta(seconds=float(time_s))).astimezone(zone or UTC)


def span_text(from_s: float, to_s: float, zone: tzinfo | None) -> str:
    first, last = local_time(from_s, zone), local_time(to_s, zone)
    return f"{first:%Y-%m-%d %H:%M} to {last:{'' if last.date() == first.date() else '%Y-%m-%d '}%H:%M}"
