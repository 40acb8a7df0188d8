"""A tariff's demand charges, laid on a span: one `DemandCharge` for each charge in each calendar month."""

import calendar
from collections.abc import Mapping
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from statistics import fmean

import numpy as np

from scenarios.case.tariff import Demand, SoFar, Tariff
from scenarios.errors import InputError
from scenarios.readers.results import DemandRule
from scenarios.site import DemandCharge, MeterWindow, Tier
from scenarios.tariff.rates import urdb_rate, with_vat
from scenarios.timing.timetable import MONTHS
from scenarios.timing.wall import WallClock, wall_clock
from scenarios.timing.window import Window, local_time
from scenarios.words import as_known, counted
from scenarios.world import HOUR_S


def demand_rules(tariff: Tariff) -> list[DemandRule]:
    """Return the record's charges and then the case's, with VAT. Two of one name share no month."""
    rate, typed = urdb_rate(tariff), tariff.demand or ()
    rules = list(rate.demand) if rate else []
    for number, keys in enumerate(typed, 1):
        rule = _typed_rule(keys, keys.name or (f"demand {number}" if len(typed) > 1 else "demand"))
        if any(other.name == rule.name and (other.months & rule.months).any() for other in rules):
            raise InputError(f"Two demand charges are called {rule.name!r}: give each a name of its own.")
        rules.append(rule)
    factor, so_far = with_vat(tariff), _so_far_by_name(tariff, [rule.name for rule in rules])
    for place, rule in enumerate(rules):
        tiers = (Tier(from_kw=t.from_kw, cost=t.cost * factor, per_kw=t.per_kw * factor) for t in rule.tiers)
        so_far_kw = so_far.get(rule.name) if rule.so_far_kw is None else rule.so_far_kw
        rules[place] = replace(rule, tiers=tuple(tiers), so_far_kw=so_far_kw)
    return rules


def demand_charges(tariff: Tariff, window: Window, notes: list[str]) -> tuple[DemandCharge, ...]:
    """Return the charges of each month that a day touches. Where it touches several, names end in theirs."""
    rules = demand_rules(tariff)
    if not rules:
        return ()
    clock, shares, charges = wall_clock(window, tariff.holidays or ()), month_shares(window), []
    for month, share in shares.items():
        for rule in (rule for rule in rules if rule.months[month.month - 1]):
            name = f"{rule.name}, {month:%Y-%m}" if len(shares) > 1 else rule.name
            windows = meter_windows(rule, clock, month)
            charge = DemandCharge(name=name, tiers=rule.tiers, windows=windows, share=share)
            so_far_kw = rule.so_far_kw if month <= window.start.date() else None
            charges.append(charge if so_far_kw is None else on_top_of(charge, rule.peaks, so_far_kw))
    notes += demand_notes(rules, window, list(shares))
    return tuple(charges)


def _typed_rule(keys: Demand, name: str) -> DemandRule:
    steps = tuple(Tier(from_kw=from_kw, cost=cost) for from_kw, cost in keys.steps or ())
    tiers = steps or (Tier(per_kw=keys.price_per_kw or 0.0),)
    return DemandRule(name, tiers, keys.holds, keys.window_minutes, keys.peaks, keys.so_far_kw)


def _so_far_by_name(tariff: Tariff, names: list[str]) -> Mapping[str, SoFar | None]:
    given = tariff.so_far_kw
    if given is not None and not names:
        raise InputError("tariff.so_far_kw is set, and there is no demand charge: add one, or remove it.")
    if not isinstance(given, dict):
        return dict.fromkeys(names, given)
    by_name = {}
    for spelled, so_far_kw in given.items():
        if (name := as_known(spelled, names)) is None:
            known = ", ".join(map(repr, dict.fromkeys(names)))
            raise InputError(f"tariff.so_far_kw.{spelled}: no demand charge is called so. They are {known}.")
        by_name[name] = so_far_kw
    return by_name


def month_shares(window: Window) -> dict[date, float]:
    """Return the share of each month's charge that a span bears: its days', and at least one day's in all."""
    start = window.start.replace(tzinfo=None)
    end = local_time(window.edges_s[-1], window.start.tzinfo).replace(tzinfo=None)
    end = max(end, start + timedelta(minutes=1))  # the clocks may go back by more than the span
    stretch = max(timedelta(days=1) / (end - start), 1.0)
    shares, month = {}, datetime.combine(start.date().replace(day=1), time())
    while month < end:
        length = timedelta(days=calendar.monthrange(month.year, month.month)[1])
        shares[month.date()] = stretch * ((min(end, month + length) - max(start, month)) / length)
        month += length
    return shares


def meter_windows(rule: DemandRule, clock: WallClock, month: date) -> tuple[MeterWindow, ...]:
    counts = clock.at(rule.holds) & (clock.dates.astype("datetime64[M]") == np.datetime64(month, "M"))
    slot, into = np.divmod(clock.minute, rule.window_minutes)
    # An hour that the clocks repeat keeps its slot, and starts a window all the same.
    turns = (np.diff(slot) != 0) | ((into[1:] == 0) & (np.diff(clock.minute) != 0)) | np.diff(counts)
    edges = np.concatenate([[0], np.flatnonzero(turns) + 1, [len(counts)]])
    hours = ((clock.knots_s - clock.knots_s[0]) / HOUR_S).tolist()
    days = (clock.dates - clock.dates[0]).astype(int)
    return tuple(
        MeterWindow(from_h=hours[first], to_h=hours[last], day=int(days[first]))
        for first, last in zip(edges, edges[1:], strict=False)
        if counts[first]
    )


def on_top_of(charge: DemandCharge, peaks: int, so_far_kw: SoFar) -> DemandCharge:
    """Return a charge that is borne whole, less what the month's earlier peaks already cost.

    Where fewer peaks are given than make the mean, the lowest stands for the rest.
    """
    highest = sorted(filter(None, so_far_kw if isinstance(so_far_kw, tuple) else [so_far_kw]), reverse=True)
    reached_kw = dict(zip(range(-1, -peaks - 1, -1), highest + highest[-1:] * peaks, strict=False))
    billed_kw = fmean(reached_kw.values() or [0.0])
    tier = next(tier for tier in reversed(charge.tiers) if tier.from_kw <= billed_kw + 1e-9)
    paid = tier.cost_at(billed_kw)
    return charge.model_copy(update={"peaks": peaks, "reached_kw": reached_kw, "paid": paid, "share": 1.0})


def demand_notes(rules: list[DemandRule], window: Window, months: list[date]) -> list[str]:
    rules = [rule for rule in rules if any(rule.months[month.month - 1] for month in months)]
    step_minutes = round(window.step_h * 60, 6)
    notes = [
        f"Demand is metered over {counted(rule.window_minutes, 'minute')} and a step lasts "
        f"{step_minutes:g}, so the peak is a step's mean, and the real one may be higher. Lower "
        "day.step_minutes to see it."
        for rule in rules
        if rule.window_minutes < step_minutes
    ]
    if len(months) > 1 and any(rule.so_far_kw is not None for rule in rules):
        first, second = (MONTHS.names[month.month - 1].title() for month in months[:2])
        notes.append(
            f"The run passes into {second}, and so_far_kw is {first}'s alone: the hours in {second} bear "
            "their share of that month's charge on their own peak."
        )
    return notes
