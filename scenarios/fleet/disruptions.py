"""What the case says goes wrong: with the vehicles, and with the equipment."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from difflib import get_close_matches
from typing import TypeVar

import numpy as np

from scenarios.case import Case, files
from scenarios.case.sections import Visitor
from scenarios.case.values import minutes
from scenarios.draws import stream
from scenarios.errors import InputError
from scenarios.fleet.fitting import EDGE_H, cut_to_window, overlaps, staying_on
from scenarios.fleet.logged import above_air_k, logged_stays
from scenarios.fleet.packs import Packs, target_soc
from scenarios.fleet.placing import Span, repeated
from scenarios.fleet.repeats import linked, one_at_a_time, uniquely_named
from scenarios.fleet.stated import stated
from scenarios.pack import Pack
from scenarios.readers.results import Sessions
from scenarios.readers.sessions import read_sessions
from scenarios.timing.window import Window
from scenarios.words import as_known, named
from scenarios.world import Faults, Floats, Stay, hours_within

TIMED_KEYS = ("late_minutes", "leaves_early_minutes", "no_shows")

_Value = TypeVar("_Value")


def realized_stays(case: Case, window: Window, booked: Sequence[Stay], notes: list[str]) -> list[Stay]:
    """Return who really comes, and when, inside the window."""
    log = real_sessions(case, window)
    stays = as_booked(logged_stays(log, case, window, notes), booked) if log else booked
    check_names(case, TIMED_KEYS, [stay.vehicle for stay in stays])
    came = disrupted(case, window, stays, window.hours, notes)
    spans = [(one, window.clock_span_h(one.arrival, one.departure)) for one in case.disruptions.unannounced]
    return came + cut_to_window(visitors(case, window, spans, [*booked, *stays], notes), window, notes)


def real_sessions(case: Case, window: Window) -> Sessions | None:
    """Return the stays that come in place of the booked, if the case has a file of them."""
    keys = case.disruptions.sessions
    return files.read(read_sessions, keys, window.start.tzinfo, "disruptions.sessions") if keys else None


def as_booked(stays: Sequence[Stay], booked: Sequence[Stay]) -> list[Stay]:
    """Spell the stays that came as the bookings do, where they differ in letter case alone."""
    came, names = {stay.vehicle for stay in stays}, {stay.vehicle for stay in booked}
    spelled = {
        name: known
        for name in came - names
        if (known := as_known(name, names)) and as_known(known, came) == name
    }
    return linked([replace(stay, vehicle=spelled.get(stay.vehicle, stay.vehicle)) for stay in stays])


def disrupted(
    case: Case, window: Window, stays: Sequence[Stay], end_h: float, notes: list[str]
) -> list[Stay]:
    """Return the stays that come, from hour 0 to `end_h`. A late or early one still wants all its energy."""
    wrong, came, held, names = case.disruptions, [], [], [stay.vehicle for stay in stays]
    lates, earlies = (_by_stay(given, names) for given in (wrong.late_minutes, wrong.leaves_early_minutes))
    no_shows = {as_known(name, names) for name in wrong.no_shows}
    for stay in stays:
        random = stream(wrong.seed, window.start.date(), f"disruption {stay.vehicle}")
        absent, late, overstays = random.uniform(), random.normal(), random.normal()
        late_min = lates.get(stay.vehicle, 0.0) + round(late * wrong.arrival_spread_minutes)
        early_min = earlies.get(stay.vehicle, 0.0) - round(overstays * wrong.departure_spread_minutes)
        if stay.vehicle not in no_shows and absent >= wrong.no_show_chance:
            asked_h = stay.arrival_h + late_min / 60, stay.departure_h - early_min / 60
            arrival_h = min(max(asked_h[0], 0.0), end_h)
            departure_h = min(max(asked_h[1], arrival_h), end_h)
            held += [stay.vehicle] * (asked_h != (arrival_h, departure_h))
            moved = replace(stay, arrival_h=arrival_h, departure_h=departure_h)
            came.append(staying_on(moved) if asked_h[1] > end_h + EDGE_H else moved)
    if held:
        notes.append(f"The disrupted times of {named(held)} were held to the day's window, and in order.")
    return linked(one_at_a_time(came, window, "disruptions", notes))


def visitors(
    case: Case, window: Window, spans: Iterable[tuple[Visitor, Span]], others: list[Stay], notes: list[str]
) -> list[Stay]:
    """Return the unannounced, whole, at these hours."""
    fleet, packs, stays = case.fleet, Packs.of(case, notes), []
    for visitor, span_h in spans:
        if not overlaps(window, *span_h):
            raise InputError(
                f"disruptions.unannounced: {visitor.vehicle!r}, {visitor.arrival} to {visitor.departure}, "
                f"is outside the day, {window}. Change its times."
            )
        if any(stay.vehicle == visitor.vehicle for stay in others):
            raise InputError(
                f"disruptions.unannounced: {visitor.vehicle!r} is booked. Give this stay another name, "
                f"such as {visitor.vehicle + '#2'!r}."
            )
        made, where = packs.make(), f"disruptions.unannounced, {visitor.vehicle}"
        remarks = list(made.remarks)
        target = target_soc(visitor.target_soc, visitor.arrival_soc, made.pack, fleet, where, remarks)
        notes += [f"The unannounced: {remark}." for remark in remarks]
        state = visitor.arrival_soc, target, made.pack, visitor.arrival_c, above_air_k(fleet)
        stay = Stay(visitor.vehicle, span_h[0], span_h[1], *state, owner=visitor.vehicle, origin=made.origin)
        records = stated(fleet, visitor.model_dump(exclude_none=True))
        stays.append(replace(stay, keeps_c=visitor.arrival_c is None, **records))
    stays = one_at_a_time(uniquely_named(stays), window, "disruptions.unannounced", notes)
    return linked([stay for stay in stays if overlaps(window, stay.arrival_h, stay.departure_h)])


def faults(
    case: Case, window: Window, came: Sequence[Stay], grid_limit_kw: float, notes: list[str]
) -> Faults:
    """Return how the equipment differs from what the planner assumes, on a day that stands alone."""
    check_names(case, ["heater_fails"], [stay.vehicle for stay in came])
    return faults_of(case, window, came, grid_limit_kw, notes)


def faults_of(
    case: Case,
    window: Window,
    came: Sequence[Stay],
    grid_limit_kw: float,
    notes: list[str],
    daily: bool = False,
) -> Faults:
    """Do so for these stays, whatever other vehicles the case names. A `daily` cut comes on every date."""
    wrong, names = case.disruptions, [stay.vehicle for stay in came]
    limit_kw = np.full(window.steps, grid_limit_kw)
    for cut in wrong.grid_cuts:
        span = timedelta(minutes=minutes(cut.start)), timedelta(minutes=cut.length_minutes)
        spans_h = repeated(window, *span) if daily else [window.span_h(*span)]
        share = np.max([_share_within(window, *span_h) for span_h in spans_h], axis=0)
        if not (daily or share.any()):
            raise InputError(f"disruptions.grid_cuts: {cut} is outside the day, {window}. Change its times.")
        if ((share > 0) & (share < 1)).any():
            notes.append(f"The grid cut from {cut} was widened to whole steps.")
        limit_kw = np.where(share > 0, np.minimum(limit_kw, cut.limit_kw), limit_kw)
    snow_h = window.clock_span_h(wrong.snow_until, wrong.snow_until)[0] if wrong.snow_until else window.hours
    return Faults(
        limit_kw if wrong.grid_cuts else None,
        1 - wrong.snow_cover * _share_within(window, 0.0, snow_h) if wrong.snow_cover else None,
        {name: window.clock_span_h(at, at)[0] for name, at in _by_stay(wrong.heater_fails, names).items()},
        _real_packs(case, came, notes),
    )


def _share_within(window: Window, from_h: float, to_h: float) -> Floats:
    return (hours_within(window.steps, window.step_h, from_h, to_h) / window.step_h).round(9)


def _real_packs(case: Case, came: Sequence[Stay], notes: list[str]) -> dict[str, Pack]:
    real, packs = case.disruptions.real_pack, Packs(case.fleet, notes)
    return {} if real is None else {stay.vehicle: packs.real(stay, real) for stay in came}


def _by_stay(given: Mapping[str, _Value], names: Sequence[str]) -> dict[str, _Value]:
    return {known: value for name, value in given.items() if (known := as_known(name, names))}


def check_names(case: Case, keys: Iterable[str], known: Sequence[str], *, on_any_day: bool = False) -> None:
    """Refuse a disruption of an unknown stay. Among vehicles `on_any_day`, `a` stands for `a#2` too."""
    for key in keys:
        for name in getattr(case.disruptions, key):
            if as_known(name, known) or (on_any_day and as_known(re.sub(r"#\d+$", "", name), known)):
                continue
            guess = "".join(f" Did you mean {close!r}?" for close in get_close_matches(name, known, n=1))
            raise InputError(
                f"disruptions.{key} names {name!r}, which does not come on {'any' if on_any_day else 'this'} "
                f"day.{guess} The vehicles are: {named(known) or 'none'}."
            )
