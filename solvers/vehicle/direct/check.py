"""Follow given powers through every scenario of the linear model, and measure each limit that they pass."""

from typing import NamedTuple

import numpy as np

from scenarios.model.fleet import TOLERANCE
from scenarios.world import Floats
from solvers.vehicle.direct.layout import Layout, under_floor_k
from solvers.vehicle.direct.linear import LinearFleet


class Linear(NamedTuple):
    """What comes of powers that are all delivered."""

    booked_kw: Floats  # [stay, step], with cooler and cabin
    base_kw: Floats  # the part of that which no plan changes
    load_kw: Floats  # [step], the mean
    stored_kwh: Floats  # [stay]
    excursion_k_h: Floats  # [stay]
    cold_cost: float
    excesses: dict[str, Floats]  # [stay, step], by the words for the fault


def follow_linearly(layout: Layout, charge_kw: Floats, heat_kw: Floats) -> Linear:
    """Return what comes of powers `[stay, step]`. The excesses come from each scenario, not the envelope."""
    envelope, fleet, powers = layout.envelope, layout.envelope.fleet, layout.gather(charge_kw, heat_kw)
    cool_kw, under_k = layout.spread(powers["cool_kw"]), under_floor_k(layout.cells, layout.end_c(powers))
    load_kw = charge_kw + heat_kw + cool_kw
    return Linear(
        booked_kw=load_kw + envelope.base_kw,
        base_kw=envelope.base_kw,
        load_kw=(load_kw * np.where(fleet.parked, fleet.share, 1.0)).sum(axis=0) + envelope.base_load_kw,
        stored_kwh=(charge_kw * fleet.gains.stored_kwh_per_kw).sum(axis=1),
        excursion_k_h=(layout.spread(under_k) * fleet.share).sum(axis=1) * fleet.problem.step_h,
        cold_cost=float(layout.cold_costs(powers).sum()),
        excesses=_excesses(fleet, charge_kw, heat_kw, cool_kw),
    )


def _excesses(fleet: LinearFleet, charge_kw: Floats, heat_kw: Floats, cool_kw: Floats) -> dict[str, Floats]:
    """The cooling that the warmest scenario needs counts in all of them, as in the model."""
    cooled_k = cool_kw * fleet.gains.cool_k_per_kw
    coldest_c, warmest_c, uncooled_c = _extremes_c(
        fleet, charge_kw, heat_kw - cooled_k / fleet.gains.heat_k_per_kw
    )
    stored_kwh = np.pad((charge_kw * fleet.gains.stored_kwh_per_kw).cumsum(axis=1), ((0, 0), (1, 0)))
    accepts_kw = fleet.charge_limit_kw(
        coldest_c + 0.9 * TOLERANCE, warmest_c, np.maximum(stored_kwh - TOLERANCE, 0.0)
    )
    heater_kw = fleet.heater_limit_kw(warmest_c.T).T
    if fleet.continuous:
        accepts_kw[:, :-1] = np.minimum(accepts_kw[:, :-1], accepts_kw[:, 1:])
        heater_kw[:, :-1] = np.minimum(heater_kw[:, :-1], heater_kw[:, 1:])
    warms = (
        heat_kw + charge_kw * (fleet.cooler_kw == 0)[:, None] > TOLERANCE
    )  # a cooler takes charging's heat
    return {
        "charges {:.4f} kW faster than its temperature or its charge allows": charge_kw - accepts_kw[:, :-1],
        "heats {:.4f} kW over its heater's limit": heat_kw - heater_kw[:, :-1],
        "ends {:.4f} K over max_c": (uncooled_c - fleet.max_c[:, None] + cooled_k) * warms,
    }


def _extremes_c(fleet: LinearFleet, charge_kw: Floats, heat_kw: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the lowest and highest temperature by instant, and the highest after each step uncooled."""
    colder = fleet.temperatures_c(charge_kw, heat_kw, fleet.problem.margin_c)
    coldest_c, warmest_c, uncooled_c = [now_c.min(axis=0) for now_c in colder], [], []
    for step, now_c in enumerate(fleet.temperatures_c(charge_kw, heat_kw)):
        warmest_c.append(now_c.max(axis=0))
        if step < fleet.problem.steps:
            given = fleet.air_in_c(step), charge_kw[:, step], heat_kw[:, step]
            uncooled_c.append(fleet.advance_c(step, now_c, *given).max(axis=0))
    return np.transpose(coldest_c), np.transpose(warmest_c), np.transpose(uncooled_c)
