"""The scenario-free data of each vehicle, for the linear model.

The heat balance is linear and the powers are common to all scenarios, so a pack's temperature is a free
response (no power) plus a rise that is the same in every scenario. Each limit is monotone in temperature,
so only the lowest and the highest free response can bind. docs/internals/model.md gives the rules in words.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from scenarios.model.cost_curves import Curves, convex, curves_between
from scenarios.model.depot import excursion_penalty_per_k_h
from scenarios.model.fleet import TOLERANCE, Fleet
from scenarios.model.meter import cost_curves, most_supply_kw, step_costs, supply_kw
from scenarios.world import Floats
from solvers.site import Site, site_of
from solvers.vehicle.direct.linear import LinearFleet


@dataclass(frozen=True, eq=False)
class Envelope:
    """Temperatures are `[vehicle, instant]`, with instant t at the start of step t; powers `[vehicle, step]`.

    T is a pack's temperature in its coldest scenario, and T + `spread_k` that in its warmest. Only the
    instants from arrival to departure have a meaning. The floor and the ceiling hold at the end of each step.
    """

    fleet: LinearFleet
    low_c: Floats  # the lowest free response, in air made `margin_c` colder
    high_c: Floats  # the highest free response
    floor_c: Floats  # each K h of T under it costs `excursion_penalty_per_k_h`
    ceiling_c: Floats  # the highest T from which a pack with no power stays under `max_c`
    hottest_c: Floats  # no plan takes T above this
    base_kw: Floats  # set aside on the plug, for the cabin and for cooling a pack that is not charged
    power_kw: Floats  # what is left of the plug; 0 outside the stay
    holding_kw: Floats  # heating that holds the floor as far as the supply allows: always a feasible plan
    wanted_kwh: Floats  # [vehicle], and no more than the room
    room_kwh: Floats
    base_load_kw: Floats  # [step]: the mean that the base draws
    supply_kw: Floats  # [step]: what the station can feed beside the base, in every scenario
    curves: Curves  # what a mean load costs on top of the base
    firm_floor: bool  # the floor is hard: the whole fleet can hold it at once, and it has no stated price
    excursion_penalty_per_k_h: float
    site: Site | None  # where there is one, the model has it in place of the supply and the curves

    @cached_property
    def spread_k(self) -> Floats:
        return self.high_c - self.low_c

    @cached_property
    def drift_k(self) -> Floats:
        """`[vehicle, step]`, in T' = keep T + drift_k + heat_k_per_kw heat + charge_k_per_kw charge."""
        return self.low_c[:, 1:] - self.fleet.gains.keep * self.low_c[:, :-1]

    @cached_property
    def coldest_c(self) -> Floats:
        """No plan takes T below this."""
        return np.maximum(self.low_c, self.floor_c) if self.firm_floor else self.low_c

    @cached_property
    def fixed_cost(self) -> float:
        """What no plan changes: the base's cost, and the penalty on energy that a pack has no room for."""
        problem, lost_kwh = self.fleet.problem, np.maximum(self.fleet.wanted_kwh - self.fleet.room_kwh, 0.0)
        base_cost = self.site.fixed_cost if self.site else step_costs(problem, self.base_load_kw).sum()
        return float(base_cost + problem.unmet_penalty_per_kwh * lost_kwh.sum())

    def held_c(self) -> Floats:
        """Return T under `holding_kw`."""
        return self.low_c + _rise_k(self.fleet, self.holding_kw)

    def select(self, vehicles: Sequence[int]) -> "Envelope":
        """Return the envelope of some vehicles, with the whole station to themselves."""
        rows = list(vehicles)
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        tables = {name: value[rows] for name, value in values.items() if getattr(value, "ndim", 0) == 2}
        fleet = self.fleet.select(rows)
        return replace(
            self, fleet=fleet, wanted_kwh=self.wanted_kwh[rows], room_kwh=self.room_kwh[rows], **tables
        )

    def beside(self, others_kw: Floats, used_kw: Floats) -> "Envelope":
        """Return what is left where others are offered some power `[step]`, and use a mean."""
        left_kw = np.maximum(self.supply_kw - others_kw, 0.0)
        reach_kw = np.minimum(left_kw, self.power_kw.sum(axis=0))
        curves = curves_between(self.curves, used_kw, used_kw + reach_kw)
        return replace(
            self, supply_kw=left_kw, curves=curves, site=self.site and self.site.beside(others_kw, used_kw)
        )

    def among(self, vehicles: Sequence[int], load_kw: Floats) -> "Envelope":
        """Return the envelope of some vehicles, beside the other rows of `load_kw[vehicle, step]`."""
        others_kw, share = (np.delete(table, vehicles, axis=0) for table in (load_kw, self.fleet.share))
        return self.select(vehicles).beside(others_kw.sum(axis=0), (others_kw * share).sum(axis=0))


