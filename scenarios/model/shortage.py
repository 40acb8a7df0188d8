"""Who goes short when there is too little power for all. Every controller takes the order from here.

1. Needs come first, by priority. Among equals, as many vehicles as possible get theirs.
2. Then targets, by priority. Equals share the shortfall in points of SoC.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from enum import IntEnum
from typing import NamedTuple

from scenarios.world import Stay

_REACHED_SOC = 1e-4
_LEAST_H, _LEAST_KW = 1e-3, 1e-3
# One that is charging keeps its place until another is ahead by this much, since every start costs heat.
_KEEPS_TURN_H = 0.1


class Goal(IntEnum):
    """What a vehicle is charging towards."""

    NEED = 0
    TARGET = 1
    SURPLUS = 2


class Plugged(NamedTuple):
    """A vehicle at its charger."""

    stay: Stay
    soc: float
    left_h: float  # until it leaves
    charging: bool

    @property
    def goal(self) -> Goal:
        if self.soc < (self.stay.needed_soc or 0.0) - _REACHED_SOC:
            return Goal.NEED
        return Goal.TARGET if self.soc < self.stay.target_soc - _REACHED_SOC else Goal.SURPLUS

    @property
    def goal_soc(self) -> float:
        return (self.stay.needed_soc or 0.0) if self.goal is Goal.NEED else self.stay.target_soc

    @property
    def kwh_per_soc(self) -> float:
        """Metered energy for the whole pack."""
        return self.stay.pack.capacity_kwh / self.stay.pack.charge_efficiency

    @property
    def due_kwh(self) -> float:
        """Metered energy that is still to be charged for its goal."""
        return max(self.goal_soc - self.soc, 0.0) * self.kwh_per_soc


class _Pool(NamedTuple):
    """Vehicles that share one shortfall."""

    vehicles: list[Plugged]
    short_kwh: float
    kwh_per_soc: float

    @property
    def short_soc(self) -> float:
        return self.short_kwh / self.kwh_per_soc


def in_order(vehicles: Iterable[Plugged], supply_kw: float) -> list[list[Plugged]]:
    """Return groups of equals in the order in which they are served, each with its most urgent first.

    It judges by energy alone, as if `supply_kw` were to last. So call it again as the charges rise.
    """
    ranks = defaultdict(list)
    for one in vehicles:
        ranks[one.goal, -one.stay.duty.priority].append(one)
    groups: list[list[Plugged]] = []
    earlier: list[Plugged] = []
    for (goal, _), equals in sorted(ranks.items()):
        if goal is Goal.NEED:
            kept, given_up = _most_needs(equals, earlier, supply_kw)
            earlier += kept
            groups += [sorted(kept, key=_slack_h), sorted(given_up, key=lambda one: one.due_kwh)]
        else:
            groups.append(_sharing(equals, supply_kw))
    return [group for group in groups if group]


def _slack_h(one: Plugged, short_soc: float = 0.0) -> float:
    """Return how long a vehicle could wait, and on its whole plug end no more than `short_soc` short."""
    charges_h = (one.due_kwh - short_soc * one.kwh_per_soc) / max(one.stay.pack.max_power_kw, _LEAST_KW)
    return one.left_h - charges_h - _KEEPS_TURN_H * one.charging


def _most_needs(
    equals: Sequence[Plugged], earlier: Sequence[Plugged], supply_kw: float
) -> tuple[list[Plugged], list[Plugged]]:
    """Return the most vehicles whose needs can be met beside those of the `earlier` ranks, and the others.

    Moore and Hodgson's rule: go by departure, and where the energy runs out, give up the largest need.
    """
    names = {one.stay.vehicle for one in equals}
    kept, given_up, due_kwh = list[Plugged](), list[Plugged](), 0.0
    for one in sorted([*earlier, *equals], key=lambda one: (one.left_h, one.stay.vehicle)):
        if one.stay.vehicle in names:
            if one.due_kwh > min(one.stay.pack.max_power_kw, supply_kw) * max(one.left_h, _LEAST_H):
                given_up.append(one)
                continue
            kept.append(one)
        due_kwh += one.due_kwh
        while kept and due_kwh > supply_kw * max(one.left_h, _LEAST_H):
            given_up.append(kept.pop(max(range(len(kept)), key=lambda index: kept[index].due_kwh)))
            due_kwh -= given_up[-1].due_kwh
    return kept, given_up


def _sharing(equals: Sequence[Plugged], supply_kw: float) -> list[Plugged]:
    """Order by the slack for each one's target, less its share of the shortfall.

    Those who leave early can have only the energy that comes by then, so they may be shorter than the later
    ones, and never less short. Pooling adjacent violators, by departure, gives the evenest such shares.
    """
    pools: list[_Pool] = []
    since_h = 0.0
    for one in sorted(equals, key=lambda one: (one.left_h, one.soc - one.stay.target_soc)):
        pool = _Pool([one], one.due_kwh - supply_kw * (one.left_h - since_h), one.kwh_per_soc)
        since_h = one.left_h
        while pools and pools[-1].short_soc <= pool.short_soc:
            last = pools.pop()
            pool = _Pool(
                last.vehicles + pool.vehicles,
                last.short_kwh + pool.short_kwh,
                last.kwh_per_soc + pool.kwh_per_soc,
            )
        pools.append(pool)
    short_soc = {one.stay.vehicle: max(pool.short_soc, 0.0) for pool in pools for one in pool.vehicles}
    return sorted(equals, key=lambda one: _slack_h(one, short_soc[one.stay.vehicle]))
