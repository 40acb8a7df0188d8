"""How the planner expects vehicles to come back. The twin has its own statement of this rule."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from scenarios.fleet.repeats import last_stays
from scenarios.model.problem import pull
from scenarios.world import Floats, Outlook, Stay, hours_within, step_at


class Returns(NamedTuple):
    """The state on arrival, by stay, where it is not simply as booked."""

    pack_c: dict[str, Floats]  # [scenario]
    soc: dict[str, float]


def expected_returns(
    outlook: Outlook, margin_c: float, left_soc: Mapping[str, float] | None = None
) -> Returns:
    """Return each pack as if it had never been heated, and each charge after the trip in the coldest air.

    Whatever the plan, a pack is no colder. A stay ends at its target, or at its `left_soc` if that is lower.
    """
    returns, last = Returns({}, {}), earlier_stays(outlook)
    air_c = outlook.forecast.air_c
    for stay in sorted(outlook.booked, key=lambda stay: (stay.arrival_h, stay.departure_h)):
        before, heat_k = last.get(stay.vehicle), np.zeros(len(air_c))
        if stay.here_already:
            continue
        if trip := stay.trip:
            soc = stay.away.soc if stay.away else trip.left_soc
            if before:
                came_soc = returns.soc.get(before.vehicle, before.arrival_soc)
                soc = max(min(before.target_soc, (left_soc or {}).get(before.vehicle, 1.0)), came_soc)
            away_h, mean_c, forecast_share = _air_while_away(outlook, stay, before)
            kwh, coldest_kwh = (
                trip.expected_kwh(at_c) for at_c in (mean_c, mean_c.min() - margin_c * forecast_share)
            )
            returns.soc[stay.vehicle] = max(soc - float(coldest_kwh) / stay.pack.capacity_kwh, 0.0)
            heat_k = trip.heat_fraction * kwh * _rise_k_per_kwh(stay, away_h)
        if stay.follows or stay.keeps_c:
            if before and before.departure_h > before.arrival_h:
                own_c = np.array([before.pack_c(now_c) for now_c in _air_on_arrival_c(outlook, before)])
                since_h, pack_c = before.arrival_h, returns.pack_c.get(before.vehicle, own_c)
            elif stay.away and not before:
                since_h, pack_c = 0.0, np.full(len(air_c), stay.away.pack_c)
            else:
                continue
            for step, span_h in enumerate(
                hours_within(outlook.steps, outlook.step_h, since_h, stay.arrival_h)
            ):
                pack_c = pack_c + pull(stay.pack, span_h, outlook.physics) * (air_c[:, step] - pack_c)
            returns.pack_c[stay.vehicle] = np.minimum(pack_c + heat_k, np.maximum(pack_c, stay.pack.max_c))
    return returns


def earlier_stays(outlook: Outlook) -> dict[str, Stay]:
    """Return, by a stay's name, the booked stay from which its vehicle comes back."""
    by_name: dict[str | None, Stay] = {stay.vehicle: stay for stay in outlook.booked}
    followed = {stay.vehicle: by_name[stay.follows] for stay in outlook.booked if stay.follows in by_name}
    return last_stays(outlook.booked) | followed


def _air_while_away(outlook: Outlook, stay: Stay, before: Stay | None) -> tuple[float, Floats, float]:
    """Return the hours away, their mean air `[scenario]`, and the share of them that is still forecast."""
    past_h, past_c_h = (stay.away.hours, stay.away.air_c_h) if stay.away and not before else (0.0, 0.0)
    from_h = before.departure_h if before else 0.0 if stay.away else stay.arrival_h
    hours = hours_within(outlook.steps, outlook.step_h, from_h, stay.arrival_h)
    if (away_h := past_h + float(hours.sum())) < 1e-9:
        return 0.0, _air_on_arrival_c(outlook, stay), 1.0
    return away_h, (past_c_h + outlook.forecast.air_c @ hours) / away_h, 1 - past_h / away_h


def _air_on_arrival_c(outlook: Outlook, stay: Stay) -> Floats:
    return outlook.forecast.air_c[:, min(step_at(stay.arrival_h, outlook.step_h), outlook.steps - 1)]


def _rise_k_per_kwh(stay: Stay, away_h: float) -> float:
    """Return how much warmer a pack arrives for each kWh of heat that is spread over its time away."""
    if not away_h:
        return 1 / stay.pack.heat_capacity_kwh_per_k
    return pull(stay.pack, away_h, "continuous") / (stay.pack.loss_kw_per_k * away_h)
