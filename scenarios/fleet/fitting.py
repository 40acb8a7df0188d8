"""Stays, fitted to the day's window."""

from collections.abc import Iterable
from dataclasses import replace
from math import exp

from scenarios.pack import WITHOUT_DEPARTURE
from scenarios.timing.window import Window
from scenarios.words import named
from scenarios.world import Stay

EDGE_H = 1e-7


def overlaps(window: Window, arrival_h: float, departure_h: float) -> bool:
    """A stay of no length counts where its instant is in the window."""
    return arrival_h < window.hours - EDGE_H and (departure_h > EDGE_H or arrival_h > -EDGE_H)


def arrives_in(window: Window, arrival_h: float) -> bool:
    """Of windows that follow one another, exactly one has each arrival."""
    return -EDGE_H < arrival_h < window.hours - EDGE_H


def staying_on(stay: Stay) -> Stay:
    """Return a stay that outlasts the window: nobody drives off at its end, so nothing is warmed for that."""
    return replace(stay, pack=stay.pack.model_copy(update=WITHOUT_DEPARTURE), stays_on=True)


def cut_to_window(stays: Iterable[Stay], window: Window, notes: list[str]) -> list[Stay]:
    """Keep the part of each stay that is in the window, and the same share of its energy.

    So a stay that spans two days' windows is charged once between them.
    """
    kept, cut, unwarmed, outside_kwh = [], [], [], 0.0
    for stay in stays:
        from_h, to_h = max(stay.arrival_h, 0.0), min(stay.departure_h, window.hours)
        before_h, after_h = from_h - stay.arrival_h, stay.departure_h - to_h
        part = replace(stay, arrival_h=from_h, departure_h=to_h)
        if before_h + after_h > EDGE_H:
            soc_per_h = max(stay.target_soc - stay.arrival_soc, 0.0) / (stay.departure_h - stay.arrival_h)
            if (needed_soc := stay.duty.needed_soc) is not None:
                needed_soc -= (
                    max(needed_soc - stay.arrival_soc, 0.0) * after_h / (stay.departure_h - stay.arrival_h)
                )
            cooled = exp(-before_h * stay.pack.loss_kw_per_k / stay.pack.heat_capacity_kwh_per_k)
            part = replace(
                part,
                arrival_soc=stay.arrival_soc + soc_per_h * before_h,
                target_soc=stay.target_soc - soc_per_h * after_h,
                duty=replace(stay.duty, needed_soc=needed_soc),
                above_air_k=stay.above_air_k * cooled,
                trip=None if before_h > EDGE_H else stay.trip,  # it ended before the day
                next_trip=None if after_h > EDGE_H else stay.next_trip,
            )
            outside_kwh += stay.wanted_kwh - part.wanted_kwh
            cut.append(stay.vehicle)
        if after_h > EDGE_H:
            part = staying_on(part)
            unwarmed += [stay.vehicle] * (part.pack != stay.pack)
        kept.append(part)
    if cut:
        notes.append(
            f"The day's window ({window}) cuts {len(cut)} of the stays: {named(cut)}. Each asks for the "
            f"share of its energy that matches its time inside, which leaves {outside_kwh:.1f} kWh outside "
            "this day. To have them whole, change day.start and day.hours."
        )
    if unwarmed:
        notes.append(
            f"The day ends before the departure of {named(unwarmed)}, so it holds no preheating of the cabin "
            "and no departure_c for them."
        )
    return kept
