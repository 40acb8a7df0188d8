"""What it costs to leave a stay short. These costs decide who goes short when there is too little for all.

A stay that lacks u kWh of its target, and n kWh of its need, costs the planner

    target_per_kwh × (u + SHARING × u² / (2 × capacity)) + need_per_kwh × n + need_cost × [n > 0]

where u leaves out n. Every kWh of a need costs more than any kWh of a target, and within each of the two, a
higher priority costs more. The square makes equals share a shortfall in points of SoC. Among equal needs the
smallest costs most, so that as many as possible are met.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scenarios.model.fleet import Fleet, Indices
from scenarios.world import Floats

SHARING = 4.0  # a vehicle that wastes 4 % more on heat than another ends about one point of SoC shorter
_OUTRANKS = 1.5  # over the dearest kWh of the rank below: enough to outweigh a difference in heating
_WIDEST_RATIO = 1e4  # from the lowest priority to the highest; solvers lose their digits in a wider one
SHORT_KWH = 0.05  # a need or a target that lacks less is met
_NEAR_SOC = np.array([-0.1, -0.03, -0.01, -0.003, 0.0, 0.003, 0.01, 0.03, 0.1])
HINGES = 8 + len(_NEAR_SOC)


class Hinges(NamedTuple):
    """A convex cost of storing x kWh more: Σ rise_per_kwh × max(at_kwh - x, 0). Both are `[stay, hinge]`."""

    at_kwh: Floats
    rise_per_kwh: Floats


@dataclass(frozen=True, eq=False)
class Shortfall:
    """The arrays are `[stay]`. Energies count from the charge on arrival."""

    capacity_kwh: Floats
    wanted_kwh: Floats
    needed_kwh: Floats
    target_per_kwh: Floats
    need_per_kwh: Floats
    sharing: float
    cabin_per_kwh: float  # preheating comes before every target, and after every need

    @classmethod
    def of(cls, fleet: Fleet, supply_kw: Floats) -> "Shortfall":
        """Return a fleet's costs. A need that its plug or the supply `[step]` cannot meet comes last."""
        capacity_kwh, priority = fleet.column("capacity_kwh"), fleet.column("priority")
        wanted_kwh = np.minimum(fleet.wanted_kwh, fleet.room_kwh)
        needed_soc = np.nan_to_num(fleet.column("needed_soc") - fleet.column("arrival_soc"))
        needed_kwh = np.clip(needed_soc * capacity_kwh, 0.0, wanted_kwh)
        penalty_per_kwh, needy = fleet.problem.unmet_penalty_per_kwh, needed_kwh > 0

        # A penalty so low that it vies with the prices is taken at its word.
        sharing = SHARING * (penalty_per_kwh > SHARING * fleet.problem.price_per_kwh.max() and fleet.size > 1)
        target_per_kwh = penalty_per_kwh * _weights(priority, _OUTRANKS * (1 + SHARING))
        steepest = 1 + sharing * (wanted_kwh - needed_kwh) / capacity_kwh
        cabin_per_kwh = _OUTRANKS * float(np.max(target_per_kwh * steepest, initial=penalty_per_kwh))

        reach_kw = (np.minimum(fleet.max_power_kw[:, None], supply_kw) * fleet.share).sum(axis=1)
        hopeless = (
            needed_kwh > reach_kw * fleet.problem.step_h * fleet.column("charge_efficiency") + SHORT_KWH
        )
        queue = np.lexsort((needed_kwh[needy], hopeless[needy])).argsort()
        need_per_kwh = np.zeros(fleet.size)
        need_per_kwh[needy] = _weights(priority[needy], _OUTRANKS * 3) * 3 ** (1 - (queue + 1) / len(queue))
        need_per_kwh *= _OUTRANKS * cabin_per_kwh
        return cls(capacity_kwh, wanted_kwh, needed_kwh, target_per_kwh, need_per_kwh, sharing, cabin_per_kwh)

    @property
    def dearest_per_kwh(self) -> float:
        """The most that a kWh can be worth to any stay."""
        return float(np.max(self.need_per_kwh, initial=self.cabin_per_kwh))

    def cost(self, stays: Indices | int, stored_kwh: Floats, whole_needs: bool = True) -> Floats:
        """Return the cost of storing `stored_kwh[..., stay]`. It is convex without `whole_needs`."""
        needed_kwh, need_per_kwh = self.needed_kwh[stays], self.need_per_kwh[stays]
        short_kwh = np.maximum(self.wanted_kwh[stays] - np.maximum(stored_kwh, needed_kwh), 0.0)
        shared = 1 + self.sharing / 2 / self.capacity_kwh[stays] * short_kwh
        cost = self.target_per_kwh[stays] * short_kwh * shared
        if need_per_kwh.any():
            lacking_kwh = np.maximum(needed_kwh - stored_kwh, 0.0)
            missed_kwh = whole_needs * (lacking_kwh > SHORT_KWH) * needed_kwh / 2
            cost += need_per_kwh * (lacking_kwh + missed_kwh)
        return cost

    def hinges(self, stays: Indices, stored_kwh: Floats, weights: Floats) -> Hinges:
        """Return the weighted cost of storing more than `stored_kwh[scenario, stay]`, alike in each scenario.

        The hinges lie closest near the present energy, and exactly on each need and target.
        """
        marks_kwh = np.array([stored_kwh.min(axis=0), weights @ stored_kwh / weights.sum()])
        goals_kwh = np.array([self.wanted_kwh[stays], self.needed_kwh[stays]])
        kinks_kwh = (goals_kwh[:, None] - marks_kwh).reshape(4, -1)
        far_kwh = np.linspace(0, 0.75, 4)[:, None] * goals_kwh[0] - stored_kwh.max(axis=0)
        at_kwh = np.vstack([kinks_kwh, far_kwh, _NEAR_SOC[:, None] * self.capacity_kwh[stays]])
        at_kwh = np.sort(np.minimum(at_kwh, kinks_kwh[0]), axis=0)
        at_kwh = np.vstack([at_kwh[0] - 1.0, at_kwh])
        costs = weights @ self.cost(stays, stored_kwh + at_kwh[:, None], whole_needs=False)
        width_kwh = np.diff(at_kwh, axis=0)
        # A piece of no width takes the slope of the next.
        slopes = np.where(width_kwh > 1e-7, -np.diff(costs, axis=0) / width_kwh.clip(1e-7), 0.0)
        slopes = np.maximum.accumulate(slopes[::-1], axis=0)[::-1]
        return Hinges(at_kwh[1:].T.copy(), -np.diff(slopes, axis=0, append=0.0).T.copy())


def _weights(priority: Floats, ratio: float) -> Floats:
    """Return 1 for the lowest priority, and `ratio` times more for each one above it."""
    levels, rank = np.unique(priority, return_inverse=True)
    return np.float_power(min(ratio, _WIDEST_RATIO ** (1 / max(len(levels) - 1, 1))), rank).astype(float)
