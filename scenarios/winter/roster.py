"""Who is on site on each day of a run. Times need no simulation, so they are settled here."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

from scenarios.case import Case
from scenarios.day import booked_sessions
from scenarios.fleet.arrivals import arrivals
from scenarios.fleet.fitting import EDGE_H
from scenarios.fleet.repeats import linked, one_at_a_time
from scenarios.readers.results import Sessions
from scenarios.timing.window import Window
from scenarios.world import Outlook, Stay, hours_between


@dataclass(frozen=True)
class Roster:
    """A day's stays, whole, in hours from its start. Those from earlier days come first."""

    booked: list[Stay] = field(default_factory=list)
    came: list[Stay] = field(default_factory=list)
    was: dict[str, str] = field(default_factory=dict)  # what yesterday called each stay that it hands on
    notes: list[str] = field(default_factory=list)

    @property
    def until_h(self) -> float:
        """When the last of them leaves."""
        return max((stay.departure_h for stay in (*self.booked, *self.came)), default=0.0)


def moved(case: Case, first: date, on: date) -> Case:
    """Return the case for a later date. The dates of borrowed files go with the first, and move on."""
    return case.with_values(date_changes(case, first, on))


def date_changes(case: Case, first: date, on: date) -> dict[str, date]:
    starts = {
        "day.date": first,
        "fleet.date": case.fleet.date,
        "tariff.date": case.tariff.date,
        "site.load.date": case.site.load.date if case.site.load else None,
    }
    return {key: start + (on - first) for key, start in starts.items() if start}


def arriving(case: Case, sessions: Sessions | None, first: date, window: Window) -> Roster:
    """Return the stays that are booked to begin in a day."""
    notes: list[str] = []
    booked, came = arrivals(moved(case, first, window.start.date()), sessions, window, first, notes)
    return Roster(booked, came, {}, notes)


def cut_kwh(case: Case, day: Outlook) -> float:
    """Return what the stays that begin within 24 hours want, less what a single day asks for.

    Over consecutive days that adds up to the energy that no window holds.
    """
    sessions = booked_sessions(case, day.start.tzinfo)
    hours = hours_between(day.start, day.start + timedelta(days=1))
    window = Window(day.start, max(hours, day.steps * day.step_h), 1)
    whole = arriving(case, sessions, day.start.date(), window).booked
    whole_kwh, asked_kwh = (sum(stay.wanted_kwh for stay in stays) for stays in (whole, day.booked))
    return round(whole_kwh - asked_kwh, 9) + 0.0  # never -0.0


def handed_on(roster: Roster, window: Window) -> Roster:
    """Return the stays that outlast a day, in hours from its end."""
    hours, handed = window.hours, Roster()
    booked, came = ({stay.vehicle: stay for stay in stays} for stays in (roster.booked, roster.came))
    for was in came | booked:
        name = was if was in roster.was else f"{was} ({window.start:%m-%d})"
        real, known = came.get(was), booked.get(was)
        arrived = real is not None and real.arrival_h < hours - EDGE_H
        if stays := real is not None and real.departure_h > hours + EDGE_H:
            handed.came.append(_later(came[was], name, hours, arrived))
        # One who came unannounced has said by now when they leave, and one who is overdue may go any time.
        # One who has not come is awaited for another day: nobody knows whether they will.
        awaited = not arrived and was not in roster.was and known and known.departure_h > hours + EDGE_H
        if awaited or (arrived and stays):
            known = _later(known or came[was], name, hours, arrived)
            handed.booked.append(replace(known, departure_h=max(known.departure_h, window.step_h)))
        if stays or awaited:
            handed.was[name] = was
    return handed


def joined(earlier: Roster, new: Roster, window: Window) -> Roster:
    """Return a day's roster, in which each vehicle's stays follow one another."""
    if not earlier.was:
        return new
    notes = list(new.notes)
    booked, came = (
        linked(one_at_a_time(stays, window, "The sessions", notes))
        for stays in (earlier.booked + new.booked, earlier.came + new.came)
    )
    return Roster(booked, came, earlier.was, notes)


def _later(stay: Stay, name: str, hours: float, here: bool) -> Stay:
    stay = replace(stay, vehicle=name, follows=None, departure_h=stay.departure_h - hours)
    if here:
        return replace(stay, arrival_h=0.0, here_already=True, trip=None, keeps_c=False)
    return replace(stay, arrival_h=max(stay.arrival_h - hours, 0.0))


def dates_from(first: date, last: date) -> Iterator[date]:
    return (first + timedelta(days=days) for days in range((last - first).days + 1))


def whole_steps(hours: float, step_h: float) -> int:
    return math.ceil(hours / step_h - 1e-7)
