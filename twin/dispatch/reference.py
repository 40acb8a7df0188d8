"""A plan, restated as what feedback must hold: energy still to come, and the temperature that it needs."""

import math
from typing import NamedTuple

import numpy as np

from scenarios.model.meter import spare_sun_kw
from scenarios.model.problem import Problem, Vehicle, pull
from scenarios.pack import Pack
from scenarios.world import Floats, hours_within
from solvers.plan import Plan
from twin.dispatch.course import Course, cabin_hours, course_of
from twin.dispatch.open_loop import planned_orders
from twin.station.charger import takes_its_order
from twin.station.physics import FORGIVEN_K, coldest_for_c, waste
from twin.station.signals import Order

AWAITED_H = 1.0  # a vehicle later than this is counted on only once it comes
_COLDEST_OFFSET_K = -8.0
_AIR_OFFSETS_K = np.arange(_COLDEST_OFFSET_K, 13.0)  # from the forecast's mean
_CAUTION_K = 1.0  # the air may turn colder than it is now


class Leg(NamedTuple):
    """One vehicle's part in a plan. The lists are by step of the plan."""

    orders: list[Order]
    later_kwh: list[float]  # stored after each step
    end_soc: float  # with which the plan has it leave
    surplus_kwh: float  # planned past the target, as at a negative price
    hold_c: Floats | None  # [air offset, step]: where the pack must be as the step ends. None: as ordered
    course: Course | None  # None: the plan's powers are what it takes


def like_the_papers(pack: Pack) -> bool:
    """Whether a pack obeys both its powers, within the paper's limits."""
    curved = pack.charge_curve_c or pack.charge_curve_soc
    return pack.heater == "power" and takes_its_order(pack) and not curved


def needed_c(pack: Pack, charge_kw: float) -> float:
    """Return the lowest temperature at which a pack takes `charge_kw`, and is within its range."""
    return pack.min_c if charge_kw <= 1e-6 else max(coldest_for_c(pack, charge_kw) + FORGIVEN_K, pack.min_c)


def _plugged_h(problem: Problem, vehicle: Vehicle) -> Floats:
    from_h = vehicle.arrival_step * problem.step_h + vehicle.arrives_late_h
    to_h = vehicle.departure_step * problem.step_h - vehicle.leaves_early_h
    return hours_within(problem.steps, problem.step_h, from_h, to_h)


def _draws_kw(vehicle: Vehicle, leg: Leg, hours: Floats) -> tuple[Floats, Floats]:
    """Return what a leg draws for charging, and for all else."""
    if leg.course:
        return np.array(leg.course.charge_kw), np.array(leg.course.other_kw)
    charge_kw, heat_kw = np.minimum([order[:2] for order in leg.orders], vehicle.max_power_kw).T
    return charge_kw, heat_kw + vehicle.cabin_kw * cabin_hours(vehicle, hours) / hours.clip(1e-9)


