"""A plan, restated as what feedback must hold: energy still to come, and the temperature that it needs."""

import math
from typing import NamedTuple

import numpy as np

from scenarios.pack import Pack
from scenarios.world import Floats
from solvers.fleet import Fleet
from solvers.plan import Plan
from solvers.problem import Problem, Vehicle, pull

_AIR_OFFSETS_K = np.arange(-8.0, 13.0)  # from the forecast's mean
_CAUTION_K = 1.0  # the air may turn colder than it is now


class Leg(NamedTuple):
    """One vehicle's part in a plan. The lists are by step of the plan."""

    charge_kw: list[float]
    later_kwh: list[float]  # stored after each step
    surplus_kwh: float  # planned past the target, as at a negative price
    hold_c: Floats  # [air offset, step]: where the pack must be when the step ends


def needed_c(pack: Pack, charge_kw: float) -> float:
    """Return the lowest temperature at which a pack takes `charge_kw`, and is within its range."""
    if charge_kw <= 1e-6:
        return pack.min_c
    cold_c = charge_kw / pack.cold_charge_kw_per_k if pack.cold_charge_kw_per_k else math.inf
    fast_c = (charge_kw - pack.charge_base_kw) / pack.charge_kw_per_k if pack.charge_kw_per_k else -math.inf
    return max(min(cold_c, pack.setpoint_c), fast_c, pack.min_c)


class Reference:
    """Built once for a plan, whose step 0 is the day's `first_step`."""

    def __init__(self, problem: Problem, plan: Plan, first_step: int = 0) -> None:
        self.first_step = first_step
        self.mean_air_c = problem.probability @ problem.air_c
        paths_c = Fleet(problem).temperatures_c(plan.charge_kw, plan.heat_kw, problem.margin_c)
        coldest_c = np.transpose([now_c.min(axis=0) for now_c in paths_c])[:, 1:]  # as each step ends
        self.legs = {
            vehicle.id: self._leg(problem, vehicle, *rows)
            for vehicle, *rows in zip(problem.vehicles, plan.charge_kw, plan.heat_kw, coldest_c, strict=True)
        }

    def offset_index(self, step: int, air_c: float) -> int:
        """Return the row of `Leg.hold_c` for the air that is measured."""
        offset_k = air_c - self.mean_air_c[step - self.first_step] - _CAUTION_K
        return min(max(math.floor(offset_k - _AIR_OFFSETS_K[0]), 0), len(_AIR_OFFSETS_K) - 1)

    def _leg(
        self, problem: Problem, vehicle: Vehicle, charge_kw: Floats, heat_kw: Floats, coldest_c: Floats
    ) -> Leg:
        steps = range(vehicle.arrival_step, vehicle.departure_step)
        parked = np.isin(np.arange(problem.steps), steps)
        charge_kw = np.where(parked, np.minimum(charge_kw, vehicle.max_power_kw), 0.0)
        stored_kwh = charge_kw * problem.step_h * vehicle.charge_efficiency
        gain_kw = vehicle.heater_efficiency * heat_kw + (1 - vehicle.charge_efficiency) * charge_kw
        lift_k = gain_kw / vehicle.loss_kw_per_k
        k = pull(vehicle, problem.step_h, problem.physics)

        # A colder day holds the pack on the coldest path that the plan allowed for. On a milder one, the
        # planned heat reaches each need from a lower start, which is found backwards.
        hold_c = np.full((len(_AIR_OFFSETS_K), problem.steps), vehicle.min_c)
        ahead_c, next_needs_c = np.full(len(_AIR_OFFSETS_K), vehicle.min_c), vehicle.min_c
        for step in reversed(steps):
            needs_c = needed_c(vehicle, charge_kw[step])
            floor_c = max(needs_c, next_needs_c) if problem.physics == "continuous" else next_needs_c
            hold_c[:, step] = np.maximum(np.minimum(ahead_c, coldest_c[step]), floor_c)
            settles_c = self.mean_air_c[step] + _AIR_OFFSETS_K + lift_k[step]
            ahead_c, next_needs_c = (hold_c[:, step] - k * settles_c) / max(1 - k, 1e-9), needs_c
        to_target_kwh = (vehicle.target_soc - vehicle.arrival_soc) * vehicle.capacity_kwh
        surplus_kwh = max(min(stored_kwh.sum(), vehicle.room_kwh) - to_target_kwh, 0.0)
        later_kwh = stored_kwh.sum() - stored_kwh.cumsum()
        return Leg(charge_kw.tolist(), later_kwh.tolist(), float(surplus_kwh), hold_c)
