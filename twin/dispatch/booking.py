"""From bookings and a forecast to the problem that a scheme solves."""

import heapq
import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from scenarios.case import Case
from scenarios.model.problem import Problem, Vehicle, pull
from scenarios.world import Floats, Outlook, Stay, step_at
from twin.dispatch.expected import Returns, expected_returns

_LEAST_PART_H = 10 / 3600
_DIGITS = 7  # NumPy's last digits depend on the processor, and could tip a search another way
_PENALTY_PRICES = 25  # unmet energy costs this many times the dearest price: heat can triple a kWh's cost
_HEAT_FACTOR = 3
_WORTH_A_STEP_KWH = 0.25  # of unmet energy: a stepped demand charge rather goes up a step than leave that


def day_ahead_problem(case: Case, outlook: Outlook, returns: Returns | None = None) -> Problem:
    """Return the problem for the booked stays. It sees the outlook alone, never reality."""
    booked, forecast = outlook.booked, outlook.forecast
    returns = returns or expected_returns(outlook, case.planning.margin_c)
    vehicles = [
        planned_vehicle(stay, plug_h, outlook, forecast.air_c, returns)
        for stay, plug_h in zip(booked, plug_times_h(booked, outlook.chargers), strict=True)
    ]
    site, penalty = site_problem(outlook), case.planning.unmet_penalty_per_kwh
    return replace(
        site,
        vehicles=tuple(vehicles),
        unmet_penalty_per_kwh=site.unmet_penalty_per_kwh if penalty is None else penalty,
        excursion_penalty_per_k_h=case.planning.excursion_penalty_per_k_h,
        margin_c=case.planning.margin_c,
    )


def site_problem(outlook: Outlook) -> Problem:
    """Return the problem of the site alone, with no vehicle."""
    forecast = outlook.forecast
    building_kw = forecast.base_load_kw
    return Problem(
        start=outlook.start,
        step_h=outlook.step_h,
        physics=outlook.physics,
        grid_limit_kw=np.full(outlook.steps, float(outlook.grid_limit_kw)),
        price_per_kwh=outlook.price_per_kwh,
        probability=forecast.probability,
        air_c=forecast.air_c.round(_DIGITS),
        pv_kw=forecast.pv_kw.round(_DIGITS),
        vehicles=(),
        unmet_penalty_per_kwh=_penalty_per_kwh(outlook),
        base_load_kw=None if building_kw is None else building_kw.round(_DIGITS),
        export_limit_kw=outlook.export_limit_kw,
        export_price_per_kwh=outlook.export_price_per_kwh,
        battery=outlook.battery,
        demand=outlook.demand,
    )


def _penalty_per_kwh(outlook: Outlook) -> float:
    """Return a price for unmet energy that no saving on the bill outweighs."""
    dearest_per_kwh = float(np.abs(outlook.price_per_kwh).max())
    if outlook.export_limit_kw and outlook.export_price_per_kwh is not None:
        dearest_per_kwh = max(dearest_per_kwh, float(outlook.export_price_per_kwh.max()))
    penalty = _PENALTY_PRICES * dearest_per_kwh
    for charge in (charge for charge in outlook.demand if charge.windows):
        window_h = max(outlook.step_h, *(window.to_h - window.from_h for window in charge.windows))
        tiers = [tier for tier in charge.tiers if tier.from_kw <= outlook.grid_limit_kw]
        jumps = [high.cost - low.cost_at(high.from_kw) for low, high in pairwise(tiers)]
        by_kw = _HEAT_FACTOR * max(tier.per_kw for tier in tiers) / window_h
        penalty += charge.share * (by_kw + max(jumps, default=0.0) / _WORTH_A_STEP_KWH)
    return penalty or 1.0


def plug_times_h(stays: Sequence[Stay], chargers: int | None) -> list[float]:
    """Return when each stay gets a charger, first come, first served; its departure if it never does."""
    plug_h = [stay.arrival_h for stay in stays]
    if chargers is None or chargers >= len(stays):
        return plug_h
    free_h = [-math.inf] * chargers
    for index in sorted(range(len(stays)), key=lambda at: (stays[at].arrival_h, not stays[at].here_already)):
        stay = stays[index]
        plug_h[index] = min(max(stay.arrival_h, free_h[0]), stay.departure_h)
        if plug_h[index] < stay.departure_h:
            heapq.heapreplace(free_h, stay.departure_h)
    return plug_h


def aiming_lower(vehicle: Vehicle, target_soc: float) -> Vehicle:
    """Return a vehicle with a lower target, and a need that does not pass it."""
    needed_soc = vehicle.needed_soc and min(vehicle.needed_soc, target_soc)
    return vehicle.model_copy(update={"target_soc": target_soc, "needed_soc": needed_soc})


def planned_vehicle(stay: Stay, plug_h: float, outlook: Outlook, air_c: Floats, returns: Returns) -> Vehicle:
    """Lay a stay on the steps. The pack drifts through the wait for a charger, in each scenario's air.

    A part of a step is used, unless it is a matter of seconds, or the physics is the paper's.
    """
    step_h, last_step = outlook.step_h, outlook.steps - 1
    from_h, to_h = plug_h, min(stay.departure_h, outlook.steps * step_h)
    least_h = _LEAST_PART_H if outlook.physics == "continuous" else step_h
    first_edge_h, last_edge_h = -step_at(-from_h, step_h) * step_h, step_at(to_h, step_h) * step_h
    to_h = last_edge_h if to_h - last_edge_h < least_h else to_h
    from_h = min(first_edge_h if first_edge_h - from_h < least_h else from_h, to_h)
    arrival_step, departure_step = step_at(from_h, step_h), -step_at(-to_h, step_h)
    if to_h - from_h < min(least_h, step_h / 2):
        departure_step, from_h, to_h = arrival_step, arrival_step * step_h, arrival_step * step_h
    first_step = min(step_at(stay.arrival_h, step_h), last_step)
    pack_c = np.array([stay.pack_c(now_c) for now_c in air_c[:, first_step]])
    pack_c = returns.pack_c.get(stay.vehicle, pack_c).copy()
    return_soc = returns.soc.get(stay.vehicle)
    for step in range(first_step, min(arrival_step, last_step) + 1):
        if (wait_h := min((step + 1) * step_h, from_h) - max(stay.arrival_h, step * step_h)) > 1e-9:
            pack_c += pull(stay.pack, wait_h, outlook.physics) * (air_c[:, step] - pack_c)
    pack_c = pack_c.round(_DIGITS)
    stated: dict[str, Any] = stay.stated | {"needed_soc": stay.needed_soc}
    return Vehicle(
        **stay.pack.model_dump(),
        **{name: value for name, value in stated.items() if name in Vehicle.model_fields},
        id=stay.vehicle,
        arrival_step=arrival_step,
        departure_step=departure_step,
        arrives_late_h=max(round(from_h - arrival_step * step_h, 9), 0.0),
        leaves_early_h=max(round(departure_step * step_h - to_h, 9), 0.0),
        arrival_soc=stay.arrival_soc if return_soc is None else round(return_soc, _DIGITS),
        target_soc=stay.target_soc,
        arrival_c=float(pack_c[0]) if np.ptp(pack_c) == 0 else tuple(pack_c.tolist()),
    )
