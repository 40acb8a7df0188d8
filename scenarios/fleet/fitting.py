"""Stays, fitted to the day: cut to its window, and each with a name of its own."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from math import exp

from scenarios.case.values import PackChoice
from scenarios.errors import InputError
from scenarios.pack import Pack
from scenarios.timing.window import Window
from scenarios.vehicles import library_pack
from scenarios.world import Stay

_MOST_NAMED = 6
_EDGE_H = 1e-7


def base_pack(choice: PackChoice) -> Pack:
    return checked(library_pack(str(choice.pack or "paper")), choice.pack_changes, "fleet")


def checked(pack: Pack, changes: dict[str, float], where: str) -> Pack:
    """Return a pack with some parameters changed."""
    pack = pack.model_copy(update=changes)
    if pack.min_c >= pack.max_c:
        raise InputError(f"{where}: min_c = {pack.min_c:g} must be below max_c = {pack.max_c:g}.")
    return pack


def named(names: Sequence[str]) -> str:
    """Return the first few names, for a note."""
    rest = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {rest} more" if rest > 0 else "")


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


def overlaps(window: Window, arrival_h: float, departure_h: float) -> bool:
    """A stay of no length counts where its instant is in the window."""
    return arrival_h < window.hours - _EDGE_H and (departure_h > _EDGE_H or arrival_h > -_EDGE_H)


def cut_to_window(stays: Iterable[Stay], window: Window, notes: list[str]) -> list[Stay]:
    """Keep the part of each stay that is in the window, and the same share of its energy.

    So a stay that spans two days' windows is charged once between them.
    """
    kept, cut, outside_kwh = [], [], 0.0
    for stay in stays:
        from_h, to_h = max(stay.arrival_h, 0.0), min(stay.departure_h, window.hours)
        before_h, after_h = from_h - stay.arrival_h, stay.departure_h - to_h
        part = replace(stay, arrival_h=from_h, departure_h=to_h)
        if before_h + after_h > _EDGE_H:
            soc_per_h = max(stay.target_soc - stay.arrival_soc, 0.0) / (stay.departure_h - stay.arrival_h)
            cooled = exp(-before_h * stay.pack.loss_kw_per_k / stay.pack.heat_capacity_kwh_per_k)
            part = replace(
                part,
                arrival_soc=stay.arrival_soc + soc_per_h * before_h,
                target_soc=stay.target_soc - soc_per_h * after_h,
                above_air_k=stay.above_air_k * cooled,
            )
            cut.append(stay.vehicle)
            outside_kwh += stay.wanted_kwh - part.wanted_kwh
        kept.append(part)
    if cut:
        notes.append(
            f"The day's window ({window}) cuts {len(cut)} of the stays: {named(cut)}. Each asks for the "
            f"share of its energy that matches its time inside, which leaves {outside_kwh:.1f} kWh outside "
            "this day. To have them whole, change day.start and day.hours."
        )
    return kept
