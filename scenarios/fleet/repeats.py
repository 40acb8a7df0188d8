"""A vehicle that comes more than once: its stays get names of their own, and follow one another."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from scenarios.fleet.fitting import EDGE_H, named
from scenarios.timing.window import Window
from scenarios.world import Stay, clock_time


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
        notes.append(
            f"{where}: stays of one vehicle overlap: {named(overlaps)}. The earlier is ended when the later "
            "begins, and still asks for all its energy. Mend the times or, for two vehicles, the names."
        )
    ends_h = {one.vehicle: later.arrival_h for one, later in pairs}
    return [
        replace(stay, departure_h=ends_h[stay.vehicle], stays_on=False) if stay.vehicle in ends_h else stay
        for stay in stays
    ]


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
