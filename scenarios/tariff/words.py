"""A day's prices and a tariff's demand charges, as plain data and in words."""

from typing import Any

import numpy as np

from scenarios.readers.results import DemandRule
from scenarios.site import Tier
from scenarios.timing.timetable import when_text
from scenarios.timing.window import Window, local_time
from scenarios.words import money
from scenarios.world import Floats

Facts = dict[str, Any]

_MOST_SPANS, _IN_A_ROW = 6, 6


def in_currency(currency: str | None) -> str:
    """Return the end of a heading over bare prices."""
    return f", in {currency}" if currency else ""


def price_spans(price_per_kwh: Floats, window: Window) -> list[Facts]:
    """Return each run of steps at one price."""
    edges = [0, *(np.flatnonzero(np.abs(np.diff(price_per_kwh)) > 1e-9) + 1), window.steps]
    times = [local_time(time_s, window.start.tzinfo) for time_s in window.edges_s[edges]]
    return [
        {"from": start.isoformat(), "to": end.isoformat(), "price_per_kwh": float(price_per_kwh[step])}
        for step, start, end in zip(edges, times, times[1:], strict=False)
    ]


def price_lines(spans: list[Facts]) -> list[str]:
    """Return a line for each span or, for many, rows of each one's start and price."""
    if len(spans) <= _MOST_SPANS:
        return [f"{s['from'][11:16]} to {s['to'][11:16]}  {s['price_per_kwh']:.5g}" for s in spans]
    cells = [f"{span['from'][11:16]} {span['price_per_kwh']:<9.5g}" for span in spans]
    return [" ".join(cells[first : first + _IN_A_ROW]).rstrip() for first in range(0, len(cells), _IN_A_ROW)]


def demand_facts(rule: DemandRule, window: Window, currency: str | None) -> Facts:
    """Describe a charge, and what a run bears of it."""
    first_and_last_s = window.edges_s[[0, -1]] - [0, 1]
    months = [local_time(time_s, window.start.tzinfo).month - 1 for time_s in first_and_last_s]
    in_season, so_far_kw = bool(rule.months[months].any()), rule.so_far_kw
    peak = f"highest {rule.window_minutes}-minute mean"
    if rule.peaks > 1:
        peak = f"{rule.peaks} highest {rule.window_minutes}-minute means on different days, averaged"
    if not in_season:
        borne = "It does not apply in this month."
    elif so_far_kw is None:
        borne = "With no so_far_kw, a day bears one day's share of the charge on its own peak."
    else:
        earlier = ", ".join(f"{peak_kw:g}" for peak_kw in np.atleast_1d(so_far_kw)) or "0"
        borne = f"The run bears the whole rise over {earlier} kW."
    return {
        "name": rule.name,
        "tiers": [tier.model_dump() for tier in rule.tiers],
        "when": when_text(rule.holds),
        "window_minutes": rule.window_minutes,
        "peaks": rule.peaks,
        "so_far_kw": list(so_far_kw) if isinstance(so_far_kw, tuple) else so_far_kw,
        "in_season": in_season,
        "lines": [
            f"On the month's {peak}: {when_text(rule.holds)}.",
            _tiers_text(rule.tiers, currency),
            borne,
        ],
    }


def _tiers_text(tiers: tuple[Tier, ...], currency: str | None) -> str:
    if len(tiers) == 1 and not tiers[0].cost:
        return f"{money(tiers[0].per_kw, currency, 'g')} a kW."
    by_the_kw = any(tier.per_kw for tier in tiers)
    prices = (f"{t.per_kw:g} a kW" if by_the_kw else f"{t.cost:g}" for t in tiers)
    listed = ", ".join(f"{price} from {tier.from_kw:g} kW" for price, tier in zip(prices, tiers, strict=True))
    return f"{'In blocks' if by_the_kw else 'A month costs'}{in_currency(currency)}: {listed}."
