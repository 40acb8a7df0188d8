"""The order in which vehicles claim a supply."""

from collections.abc import Mapping

from twin.dispatch.claims import Claim

_KEEPS_TURN_H = 0.5  # one that is charging goes before another with so much less slack: a start costs heat


def share(claims: list[Claim], supply_kw: float) -> tuple[float, float]:
    """Keep each pack safe, follow the plan, and make up. Return the load before making up, and after."""
    supply_kw = max(supply_kw, 0.0)
    claims = sorted(claims, key=_priority)
    spare_kw = _keep_safe(claims, supply_kw)
    for claim in claims:
        spare_kw = claim.follow(spare_kw)
    followed_kw = supply_kw - spare_kw
    for claim in claims:
        if spare_kw > 1e-6:
            spare_kw = claim.make_up(spare_kw)
    return followed_kw, supply_kw - spare_kw


def share_under_cap(
    claims: list[Claim], slack_h: Mapping[str, float], supply_kw: float, cap_kw: float, due_kw: float
) -> float:
    """Return the load, where only safety and the vehicles with no slack may pass `cap_kw`.

    The others follow by least slack, and get ahead of the plan until the load is `due_kw`. Interim targets
    get what is then left.
    """
    supply_kw = max(supply_kw, 0.0)
    claims = sorted(claims, key=_priority)
    spare_kw = _keep_safe(claims, supply_kw)
    urgent = [claim for claim in claims if slack_h[claim.stay.vehicle] < 0 and not claim.stay.interim]
    for claim in urgent:
        spare_kw = claim.follow(spare_kw)
    for claim in urgent:
        if spare_kw > 1e-6:
            spare_kw = claim.make_up(spare_kw)
    top_kw = max(min(cap_kw, supply_kw), supply_kw - spare_kw)
    spare_kw -= supply_kw - top_kw
    claims.sort(key=lambda claim: slack_h[claim.stay.vehicle] - _KEEPS_TURN_H * claim.state.offered)
    for interim in (False, True):
        group = [claim for claim in claims if claim.stay.interim == interim]
        for claim in group:
            if spare_kw > 1e-6 and claim not in urgent:
                spare_kw = claim.follow(spare_kw, or_nothing=True)
                spare_kw = claim.make_up(spare_kw) if spare_kw > 1e-6 else spare_kw
        for claim in group:
            if spare_kw > 1e-6 and top_kw - spare_kw < due_kw:
                spare_kw = claim.get_ahead(spare_kw)
    return top_kw - spare_kw


def _keep_safe(claims: list[Claim], spare_kw: float) -> float:
    for claim in sorted(claims, key=lambda claim: not claim.state.cabin_kw):
        spare_kw = claim.keep_safe(spare_kw)
    return spare_kw


def _priority(claim: Claim) -> tuple[float, float]:
    """Warm packs first, since their heat is already paid for; then the first to leave."""
    cold_k = claim.pack.setpoint_c - round(claim.state.pack_c)
    return cold_k if cold_k > 0.0 else 0.0, claim.stay.departure_h
