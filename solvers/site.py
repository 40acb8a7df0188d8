"""The site behind the meter: its cost curves, its room, and the peaks that its demand charges bill."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from scenarios.model.cost_curves import Curves, curves_between, falls
from scenarios.model.meter import building_kw, cost_curves, headroom_kw, spare_sun_kw, step_costs
from scenarios.model.peaks import GUARD_KW, Peak, peaks_of
from scenarios.model.problem import Problem
from scenarios.world import Floats


@dataclass(frozen=True, eq=False)
class Site:
    """The arrays are `[step]`."""

    problem: Problem
    curves: Curves  # of the mean load of all vehicles and the battery, which may start under zero
    used_kw: Floats  # the part of that load which is not being planned
    room_kw: Floats  # for the whole powers of the vehicles being planned, and the battery
    overload_kw: Floats  # how far the room may be passed, at a price

    @cached_property
    def peaks(self) -> list[Peak]:
        return peaks_of(self.problem)

    @cached_property
    def sun_kw(self) -> Floats:
        """The load from which some scenario draws on the grid."""
        return spare_sun_kw(self.problem).min(axis=0)

    @cached_property
    def fixed_cost(self) -> float:
        """The cost at the curves' first edge."""
        return float(step_costs(self.problem, self.curves[0][:, 0]).sum())

    @cached_property
    def decides(self) -> bool:
        """Whether the site has decisions of its own, so that its cost is not a convex curve in each step."""
        return bool(self.problem.battery or self.problem.demand or falls(self.curves))

    def billed_range_kw(self, peak: Peak) -> tuple[float, float]:
        """Return the least and the most that any plan is billed for."""
        least_kw, most_kw = peak.billed_kw(np.maximum(self.curves[0][:, [0, -1]].T - self.sun_kw, 0.0))
        return float(least_kw), float(most_kw)

    def open_tiers(self, peak: Peak) -> list[int]:
        """Return the tiers in which a plan may end up."""
        least_kw, most_kw = self.billed_range_kw(peak)
        return list(range(peak.planned_tier(least_kw), peak.planned_tier(most_kw + GUARD_KW) + 1))

    def beside(self, whole_kw: Floats, mean_kw: Floats) -> "Site":
        """Return the site for some vehicles, where the others have these powers and this mean load."""
        return replace(self, used_kw=self.used_kw + mean_kw, room_kw=self.room_kw - whole_kw)


def site_of(problem: Problem, reach_kw: Floats) -> Site:
    """Return the site for vehicles that can draw up to `reach_kw`."""
    power_kw = problem.battery.power_kw if problem.battery else 0.0
    least_kw = -np.minimum(building_kw(problem).min(axis=0), power_kw)  # a battery never feeds the grid
    edges_kw, cost_per_kw = curves_between(
        cost_curves(problem, least_kw), least_kw, reach_kw + power_kw + 1.0
    )
    curves, room_kw = (edges_kw + least_kw[:, None], cost_per_kw), headroom_kw(problem)
    return Site(problem, curves, np.zeros(problem.steps), room_kw, np.maximum(-room_kw, 0.0))
