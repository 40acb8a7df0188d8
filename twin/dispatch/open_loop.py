"""The paper's dispatch: here-and-now setpoints, sent as planned whatever happens."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from scenarios.pack import Pack
from solvers.plan import Plan
from solvers.problem import Problem
from twin.station.charger import admissible
from twin.station.signals import Order, Reading


def planned_order(pack: Pack, charge_kw: float, heat_kw: float, hold_c: float) -> Order:
    """Return one step of a plan as the order that a vehicle's kind allows. `hold_c` may be NaN."""
    order = admissible(pack, Order(charge_kw, heat_kw, None if math.isnan(hold_c) else hold_c))
    if pack.heater == "power" and order.hold_c is not None:  # `heat_kw` was only the expected draw
        return order._replace(heat_kw=math.inf)
    return order


class OpenLoop:
    """Holds no state, so one serves any number of replays."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        setpoint_c = (
            np.full(plan.heat_kw.shape, np.nan) if plan.heat_setpoint_c is None else plan.heat_setpoint_c
        )
        active = (plan.charge_kw > 0) | (plan.heat_kw > 0) | ~np.isnan(setpoint_c)
        columns = (*np.nonzero(active), plan.charge_kw[active], plan.heat_kw[active], setpoint_c[active])
        self.load_kw = (plan.charge_kw + plan.heat_kw).sum(axis=0)
        self._orders: list[dict[str, Order]] = [{} for _ in range(problem.steps)]
        for index, step, charge_kw, heat_kw, hold_c in zip(
            *(column.tolist() for column in columns), strict=True
        ):
            vehicle = problem.vehicles[index]
            self._orders[step][vehicle.id] = planned_order(vehicle, charge_kw, heat_kw, hold_c)

    def plan_ahead(self, log: Callable[[str, str], None]) -> None:
        """The plan is given."""

    def orders(self, reading: Reading) -> Mapping[str, Order]:
        return self._orders[reading.step]
