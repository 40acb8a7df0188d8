"""The scenario-free data of each vehicle, which every optimising scheme shares.

The heat balance is linear and the powers are common to all scenarios, so a pack's temperature is a free
response (no power) plus a rise that is the same in every scenario. Each limit is monotone in temperature,
so only the lowest and the highest free response can bind. docs/model.md gives the rules in words.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from scenarios.world import Floats
from solvers.fleet import TOLERANCE, Flags, Fleet
from solvers.problem import Problem
from solvers.station import supply_kw

_OUTRANKS = 100.0  # a K h under the floor costs this many times the energy that would prevent it


@dataclass(frozen=True, eq=False)
class Envelope:
    """Temperatures are `[vehicle, instant]`, with instant t at the start of step t; powers `[vehicle, step]`.

    T is a pack's temperature in its coldest scenario, and T + `spread_k` that in its warmest. Only the
    instants from arrival to departure have a meaning. The floor and the ceiling hold at the end of each step.
    """

    fleet: Fleet
    low_c: Floats  # the lowest free response, in air made `margin_c` colder
    high_c: Floats  # the highest free response
    floor_c: Floats  # each K h of T under it costs `excursion_penalty_per_k_h`
    ceiling_c: Floats  # hard limit on T + spread_k; inf in the hot part of a hot stay
    headroom_k: Floats  # the highest rise from which a pack can still keep under every later ceiling
    hottest_c: Floats  # no plan takes T above this
    power_kw: Floats  # limit on charging plus heating; 0 outside the stay
    supply_kw: Floats  # [step]: what the station can feed in every scenario
    may_heat: Flags  # where True, the heater's line is not negative under the ceiling; elsewhere it is off
    holding_kw: Floats  # heating that holds the floor as far as the supply allows: always a feasible plan
    firm_floor: bool  # the floor is hard: the whole fleet can hold it at once, and it has no stated price
    excursion_penalty_per_k_h: float

    @cached_property
    def spread_k(self) -> Floats:
        return self.high_c - self.low_c

    @cached_property
    def drift_k(self) -> Floats:
        """`[vehicle, step]`, in T' = keep T + drift_k + heat_k_per_kw heat + charge_k_per_kw charge."""
        return self.low_c[:, 1:] - self.fleet.keep[:, None] * self.low_c[:, :-1]

    @cached_property
    def coldest_c(self) -> Floats:
        """No plan takes T below this."""
        return np.maximum(self.low_c, self.floor_c) if self.firm_floor else self.low_c

    def pack_c(self, charge_kw: Floats, heat_kw: Floats) -> Floats:
        """Return T under a plan."""
        return self.low_c + _rise_k(self.fleet, charge_kw, heat_kw)

    def select(self, vehicles: Sequence[int]) -> "Envelope":
        """Return the envelope of some vehicles, with the limits that they have in the whole fleet."""
        problem = self.fleet.problem
        fleet = Fleet(replace(problem, vehicles=tuple(problem.vehicles[index] for index in vehicles)))
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        rows = {name: value[list(vehicles)] for name, value in values.items() if np.ndim(value) == 2}
        return replace(self, fleet=fleet, **rows)


def build_envelope(problem: Problem) -> Envelope:
    """Reduce the scenarios to two free responses for each vehicle, and derive its limits from them."""
    fleet = Fleet(problem)
    available_kw = supply_kw(problem)
    power_kw = np.minimum(fleet.max_power_kw[:, None], available_kw) * fleet.parked
    low_c, high_c = _free_responses_c(fleet)
    ceiling_c, may_heat = _ceiling(fleet, high_c, power_kw)
    headroom_k = _headroom_k(fleet, ceiling_c - high_c)

    full_kw = _full_heating_kw(fleet, high_c, headroom_k, power_kw * may_heat)
    floor_c = np.minimum(fleet.min_c[:, None], low_c + _rise_k(fleet, 0 * full_kw, full_kw))
    holding_kw = _latest_heating_kw(fleet, floor_c - low_c, full_kw)
    needed_kw = holding_kw.sum(axis=0)
    short = needed_kw > available_kw + 1e-9
    holding_kw[:, short] *= available_kw[short] / needed_kw[short]

    return Envelope(
        fleet=fleet,
        low_c=low_c,
        high_c=high_c,
        floor_c=floor_c,
        ceiling_c=ceiling_c,
        headroom_k=headroom_k,
        supply_kw=available_kw,
        hottest_c=low_c + _highest_rise_k(fleet, low_c, high_c, headroom_k, power_kw, may_heat),
        power_kw=power_kw,
        may_heat=may_heat,
        holding_kw=holding_kw,
        firm_floor=problem.excursion_penalty_per_k_h is None and not short.any(),
        excursion_penalty_per_k_h=_excursion_penalty_per_k_h(fleet),
    )


