"""The paper's dispatch: here-and-now setpoints, sent as planned whatever happens."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from solvers.plan import Plan
from solvers.problem import Problem
from twin.station.signals import Order, Reading


class OpenLoop:
    """Holds no state, so one serves any number of replays."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        setpoint_c = (
            np.full(plan.heat_kw.shape, np.nan) if plan.heat_setpoint_c is None else plan.heat_setpoint_c
        )
        active = (plan.charge_kw > 0) | (plan.heat_kw > 0) | ~np.isnan(setpoint_c)
        columns = (*np.nonzero(active), plan.charge_kw[active], plan.heat_kw[active], setpoint_c[active])
        self.load_kw = (plan.charge_kw + plan.heat_kw).sum(axis=0)
        names = [vehicle.id for vehicle in problem.vehicles]
        self._orders: list[dict[str, Order]] = [{} for _ in range(problem.steps)]
        for index, step, charge_kw, heat_kw, hold_c in zip(
            *(column.tolist() for column in columns), strict=True
        ):
            order = Order(charge_kw, heat_kw) if math.isnan(hold_c) else Order(charge_kw, math.inf, hold_c)
            self._orders[step][names[index]] = order

    def plan_ahead(self, log: Callable[[str, str], None]) -> None:
        """The plan is given."""

    def orders(self, reading: Reading) -> Mapping[str, Order]:
        return self._orders[reading.step]
