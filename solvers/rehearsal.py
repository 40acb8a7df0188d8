"""What the vehicles would make of a plan in each scenario, where they have a say in it."""

from dataclasses import dataclass

import numpy as np

from scenarios.world import Floats
from solvers.bill import Bill, bill
from solvers.fleet import TOLERANCE, Fleet, Gains
from solvers.kernels.records import FAR, Records
from solvers.kernels.rehearse import BODY, ORDER, STATE, Orders, Outcome, Weather, play
from solvers.plan import Plan
from solvers.station import spare_sun_kw

KERNELS = (play,)
_SLICE_H = 1 / 60


@dataclass(frozen=True, eq=False)
class Rehearsal:
    """Expected values are over the scenarios."""

    stored_kwh: Floats  # [scenario, vehicle]
    unmet_kwh: Floats  # [vehicle], expected
    heat_kw: Floats  # [vehicle, step], expected while it is plugged in
    load_kw: Floats  # [scenario, step]
    bill: Bill
    objective: float  # with the penalties on unmet energy and on a cold departure


def rehearse(
    fleet: Fleet, plan: Plan, colder_k: float = 0.0, slice_h: float = _SLICE_H, past_full: bool = False
) -> Rehearsal:
    """Follow a plan's orders open-loop. Continuous physics is followed in slices of about `slice_h`.

    With `past_full` no pack stops at `max_soc`, which shows how much more it was offered than it needs.
    """
    problem = fleet.problem
    slices = max(round(problem.step_h / slice_h), 1) if fleet.both_ends else 1
    states = np.zeros((len(problem.probability), fleet.size), STATE)
    states["pack_c"] = fleet.arrival_c()
    outcome = Outcome(states, np.zeros(problem.pv_kw.shape), np.zeros(fleet.parked.shape))
    boost_kw = 0.0 if plan.battery_kw is None else np.maximum(-plan.battery_kw, 0.0)  # its charging gives way
    supply_kw = np.maximum(problem.grid_limit_kw + spare_sun_kw(problem) + boost_kw, 0.0)
    tables = (np.array(each, order="C") for each in (problem.air_c - colder_k, supply_kw))
    packs = fleet.packs.copy()
    packs["room_kwh"] += FAR * past_full
    sent = Orders(packs, _bodies(fleet, problem.step_h / slices), _orders(fleet, plan), slices)
    play(sent, Weather(np.array(problem.probability), *tables), outcome)

    billed = bill(problem, outcome.load_kw, plan.battery_kw)
    unmet_kwh = problem.probability @ np.maximum(fleet.wanted_kwh - states["stored_kwh"], 0.0)
    missed_k = problem.probability @ np.maximum(fleet.departure_c - states["pack_c"], 0.0)
    cold = fleet.departure_penalty_per_k * missed_k * fleet.parked.any(axis=1)
    objective = billed.objective + float((problem.unmet_penalty_per_kwh * unmet_kwh + cold).sum())
    heat_kw = outcome.heat_kw / np.maximum(fleet.share, 1e-12)
    return Rehearsal(states["stored_kwh"], unmet_kwh, heat_kw, outcome.load_kw, billed, objective)


def _bodies(fleet: Fleet, slice_h: float) -> Records:
    bodies, gains = np.zeros(fleet.size, BODY), Gains(fleet, np.full((fleet.size, 1), slice_h))
    bodies["pull"], bodies["stored_kwh_per_kw"] = gains.pull[:, 0], gains.stored_kwh_per_kw[:, 0]
    bodies["by_heat"], bodies["by_charge"] = gains.heat_k_per_kw[:, 0], gains.charge_k_per_kw[:, 0]
    bodies["by_cool"], bodies["cooler_kw"] = gains.cool_k_per_kw[:, 0], fleet.cooler_kw
    bodies["max_c"], bodies["cabin_kw"] = fleet.max_c, fleet.column("cabin_kw")
    bodies["arrival"] = (fleet.arrival_h / slice_h).round(8)
    bodies["cabin_on"] = (fleet.cabin_from_h / slice_h).round(8)
    bodies["departure"] = (fleet.departure_h / slice_h).round(8)
    return bodies


def _orders(fleet: Fleet, plan: Plan) -> Records:
    """Return what each kind of heater control makes of a plan's columns."""
    own, thermostat, plug_kw = fleet.own[:, None], fleet.thermostat[:, None], fleet.max_power_kw[:, None]
    hold_c = np.full(plan.heat_kw.shape, np.nan) if plan.heat_setpoint_c is None else plan.heat_setpoint_c
    hold_c = np.where(own, fleet.setpoint_c[:, None], hold_c)
    charge_kw, heat_kw = plan.charge_kw.clip(0), plan.heat_kw.clip(0) * (fleet.heated[:, None] & ~thermostat)
    offered = charge_kw + heat_kw >= fleet.min_power_kw[:, None] - TOLERANCE
    orders = np.zeros(charge_kw.shape, ORDER)
    orders["charge_kw"] = np.where(own, FAR, charge_kw * offered)
    orders["heat_kw"] = np.where(np.isnan(hold_c), heat_kw, FAR)
    orders["hold_c"] = np.fmin(hold_c, fleet.max_c[:, None])
    orders["load_kw"] = np.where(own, np.minimum((charge_kw + heat_kw) * offered, plug_kw), plug_kw)
    return orders
