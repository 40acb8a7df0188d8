"""How the protection shares a supply that is too small, among chargers that may have a least power."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from scenarios.model.shortage import Plugged, in_order

TURN_H = 0.5  # assumption: a vehicle that must pause waits so long before it changes places with another
_ROUNDING_KW = 1e-9
_PACE_MARGIN = (
    1.5  # a vehicle gives way to a later one only if it keeps this many times the power that it needs
)


class Demand(NamedTuple):
    """The most that a vehicle would draw before the protection next looks."""

    total_kw: float
    first_kw: float  # of that, for the cabin, the heater and the cooler
    least_kw: float  # its charger offers nothing, or at least this
    one_limit: bool  # it cannot be told to heat without charging
    cabin: bool
    guarded: bool  # its cabin preheats, or its pack is at the edge of its range: no rank goes before that
    vehicle: Plugged
    goes_on: bool  # its order holds until it has its charge, so what is cut now comes later


class Share(NamedTuple):
    """What the protection sets aside for a vehicle: nothing, its least power or more, or all it wants."""

    kw: float
    charges: bool = True


FREE = Share(math.inf)


class _Claim(NamedTuple):
    least_kw: float  # it takes this much, or nothing
    most_kw: float
    smooth: bool  # its charger has no least power


class Turns:
    """Cuts charging first, and then cabins and heaters, each in one proportion as far as least powers allow.

    Those that do not fit pause. The order of the queue stands for a turn, after which they go first. Where a
    vehicle has a need or a priority, the supply goes to one group after another, as `in_order` gives them.
    """

    def __init__(self) -> None:
        self.waiting: set[str] = set()
        self.ranked = False  # the order then changes as the packs fill
        self._turn = -1
        self._heats: dict[str, bool] = {}  # in the queue's order

    def share(self, now_h: float, supply_kw: float, demands: Mapping[str, Demand]) -> dict[str, Share]:
        queue = self._queue(math.floor(now_h / TURN_H), demands)
        vehicles = [demands[name].vehicle for name in queue]
        self.ranked = any(one.stay.needed_soc is not None or one.stay.duty.priority for one in vehicles)
        if not self.ranked:
            return dict.fromkeys(demands, Share(0.0)) | self._among(queue, supply_kw, demands, {})
        guarded = {name: _first_claim(demands[name]) for name in queue if demands[name].guarded}
        had_kw = _divide(supply_kw, guarded)[0]
        shares = {name: Share(had_kw.get(name, 0.0), False) for name in demands}
        groups = [[one.stay.vehicle for one in group] for group in in_order(vehicles, supply_kw)]
        for group, later in zip(groups, [*groups[1:], []], strict=True):
            spare_kw = max(supply_kw - sum(share.kw for share in shares.values()), 0.0)
            running = _filling(group, spare_kw, demands)
            if later:
                spare_kw -= _lent_kw(
                    [demands[name] for name in running], spare_kw, demands[later[0]].least_kw
                )
            shares |= self._among(running, spare_kw, demands, had_kw)
        return shares

    def _among(
        self, queue: list[str], supply_kw: float, demands: Mapping[str, Demand], had_kw: Mapping[str, float]
    ) -> dict[str, Share]:
        """Share a supply among equals. Those in `had_kw` have had that for their cabins and heaters."""
        first = {
            name: _first_claim(demands[name]) for name in queue if self._heats[name] and name not in had_kw
        }
        first_kw, waiting = _divide(supply_kw, first)
        has_kw = dict.fromkeys(queue, 0.0) | dict(had_kw) | first_kw
        rest = {name: _next_claim(demands[name], has_kw[name]) for name in queue}
        rest_kw, paused = _divide(max(supply_kw - sum(first_kw.values()), 0.0), rest)
        self.waiting = waiting or paused  # while heaters wait, the turns are theirs
        return {
            name: Share(has_kw[name] + rest_kw[name], name not in paused or not demands[name].least_kw)
            for name in queue
        }

    def _queue(self, turn: int, demands: Mapping[str, Demand]) -> list[str]:
        """Return cabins first; then those that run, or as a turn begins those that waited; then newcomers."""
        begins, self._turn = turn != self._turn, turn
        known = sorted(self._heats, key=lambda name: (name in self.waiting) != begins)
        queue = [name for name in {**dict.fromkeys(known), **demands} if name in demands]
        queue = sorted((name for name in queue if demands[name].total_kw), key=lambda n: not demands[n].cabin)
        kept = {} if begins else self._heats
        self._heats = {name: _heats(demands[name], kept.get(name)) for name in queue}
        return queue


def _filling(group: list[str], supply_kw: float, demands: Mapping[str, Demand]) -> list[str]:
    """Return as many of a group's first vehicles as can take the whole supply."""
    running, wanted_kw, least_kw = [], 0.0, 0.0
    for name in group:
        demand = demands[name]
        fits_kw = 0.0 if demand.guarded else min(demand.least_kw, demand.total_kw)
        if wanted_kw < supply_kw and least_kw + fits_kw <= supply_kw + _ROUNDING_KW:
            running.append(name)
            wanted_kw, least_kw = (
                wanted_kw + demand.total_kw - demand.guarded * demand.first_kw,
                least_kw + fits_kw,
            )
    return running


