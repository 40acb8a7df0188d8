"""A tariff's demand charges through a season: each calendar month's, laid on one day after another."""

import calendar
from dataclasses import replace
from datetime import date
from typing import NamedTuple

from scenarios.case.tariff import Tariff
from scenarios.readers.results import DemandRule
from scenarios.site import DemandCharge, MeterWindow
from scenarios.tariff.demand import demand_notes, demand_rules, meter_windows, month_shares, on_top_of
from scenarios.timing.wall import WallClock
from scenarios.timing.window import Window


class MonthlyCharge(NamedTuple):
    """One charge in one month of a season, as it stands when the season or the month opens."""

    opening: DemandCharge  # with no windows
    rule: DemandRule
    months: tuple[date, ...]  # its own, and the next where the season runs on into that

    def within(self, clock: WallClock, first_day: date, from_h: float) -> DemandCharge:
        """Return it with a span's windows, in hours from `from_h` into that, and in days from `first_day`."""
        days = (clock.window.start.date() - first_day).days
        rule = replace(self.rule, holds=self.rule.holds[[self.months[0].month - 1] * 12])
        windows = (
            MeterWindow(
                from_h=round(one.from_h - from_h, 9), to_h=round(one.to_h - from_h, 9), day=one.day + days
            )
            for month in self.months
            for one in meter_windows(rule, clock, month)
            if one.to_h > from_h + 1e-7
        )
        return self.opening.model_copy(update={"windows": tuple(windows)})


def monthly_charges(tariff: Tariff, span: Window, dates: list[date], notes: list[str]) -> list[MonthlyCharge]:
    """Return a season's charges. It bears a whole month where it has all its dates, and else its share.

    The hours after the last date count with its month, unless the season is a single day.
    """
    rules, shares, charges = demand_rules(tariff), month_shares(span), []
    last = dates[-1].replace(day=1)
    tail = tuple(month for month in shares if month > last and len(dates) > 1)
    shares[last] = min(shares[last] + sum(shares.pop(month) for month in tail), 1.0)
    for month, share in shares.items():
        own = [on for on in dates if on.replace(day=1) == month]
        whole = len(own) == calendar.monthrange(month.year, month.month)[1]
        for rule in (rule for rule in rules if rule.months[month.month - 1]):
            name = f"{rule.name}, {month:%Y-%m}" if len(shares) > 1 else rule.name
            charge = DemandCharge(name=name, tiers=rule.tiers, windows=(), share=1.0 if whole else share)
            if rule.so_far_kw is not None and month <= dates[0]:
                charge = on_top_of(charge, rule.peaks, rule.so_far_kw)
            elif not whole:
                notes.append(
                    f"The season has only a part of {month:%Y-%m}, and bears {share:.1%} of that month's "
                    "demand charges, on its own peaks."
                )
            if not charge.reached_kw and len(own) > 1:
                # The days to come count as 0 until then, so that no day lowers the mean, and the bill.
                counted = sum(bool(rule.holds[month.month - 1, on.weekday()].any()) for on in own)
                peaks = max(min(rule.peaks, counted), 1)
                reached_kw = dict.fromkeys(range(1 - peaks, 0), 0.0)
                charge = charge.model_copy(update={"peaks": peaks, "reached_kw": reached_kw})
            charges.append(MonthlyCharge(charge, rule, (month, *(tail if month == last else ()))))
    notes += demand_notes(rules, span, list(shares)[:1])
    return charges