def _instants(fleet: Fleet) -> Floats:
    return np.zeros((fleet.size, fleet.problem.steps + 1))


def _rise_k(fleet: Fleet, charge_kw: Floats, heat_kw: Floats) -> Floats:
    rise_k = _instants(fleet)
    for step in range(fleet.problem.steps):
        rise_k[:, step + 1] = fleet.advance_c(
            step, rise_k[:, step], 0.0, charge_kw[:, step], heat_kw[:, step]
        )
    return rise_k


def _free_responses_c(fleet: Fleet) -> tuple[Floats, Floats]:
    low_c, high_c = _instants(fleet), _instants(fleet)
    off_kw = np.zeros(fleet.parked.shape)
    for instant, pack_c in enumerate(fleet.temperatures_c(off_kw, off_kw)):
        low_c[:, instant], high_c[:, instant] = pack_c.min(axis=0), pack_c.max(axis=0)
    steps_parked = np.pad(fleet.parked.cumsum(axis=1), ((0, 0), (1, 0)))
    low_c -= fleet.problem.margin_c * (1 - fleet.keep[:, None] ** steps_parked)

    # A pack measured while it is held at its setpoint reads a hair under it, and is warm all the same.
    setpoint_c = fleet.setpoint_c[:, None]
    warm = (steps_parked == 0) & (low_c >= setpoint_c - 0.9 * TOLERANCE)
    low_c = np.where(warm, np.maximum(low_c, setpoint_c), low_c)
    return low_c, np.maximum(high_c, low_c)


def _headroom_k(fleet: Fleet, gap_k: Floats) -> Floats:
    """Return the highest rise at each instant from which a pack with no power stays within `gap_k`."""
    headroom_k = gap_k.copy()
    for step in reversed(range(fleet.problem.steps)):
        with np.errstate(over="ignore"):
            later_k = np.where(fleet.parked[:, step], headroom_k[:, step + 1] / fleet.keep, np.inf)
        headroom_k[:, step] = np.minimum(headroom_k[:, step], later_k)
    return np.maximum(headroom_k, 0.0)


def _flat_out_kw(fleet: Fleet, free_c: Floats, power_kw: Floats, headroom_k: Floats) -> Floats:
    """Return the fastest charging with no heater and no cold rule, within a headroom."""
    charge_kw, rise_k = np.zeros_like(power_kw), np.zeros(fleet.size)
    for step in range(fleet.problem.steps):
        cool_kw = (headroom_k[:, step + 1] - fleet.keep * rise_k) / np.maximum(fleet.charge_k_per_kw, 1e-12)
        limit_kw = np.minimum(fleet.warm_limit_kw(free_c[:, step] + rise_k), power_kw[:, step])
        charge_kw[:, step] = np.clip(cool_kw, 0.0, limit_kw)
        rise_k = fleet.advance_c(step, rise_k, 0.0, charge_kw[:, step], 0.0)
    return charge_kw


def _ceiling(fleet: Fleet, high_c: Floats, power_kw: Floats) -> tuple[Floats, Flags]:
    """Return the ceiling, and where the heater may run."""
    max_c = fleet.max_c[:, None]
    unbounded_kw = _flat_out_kw(fleet, high_c, power_kw, np.full_like(high_c, np.inf))
    bounded_kw = _flat_out_kw(fleet, high_c, power_kw, _headroom_k(fleet, max_c - high_c))
    possible_kwh = np.minimum(unbounded_kw.sum(axis=1) * fleet.stored_kwh_per_kw, fleet.wanted_kwh)
    cut = bounded_kw.sum(axis=1) * fleet.stored_kwh_per_kw < possible_kwh - TOLERANCE
    mild = (fleet.parked & (fleet.problem.air_c.max(axis=0) >= fleet.setpoint_c[:, None])).any(axis=1)
    hot_stay = (high_c > max_c).any(axis=1) | (mild & cut)

    unheated_c = high_c + _rise_k(fleet, unbounded_kw, 0 * unbounded_kw)
    hot = hot_stay[:, None] & (unheated_c > max_c)
    ceiling_c = np.where(hot, np.inf, max_c)

    # A heater whose line reaches zero under max_c is treated alike, so its limit stays linear.
    sloped = fleet.heater_kw_per_k > 0
    zero_c = np.divide(fleet.heater_base_kw, fleet.heater_kw_per_k, np.full(fleet.size, np.inf), where=sloped)
    weak = (zero_c < fleet.max_c)[:, None]
    off = hot | (weak & (unheated_c > zero_c[:, None]))
    may_heat = fleet.parked & ~off[:, :-1] & ~off[:, 1:]
    heated = np.pad(may_heat, ((0, 0), (0, 1))) | np.pad(may_heat, ((0, 0), (1, 0)))
    return np.where(weak & heated, zero_c[:, None], ceiling_c), may_heat