def _lent_kw(running: list[Demand], supply_kw: float, least_kw: float) -> float:
    """Return the next vehicle's least power, if what these leave is under it and they can afford to wait."""
    wanted_kw = sum(demand.total_kw for demand in running)
    if not 0 < supply_kw - wanted_kw < least_kw < supply_kw:
        return 0.0
    for demand in running:
        kept_kw, vehicle = demand.total_kw * (supply_kw - least_kw) / wanted_kw, demand.vehicle
        in_time = (kept_kw - demand.first_kw) * vehicle.left_h >= _PACE_MARGIN * vehicle.due_kwh
        if not (demand.goes_on and in_time and kept_kw >= demand.least_kw):
            return 0.0
    return least_kw


def _heats(demand: Demand, earlier_in_turn: bool | None) -> bool:
    """Whether a vehicle ranks with the heaters.

    One that cannot heat alone does if its least power goes mostly on heat. That is judged once a turn, since
    a pause cools it, and it would at once displace another.
    """
    if demand.cabin or not (demand.one_limit and demand.least_kw):
        return demand.first_kw > 0
    if earlier_in_turn is not None:
        return earlier_in_turn
    return 2 * demand.first_kw >= min(demand.least_kw, demand.total_kw)


def _first_claim(demand: Demand) -> _Claim:
    least_kw = min(demand.least_kw, demand.total_kw if demand.one_limit else demand.first_kw)
    return _Claim(least_kw, max(demand.first_kw, least_kw), not demand.least_kw)


def _next_claim(demand: Demand, has_kw: float) -> _Claim:
    least_kw = min(demand.least_kw, demand.total_kw)
    return _Claim(max(least_kw - has_kw, 0.0), max(demand.total_kw - has_kw, 0.0), not demand.least_kw)


def _divide(supply_kw: float, claims: Mapping[str, _Claim]) -> tuple[dict[str, float], set[str]]:
    """Return each claim's power, and the names of those that had to give way. Earlier claims go first."""
    wanted_kw = sum(claim.most_kw for claim in claims.values())
    if wanted_kw <= supply_kw:
        return {name: claim.most_kw for name, claim in claims.items()}, set()
    given_kw, waiting, spare_kw = dict.fromkeys(claims, 0.0), set(), supply_kw
    running: dict[str, _Claim] = {}
    for name, claim in claims.items():
        # A smooth claim queues for its proportion, or least powers could crowd it out for good.
        due_kw = claim.most_kw * supply_kw / wanted_kw if claim.smooth else claim.least_kw
        if due_kw > spare_kw + _ROUNDING_KW:
            waiting.add(name)
            if not claim.smooth:
                continue
        if claim.most_kw:
            running[name] = claim
        spare_kw = max(spare_kw - due_kw, 0.0)

    # One proportion for all, but for those that it would take under their least power.
    wanted_kw = sum(claim.most_kw for claim in running.values())
    for name, claim in sorted(running.items(), key=lambda item: -item[1].least_kw / item[1].most_kw):
        part = min(max(supply_kw, 0.0) / wanted_kw, 1.0) if wanted_kw > 0 else 1.0
        given_kw[name] = max(part * claim.most_kw, claim.least_kw)
        supply_kw, wanted_kw = supply_kw - given_kw[name], max(wanted_kw - claim.most_kw, _ROUNDING_KW)
    return given_kw, waiting
