"""The paper's dispatch: here-and-now setpoints, sent as planned whatever happens."""

import math
from collections.abc import Callable, Mapping

from scenarios.model.problem import Problem
from scenarios.pack import Pack
from solvers.plan import Plan
from twin.station.charger import admissible
from twin.station.physics import AnyPack
from twin.station.signals import IDLE, Order, Orders, Reading


def order_for(pack: AnyPack, charge_kw: float, heat_kw: float = 0.0, hold_c: float | None = None) -> Order:
    """Return setpoints as the order that a vehicle's kind allows."""
    order = admissible(pack, Order(charge_kw, heat_kw, hold_c))
    if hold_c is not None and pack.heater == "power":  # `heat_kw` was only the thermostat's expected draw
        return Order(order.charge_kw, math.inf, hold_c, None, order.withheld_kw)
    return order


def planned_orders(pack: Pack, plan: Plan, row: int) -> list[Order]:
    """Return one vehicle's orders, by step."""
    charges_kw, heats_kw = plan.charge_kw[row].tolist(), plan.heat_kw[row].tolist()
    holds_c: list[float | None] = [None] * len(charges_kw)
    if plan.heaters_off and pack.heater != "own":
        heats_kw = [0.0] * len(charges_kw)
    elif plan.heat_setpoint_c is not None:
        holds_c = [None if math.isnan(hold_c) else hold_c for hold_c in plan.heat_setpoint_c[row].tolist()]
    return [
        order_for(pack, charge_kw, heat_kw, hold_c)
        if charge_kw > 0 or heat_kw > 0 or hold_c is not None
        else IDLE
        for charge_kw, heat_kw, hold_c in zip(charges_kw, heats_kw, holds_c, strict=True)
    ]


class OpenLoop:
    """Holds no state, so one serves any number of replays."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self._orders = [Orders() for _ in range(problem.steps)]
        if plan.battery_kw is not None:
            for orders, battery_kw in zip(self._orders, plan.battery_kw.tolist(), strict=True):
                orders.battery_kw = battery_kw
        for row, vehicle in enumerate(problem.vehicles):
            for orders, order in zip(self._orders, planned_orders(vehicle, plan, row), strict=True):
                if order is not IDLE:
                    orders[vehicle.id] = order

    def plan_ahead(self, log: Callable[[str, str], None]) -> None:
        """The plan is given."""

    def orders(self, reading: Reading) -> Mapping[str, Order]:
        return self._orders[reading.step]