class Reference:
    """Built once for a plan, whose step 0 is the day's `first_step`.

    `hours` plugged in, and the `charge_kw` and `other_kw` that are drawn in them, are `[vehicle, step]`.
    """

    def __init__(self, problem: Problem, plan: Plan, first_step: int = 0) -> None:
        self.first_step, self.heaters_off = first_step, plan.heaters_off
        self.mean_air_c: list[float] = (problem.probability @ problem.air_c).tolist()
        self.problem, self.plan = problem, plan
        hours = [_plugged_h(problem, one) for one in problem.vehicles]
        parked = np.reshape(hours, plan.charge_kw.shape) > 1e-9
        load_kw = ((plan.charge_kw + plan.heat_kw) * parked).sum(axis=0)
        top_kw = problem.grid_limit_kw
        if plan.grid_cap_kw is not None:
            top_kw = np.minimum(top_kw, plan.grid_cap_kw)
        if plan.battery_kw is not None:
            top_kw = top_kw - plan.battery_kw
        free_kw = top_kw + problem.probability @ spare_sun_kw(problem) - load_kw
        self._free_each_kw = np.maximum(free_kw, 0.0) / np.maximum(parked.sum(axis=0), 1)
        self.hours = np.reshape(hours, parked.shape) * parked
        self.legs = {
            vehicle.id: self._leg(vehicle, planned_orders(vehicle, plan, row), self.hours[row])
            for row, vehicle in enumerate(problem.vehicles)
        }
        self.charge_kw, self.other_kw = np.zeros((2, *parked.shape))
        for row, vehicle in enumerate(problem.vehicles):
            self.charge_kw[row], self.other_kw[row] = _draws_kw(
                vehicle, self.legs[vehicle.id], self.hours[row]
            )

    @property
    def load_kw(self) -> Floats:
        """The vehicles' mean draw in each step."""
        return ((self.charge_kw + self.other_kw) * self.hours).sum(axis=0) / self.problem.step_h

    def offset_index(self, step: int, air_c: float) -> int:
        """Return the row of `Leg.hold_c` for the air that is measured."""
        offset_k = air_c - self.mean_air_c[step - self.first_step] - _CAUTION_K
        return min(max(math.floor(offset_k - _COLDEST_OFFSET_K), 0), len(_AIR_OFFSETS_K) - 1)

    def _leg(self, vehicle: Vehicle, orders: list[Order], hours: Floats) -> Leg:
        orders = [order if span_h else Order() for order, span_h in zip(orders, hours, strict=True)]
        by_power = vehicle.heater == "power" and all(order.hold_c is None for order in orders)
        charge_kw, course = np.minimum([order.charge_kw for order in orders], vehicle.max_power_kw), None
        if not (by_power and like_the_papers(vehicle)):
            heats = vehicle.heater != "none" and vehicle.heater_base_kw > 0 and not self.heaters_off
            course = course_of(self.problem, vehicle, orders, hours, self._free_each_kw, heats)
            charge_kw = np.array(course.charge_kw)
        stored_kwh = charge_kw * hours * vehicle.charge_efficiency
        to_target_kwh = (vehicle.target_soc - vehicle.arrival_soc) * vehicle.capacity_kwh
        room_kwh = max(vehicle.max_soc - vehicle.arrival_soc, 0.0) * vehicle.capacity_kwh
        surplus_kwh = max(min(stored_kwh.sum(), room_kwh) - to_target_kwh, 0.0)
        if course:  # the rest of it was the plan's guard against a colder day
            surplus_kwh = min(surplus_kwh, stored_kwh[self.problem.price_per_kwh < 0].sum())
        later_kwh = stored_kwh.sum() - stored_kwh.cumsum()
        heat_kw = np.array([order.heat_kw for order in orders])
        hold_c = self._hold_c(vehicle, charge_kw, heat_kw, hours) if by_power else None
        end_soc = vehicle.arrival_soc + float(stored_kwh.sum()) / vehicle.capacity_kwh
        return Leg(orders, later_kwh.tolist(), end_soc, float(surplus_kwh), hold_c, course)

    def _hold_c(self, vehicle: Vehicle, charge_kw: Floats, heat_kw: Floats, hours: Floats) -> Floats:
        """Return the temperatures that do the work of the planned heating, whatever the air."""
        problem, steps = self.problem, np.flatnonzero(hours).tolist()
        lift_k = (vehicle.heater_efficiency * heat_kw + waste(vehicle) * charge_kw) / vehicle.loss_kw_per_k
        pulls = {step: pull(vehicle, hours[step], problem.physics) for step in steps}
        pack_c, coldest_c = np.array(vehicle.arrival_c), {}
        for step, k in pulls.items():
            pack_c = pack_c + k * (problem.air_c[:, step] + (lift_k[step] - problem.margin_c) - pack_c)
            coldest_c[step] = pack_c.min()

        # A colder day holds the pack on the coldest path that the plan allowed for. On a milder one, the
        # planned heat reaches each need from a lower start, which is found backwards.
        hold_c = np.full((len(_AIR_OFFSETS_K), problem.steps), vehicle.min_c)
        leaves_c = vehicle.min_c if vehicle.departure_c is None else max(vehicle.departure_c, vehicle.min_c)
        ahead_c, next_needs_c = np.full(len(_AIR_OFFSETS_K), leaves_c), vehicle.min_c
        for step, k in reversed(pulls.items()):
            needs_c = needed_c(vehicle, charge_kw[step])
            floor_c = max(needs_c, next_needs_c) if problem.physics == "continuous" else next_needs_c
            hold_c[:, step] = np.maximum(np.minimum(ahead_c, coldest_c[step]), floor_c)
            settles_c = self.mean_air_c[step] + _AIR_OFFSETS_K + lift_k[step]
            ahead_c, next_needs_c = (hold_c[:, step] - k * settles_c) / max(1 - k, 1e-9), needs_c
        return hold_c
