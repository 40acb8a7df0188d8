"""The simulation's clock, the order of simultaneous events, and the log of them."""

import math
from enum import IntEnum
from typing import NamedTuple

import simpy
from simpy.events import NORMAL

_TICKS_PER_H = 2**32  # under a microsecond; sums of such times are exact, so "simultaneous" is too


class Phase(IntEnum):
    """Events of one instant happen in this order, and within a phase in the order of the stays."""

    METER = 2  # SimPy's own priorities are 0 and 1, so each phase's consequences come before the next
    WEATHER = 3
    DEPARTURE = 4
    ARRIVAL = 5
    FAULT = 6
    DISPATCH = 7
    BMS = 8
    PROTECTION = 9
    CLOSE = 10  # of a day in a continuous season


class Happening(NamedTuple):
    """One row of the event log."""

    time_h: float
    vehicle: str
    event: str
    detail: str


def on_clock(time_h: float) -> float:
    """Round a time of the calendar to the millisecond, and then to a tick."""
    return round(round(time_h * 3.6e6) / 3.6e6 * _TICKS_PER_H) / _TICKS_PER_H


def next_mark_h(time_h: float, every_h: float) -> float:
    """Return the first multiple of a span that lies after a time."""
    return on_clock((math.floor(time_h / every_h + 1e-6) + 1) * every_h)


def next_tick(time_h: float) -> float:
    """Return the first tick after a computed instant."""
    return (math.floor(time_h * _TICKS_PER_H) + 1) / _TICKS_PER_H


class Appointment(simpy.Event):
    """An event that, once it succeeds, happens after its delay and in its phase."""

    delay_h = 0.0
    phase: int


class Clock(simpy.Environment):
    """Counts hours from the day's start."""

    def __init__(self, start_h: float) -> None:
        super().__init__(on_clock(start_h))
        self.happenings: list[Happening] = []

    def at(self, time_h: float, phase: Phase) -> simpy.Event:
        """Return an event that happens at a tick, in a phase."""
        event = Appointment(self)
        event.delay_h, event.phase = time_h - self.now, phase
        return event.succeed()

    def schedule(self, event: simpy.Event, priority: int = NORMAL, delay: float = 0) -> None:
        """`succeed` takes no time and no priority, so an appointment brings its own."""
        if isinstance(event, Appointment):
            priority, delay = event.phase, event.delay_h
        super().schedule(event, priority, delay)  # type: ignore[arg-type]  # any whole number orders

    def log(self, vehicle: str, event: str, detail: str = "") -> None:
        self.happenings.append(Happening(self.now, vehicle, event, detail))


class SeasonClock(Clock):
    """Runs on from day to day, and counts hours from the start of the present one."""

    _day_start_h = 0.0

    @property
    def now(self) -> float:
        return super().now - self._day_start_h

    def next_day(self) -> simpy.Event:
        """Start the count and the log afresh. Return the new day's first event."""
        self._day_start_h, self.happenings = super().now, []
        return self.at(0.0, Phase.METER)


class Bell:
    """Wakes one process in its phase, once however often it is rung before then."""

    def __init__(self, clock: Clock, phase: Phase) -> None:
        self._clock, self._phase = clock, phase
        self._event: Appointment | None = None
        self._due_h = math.inf

    def wait(self) -> simpy.Event:
        """Return the event to yield. Waiting anew cancels a ring that was set for later."""
        self._event, self._due_h = Appointment(self._clock), math.inf
        return self._event

    def ring(self) -> None:
        if self._event is not None:
            self._event.phase = self._phase
            self._event.succeed()
            self._event = None

    def ring_at(self, time_h: float) -> None:
        """Ring later, unless the bell is rung sooner."""
        if time_h < self._due_h:
            self._due_h = time_h
            self._clock.at(time_h, Phase.METER).callbacks.append(self._ring_if_due)

    def _ring_if_due(self, _: simpy.Event) -> None:
        if self._due_h == self._clock.now:
            self.ring()