def _full_heating_kw(fleet: Fleet, high_c: Floats, headroom_k: Floats, power_kw: Floats) -> Floats:
    heat_kw, rise_k = np.zeros_like(power_kw), np.zeros(fleet.size)
    for step in range(fleet.problem.steps):
        kept_k = fleet.keep * rise_k
        limit_kw = np.minimum(fleet.heater_limit_kw(high_c[:, step] + rise_k), power_kw[:, step])
        if fleet.problem.physics == "continuous":  # the limit at the step's end falls with the heating itself
            feedback = 1 + fleet.heater_kw_per_k * fleet.heat_k_per_kw
            limit_kw = np.minimum(limit_kw, fleet.heater_limit_kw(high_c[:, step + 1] + kept_k) / feedback)
        heat_kw[:, step] = np.clip((headroom_k[:, step + 1] - kept_k) / fleet.heat_k_per_kw, 0.0, limit_kw)
        rise_k = fleet.advance_c(step, rise_k, 0.0, 0.0, heat_kw[:, step])
    return heat_kw


def _latest_heating_kw(fleet: Fleet, wanted_k: Floats, full_kw: Floats) -> Floats:
    """Return the heating that gives at least a rise of `wanted_k`, as late as `full_kw` allows."""
    needed_k = np.maximum(wanted_k, 0.0)
    for step in reversed(range(fleet.problem.steps)):
        ahead_k = needed_k[:, step + 1] - fleet.heat_k_per_kw * full_kw[:, step] - 1e-12
        needed_k[:, step] = np.maximum(needed_k[:, step], ahead_k * fleet.parked[:, step] / fleet.keep)
    heat_kw, rise_k = np.zeros_like(full_kw), np.zeros(fleet.size)
    for step in range(fleet.problem.steps):
        missing_k = needed_k[:, step + 1] - fleet.keep * rise_k
        heat_kw[:, step] = np.clip(missing_k / fleet.heat_k_per_kw, 0.0, full_kw[:, step])
        rise_k = fleet.advance_c(step, rise_k, 0.0, 0.0, heat_kw[:, step])
    return heat_kw


def _highest_rise_k(
    fleet: Fleet, low_c: Floats, high_c: Floats, headroom_k: Floats, power_kw: Floats, may_heat: Flags
) -> Floats:
    # Unless the heater's line is very steep, a warmer start ends warmer, although it heats less.
    monotone = fleet.keep >= fleet.heater_kw_per_k * fleet.heat_k_per_kw
    heat_first = fleet.heat_k_per_kw >= fleet.charge_k_per_kw
    rise_k = _instants(fleet)
    for step in range(fleet.problem.steps):
        now_k, total_kw = rise_k[:, step], power_kw[:, step]
        heat_kw = fleet.heater_limit_kw(high_c[:, step] + now_k * monotone) * may_heat[:, step]
        heat_kw = np.minimum(heat_kw, total_kw)
        charge_kw = np.minimum(fleet.charge_limit_kw(low_c[:, step] + now_k), total_kw - heat_kw * heat_first)
        reached_k = fleet.advance_c(step, now_k, 0.0, charge_kw, heat_kw)
        rise_k[:, step + 1] = np.minimum(reached_k, headroom_k[:, step + 1])
    return rise_k


def _excursion_penalty_per_k_h(fleet: Fleet) -> float:
    problem = fleet.problem
    if problem.excursion_penalty_per_k_h is not None:
        return problem.excursion_penalty_per_k_h
    dearest_per_kwh = max(problem.unmet_penalty_per_kwh, np.abs(problem.price_per_kwh).max())
    return float(_OUTRANKS * dearest_per_kwh * np.max(1 / fleet.heat_k_per_kw, initial=0.01))
