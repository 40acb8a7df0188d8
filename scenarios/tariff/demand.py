"""A tariff's demand charges, laid on a span: one `DemandCharge` for each charge in each calendar month."""

import calendar
from collections.abc import Mapping
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from statistics import fmean
from typing import NamedTuple

import numpy as np

from scenarios.case.tariff import Demand, SoFar, Tariff
from scenarios.errors import InputError
from scenarios.readers.results import DemandRule
from scenarios.site import DemandCharge, MeterWindow, Tier
from scenarios.tariff.rates import urdb_rate, with_vat
from scenarios.timing.series import HOUR_S
from scenarios.timing.timetable import MONTHS
from scenarios.timing.wall import WallClock, wall_clock
from scenarios.timing.window import Window, local_time

Reached = Mapping[str, Mapping[date, float]]  # a rule's name -> the peak of each earlier date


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
    return [
        replace(
            rule,
            tiers=tuple(
                Tier(from_kw=t.from_kw, cost=t.cost * factor, per_kw=t.per_kw * factor) for t in rule.tiers
            ),
            so_far_kw=so_far.get(rule.name) if rule.so_far_kw is None else rule.so_far_kw,
        )
        for rule in rules
    ]


def demand_charges(
    tariff: Tariff, window: Window, notes: list[str], reached: Reached | None = None
) -> tuple[DemandCharge, ...]:
    """Return the charges of each month that a span touches. Where it touches several, names end in theirs.

    With `reached`, even an empty one, the span bears the whole rise of each month's charge over those peaks
    (and over `so_far_kw`, in its first month). A month with no peak yet has paid nothing.
    """
    rules = demand_rules(tariff)
    if not rules:
        return ()
    clock, first_day = wall_clock(window, tariff.holidays or ()), window.start.date()
    shares, charges = _month_shares(window), []
    for month, share in shares.items():
        for rule in (rule for rule in rules if rule.months[month.month - 1]):
            name = f"{rule.name}, {month:%Y-%m}" if len(shares) > 1 else rule.name
            charge = DemandCharge(name=name, tiers=rule.tiers, windows=_meter_windows(rule, clock, month))
            so_far_kw = rule.so_far_kw if month <= first_day else None
            if reached is None and so_far_kw is None:
                charges.append(charge.model_copy(update={"share": share}))
                continue
            peaks_kw = {
                (day - first_day).days: peak_kw
                for day, peak_kw in (reached or {}).get(rule.name, {}).items()
                if day.replace(day=1) == month
            }
            charges.append(_on_top_of(charge, rule.peaks, peaks_kw, so_far_kw))
    notes += _notes(rules, window, list(shares) if reached is None else list(shares)[:1])
    return tuple(charges)


class MonthlyCharge(NamedTuple):
    """One charge in one month of a season, as it stands when the season or the month opens."""

    opening: DemandCharge  # with no windows
    rule: DemandRule
    months: tuple[date, ...]  # its own, and the next where the season ends a few hours into that

    def within(self, clock: WallClock, first_day: date, from_h: float) -> DemandCharge:
        """Return it with a span's windows, in hours from `from_h` into that, and in days from `first_day`."""
        days = (clock.window.start.date() - first_day).days
        windows = (
            MeterWindow(
                from_h=round(one.from_h - from_h, 9), to_h=round(one.to_h - from_h, 9), day=one.day + days
            )
            for month in self.months
            for one in _meter_windows(self.rule, clock, month)
            if one.to_h > from_h + 1e-7
        )
        return self.opening.model_copy(update={"windows": tuple(windows)})


def monthly_charges(tariff: Tariff, span: Window, dates: list[date], notes: list[str]) -> list[MonthlyCharge]:
    """Return a season's charges. It bears a whole month where it has all its dates, and else its share.

    The last night counts with the month in which it begins, unless the season is a single day.
    """
    rules, shares, charges = demand_rules(tariff), _month_shares(span), []
    last = dates[-1].replace(day=1)
    tail = tuple(month for month in shares if month > last and len(dates) > 1)
    shares[last] = min(shares[last] + sum(shares.pop(month) for month in tail), 1.0)
    for month, share in shares.items():
        days = sum(on.replace(day=1) == month for on in dates)
        whole = days == calendar.monthrange(month.year, month.month)[1]
        for rule in (rule for rule in rules if rule.months[month.month - 1]):
            name = f"{rule.name}, {month:%Y-%m}" if len(shares) > 1 else rule.name
            charge = DemandCharge(name=name, tiers=rule.tiers, windows=())
            if rule.so_far_kw is not None and month <= dates[0]:
                charge = _on_top_of(charge, rule.peaks, {}, rule.so_far_kw)
            else:
                peaks = max(min(rule.peaks, days), 1)
                charge = charge.model_copy(update={"share": 1.0 if whole else share, "peaks": peaks})
                if not whole:
                    notes.append(
                        f"The season has only a part of {month:%Y-%m}, and bears {share:.1%} of that month's "
                        "demand charges, on its own peaks."
                    )
            charges.append(MonthlyCharge(charge, rule, (month, *(tail if month == last else ()))))
    notes += _notes(rules, span, list(shares)[:1])
    return charges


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
    for name in (name for name in given if name not in names):
        known = ", ".join(map(repr, dict.fromkeys(names)))
        raise InputError(f"tariff.so_far_kw.{name}: no demand charge is called so. They are {known}.")
    return given


def _month_shares(window: Window) -> dict[date, float]:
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


def _meter_windows(rule: DemandRule, clock: WallClock, month: date) -> tuple[MeterWindow, ...]:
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


def _on_top_of(
    charge: DemandCharge, peaks: int, peaks_kw: dict[int, float], so_far_kw: SoFar | None
) -> DemandCharge:
    """Return a charge that is borne whole, less what the month's earlier peaks already cost."""
    given = so_far_kw if isinstance(so_far_kw, tuple) else (so_far_kw or 0.0,) * peaks
    highest = sorted(filter(None, given), reverse=True)[:peaks]
    reached_kw = dict(zip(range(min([0, *peaks_kw]) - 1, -100, -1), highest, strict=False)) | peaks_kw
    paid = 0.0
    if reached_kw or so_far_kw is not None:
        billed_kw = fmean(sorted(reached_kw.values())[-peaks:] or [0.0])
        tier = next(tier for tier in reversed(charge.tiers) if tier.from_kw <= billed_kw)
        paid = tier.cost + tier.per_kw * (billed_kw - tier.from_kw)
    return charge.model_copy(update={"peaks": peaks, "reached_kw": reached_kw, "paid": paid})


def _notes(rules: list[DemandRule], window: Window, months: list[date]) -> list[str]:
    rules = [rule for rule in rules if any(rule.months[month.month - 1] for month in months)]
    step_minutes = round(window.step_h * 60, 6)
    notes = [
        f"Demand is metered over {rule.window_minutes} minutes and a step lasts {step_minutes:g}, so the "
        "peak is a step's mean, and the real one may be higher. Lower day.step_minutes to see it."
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
