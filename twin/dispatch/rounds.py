"""The order in which vehicles claim a supply. Who goes short is as `scenarios.model.shortage` says."""

from collections.abc import Callable, Iterable, Mapping
from itertools import chain

from scenarios.model.shortage import Goal, in_order
from twin.dispatch.claims import Claim

_KEEPS_TURN_H = 0.5  # one that is charging goes before another with so much less slack: a start costs heat
_NEARLY_WARM_K = 3.0  # a pack so near its setpoint costs little heat
_LAGS_SOC = 0.02  # one that is so much further behind its plan than its equals takes from theirs

_Groups = list[list[Claim]]


def share(claims: list[Claim], supply_kw: float) -> tuple[float, float]:
    """Keep each pack safe, keep the plan, and make up. Return the load before making up, and after."""
    supply_kw = max(supply_kw, 0.0)
    groups = _groups(claims, supply_kw)
    spare_kw = _keep_plan(groups, _keep_safe(claims, supply_kw))
    followed_kw = supply_kw - spare_kw
    return followed_kw, supply_kw - _make_up(chain(*groups), spare_kw)


def share_under_cap(
    claims: list[Claim], slack_h: Mapping[str, float], supply_kw: float, cap_kw: float, due_kw: float
) -> float:
    """Return the load, where only safety and the vehicles with no slack may pass `cap_kw`.

    The others follow, equals by least slack, and get ahead of the plan until the load is `due_kw`. Interim
    targets get what is then left.
    """

    def slack(claim: Claim) -> float:
        return slack_h[claim.stay.vehicle] - _KEEPS_TURN_H * claim.state.offered

    def is_urgent(claim: Claim) -> bool:
        """Where the supply binds before the cap, none is put off for its slack."""
        return (slack_h[claim.stay.vehicle] < 0 or cap_kw > supply_kw - 1e-6) and not claim.stay.interim

    supply_kw = max(supply_kw, 0.0)
    groups = _groups(claims, supply_kw)
    urgent = _only(groups, is_urgent)
    spare_kw = _keep_plan(urgent, _keep_safe(claims, supply_kw))
    for claim in chain(*urgent):
        spare_kw = claim.make_up(spare_kw, claim.planned_soc)
    over_cap_kw = min(max(supply_kw - cap_kw, 0.0), spare_kw)
    spare_kw -= over_cap_kw
    for interim in (False, True):
        queue = [one for group in groups for one in sorted(group, key=slack) if one.stay.interim == interim]
        patient = [claim for claim in queue if not is_urgent(claim)]
        for claim in patient:
            if spare_kw > 1e-6:
                spare_kw = claim.make_up(claim.follow(spare_kw, or_nothing=True), claim.planned_soc)
        if not interim:  # what the plan itself leaves unmet comes after all that it gives
            spare_kw = _make_up(chain(*urgent), spare_kw + over_cap_kw)
            spare_kw, over_cap_kw = max(spare_kw - over_cap_kw, 0.0), min(spare_kw, over_cap_kw)
        spare_kw = _make_up(patient, spare_kw)
        for claim in sorted(queue, key=slack):
            if spare_kw > 1e-6 and supply_kw - over_cap_kw - spare_kw < due_kw:
                spare_kw = claim.get_ahead(spare_kw)
    return supply_kw - over_cap_kw - spare_kw


def _groups(claims: list[Claim], supply_kw: float) -> _Groups:
    """Return the equals, in order. For their targets, warm packs go first: their heat is already paid for."""
    by_name = {claim.stay.vehicle: claim for claim in claims}
    groups = []
    for equals in in_order([claim.plugged for claim in claims], supply_kw):
        groups.append([by_name[one.stay.vehicle] for one in equals])
        if equals[0].goal is not Goal.NEED:
            groups[-1].sort(key=lambda claim: max(_cold_k(claim), _NEARLY_WARM_K))
    return groups


def _only(groups: _Groups, wanted: Callable[[Claim], bool]) -> _Groups:
    return [kept for group in groups if (kept := list(filter(wanted, group)))]


def _keep_safe(claims: list[Claim], spare_kw: float) -> float:
    for claim in sorted(claims, key=lambda one: (not one.state.cabin_kw, _cold_k(one), one.stay.departure_h)):
        spare_kw = claim.keep_safe(spare_kw)
    return spare_kw


def _keep_plan(groups: _Groups, spare_kw: float) -> float:
    """Follow the plan. A vehicle takes what it lacks from the planned power of those who come after.

    From an equal, or from another's need, it takes only what brings it back to its own plan. So a shortfall
    that the plan shares stays shared, and the needs that it chose to meet are met.
    """
    for place, group in enumerate(groups, 1):
        behind_soc = [claim.behind_soc() for claim in group]
        mean_soc = sum(behind_soc) / len(group)
        for claim, own_soc in zip(group, behind_soc, strict=True):
            spare_kw = claim.follow(spare_kw)
            if own_soc > mean_soc + _LAGS_SOC:
                # It leaves an equal the least power: a smaller rest would go unused.
                left_kw = min(spare_kw, claim.pack.min_power_kw) * (claim is not group[-1])
                level_soc = min(claim.planned_soc - mean_soc, claim.plugged.goal_soc)
                spare_kw = claim.make_up(spare_kw - left_kw, level_soc) + left_kw
        next_goal = groups[place][0].plugged.goal if place < len(groups) else None
        if next_goal is Goal.NEED:
            for claim in group:
                spare_kw = claim.make_up(spare_kw, min(claim.planned_soc, claim.plugged.goal_soc))
        elif next_goal is Goal.TARGET:
            for claim in chain(*groups[:place]):
                spare_kw = claim.make_up(spare_kw, claim.plugged.goal_soc)
    return spare_kw


def _make_up(claims: Iterable[Claim], spare_kw: float) -> float:
    for claim in claims:
        spare_kw = claim.make_up(spare_kw, claim.stay.target_soc)
    return spare_kw


def _cold_k(claim: Claim) -> float:
    return max(claim.pack.setpoint_c - round(claim.state.pack_c), 0.0)