def build_envelope(stays: Fleet) -> Envelope:
    """Reduce the scenarios to two free responses for each stay, and derive its limits from them."""
    fleet, problem = LinearFleet(stays.problem, stays.air), stays.problem
    low_c, high_c = _free_responses_c(fleet)
    base_kw, base_load_kw = _base_kw(fleet, high_c)
    available_kw = np.maximum(supply_kw(problem) - base_kw.sum(axis=0), 0.0)
    boosted_kw = most_supply_kw(problem) - base_kw.sum(axis=0)
    power_kw = np.clip(fleet.max_power_kw[:, None] - base_kw, 0.0, boosted_kw.clip(0)) * fleet.parked
    site = site_of(problem, (fleet.max_power_kw[:, None] * fleet.parked).sum(axis=0))
    headroom_k = _headroom_k(fleet, fleet.max_c[:, None] - high_c)

    full_kw = _full_heating_kw(fleet, high_c, headroom_k, power_kw)
    floor_c = np.minimum(fleet.min_c[:, None], low_c + _rise_k(fleet, full_kw))
    holding_kw = _latest_heating_kw(fleet, floor_c - low_c, full_kw)
    holding_kw[fleet.own] = 0.0  # a limit on the plug cannot ask for just that heat
    needed_kw = holding_kw.sum(axis=0)
    short = needed_kw > available_kw + 1e-9
    holding_kw[:, short] *= available_kw[short] / needed_kw[short]

    return Envelope(
        fleet=fleet,
        low_c=low_c,
        high_c=high_c,
        floor_c=floor_c,
        ceiling_c=low_c + headroom_k,
        hottest_c=low_c + _highest_rise_k(fleet, low_c, high_c, headroom_k, power_kw),
        base_kw=base_kw,
        power_kw=power_kw,
        holding_kw=holding_kw,
        wanted_kwh=np.minimum(fleet.wanted_kwh, fleet.room_kwh),
        room_kwh=fleet.room_kwh,
        base_load_kw=base_load_kw,
        supply_kw=available_kw,
        curves=convex(curves_between(cost_curves(problem), base_load_kw, base_load_kw + available_kw)),
        firm_floor=problem.excursion_penalty_per_k_h is None and not short.any(),
        excursion_penalty_per_k_h=excursion_penalty_per_k_h(fleet),
        site=site.beside(base_kw.sum(axis=0), base_load_kw) if site.decides else None,
    )


def _instants(fleet: LinearFleet) -> Floats:
    return np.zeros((fleet.size, fleet.problem.steps + 1))


def _rise_k(fleet: LinearFleet, heat_kw: Floats) -> Floats:
    rise_k = _instants(fleet)
    for step in range(fleet.problem.steps):
        rise_k[:, step + 1] = fleet.advance_c(step, rise_k[:, step], 0.0, 0.0, heat_kw[:, step])
    return rise_k


def _free_responses_c(fleet: LinearFleet) -> tuple[Floats, Floats]:
    low_c, high_c, off_kw = _instants(fleet), _instants(fleet), np.zeros(fleet.parked.shape)
    for instant, pack_c in enumerate(fleet.temperatures_c(off_kw, off_kw)):
        low_c[:, instant], high_c[:, instant] = pack_c.min(axis=0), pack_c.max(axis=0)
    kept = np.pad(
        np.where(fleet.parked, fleet.gains.keep, 1.0).cumprod(axis=1), ((0, 0), (1, 0)), constant_values=1
    )
    low_c -= fleet.problem.margin_c * (1 - kept)

    # A pack measured while it is held at its setpoint reads a hair under it, and is warm all the same.
    setpoint_c = fleet.setpoint_c[:, None]
    low_c = np.where(
        (kept == 1) & (low_c >= setpoint_c - 0.9 * TOLERANCE), np.maximum(low_c, setpoint_c), low_c
    )
    fed_back = (fleet.own | fleet.thermostat)[:, None]  # the baselines set a thermostat for the coldest air
    return low_c, np.where(fed_back, low_c, np.maximum(high_c, low_c))


def _base_kw(fleet: LinearFleet, high_c: Floats) -> tuple[Floats, Floats]:
    """Return what is set aside on each plug, as far as the supply allows, and the station's mean draw."""
    problem, gains, cabin_kw = fleet.problem, fleet.gains, fleet.column("cabin_kw")[:, None]
    cabin_share = fleet.share_from(fleet.cabin_from_h) * (cabin_kw > 0)
    over_k = (
        high_c[:, :-1]
        + gains.pull * (fleet.air.air_c.max(axis=1)[fleet.air.place] - high_c[:, :-1])
        - high_c[:, 1:]
    )
    hot = (high_c[:, 1:] >= fleet.max_c[:, None]) & fleet.parked & ~fleet.own[:, None]
    cool_kw = np.clip(over_k / np.maximum(gains.cool_k_per_kw, 1e-12), 0.0, fleet.cooler_kw[:, None]) * hot
    base_kw = np.maximum(cabin_kw, (fleet.min_power_kw * fleet.own)[:, None]) * (cabin_share > 0) + cool_kw
    base_kw = np.minimum(base_kw, fleet.max_power_kw[:, None])
    base_kw *= np.minimum(supply_kw(problem) / np.maximum(base_kw.sum(axis=0), 1e-12), 1.0)
    return base_kw, np.minimum(cabin_kw * cabin_share + cool_kw * fleet.share, base_kw).sum(axis=0)


