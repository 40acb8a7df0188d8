"""A case, made concrete for every date of a continuous season, one day at a time."""

from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import islice, zip_longest
from typing import NamedTuple

from scenarios.case import Case
from scenarios.case.case import case_notes
from scenarios.day import booked_sessions, check_size, fleet_size, site_day, site_record, with_vehicles
from scenarios.errors import InputError
from scenarios.fleet.arrivals import faults
from scenarios.fleet.fitting import EDGE_H
from scenarios.fleet.needs import with_needs
from scenarios.site import DemandCharge
from scenarios.tariff.months import MonthlyCharge, monthly_charges
from scenarios.timing.wall import wall_clock
from scenarios.timing.window import Window
from scenarios.weather.place import locate
from scenarios.weather.record import Record
from scenarios.winter.ahead import LONGEST_H, first_steps, known, with_room_for
from scenarios.winter.days import Slot, last_windows, own_days
from scenarios.winter.roster import Roster, dates_from, handed_on, joined, moved, whole_steps
from scenarios.words import named
from scenarios.world import Day, Outlook, clock_time, hours_between


class Month(NamedTuple):
    """Where one month's demand charge stands in the season."""

    rule: str  # the charge's name, which every month shares
    month: date
    later_days: int  # of the season in that month, on which vehicles are booked to come


@dataclass(frozen=True, eq=False)
class Leg:
    """One day, as plain data. Its stays are whole, and what carries over is still to be filled in."""

    case: Case
    day: Day  # with the real prices, and the metering windows that end in it
    ahead: Outlook  # all that the scheduler knows, until the last booked stay ends
    was: dict[str, str]  # what yesterday called each stay that it hands on
    months: dict[str, Month]  # by demand charge
    last_month: date  # that is billed: later hours count with it

    @property
    def date(self) -> date:
        return self.day.outlook.start.date()


@dataclass(frozen=True)
class Gap:
    """A day that cannot be built."""

    date: date
    error: str


