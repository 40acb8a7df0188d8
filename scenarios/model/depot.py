"""The depot as every scheme sees it: its stays and their air, its limits, and the cost of a shortfall."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scenarios.model.fleet import Flags, Fleet
from scenarios.model.limits import Limits, limits_of
from scenarios.model.meter import most_supply_kw
from scenarios.model.problem import Problem, pull
from scenarios.model.shortfall import Shortfall
from scenarios.world import Floats

_DESIGN_WEIGHT = 0.15  # times a case's penalty, a kWh in the design air is worth about four dearest prices
_OUTRANKS = 100.0  # a K h under the floor costs this many times the energy that would prevent it


@dataclass(frozen=True, eq=False)
class Depot:
    """A problem as arrays. The planner reads stays, air and limits from here alone."""

    fleet: Fleet
    limits: Limits
    shortfall: Shortfall

    @classmethod
    def of(cls, problem: Problem) -> "Depot":
        """Return the depot of a problem."""
        fleet = Fleet(problem)
        return cls(fleet, limits_of(problem), Shortfall.of(fleet, most_supply_kw(problem)))

    @property
    def problem(self) -> Problem:
        return self.fleet.problem

    @cached_property
    def linear(self) -> Flags:
        """The stays for which the linear model is exact.

        They are directly controlled, take no turns, and do not arrive so hot that their cooler starts.
        """
        fleet = self.fleet
        cools = (fleet.arrival_c().max(axis=0) > fleet.max_c) & (fleet.cooler_kw > 0)
        return fleet.direct & ~cools & ~self.limits.per_plug.any(axis=0)

    @cached_property
    def weights(self) -> Floats:
        """The weight of each scenario's penalties, and last the design air's, where that air differs."""
        probability = self.problem.probability
        if len(probability) == 1 and not self.problem.margin_c:
            return np.ones(1)
        return np.append((1 - _DESIGN_WEIGHT) * probability, _DESIGN_WEIGHT)

    @cached_property
    def excursion_per_k_h(self) -> float:
        return excursion_penalty_per_k_h(self.fleet)

    def design_air_c(self) -> Floats:
        """Return the air `[stay, step]` that keeps an idle pack as cold as any scenario, less the margin."""
        fleet, pack_c = self.fleet, self.fleet.arrival_c()
        rate = fleet.column("loss_kw_per_k") * self.problem.step_h / fleet.column("heat_capacity_kwh_per_k")
        air_c = np.zeros(fleet.parked.shape)
        for step, share in enumerate(fleet.share.T):
            settling, lowest_c = (
                -np.expm1(-rate * share) if fleet.continuous else rate * share,
                pack_c.min(axis=0),
            )
            pack_c = pack_c + settling * (fleet.air_in_c(step) - pack_c)
            air_c[:, step] = lowest_c + (pack_c.min(axis=0) - lowest_c) / np.maximum(settling, 1e-12)
        return air_c.round(7) - self.problem.margin_c


def excursion_penalty_per_k_h(fleet: Fleet) -> float:
    """Return the price of a K h under the floor: the problem's own, or one that outranks unmet energy."""
    problem = fleet.problem
    if problem.excursion_penalty_per_k_h is not None:
        return problem.excursion_penalty_per_k_h
    dearest_per_kwh = max(problem.unmet_penalty_per_kwh, np.abs(problem.price_per_kwh).max())
    kw_per_k = (
        one.loss_kw_per_k / one.heater_efficiency / pull(one, problem.step_h, problem.physics)
        for one in problem.vehicles
    )
    return float(_OUTRANKS * dearest_per_kwh * max([0.01, *kw_per_k]))