def _headroom_k(fleet: LinearFleet, gap_k: Floats) -> Floats:
    """Return the highest rise at each instant from which a pack with no power stays within `gap_k`."""
    headroom_k = gap_k.copy()
    for step in reversed(range(fleet.problem.steps)):
        with np.errstate(over="ignore"):
            later_k = np.where(
                fleet.parked[:, step], headroom_k[:, step + 1] / fleet.gains.keep[:, step], np.inf
            )
        headroom_k[:, step] = np.minimum(headroom_k[:, step], later_k)
    return np.maximum(headroom_k, 0.0)


def _full_heating_kw(fleet: LinearFleet, high_c: Floats, headroom_k: Floats, power_kw: Floats) -> Floats:
    heat_kw, rise_k = np.zeros_like(power_kw), np.zeros(fleet.size)
    for step, (keep, by_heat) in enumerate(zip(fleet.gains.keep.T, fleet.gains.heat_k_per_kw.T, strict=True)):
        limit_kw = np.minimum(fleet.heater_limit_kw(high_c[:, step] + rise_k), power_kw[:, step])
        if fleet.continuous:  # the limit at the step's end falls with the heating itself
            end_kw = fleet.heater_limit_kw(high_c[:, step + 1] + keep * rise_k)
            limit_kw = np.minimum(limit_kw, end_kw / (1 + fleet.heater_kw_per_k * by_heat))
        heat_kw[:, step] = np.clip((headroom_k[:, step + 1] - keep * rise_k) / by_heat, 0.0, limit_kw)
        rise_k = fleet.advance_c(step, rise_k, 0.0, 0.0, heat_kw[:, step])
    return heat_kw


def _latest_heating_kw(fleet: LinearFleet, wanted_k: Floats, full_kw: Floats) -> Floats:
    """Return the heating that gives at least a rise of `wanted_k`, as late as `full_kw` allows."""
    needed_k, keep, by_heat = np.maximum(wanted_k, 0.0), fleet.gains.keep, fleet.gains.heat_k_per_kw
    for step in reversed(range(fleet.problem.steps)):
        ahead_k = needed_k[:, step + 1] - by_heat[:, step] * full_kw[:, step] - 1e-12
        needed_k[:, step] = np.maximum(needed_k[:, step], ahead_k * fleet.parked[:, step] / keep[:, step])
    heat_kw, rise_k = np.zeros_like(full_kw), np.zeros(fleet.size)
    for step in range(fleet.problem.steps):
        missing_k = needed_k[:, step + 1] - keep[:, step] * rise_k
        heat_kw[:, step] = np.clip(missing_k / by_heat[:, step], 0.0, full_kw[:, step])
        rise_k = fleet.advance_c(step, rise_k, 0.0, 0.0, heat_kw[:, step])
    return heat_kw


def _highest_rise_k(
    fleet: LinearFleet, low_c: Floats, high_c: Floats, headroom_k: Floats, power_kw: Floats
) -> Floats:
    # Unless the heater's line is very steep, a warmer start ends warmer, although it heats less.
    gains, rise_k = fleet.gains, _instants(fleet)
    monotone = gains.keep >= fleet.heater_kw_per_k[:, None] * gains.heat_k_per_kw
    heat_first = gains.heat_k_per_kw >= gains.charge_k_per_kw
    rises = fleet.packs["by_c"]["exact"] & fleet.packs["by_kwh"]["exact"]  # and so charges no slower
    for step in range(fleet.problem.steps):
        now_k, total_kw = rise_k[:, step], power_kw[:, step]
        heat_kw = np.minimum(fleet.heater_limit_kw(high_c[:, step] + now_k * monotone[:, step]), total_kw)
        charge_kw = np.where(rises, fleet.charge_limit_kw(low_c[:, step] + now_k), np.inf)
        charge_kw = np.minimum(charge_kw, total_kw - heat_kw * heat_first[:, step])
        reached_k = fleet.advance_c(step, now_k, 0.0, charge_kw, heat_kw)
        rise_k[:, step + 1] = np.minimum(
            reached_k, np.where(fleet.parked[:, step], headroom_k[:, step + 1], 0.0)
        )
    return rise_k
