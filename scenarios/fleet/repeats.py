"""A vehicle that comes more than once: its stays get names of their own, and follow one another."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import timedelta
from itertools import pairwise

from scenarios.fleet.fitting import EDGE_H
from scenarios.readers.results import Sessions
from scenarios.timing.timetable import DAYS
from scenarios.timing.window import Window
from scenarios.words import named
from scenarios.world import Stay, clock_time

_OVERLAP = (
    "The earlier is ended when the later begins, and still asks for all its energy. Mend the times or, for "
    "two vehicles, the names."
)


def uniquely_named(stays: Iterable[Stay]) -> list[Stay]:
    """Call a vehicle's second stay `a#2`, by order of arrival. The stays keep their order."""
    stays = list(stays)
    taken, seen = {stay.vehicle for stay in stays}, Counter[str]()
    for index in sorted(range(len(stays)), key=lambda index: stays[index].arrival_h):
        name = stays[index].vehicle
        seen[name] += 1
        if seen[name] > 1:
            while f"{name}#{seen[name]}" in taken:
                seen[name] += 1
            stays[index] = replace(stays[index], vehicle=f"{name}#{seen[name]}")
    return stays


def overlapping(stays: Sequence[Stay]) -> list[tuple[Stay, Stay]]:
    """Return each stay that has not ended when the next one of its owner begins, with that one."""
    return [(one, later) for one, later in _in_turn(stays) if one.departure_h > later.arrival_h + EDGE_H]


def one_at_a_time(stays: Sequence[Stay], window: Window, where: str, notes: list[str]) -> list[Stay]:
    """End a stay where the same vehicle's next one begins."""
    pairs = overlapping(stays)
    if pairs:

        def clock(elapsed_h: float) -> str:
            return f"{clock_time(window.start, elapsed_h):%H:%M}"

        overlaps = [
            f"{one.vehicle} (until {clock(one.departure_h)}) with {later.vehicle} "
            f"(from {clock(later.arrival_h)})"
            for one, later in pairs
        ]
        notes.append(f"Warning: {where}: stays of one vehicle overlap: {named(overlaps)}. {_OVERLAP}")
    ends_h = {one.vehicle: later.arrival_h for one, later in pairs}
    return [
        replace(stay, departure_h=ends_h[stay.vehicle], stays_on=False) if stay.vehicle in ends_h else stay
        for stay in stays
    ]


def weekly_overlaps(sessions: Sessions) -> list[str]:
    """Return a note on the repeating rows that have one vehicle in two stays at once, on any weekday."""
    if sessions.dated or not sessions.names_vehicles:
        return []
    by_vehicle, found = defaultdict(list), defaultdict(list)
    for row in sessions.table.to_dict("records"):
        for day in row.get("days", range(7)):
            times = (row[name] + timedelta(days=day) for name in ("arrival", "departure"))
            by_vehicle[row["vehicle"]].append((*times, row["row"]))
    for vehicle, week in by_vehicle.items():
        week.sort()
        next_week = (week[0][0] + timedelta(days=7), None, week[0][2])
        for (_, departure, row), (arrival, _, later) in pairwise([*week, next_week]):
            if departure > arrival:
                found[vehicle, row, later].append(DAYS.names[arrival.days % 7][:3])
    overlaps = [
        f"{vehicle} in rows {row} and {later} ({DAYS.spelled(days)})"
        for (vehicle, row, later), days in found.items()
    ]
    where = f"{sessions.account.file}: over a week"
    return [f"Warning: {where}, stays of one vehicle overlap: {named(overlaps)}. {_OVERLAP}"] * bool(found)


def linked(stays: Sequence[Stay]) -> list[Stay]:
    """Let each stay with no temperature of its own follow the vehicle's last."""
    last = last_stays(stays)
    return [
        replace(stay, follows=last[stay.vehicle].vehicle if stay.keeps_c and stay.vehicle in last else None)
        for stay in stays
    ]


def last_stays(stays: Sequence[Stay]) -> dict[str, Stay]:
    """Return, by a stay's name, the one before it of the same owner."""
    return {later.vehicle: one for one, later in _in_turn(stays)}


def _in_turn(stays: Sequence[Stay]) -> Iterator[tuple[Stay, Stay]]:
    by_owner = defaultdict(list)
    for stay in sorted(stays, key=lambda stay: (stay.arrival_h, stay.departure_h)):
        if stay.owner is not None:
            by_owner[stay.owner].append(stay)
    for own in by_owner.values():
        yield from pairwise(own)