class Winter:
    """Iterating builds each day in turn, so that only a few are in memory."""

    def __init__(self, case: Case, first: date, last: date) -> None:
        self.first, self.last, self.notes = first, last, list(case_notes(case))
        self._case, self._place = case, locate(moved(case, first, first), self.notes)
        self.zone = self._place.zone
        self._sessions = booked_sessions(case, self.zone)
        self._vehicles, self._busy, self._windows, roster = 1, list[date](), list[Window](), Roster()
        for slot in own_days(case, self._sessions, self.zone, first, last):
            roster = joined(roster, slot.new, slot.window)
            self._windows.append(slot.window)
            self._busy += [slot.window.start.date()] * bool(slot.new.booked)
            self._vehicles = max(self._vehicles, fleet_size(case, roster.booked))
            until_h, roster = roster.until_h, handed_on(roster, slot.window)
        self._windows[-1:] = last_windows(case, self._windows[-1], first == last, until_h, self._has_data)
        opening, closing = self._windows[0], self._windows[-1]
        steps = round(hours_between(opening.start, closing.start) / opening.step_h) + closing.steps
        self._span = replace(opening, steps=steps)
        self._limit_kw = self._grid_limit_kw()
        self._charges = monthly_charges(case.tariff, self._span, list(dates_from(first, last)), self.notes)
        later = f" It goes on past {last} until they have left." * (closing.start.date() > last)
        self.notes.append(
            f"The season runs from {self._span}. It has the stays that are booked to begin on its days, and "
            f"none that began before.{later}"
        )

    def __len__(self) -> int:
        return len(self._windows)

    def __iter__(self) -> Iterator[Leg | Gap]:
        coming, roster = self._slots(), Roster()
        queue = deque(islice(coming, whole_steps(LONGEST_H, 24.0)))
        while queue:
            slot = queue.popleft()
            queue.extend(islice(coming, 1))
            roster = joined(roster, slot.new, slot.window)
            try:
                leg = (
                    _gap(slot, roster, slot.error)
                    if slot.error
                    else self._leg(slot.window, roster, list(queue))
                )
            except InputError as error:
                leg = _gap(slot, roster, str(error))
            yield leg
            roster = Roster() if isinstance(leg, Gap) else handed_on(roster, slot.window)

    def _slots(self) -> Iterator[Slot]:
        own = own_days(self._case, self._sessions, self.zone, self.first, self.last)
        for window, slot in zip_longest(self._windows, own):
            yield replace(slot, window=window) if slot else Slot(window, Roster())

    def _record(self, on: date) -> Record:
        return site_record(moved(self._case, self.first, on), self._place, self._vehicles)

    def _has_data(self, window: Window) -> bool:
        with suppress(InputError):
            return bool(site_day(self._record(window.start.date()), window, self._vehicles, []))
        return False

    def _grid_limit_kw(self) -> float | None:
        """Return one default for all days, where that would follow each day's building."""
        if self._case.site.grid_limit_kw is not None or not self._case.site.load:
            return None
        limits_kw = []
        for window in self._windows:
            with suppress(InputError):
                day = site_day(self._record(window.start.date()), window, self._vehicles, [])
                limits_kw.append(day.outlook.grid_limit_kw)
        if limits_kw:
            self.notes.append(
                f"site.grid_limit_kw is not set, so it is {max(limits_kw):g}: the highest day's default."
            )
        return max(limits_kw, default=None)

    def _leg(self, window: Window, roster: Roster, later: list[Slot]) -> Leg:
        on, notes = window.start.date(), list(roster.notes)
        record = self._record(on)
        if self._limit_kw is not None:
            record = replace(record, case=record.case.with_values({"site.grid_limit_kw": self._limit_kw}))
        day = site_day(record, window, self._vehicles, notes)
        broken = faults(record.case, self._sessions, window, roster.came, day.outlook.grid_limit_kw, notes)

        from_h = hours_between(self._span.start, window.start)
        until_h = min(
            max((stay.departure_h for stay in roster.booked), default=0.0),
            LONGEST_H,
            self._span.hours - from_h,
        )
        horizon = replace(window, steps=max(window.steps, whole_steps(until_h, window.step_h)))
        check_size(record.case, horizon, len(roster.booked))
        ahead = known(record, day.outlook, horizon.steps, notes)
        day = replace(day, outlook=replace(day.outlook, forecast=first_steps(ahead.forecast, window.steps)))
        stays = [
            replace(stay, arrival_h=stay.arrival_h + hours, departure_h=stay.departure_h + hours)
            for slot in later
            for hours in [hours_between(window.start, slot.window.start)]
            for stay in slot.new.booked
        ]
        booked, came = with_needs(record, ahead, roster.booked, roster.came, notes)
        metered = self._metered(horizon, from_h)
        ahead = replace(
            ahead, booked=tuple(booked), demand=tuple(until(one, horizon.hours) for one in metered)
        )
        billed = tuple(until(one, window.hours, cut=False) for one in metered)
        day = with_vehicles(
            day,
            booked,
            came,
            broken,
            tuple(one for one in billed if self._is_due(one, window)),
            notes,
        )
        months = {one.opening.name: self._month(one, on) for one in self._charges}
        last_month = self.last.replace(day=1) if self.last > self.first else date.max
        return Leg(record.case, day, with_room_for(ahead, stays), roster.was, months, last_month)

    def _month(self, charge: MonthlyCharge, on: date) -> Month:
        dates, month = self._busy or dates_from(self.first, self.last), charge.months[0]
        return Month(
            charge.rule.name, month, sum(on < other and other.replace(day=1) == month for other in dates)
        )

    def _metered(self, horizon: Window, from_h: float) -> list[DemandCharge]:
        """Return the charges of the months that a horizon touches. A window at its edge is whole."""
        margin = whole_steps(
            max((one.rule.window_minutes for one in self._charges), default=0) / 60, horizon.step_h
        )
        before = min(margin, round(from_h / horizon.step_h))
        after = min(margin, round((self._span.hours - from_h) / horizon.step_h) - horizon.steps)
        start = clock_time(horizon.start, -before * horizon.step_h)
        clock = wall_clock(
            Window(start, horizon.step_h, before + horizon.steps + after), self._case.tariff.holidays or ()
        )
        months = _months(horizon)
        return [
            one.within(clock, self.first, before * horizon.step_h)
            for one in self._charges
            if months & {*one.months}
        ]

    def _is_due(self, charge: DemandCharge, window: Window) -> bool:
        return any(
            one.opening.name == charge.name and _months(window) & {*one.months} for one in self._charges
        )


def until(charge: DemandCharge, hours: float, cut: bool = True) -> DemandCharge:
    """Return a charge with the windows that begin before an hour. One that spans it is cut, or left out."""
    windows = [
        one if one.to_h <= hours + EDGE_H else one.model_copy(update={"to_h": hours})
        for one in charge.windows
        if one.from_h < hours - EDGE_H and (cut or one.to_h <= hours + EDGE_H)
    ]
    return charge.model_copy(update={"windows": tuple(windows)})


def _gap(slot: Slot, roster: Roster, error: str) -> Gap:
    lost = [
        one.vehicle for one in roster.came if one.vehicle in roster.was or one.departure_h > slot.window.hours
    ]
    also = f" The stays that reach into it or out of it are dropped: {named(lost)}." if lost else ""
    return Gap(slot.window.start.date(), error + also)


def _months(window: Window) -> set[date]:
    end = clock_time(window.start, window.hours) - timedelta(seconds=1)
    return {on.replace(day=1) for on in dates_from(window.start.date(), end.date())}
