"""Thermostats that know nothing of the station: when they are on, and what they are expected to draw."""

from dataclasses import dataclass

import numpy as np

from scenarios.world import Floats
from solvers.envelope import Envelope
from solvers.fleet import TOLERANCE, Fleet
from solvers.plan import Plan
from solvers.problem import Problem
from solvers.station import step_costs

_TINY = 1e-12


@dataclass(frozen=True, eq=False)
class Forecast:
    """What a schedule with thermostats is expected to do."""

    plan: Plan  # with the expected heating, cost and objective
    short_kwh: Floats  # [vehicle]: under the target, in the vehicle's worst scenario


def setpoints_c(envelope: Envelope, charge_kw: Floats) -> Floats:
    """Return the setpoint while a pack charges or warms up to, and `min_c` for the rest of its stay."""
    fleet = envelope.fleet
    on = charge_kw > TOLERANCE
    warming_k = fleet.heat_k_per_kw * np.minimum(fleet.heater_limit_kw(fleet.setpoint_c), fleet.max_power_kw)
    needed_c = np.full(fleet.size, -np.inf)  # at the step's end, to be at the setpoint when charging starts
    for step in reversed(range(fleet.problem.steps)):
        with np.errstate(over="ignore"):
            earlier_c = (needed_c - envelope.drift_k[:, step] - warming_k) / fleet.keep
        charging = on[:, step].copy()
        on[:, step] |= envelope.low_c[:, step + 1] < needed_c
        needed_c = np.where(charging, fleet.setpoint_c, np.minimum(earlier_c, fleet.setpoint_c))
    held_c = np.where(on, np.maximum(fleet.setpoint_c, fleet.min_c)[:, None], fleet.min_c[:, None])
    return np.where(fleet.parked, np.minimum(held_c, fleet.max_c[:, None]), np.nan)


def accepted_kw(envelope: Envelope, plug_kw: Floats) -> Floats:
    """Return the charging that a pack takes in its coldest scenario, with its thermostat always on."""
    fleet = envelope.fleet
    charge_kw, rise_k = np.zeros_like(envelope.power_kw), np.zeros(fleet.size)
    for step in range(fleet.problem.steps):
        pack_c = envelope.low_c[:, step] + rise_k
        unpowered_c = envelope.low_c[:, step + 1] + fleet.keep * rise_k
        # A pack above its setpoint may cool to it before it charges.
        wanted_kw = np.minimum(fleet.charge_limit_kw(np.minimum(pack_c, fleet.setpoint_c)), plug_kw)
        powers_kw = _powers_kw(fleet, pack_c, fleet.setpoint_c - unpowered_c, wanted_kw)
        charge_kw[:, step] = powers_kw[0] * fleet.parked[:, step]
        rise_k = fleet.advance_c(step, rise_k, 0.0, *powers_kw)
    return charge_kw


def _powers_kw(fleet: Fleet, pack_c: Floats, short_k: Floats, wanted_kw: Floats) -> tuple[Floats, Floats]:
    """Return charging and heating, where the heater makes up `short_k` and has first call on the plug."""
    charge_kw = np.minimum(wanted_kw, fleet.charge_limit_kw(pack_c))
    most_kw = np.minimum(fleet.heater_limit_kw(pack_c), fleet.max_power_kw)
    heat_kw = np.clip(fleet.heat_for_kw(short_k, charge_kw, fleet.max_power_kw), 0.0, most_kw)
    return np.minimum(charge_kw, fleet.max_power_kw - heat_kw), heat_kw


def forecast(problem: Problem, charge_kw: Floats, setpoint_c: Floats, slice_h: float) -> Forecast:
    """Run a schedule through every scenario, cutting the excess: all charging in proportion, heaters last.

    Continuous physics is followed in slices of about `slice_h`.
    """
    slices = max(round(problem.step_h / slice_h), 1) if problem.physics == "continuous" else 1
    fleet = Fleet(problem, problem.step_h / slices)
    pack_c = fleet.arrival_c()
    stored_kwh, heat_kw = np.zeros_like(pack_c), np.zeros_like(charge_kw)
    load_kw = np.zeros((slices, *problem.pv_kw.shape))
    for step in range(problem.steps):
        air_c, hold_c = problem.air_c[:, step, None], np.nan_to_num(setpoint_c[:, step], nan=-1e6)
        supply_kw = problem.grid_limit_kw[step] + problem.pv_kw[:, step, None]
        for part in range(slices):
            wanted_kw = np.clip(
                (fleet.room_kwh - stored_kwh) / fleet.stored_kwh_per_kw, 0, charge_kw[:, step]
            )
            short_k = hold_c - fleet.advance_c(step, pack_c, air_c, 0.0, 0.0)
            charging_kw, heating_kw = _cut_kw(fleet, pack_c, short_k, wanted_kw, supply_kw)
            pack_c = fleet.advance_c(step, pack_c, air_c, charging_kw, heating_kw)
            stored_kwh += charging_kw * fleet.stored_kwh_per_kw
            heat_kw[:, step] += problem.probability @ heating_kw / slices
            load_kw[part, :, step] = (charging_kw + heating_kw).sum(axis=1)

    cost = float(sum(step_costs(problem, part_kw).sum() for part_kw in load_kw) / slices)
    unmet_kwh = np.maximum(fleet.wanted_kwh - stored_kwh, 0.0)
    objective = cost + problem.unmet_penalty_per_kwh * float(problem.probability @ unmet_kwh.sum(axis=1))
    plan = Plan(charge_kw, heat_kw, setpoint_c, objective=objective, expected_cost=cost)
    return Forecast(plan, unmet_kwh.max(axis=0))


def _cut_kw(
    fleet: Fleet, pack_c: Floats, short_k: Floats, wanted_kw: Floats, supply_kw: Floats
) -> tuple[Floats, Floats]:
    """Return the powers `[scenario, vehicle]` that the station's supply lets through."""
    charge_kw, heat_kw = _powers_kw(fleet, pack_c, short_k, wanted_kw)
    all_charge_kw, all_heat_kw = charge_kw.sum(axis=1, keepdims=True), heat_kw.sum(axis=1, keepdims=True)
    if (all_charge_kw + all_heat_kw <= supply_kw).all():
        return charge_kw, heat_kw
    charge_share = np.clip((supply_kw - all_heat_kw) / np.maximum(all_charge_kw, _TINY), 0.0, 1.0)
    heat_share = np.minimum(supply_kw / np.maximum(all_heat_kw, _TINY), 1.0)
    allowed_kw = charge_share * charge_kw + heat_share * heat_kw
    # Less charging is less waste heat, which the thermostat makes up out of the vehicle's share.
    most_kw = np.minimum(fleet.heater_limit_kw(pack_c), allowed_kw)
    heat_kw = np.clip(fleet.heat_for_kw(short_k, charge_kw, allowed_kw), 0.0, most_kw)
    return np.minimum(charge_kw, allowed_kw - heat_kw), heat_kw
