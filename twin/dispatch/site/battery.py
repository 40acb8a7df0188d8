"""What the battery does under feedback, on a day that differs from its plan."""

import numpy as np

from scenarios.model.meter import spare_sun_kw
from scenarios.model.problem import Problem
from scenarios.site import SiteBattery
from scenarios.world import Floats

_TRUST = 0.5  # of the room in later steps that have a better price


class BatteryRule:
    """Powers are at the battery's meter, and positive to charge."""

    def __init__(
        self, problem: Problem, spec: SiteBattery, planned_kw: Floats | None, load_kw: Floats
    ) -> None:
        """`load_kw` is what the plan's vehicles draw."""
        self._problem, self.spec = problem, spec
        asked_kw = np.zeros(problem.steps) if planned_kw is None else planned_kw
        path_kwh = [spec.soc * spec.capacity_kwh]
        for power_kw in asked_kw.clip(-spec.power_kw, spec.power_kw).tolist():
            held_kwh = path_kwh[-1] + self._gain_kw(power_kw) * problem.step_h
            path_kwh.append(min(max(held_kwh, 0.0), spec.capacity_kwh))
        self._path_kwh = path_kwh[1:]  # as each step ends
        self.planned_kw = np.array([self._power_kw(kwh / problem.step_h) for kwh in np.diff(path_kwh)])
        self._sun_kw = np.maximum(problem.probability @ spare_sun_kw(problem) - load_kw, 0.0)

    def reserve_kwh(self, spare_kw: Floats) -> float:
        """Return what it must hold as this step ends, where later steps leave `spare_kw` under the cap."""
        spec, reserve_kwh = self.spec, 0.0
        for power_kw in spare_kw[::-1].clip(-spec.power_kw, spec.power_kw).tolist():
            reserve_kwh -= self._gain_kw(power_kw) * self._problem.step_h
            reserve_kwh = min(max(reserve_kwh, 0.0), spec.capacity_kwh)
        return reserve_kwh

    def to_reach_kw(self, held_kwh: float, goal_kwh: float, span_h: float) -> float:
        """Return the power that comes nearest to a charge within a span."""
        power_kw = self._power_kw((goal_kwh - held_kwh) / span_h)
        return min(max(power_kw, -self.spec.power_kw), self.spec.power_kw)

    def wish_kw(self, step: int, held_kwh: float, left_h: float, net_kw: float, spare_kw: Floats) -> float:
        """Return the power that the price of energy calls for. `net_kw` is all other load, less PV.

        It keeps to the planned path. A gap is closed now, unless later steps can do so at a better price.
        """
        surplus_kw, planned_kw = max(-net_kw, 0.0), float(self.planned_kw[step])
        if planned_kw > 0:  # what was meant to come from the sun is not bought without asking the price
            planned_kw = min(planned_kw, max(planned_kw - self._sun_kw[step], 0.0) + surplus_kw)
        goal_kwh = held_kwh + self._gain_kw(planned_kw) * left_h
        gap_kwh = self._path_kwh[step] - goal_kwh
        if gap_kwh > 1e-9:
            goal_kwh += max(gap_kwh - _TRUST * self._cheaper_kwh(step, spare_kw), 0.0)
        elif gap_kwh < -1e-9 and self._problem.price_per_kwh[step] > 0:
            goal_kwh += min(gap_kwh + _TRUST * self._dearer_kwh(step), 0.0)
        power_kw = max(self.to_reach_kw(held_kwh, goal_kwh, left_h), -max(net_kw, 0.0))
        sold = self._problem.export_price_per_kwh
        unsold_kw = surplus_kw - (self._problem.export_limit_kw if sold is not None and sold[step] > 0 else 0)
        return max(power_kw, unsold_kw) if unsold_kw > 0 else power_kw

    def _cheaper_kwh(self, step: int, spare_kw: Floats) -> float:
        """Return what more it could store in cheaper steps, before a planned discharge that repays it."""
        spec, price = self.spec, self._problem.price_per_kwh
        later, planned_kw = price[step + 1 :], self.planned_kw[step + 1 :]
        in_time = ((planned_kw < -1e-6) & (later * spec.efficiency**2 > price[step])).cumsum() == 0
        more_kw = np.maximum(np.minimum(spare_kw, spec.power_kw) - planned_kw, 0.0)
        return float(more_kw @ (in_time & (later < price[step]))) * spec.efficiency * self._problem.step_h

    def _dearer_kwh(self, step: int) -> float:
        """Return what more it could give, or need not buy, in dearer steps."""
        spec, price = self.spec, self._problem.price_per_kwh
        more_kw = spec.power_kw + self.planned_kw[step + 1 :]
        return float(more_kw @ (price[step + 1 :] > price[step])) * self._problem.step_h / spec.efficiency

    def _gain_kw(self, power_kw: float) -> float:
        return power_kw * self.spec.efficiency if power_kw > 0 else power_kw / self.spec.efficiency

    def _power_kw(self, gain_kw: float) -> float:
        return gain_kw / self.spec.efficiency if gain_kw > 0 else gain_kw * self.spec.efficiency
